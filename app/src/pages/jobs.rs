use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::polling::polled;
use crate::Page;
use crate::kit::{Icon, Look, Paging, Table, empty_state, table};

/// The queue: what has failed, and what waits.
pub(super) struct Jobs;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Model {
    shows_failed: bool,
    /// The labels of the two tabs.
    failed: String,
    waiting: String,
    has_waiting: bool,
    table: Table,
    paging: Paging,
}

fn tab(is_failed: bool) -> String {
    format!("{}?show={}", Jobs::ROUTE, if is_failed { "failed" } else { "waiting" })
}

#[component]
fn Tab(model: RwSignal<Model>, is_failed: bool) -> impl IntoView {
    let label = move || if is_failed { model.read().failed.clone() } else { model.read().waiting.clone() };
    let is_shown = is_failed == model.read_untracked().shows_failed;
    view! { <a href=tab(is_failed) aria-current=is_shown.then_some("page")>{label}</a> }
}

fn rows(Model { shows_failed, table: rows, .. }: Model) -> AnyView {
    if !rows.rows.is_empty() {
        return table(rows);
    }
    let (title, advice) = if shows_failed {
        ("Nothing has failed", "A job that cannot be done shows here, with the reason.")
    } else {
        ("Nothing is waiting", "Every notification has been delivered or has failed.")
    };
    empty_state(Icon::Check, title.into(), advice.into(), None)
}

impl Page for Jobs {
    const ROUTE: &'static str = "/admin/jobs";
    type Model = Model;

    fn view(first: Model) -> AnyView {
        let here = format!("{}&", tab(first.shows_failed));
        let url = format!("{here}page={}&data", first.paging.page);
        let model = polled(first, url, |model| model.has_waiting);
        let paging = Memo::new(move |_| model.read().paging);
        view! {
            <div {..Look::card("jobs").spread()}>
                <nav class="views" aria-label="Jobs">
                    <Tab model is_failed=false />
                    <Tab model is_failed=true />
                </nav>
                {move || rows(model.get())}
                {move || paging.get().view(&here, None)}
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
    use std::time::{Duration, Instant};

    use bakehouse_core::{Job, JobState};
    use bakehouse_entity::words;

    use super::{Jobs, Model, tab};
    use crate::kit::{Cell, Confirm, Paging, Table};
    use crate::pages::moments;
    use crate::pages::question::Question;
    use crate::{Button, Error, Heading, Link, Page, Reply, Result, Visit, resource};

    const PER_PAGE: u64 = 50;
    /// How long a retry waits for a worker to take the job, and then for the attempt to end, to say how it went.
    const PICKUP_TIME: Duration = Duration::from_millis(700);
    const ATTEMPT_TIME: Duration = Duration::from_secs(3);

    fn row(visit: &Visit, job: Job) -> Vec<Cell> {
        let address = |action: &str| format!("{}&{action}={}", tab(job.state == JobState::Failed), job.id);
        let buttons =
            vec![Button::post("Retry", address("retry")), Button::link("Discard", address("discard")).danger()];
        let may_act = visit.may(retry) && job.state != JobState::Running;
        vec![
            Cell::Long(job.label.clone()),
            Cell::Badge(job.lane.clone()),
            Cell::Text(job.queue.clone()),
            Cell::Text(job.attempts.to_string()),
            Cell::Text(if job.state == JobState::Running { "running".into() } else { moments::relative(job.run_at) }),
            job.reason.clone().map_or(Cell::Null, Cell::Long),
            Cell::Buttons(if may_act { buttons } else { Vec::new() }),
        ]
    }

    fn queried_id(visit: &Visit, name: &str) -> Option<i64> {
        visit.queried(name)?.parse().ok()
    }

    async fn existing(visit: &Visit, id: i64) -> Result<Job> {
        let job = visit.office().job(id).await?;
        job.ok_or_else(|| Error::NotFound(format!("Job {id} is running, is done, or never was.")))
    }

    async fn ask_to_discard(visit: &Visit, id: i64) -> Result<Reply> {
        if !visit.may(retry) {
            return Err(Error::Forbidden("Your role may not retry or discard a job.".into()));
        }
        let job = existing(visit, id).await?;
        let question = format!("Discard “{}”? It will never be delivered, and this cannot be undone.", job.label);
        let mut confirm = Confirm::new(question, "Discard", tab(job.state == JobState::Failed));
        confirm.lists.extend(job.reason.map(|reason| ("Its last attempt failed:".into(), vec![Link::new(reason, "")])));
        Reply::show::<Question>(Heading::new("Discard a job").under("Jobs", Jobs::ROUTE), &confirm)
    }

    #[resource(group = "jobs", label = "See waiting and failed jobs")]
    pub async fn list(visit: Visit) -> Result<Reply> {
        if let Some(id) = queried_id(&visit, "discard") {
            return ask_to_discard(&visit, id).await;
        }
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
        let model = Model {
            failed: format!("Failed ({})", words::number(failed)),
            waiting: format!("Waiting ({})", words::number(waiting)),
            has_waiting: waiting > 0,
            shows_failed,
            table,
            paging,
        };
        if visit.queried("data").is_some() {
            return Reply::json(&model);
        }
        Reply::show::<Jobs>(Heading::new("Jobs").actions(all), &model)
    }

    async fn retry_one(visit: &Visit, id: i64) -> Result<String> {
        let label = existing(visit, id).await?.label;
        visit.office().retry_jobs(Some(id)).await?;
        let started = Instant::now();
        loop {
            let Some(job) = visit.office().job(id).await? else { return Ok(format!("“{label}” is done.")) };
            let reason = job.reason.unwrap_or_default();
            match job.state {
                JobState::Failed => return Ok(format!("“{label}” failed again. {reason}")),
                JobState::Waiting if job.attempts > 0 => {
                    return Ok(format!("“{label}” failed again, and waits for another attempt. {reason}"));
                }
                JobState::Waiting if started.elapsed() > PICKUP_TIME => {
                    return Ok(format!("Queued “{label}” again. No worker has taken it yet."));
                }
                JobState::Running if started.elapsed() > ATTEMPT_TIME => return Ok(format!("“{label}” is running.")),
                _ => tokio::time::sleep(Duration::from_millis(50)).await,
            }
        }
    }

    async fn retry_all(visit: &Visit) -> Result<String> {
        Ok(match visit.office().retry_jobs(None).await? {
            0 => "There was no failed job to retry.".into(),
            count => format!("Queued {} again.", words::counted(count, "job", "jobs")),
        })
    }

    async fn discard(visit: &Visit, id: i64) -> Result<String> {
        let job = existing(visit, id).await?;
        visit.office().discard_job(id).await?;
        Ok(format!("Discarded “{}”.", job.label))
    }

    #[resource(group = "jobs", label = "Retry or discard a job")]
    pub async fn retry(visit: Visit) -> Result<Reply> {
        let done = match (queried_id(&visit, "discard"), queried_id(&visit, "retry")) {
            (Some(id), _) => discard(&visit, id).await?,
            (_, Some(id)) => retry_one(&visit, id).await?,
            _ if visit.queried("retry").as_deref() == Some("all") => retry_all(&visit).await?,
            _ => return Err(Error::BadRequest("Say which job.".into())),
        };
        Ok(Reply::redirect(tab(visit.queried("show").as_deref() == Some("failed"))).flash(done))
    }
}
