//! What people see of tasks, and do to them.

use std::sync::Arc;
use std::time::Duration;

use bakehouse_db::Result;

use super::Ledger;
use crate::states::{self, State};
use crate::{Host, Planned, Run, RunStatus, Standing, TaskStatus, milliseconds, runs};

const RECENT_RUNS: u64 = 20;

impl<H: Host> Ledger<H> {
    pub async fn standings(&self, tasks: Vec<Arc<Planned<H::Context>>>) -> Result<Vec<Standing<H::Context>>> {
        let (mut connection, now, mut standings) = (self.0.database().acquire().await?, self.now(), Vec::new());
        let (stored, under_way) =
            (states::load(&mut connection, None).await?, runs::under_way(&mut connection, now).await?);
        for task in tasks {
            let state = State::of(stored.get(task.name()), &task, now);
            let applies = |status: &TaskStatus| match status {
                TaskStatus::Paused => state.is_paused,
                TaskStatus::Overdue => state.overdue(&task, now).is_some(),
                TaskStatus::Running => {
                    under_way.iter().any(|run| run.task == task.name() && run.status == RunStatus::Running)
                }
                TaskStatus::Requested => state.is_requested,
                TaskStatus::Failed => state.is_failing,
                TaskStatus::Succeeded => !state.is_failing && state.last_finish > 0,
                TaskStatus::New => !state.is_failing && state.last_finish == 0,
            };
            let statuses = TaskStatus::ALL.into_iter().filter(applies).collect();
            let next =
                task.timing.next_after(self.0.now()).filter(|_| !state.is_paused).map(|due| due.as_millisecond());
            let recent = runs::history(&mut connection, task.name(), 0, RECENT_RUNS, false).await?;
            standings.push(Standing { task, statuses, next, recent });
        }
        Ok(standings)
    }

    /// With their output, the newest first.
    pub async fn history(&self, task: &str, offset: u64, limit: u64) -> Result<Vec<Run>> {
        runs::history(&mut self.0.database().acquire().await?, task, offset, limit, true).await
    }

    pub async fn count_runs(&self, task: &str) -> Result<u64> {
        runs::count(&mut self.0.database().acquire().await?, task).await
    }

    async fn change(&self, task: &Planned<H::Context>, change: impl FnOnce(&mut State)) -> Result<()> {
        let mut transaction = self.begin().await?;
        let mut state = self.state(&mut transaction, task).await?;
        change(&mut state);
        states::save(&mut transaction, task.name(), &state).await?;
        self.commit(transaction, None).await
    }

    /// What falls due during a pause is neither missed nor overdue.
    pub async fn set_paused(&self, task: &Planned<H::Context>, is_paused: bool) -> Result<()> {
        self.change(task, |state| {
            if std::mem::replace(&mut state.is_paused, is_paused) != is_paused {
                state.since = self.now();
            }
        })
        .await
    }

    /// The first scheduler to notice runs it.
    pub async fn request(&self, task: &Planned<H::Context>) -> Result<()> {
        self.change(task, |state| state.is_requested = true).await
    }

    /// Releases one task's lock, or every task's. The runs go on. Gives how many there were.
    pub async fn clear_locks(&self, task: Option<&str>) -> Result<u64> {
        let mut transaction = self.begin().await?;
        let count = runs::clear_locks(&mut transaction, task, self.now()).await?;
        transaction.commit().await.map(|()| count)
    }

    /// Starts watching each of `tasks`, and forgets any other, with its history. Gives the names of those.
    pub async fn sync(&self, tasks: &[Arc<Planned<H::Context>>]) -> Result<Vec<String>> {
        let mut transaction = self.begin().await?;
        let mut stored = states::load(&mut transaction, None).await?;
        for task in tasks {
            states::save(
                &mut transaction,
                task.name(),
                &State::of(stored.remove(task.name()).as_ref(), task, self.now()),
            )
            .await?;
        }
        for name in stored.keys() {
            states::remove(&mut transaction, name).await?;
            runs::trim(&mut transaction, name, 0).await?;
        }
        self.commit(transaction, None).await.map(|()| stored.into_keys().collect())
    }

    /// Removes the runs that are older than `age`, and those of each task past its newest `most`. Gives how many.
    pub async fn prune(&self, age: Duration, most: Option<u64>) -> Result<u64> {
        let mut transaction = self.0.database().begin().await?;
        let mut count = runs::prune(&mut transaction, self.now() - milliseconds(age)).await?;
        if let Some(most) = most {
            for name in states::load(&mut transaction, None).await?.keys() {
                count += runs::trim(&mut transaction, name, most).await?;
            }
        }
        self.commit(transaction, None).await.map(|()| count)
    }
}
