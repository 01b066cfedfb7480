use std::time::{Duration, Instant};

use bakehouse_core::PlannedTask;
use bakehouse_core::schedule::{self, RunStatus, Standing, TaskStatus, length_in_words};
use bakehouse_entity::url::encode_segment;
use bakehouse_entity::words;

use super::chart::took;
use super::task::{Model, Run, Show};
use super::{List, Summary};
use crate::kit::Paging;
use crate::pages::moments;
use crate::{Actor, Button, Heading, Page, Reply, Result, Visit, resource};

const PER_PAGE: u64 = 20;
/// A scheduler looks for requests once a second.
const PICKUP_TIME: Duration = Duration::from_millis(1300);

/// Whether it has failed or is overdue. That lasts until a run succeeds, however many are asked for, or it is paused.
pub fn trouble(standing: &Standing<Actor>) -> Option<TaskStatus> {
    let found = standing.statuses.iter().find(|status| matches!(status, TaskStatus::Failed | TaskStatus::Overdue));
    found.copied().filter(|_| standing.status() != TaskStatus::Paused)
}

/// Without a terminal's colour and cursor codes, and with one kind of line end.
fn plain_text(output: &str) -> String {
    anstream::adapter::strip_str(output).to_string().replace("\r\n", "\n").replace('\r', "\n")
}

fn path(name: &str) -> String {
    format!("{}/{}", List::ROUTE, encode_segment(name))
}

/// `back` is a parameter that says which page its buttons return to.
fn summary(visit: &Visit, standing: &Standing<Actor>, back: &str) -> Summary {
    let (href, time) = (path(standing.task.name()), |time: i64| [moments::relative(time), moments::local(visit, time)]);
    let switch = match standing.statuses.contains(&TaskStatus::Paused) {
        true => Button::post("Resume", format!("{href}/pause?{back}&resume")),
        false => Button::post("Pause", format!("{href}/pause?{back}")),
    };
    let actions = [
        visit.may(run_now).then(|| Button::post("Run now", format!("{href}?{back}"))),
        visit.may(pause).then_some(switch),
    ];
    let ended = standing.recent.iter().rev().filter(|run| run.finished_at.is_some());
    Summary {
        title: standing.task.title().to_owned(),
        schedule: standing.task.timing.words().to_owned(),
        status: standing.status().name().into(),
        trouble: trouble(standing).filter(|status| *status != standing.status()).map(|status| status.name().into()),
        next: standing.next.map(time),
        last: standing.recent.iter().find_map(|run| run.started_at).map(time),
        bars: ended.map(|run| (run.status.name().into(), run.duration().unwrap_or(0))).collect(),
        actions: actions.into_iter().flatten().collect(),
        href,
    }
}

fn answer<P: Page>(visit: &Visit, mut heading: Heading, model: &P::Model) -> Result<Reply> {
    heading.watch.tasks = true;
    if visit.queried("data").is_some() { Reply::json(model) } else { Reply::show::<P>(heading, model) }
}

/// Serves both pages, so that they are one permission.
#[resource(group = "tasks", label = "See the scheduled tasks and their output")]
pub async fn list(visit: Visit) -> Result<Reply> {
    if !visit.segment("name").is_empty() {
        return show(&visit).await;
    }
    let standings = visit.office().ledger().standings(visit.office().planned_tasks()).await?;
    answer::<List>(
        &visit,
        Heading::new("Tasks"),
        &standings.iter().map(|standing| summary(&visit, standing, "from=list")).collect(),
    )
}

fn history_line(visit: &Visit, run: schedule::Run) -> Run {
    let is_late = run.started_at.is_some_and(|started| started - run.due_at > 60_000);
    let about = [
        run.duration().filter(|_| run.status != RunStatus::Skipped).map(took),
        run.is_asked_for.then(|| "by hand".into()),
        is_late.then(|| format!("due {}", moments::local(visit, run.due_at))),
    ];
    Run {
        id: run.id,
        status: run.status.name().into(),
        time: moments::local(visit, run.started_at.unwrap_or(run.due_at)),
        about: Vec::from_iter(about.into_iter().flatten()).join(" · "),
        reason: run.reason.as_deref().map(plain_text),
        output: run.output.as_deref().map(plain_text),
    }
}

async fn show(visit: &Visit) -> Result<Reply> {
    let (task, ledger) = (visit.office().task(&visit.param("name")?)?, visit.office().ledger());
    let summary = ledger
        .standings(vec![task.clone()])
        .await?
        .first()
        .map(|standing| summary(visit, standing, "from=task"))
        .unwrap_or_default();
    let paging = Paging::of(visit, ledger.count_runs(task.name()).await?, PER_PAGE);
    let runs = ledger.history(task.name(), (paging.page - 1) * PER_PAGE, PER_PAGE).await?;
    let facts = [
        ("Schedule", task.timing.words().to_owned()),
        ("Name", task.name().to_owned()),
        ("Type", task.kind().to_owned()),
        ("Overdue after", if task.is_monitored() { length_in_words(task.grace()) } else { String::new() }),
        ("Runs", words::and_list(&task.traits())),
    ];
    let facts =
        facts.into_iter().filter(|fact| !fact.1.is_empty()).map(|(label, value)| [label.to_owned(), value]).collect();
    let runs = runs.into_iter().map(|run| history_line(visit, run)).collect();
    let model = Model { summary, facts, runs, paging, is_monitored: task.is_monitored() };
    answer::<Show>(visit, Heading::new(task.title()).under("Tasks", List::ROUTE), &model)
}

fn back(visit: &Visit, name: &str) -> Reply {
    Reply::redirect(if visit.queried("from").as_deref() == Some("list") { List::ROUTE.into() } else { path(name) })
}

async fn has_status(visit: &Visit, task: &PlannedTask, status: TaskStatus) -> Result<bool> {
    let standings = visit.office().ledger().standings(vec![task.clone()]).await?;
    Ok(standings.iter().any(|standing| standing.statuses.contains(&status)))
}

async fn is_taken_soon(visit: &Visit, task: &PlannedTask) -> Result<bool> {
    let started = Instant::now();
    while has_status(visit, task, TaskStatus::Requested).await? {
        if started.elapsed() > PICKUP_TIME {
            return Ok(false);
        }
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
    Ok(true)
}

#[resource(group = "tasks", label = "Run a task now")]
pub async fn run_now(visit: Visit) -> Result<Reply> {
    let task = visit.office().task(&visit.param("name")?)?;
    visit.office().ledger().request(&task).await?;
    let done = if is_taken_soon(&visit, &task).await? {
        format!("A scheduler has taken “{}”. Its status shows how the run goes.", task.title())
    } else {
        format!("“{}” has not run: no scheduler has taken it yet. It will run when one does.", task.title())
    };
    Ok(back(&visit, task.name()).flash(done))
}

#[resource(group = "tasks", label = "Pause or resume a task")]
pub async fn pause(visit: Visit) -> Result<Reply> {
    let (task, is_paused) = (visit.office().task(&visit.param("name")?)?, visit.queried("resume").is_none());
    let was_paused = has_status(&visit, &task, TaskStatus::Paused).await?;
    visit.office().ledger().set_paused(&task, is_paused).await?;
    let title = task.title();
    Ok(back(&visit, task.name()).flash(match (was_paused, is_paused) {
        (false, true) => format!("Paused “{title}”."),
        (true, false) => format!("Resumed “{title}”."),
        (true, true) => format!("“{title}” was paused already."),
        (false, false) => format!("“{title}” was not paused."),
    }))
}
