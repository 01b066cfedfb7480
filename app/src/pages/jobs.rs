use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use crate::Page;
use crate::kit::{Icon, Look, Paging, Table, empty_state, table};

/// The queue: what has failed, and what waits.
pub(super) struct Jobs;

#[derive(Serialize, Deserialize)]
pub(super) struct Model {
    shows_failed: bool,
    /// The labels of the two tabs.
    failed: String,
    waiting: String,
    table: Table,
    paging: Paging,
}

fn tab(is_failed: bool) -> String {
    format!("{}?show={}", Jobs::ROUTE, if is_failed { "failed" } else { "waiting" })
}

impl Page for Jobs {
    const ROUTE: &'static str = "/admin/jobs";
    type Model = Model;

    fn view(Model { shows_failed, failed, waiting, table: rows, paging }: Model) -> AnyView {
        let link = |(is_failed, label): (bool, String)| view! { <a href=tab(is_failed) aria-current=(is_failed == shows_failed).then_some("page")>{label}</a> };
        let rows = match (rows.rows.is_empty(), shows_failed) {
            (false, _) => table(rows),
            (_, true) => empty_state(
                Icon::Check,
                "Nothing has failed".into(),
                "A job that cannot be done shows here, with the reason.".into(),
                None,
            ),
            _ => empty_state(
                Icon::Check,
                "Nothing is waiting".into(),
                "Every notification has been delivered or has failed.".into(),
                None,
            ),
        };
        view! {
            <div {..Look::card("").spread()}>
                <nav class="views" aria-label="Jobs">{[(false, waiting), (true, failed)].map(link)}</nav>
                {rows}
                {paging.view(&format!("{}&", tab(shows_failed)), None)}
            </div>
        }
        .into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::list).post(server::retry)
    }
}

#[cfg(feature = "ssr")]
pub(super) mod server {
    use bakehouse_core::{Job, JobState};
    use bakehouse_entity::words;

    use super::{Jobs, Model, tab};
    use crate::kit::{Cell, Paging, Table};
    use crate::pages::moments;
    use crate::{Button, Error, Heading, Reply, Result, Visit, resource};

    const PER_PAGE: u64 = 50;

    fn row(visit: &Visit, job: Job) -> Vec<Cell> {
        let post = |label: &str| {
            Button::post(label, format!("{}&{}={}", tab(job.state == JobState::Failed), label.to_lowercase(), job.id))
        };
        let may_act = visit.may(retry) && job.state != JobState::Running;
        vec![
            Cell::Long(job.label.clone()),
            Cell::Badge(job.lane.clone()),
            Cell::Text(job.queue.clone()),
            Cell::Text(job.attempts.to_string()),
            Cell::Text(if job.state == JobState::Running { "running".into() } else { moments::relative(job.run_at) }),
            job.reason.clone().map_or(Cell::Null, Cell::Long),
            Cell::Buttons(if may_act { vec![post("Retry"), post("Discard").danger()] } else { Vec::new() }),
        ]
    }

    #[resource(group = "jobs", label = "See waiting and failed jobs")]
    pub async fn list(visit: Visit) -> Result<Reply> {
        let office = visit.office();
        let (failed, waiting) = (office.count_jobs(true).await?, office.count_jobs(false).await?);
        let shows_failed = visit.queried("show").map_or(failed > 0, |shown| shown == "failed");
        let paging = Paging::of(&visit, if shows_failed { failed } else { waiting }, PER_PAGE);
        let jobs = office.jobs(shows_failed, (paging.page - 1) * PER_PAGE, PER_PAGE).await?;
        let columns =
            ["Job", "Channel", "Queue", "Attempts", if shows_failed { "Failed" } else { "Due" }, "Reason", "Actions"];
        let table = Table::plain("Jobs", &columns, jobs.into_iter().map(|job| row(&visit, job)));
        let all = (shows_failed && failed > 1 && visit.may(retry))
            .then(|| Button::post("Retry all", format!("{}&retry=all", tab(true))));
        let (failed, waiting) =
            (format!("Failed ({})", words::number(failed)), format!("Waiting ({})", words::number(waiting)));
        Reply::show::<Jobs>(Heading::new("Jobs").actions(all), &Model { shows_failed, failed, waiting, table, paging })
    }

    #[resource(group = "jobs", label = "Retry or discard a job")]
    pub async fn retry(visit: Visit) -> Result<Reply> {
        let id = |name: &str| visit.queried(name).and_then(|id| id.parse::<i64>().ok());
        let done = match (id("discard"), id("retry")) {
            (Some(id), _) => visit.office().discard_job(id).await.map(|()| "Discarded the job.".to_owned())?,
            (_, None) if visit.queried("retry").as_deref() != Some("all") => {
                return Err(Error::BadRequest("Say which job.".into()));
            }
            (_, id) => format!("Queued {} again.", words::counted(visit.office().retry_jobs(id).await?, "job", "jobs")),
        };
        Ok(Reply::redirect(tab(visit.queried("show").as_deref() == Some("failed"))).flash(done))
    }
}
