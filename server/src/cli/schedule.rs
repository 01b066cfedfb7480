use std::time::Duration;

use bakehouse_core::schedule::{RunStatus, Standing, TaskStatus};
use bakehouse_core::{Actor, Office, Result};
use bakehouse_entity::words::counted;
use clap::Subcommand;
use clap::builder::PossibleValuesParser;
use jiff::Timestamp;
use serde_json::json;

use super::failure;
use super::output::{self, Listing, moment};
use super::stopping::Stop;

#[derive(Subcommand)]
pub enum Command {
    /// List the tasks, with their schedules and next runs
    List {
        /// Give the runs after this time [default: now]
        #[arg(long, value_name = "RFC3339")]
        from: Option<Timestamp>,
        /// How many runs to give
        #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(..=100_000))]
        next: u32,
        #[command(flatten)]
        listing: Listing,
    },
    /// Run what is due this minute. Put it in a cron line, for every minute
    Run,
    /// Run tasks as they fall due
    Work,
    /// Run one task now, and print its output
    Test { name: String },
    /// Release a task's lock against overlapping, or every task's
    Clear { name: Option<String> },
    /// Stop a task from running on its schedule
    Pause { name: String },
    /// Undo a pause
    Resume { name: String },
    /// See and tidy what monitoring keeps
    #[command(subcommand)]
    Monitor(Monitor),
}

#[derive(Subcommand)]
pub enum Monitor {
    /// Start watching the declared tasks, and forget the others
    Sync,
    /// List the monitored tasks, with their status and last run
    List {
        #[arg(long, value_parser = PossibleValuesParser::new(TaskStatus::ALL.map(TaskStatus::name)))]
        status: Option<String>,
        #[arg(long = "type", value_name = "TYPE", value_parser = ["call", "command", "exec", "sql"])]
        kind: Option<String>,
        /// Only those that ran in this many hours
        #[arg(long, value_name = "HOURS")]
        recent: Option<u32>,
        #[command(flatten)]
        listing: Listing,
    },
    /// Remove old runs from the history
    Prune {
        /// Keep this many days
        #[arg(long, default_value_t = 30)]
        days: u32,
    },
}

impl Command {
    /// Whether it may run tasks, and so must know them to be sound.
    pub fn runs_tasks(&self) -> bool {
        matches!(self, Self::Run | Self::Work | Self::Test { .. })
    }

    pub async fn run(self, office: &Office) -> Result<()> {
        match self {
            Self::List { from, next, listing } => {
                list(office, from.unwrap_or_else(Timestamp::now), next, &listing).await?
            }
            Self::Run => {
                let stop = Stop::on_signal()?;
                stop.bounded(office, office.scheduler().run_minute(stop.wait())).await.transpose()?;
            }
            Self::Work => {
                let stop = Stop::on_signal()?;
                eprintln!(
                    "Running {} as they fall due. Stop with Ctrl-C.",
                    counted(office.planned_tasks().len() as u64, "task", "tasks")
                );
                stop.bounded(office, office.scheduler().work(stop.wait())).await;
            }
            Self::Test { name } => {
                let (status, reason, text) =
                    office.scheduler().test(office.task(&name)?, Stop::on_signal()?.wait()).await?;
                output::print(&text);
                if status != RunStatus::Succeeded {
                    let verb = if status == RunStatus::Failed { "failed" } else { "did not run" };
                    return Err(failure(format!("the task \"{name}\" {verb}. {}", reason.unwrap_or_default())));
                }
                eprintln!("The task \"{name}\" succeeded.");
            }
            Self::Clear { name } => {
                name.iter().try_for_each(|name| office.task(name).map(drop))?;
                eprintln!(
                    "Released {}.",
                    counted(office.ledger().clear_locks(name.as_deref()).await?, "lock", "locks")
                );
            }
            Self::Pause { ref name } | Self::Resume { ref name } => {
                let is_paused = matches!(self, Self::Pause { .. });
                office.ledger().set_paused(&*office.task(name)?, is_paused).await?;
                eprintln!("{} \"{name}\".", if is_paused { "Paused" } else { "Resumed" });
            }
            Self::Monitor(command) => command.run(office).await?,
        }
        Ok(())
    }
}

async fn list(office: &Office, from: Timestamp, count: u32, listing: &Listing) -> Result<()> {
    let item = |Standing { task, statuses, .. }: Standing<Actor>| {
        let next = Vec::from_iter(task.timing.after(from).take(count as usize).map(|due| due.to_string()));
        let (words, is_paused) = (task.timing.words(), statuses.contains(&TaskStatus::Paused));
        let json =
            json!({ "name": task.name(), "type": task.kind(), "schedule": words, "paused": is_paused, "next": next });
        (
            json,
            [
                task.name().into(),
                task.kind().into(),
                words.into(),
                if is_paused { "paused".into() } else { next.join(" ") },
            ],
        )
    };
    listing.print(
        ["TASK", "TYPE", "SCHEDULE", "NEXT"],
        office.ledger().standings(office.planned_tasks()).await?.into_iter().map(item),
    );
    Ok(())
}

fn monitored(standing: Standing<Actor>) -> (serde_json::Value, [String; 7]) {
    let (task, status, next) = (&standing.task, standing.status().name(), standing.next.map(moment));
    let run = |run: &bakehouse_core::schedule::Run| json!({ "status": run.status.name(), "due_at": moment(run.due_at), "started_at": run.started_at.map(moment), "duration_ms": run.duration(), "reason": run.reason });
    let json = json!({
        "name": task.name(), "monitor_name": task.title(), "type": task.kind(), "status": status, "schedule": task.timing.words(),
        "grace_seconds": task.grace().as_secs(), "next": next, "runs": standing.recent.iter().map(run).collect::<serde_json::Value>(),
    });
    let last = standing.recent.iter().find(|run| run.started_at.is_some());
    let [started, took, reason] = [
        last.and_then(|run| run.started_at).map(moment),
        last.and_then(|run| run.duration()).map(|took| format!("{took} ms")),
        last.and_then(|run| run.reason.as_ref()).map(|reason| reason.replace(char::is_control, " ")),
    ]
    .map(Option::unwrap_or_default);
    (json, [task.name().into(), task.kind().into(), status.into(), started, took, next.unwrap_or_default(), reason])
}

impl Monitor {
    async fn run(self, office: &Office) -> Result<()> {
        let (ledger, tasks) = (office.ledger(), office.planned_tasks());
        match self {
            Self::Sync => {
                ledger
                    .sync(&tasks)
                    .await?
                    .iter()
                    .for_each(|name| eprintln!("Forgot \"{name}\", which is no longer declared."));
                eprintln!(
                    "Watching {}.",
                    counted(tasks.iter().filter(|task| task.is_monitored()).count() as u64, "task", "tasks")
                );
            }
            Self::List { status, kind, recent, listing } => {
                let since = recent.map(|hours| Timestamp::now().as_millisecond() - i64::from(hours) * 3_600_000);
                let is_wanted = |Standing { task, statuses, recent, .. }: &Standing<Actor>| {
                    task.is_monitored()
                        && status.as_ref().is_none_or(|status| {
                            statuses.iter().any(|own| {
                                own.name() == status && (*own != TaskStatus::Succeeded || statuses.len() == 1)
                            })
                        })
                        && kind.as_ref().is_none_or(|kind| task.kind() == kind)
                        && since.is_none_or(|since| recent.iter().any(|run| run.started_at >= Some(since)))
                };
                let items = ledger.standings(tasks).await?.into_iter().filter(is_wanted).map(monitored);
                listing.print(["TASK", "TYPE", "STATUS", "LAST RUN", "TOOK", "NEXT", "REASON"], items);
            }
            Self::Prune { days } => {
                eprintln!(
                    "Removed {}.",
                    counted(ledger.prune(Duration::from_secs(86_400) * days, None).await?, "run", "runs")
                );
            }
        }
        Ok(())
    }
}
