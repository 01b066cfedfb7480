use bakehouse_core::{Actor, Job, Office, Result};
use bakehouse_entity::words::counted;
use clap::Subcommand;
use serde_json::json;

use super::output::{self, Listing};
use super::stopping;

#[derive(Subcommand)]
pub enum Command {
    /// Deliver notifications as they fall due
    Work {
        /// Only this queue. It can be repeated
        #[arg(long, value_name = "NAME")]
        queue: Vec<String>,
        /// Stop when nothing is due
        #[arg(long)]
        once: bool,
    },
    /// List the failed jobs, and then those that wait
    List {
        /// Only the failed
        #[arg(long)]
        failed: bool,
        #[command(flatten)]
        listing: Listing,
    },
    /// Try jobs again now, or with no id every failed one
    Retry { ids: Vec<i64> },
}

#[derive(Subcommand)]
pub enum Notify {
    /// Send a test message now, and explain a failure
    Test {
        channel: String,
        /// A user's email, or an address on the channel [default: the channel's own, or else Root's]
        #[arg(long)]
        to: Option<String>,
    },
}

impl Notify {
    pub async fn run(self, root: &Actor) -> Result<()> {
        let Self::Test { channel, to } = self;
        output::print(&(root.test_channel(&channel, to.as_deref()).await? + "\n"));
        Ok(())
    }
}

fn item(job: Job) -> (serde_json::Value, [String; 8]) {
    let (state, due) = (job.state.name(), output::moment(job.run_at));
    let json = json!({
        "id": job.id, "job": job.label, "channel": job.lane, "queue": job.queue, "state": state,
        "attempts": job.attempts, "run_at": due, "reason": job.reason,
    });
    (
        json,
        [
            job.id.to_string(),
            state.into(),
            job.queue,
            job.lane,
            job.attempts.to_string(),
            due,
            job.label,
            job.reason.unwrap_or_default(),
        ],
    )
}

impl Command {
    pub async fn run(self, office: &Office) -> Result<()> {
        match self {
            Self::Work { queue, once: true } => office.drain_queue(queue).await?,
            Self::Work { queue, .. } => {
                let stop = stopping::Stop::on_signal()?;
                eprintln!("Working the queue. Stop with Ctrl-C.");
                stop.bounded(office, office.work_queue(queue, stop.wait())).await;
            }
            Self::List { failed, listing } => {
                let mut jobs = office.jobs(true, 0, u64::MAX).await?;
                if !failed {
                    jobs.extend(office.jobs(false, 0, u64::MAX).await?);
                }
                listing.print(
                    ["ID", "STATE", "QUEUE", "CHANNEL", "ATTEMPTS", "TIME", "JOB", "REASON"],
                    jobs.into_iter().map(item),
                );
            }
            Self::Retry { ids } => {
                let mut count = if ids.is_empty() { office.retry_jobs(None).await? } else { 0 };
                for id in ids {
                    count += office.retry_jobs(Some(id)).await?;
                }
                eprintln!("Queued {} again.", counted(count, "job", "jobs"));
            }
        }
        Ok(())
    }
}
