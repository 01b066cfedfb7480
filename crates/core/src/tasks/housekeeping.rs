//! Bakehouse's own tasks.

use std::time::Duration;

use bakehouse_entity::words::counted;

use super::Task;
use crate::{Actor, Result};

/// A task that runs every second would otherwise keep millions.
const MAX_RUNS_PER_TASK: u64 = 1000;
const DAY: Duration = Duration::from_secs(86_400);

pub(super) fn tasks() -> Vec<Task> {
    Task::group().hourly_at(17).on_one_server().without_overlapping().catch_up().grace(DAY).apply_to([
        Task::call("housekeeping:sign-ins", sign_ins).monitor_name("Remove expired sign-ins"),
        Task::call("housekeeping:jobs", jobs).monitor_name("Remove old jobs"),
        Task::call("housekeeping:runs", runs).monitor_name("Remove old runs"),
        Task::call("housekeeping:history", history).monitor_name("Remove old history and uploads"),
    ])
}

fn kept_for(root: &Actor) -> Duration {
    DAY * root.office().config().schedule.keep_days
}

async fn sign_ins(root: Actor) -> Result<String> {
    Ok(format!("Removed {}.", counted(root.office().0.auth.remove_expired().await?, "sign-in", "sign-ins")))
}

async fn jobs(root: Actor) -> Result<String> {
    let before = bakehouse_jobs::now() - kept_for(&root).as_secs() as i64 * 1000;
    let mut transaction = root.office().0.state.begin().await?;
    let jobs = bakehouse_jobs::prune_failed(&mut transaction, before).await?;
    crate::idempotency::prune(&mut transaction).await?;
    let letters = crate::notifications::prune_outbox(&mut transaction, before).await?;
    transaction.commit().await?;
    Ok(format!(
        "Removed {} and {} from the outbox.",
        counted(jobs, "failed job", "failed jobs"),
        counted(letters, "mail", "mails")
    ))
}

async fn runs(root: Actor) -> Result<String> {
    Ok(format!(
        "Removed {}.",
        counted(root.office().ledger().prune(kept_for(&root), Some(MAX_RUNS_PER_TASK)).await?, "run", "runs")
    ))
}

async fn history(root: Actor) -> Result<String> {
    let mut transaction = root.office().0.state.begin().await?;
    let uploads = counted(crate::uploads::prune(&mut transaction).await?, "upload", "uploads");
    transaction.commit().await?;
    Ok(format!(
        "Removed {} from the history, and {uploads}.",
        counted(root.office().prune_history().await?, "entry", "entries")
    ))
}
