//! What a scheduler writes: claims, starts and ends, and what it notices has not happened.

use std::sync::Arc;

use bakehouse_db::{Connection, Result};

use super::{Alert, Ledger};
use crate::execute::Outcome;
use crate::states::{self, State};
use crate::{Host, Planned, RunStatus, instant, milliseconds, runs};

/// In milliseconds. A due time that nobody has claimed for this long was missed.
pub(crate) const LATENESS: i64 = 5000;
const MAX_COUNTED: usize = 10_000;

/// A run that is this process's to do.
pub(crate) struct Claim<C> {
    pub id: i64,
    pub task: Arc<Planned<C>>,
    pub is_asked_for: bool,
}

impl<H: Host> Ledger<H> {
    /// All that are due together go to the node that asks first, which keeps them in order.
    pub(crate) async fn claim(&self, tasks: Vec<Arc<Planned<H::Context>>>, due: i64) -> Result<Vec<Claim<H::Context>>> {
        let (mut transaction, mut claims) = (self.begin().await?, Vec::new());
        for task in tasks {
            let mut state = self.state(&mut transaction, &task).await?;
            if state.is_paused || (task.task.how.on_one_server == Some(true) && state.last_due >= due) {
                continue;
            }
            self.record_missed(&mut transaction, &task, &mut state, due).await?;
            state.last_due = state.last_due.max(due);
            states::save(&mut transaction, task.name(), &state).await?;
            claims.push(self.add(&mut transaction, task, due, false).await?);
        }
        transaction.commit().await?;
        Ok(claims)
    }

    async fn add(
        &self,
        transaction: &mut Connection,
        task: Arc<Planned<H::Context>>,
        due: i64,
        is_asked_for: bool,
    ) -> Result<Claim<H::Context>> {
        Ok(Claim { id: runs::add(transaction, task.name(), due, is_asked_for, self.now()).await?, task, is_asked_for })
    }

    pub(crate) async fn claim_now(&self, task: Arc<Planned<H::Context>>) -> Result<Claim<H::Context>> {
        let mut transaction = self.begin().await?;
        let claim = self.add(&mut transaction, task, self.now(), true).await?;
        transaction.commit().await?;
        Ok(claim)
    }

    /// One row stands for a whole gap. Gives its first due time.
    async fn record_missed(
        &self,
        transaction: &mut Connection,
        task: &Planned<H::Context>,
        state: &mut State,
        before: i64,
    ) -> Result<Option<i64>> {
        let missed = Vec::from_iter(state.unclaimed(task, before).take(MAX_COUNTED));
        let (Some(&first), Some(&last)) = (missed.first(), missed.last()) else { return Ok(None) };
        state.last_due = before - 1;
        let reason = match missed.len() {
            1 => "No scheduler was running when it was due.".to_owned(),
            MAX_COUNTED => format!("No scheduler was running for {MAX_COUNTED} due times or more."),
            count => format!("No scheduler was running for {count} due times, up to {}.", instant(last)),
        };
        if task.is_monitored() {
            let id = runs::add(transaction, task.name(), first, false, self.now()).await?;
            runs::end(transaction, id, RunStatus::Missed, self.now(), Some(&reason), None).await?;
        }
        Ok(Some(first))
    }

    /// Notices silence. With `takes_work`, it also claims the runs that were asked for or are to be made up.
    pub(crate) async fn review(
        &self,
        tasks: &[Arc<Planned<H::Context>>],
        takes_work: bool,
        now: i64,
    ) -> Result<Vec<Claim<H::Context>>> {
        let (stored, mut claims) = (states::load(&mut self.0.database().acquire().await?, None).await?, Vec::new());
        for task in tasks {
            // Most seconds nothing has happened, and so nothing is written.
            let (stored, state) = (stored.get(task.name()), State::of(stored.get(task.name()), task, now));
            let has_work = takes_work && (state.is_requested || state.unclaimed(task, now - LATENESS).next().is_some());
            if stored == Some(&state) && !has_work && (state.is_alerted || state.overdue(task, now).is_none()) {
                continue;
            }
            let mut transaction = self.begin().await?;
            let mut state = self.state(&mut transaction, task).await?;
            if takes_work {
                let missed = self.record_missed(&mut transaction, task, &mut state, now - LATENESS).await?;
                if let Some(due) = missed.filter(|_| task.task.how.catches_up == Some(true)) {
                    // It is being made up, and is not overdue while that happens.
                    state.since = now;
                    claims.push(self.add(&mut transaction, task.clone(), due, false).await?);
                }
                if std::mem::take(&mut state.is_requested) {
                    claims.push(self.add(&mut transaction, task.clone(), now, true).await?);
                }
            }
            let overdue = state.overdue(task, now).filter(|_| !std::mem::replace(&mut state.is_alerted, true));
            states::save(&mut transaction, task.name(), &state).await?;
            self.commit(
                transaction,
                overdue.map(|due| Alert::Overdue { name: task.name(), title: task.title(), due: instant(due) }),
            )
            .await?;
        }
        Ok(claims)
    }

    /// Ends the runs whose process has gone. `own` are this one's, which only look so after a stall.
    pub(crate) async fn reap(&self, tasks: &[Arc<Planned<H::Context>>], own: &[i64]) -> Result<()> {
        let lapsed = runs::lapsed(&mut self.0.database().acquire().await?, self.now()).await?;
        for run in lapsed.into_iter().filter(|run| !own.contains(&run.id)) {
            let mut transaction = self.begin().await?;
            if runs::lapsed(&mut transaction, self.now()).await?.iter().all(|still| still.id != run.id) {
                continue;
            }
            let (status, reason) = match run.status {
                RunStatus::Waiting => (RunStatus::Missed, "Its scheduler's process ended before its turn came."),
                _ => (RunStatus::Failed, "Its process ended before it finished."),
            };
            match tasks.iter().find(|task| task.name() == run.task) {
                Some(task) => {
                    self.record(
                        transaction,
                        task,
                        run.id,
                        &Outcome { status, reason: Some(reason.into()), output: String::new() },
                        false,
                    )
                    .await?
                }
                None => {
                    runs::end(&mut transaction, run.id, status, self.now(), Some(reason), None).await?;
                    transaction.commit().await?;
                }
            }
        }
        Ok(())
    }

    pub(crate) async fn renew(&self, ids: Vec<i64>) -> Result<()> {
        let mut transaction = self.0.database().begin().await?;
        runs::renew(&mut transaction, ids, self.now()).await?;
        transaction.commit().await
    }

    /// False when another run has the lock.
    pub(crate) async fn start(&self, Claim { id, task, .. }: &Claim<H::Context>) -> Result<bool> {
        let (mut transaction, lock) = (self.begin().await?, task.task.how.lock.filter(|lock| !lock.is_zero()));
        if lock.is_some() && runs::is_locked(&mut transaction, task.name(), self.now()).await? {
            return Ok(false);
        }
        runs::start(&mut transaction, *id, self.now(), lock.map(|lock| self.now() + milliseconds(lock))).await?;
        self.commit(transaction, None).await.map(|()| true)
    }

    /// Only a run that has had its turn answers for a due time. One that was locked out does not.
    pub(crate) async fn end(&self, claim: &Claim<H::Context>, outcome: &Outcome, had_turn: bool) -> Result<()> {
        self.record(self.begin().await?, &claim.task, claim.id, outcome, had_turn).await
    }

    async fn record(
        &self,
        mut transaction: Connection,
        task: &Planned<H::Context>,
        id: i64,
        outcome: &Outcome,
        had_turn: bool,
    ) -> Result<()> {
        let (name, title, reason) = (task.name(), task.title(), outcome.reason.as_deref());
        if task.is_monitored() {
            let output = Some(outcome.output.as_str())
                .filter(|output| !output.is_empty() && task.task.how.stores_output != Some(false));
            runs::end(&mut transaction, id, outcome.status, self.now(), reason, output).await?;
        } else {
            runs::forget(&mut transaction, id).await?;
        }
        let mut state = self.state(&mut transaction, task).await?;
        if had_turn {
            state.last_finish = self.now();
        }
        if [RunStatus::Failed, RunStatus::Succeeded].contains(&outcome.status) {
            state.is_failing = outcome.status == RunStatus::Failed;
        }
        let alert = match (state.is_failing, state.is_alerted) {
            _ if !task.is_monitored() => None,
            (true, false) => Some(Alert::Failed { name, title, reason: reason.unwrap_or_default() }),
            (false, true) if had_turn => Some(Alert::Recovered { name, title }),
            _ => None,
        };
        state.is_alerted ^= alert.is_some();
        states::save(&mut transaction, name, &state).await?;
        self.commit(transaction, alert).await
    }
}
