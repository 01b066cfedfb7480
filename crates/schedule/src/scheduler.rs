use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use bakehouse_db::Result;
use tokio::sync::watch;
use tokio::task::JoinSet;

use crate::execute::{Execution, Outcome};
use crate::ledger::{Claim, LATENESS};
use crate::runs::LEASE;
use crate::{Host, Ledger, Planned, RunStatus, instant};

const MINUTE: i64 = 60_000;
/// How long shutdown waits for the runs under way, before it stops them.
const SHUTDOWN: Duration = Duration::from_secs(8);

/// Starts runs as they fall due. Any number of processes may each have one.
pub struct Scheduler<H: Host> {
    runner: Arc<Runner<H>>,
    /// Due times up to this have been dealt with.
    seen: i64,
    renewed: i64,
    runs: JoinSet<()>,
}

struct Runner<H> {
    ledger: Ledger<H>,
    /// The runs that this process has claimed and not ended.
    own: Mutex<BTreeSet<i64>>,
    is_cut_off: watch::Sender<bool>,
}

impl<H: Host> Scheduler<H> {
    pub fn new(host: H) -> Self {
        let runner = Runner { ledger: Ledger(host), own: Mutex::default(), is_cut_off: watch::Sender::new(false) };
        let now = runner.ledger.now();
        Self { runner: Arc::new(runner), seen: now, renewed: now, runs: JoinSet::new() }
    }

    /// Runs tasks until `stop`.
    pub async fn work(mut self, stop: impl Future<Output = ()>) {
        let mut stop = std::pin::pin!(stop);
        loop {
            warn(self.step().await);
            if !self.next_second(&mut stop).await {
                return self.shut_down().await;
            }
        }
    }

    /// Runs nothing, but still notices what is overdue or has died.
    pub async fn watch(self, stop: impl Future<Output = ()>) {
        let (mut stop, ledger) = (std::pin::pin!(stop), &self.runner.ledger);
        while self.next_second(&mut stop).await {
            let tasks = ledger.0.tasks().await;
            warn(ledger.reap(&tasks, &[]).await.and(ledger.review(&tasks, false, ledger.now()).await.map(drop)));
        }
    }

    /// For a cron line: runs what is due this minute, stays for what is due later in it, and waits for the runs.
    pub async fn run_minute(mut self, stop: impl Future<Output = ()>) -> Result<()> {
        let (mut stop, start, tasks) =
            (std::pin::pin!(stop), self.seen - self.seen.rem_euclid(MINUTE), self.runner.ledger.0.tasks().await);
        let last_due = |task: &Arc<Planned<H::Context>>| {
            task.timing
                .after(instant(start - 1))
                .map(|due| due.as_millisecond())
                .take_while(|due| *due < start + MINUTE)
                .last()
        };
        let last_due = tasks.iter().filter_map(last_due).max().unwrap_or(start);
        self.seen = start - 1;
        let mut outcome = self.step_until(start + MINUTE - 1).await;
        while outcome.is_ok() && self.seen < last_due {
            if !self.next_second(&mut stop).await {
                self.shut_down().await;
                return Ok(());
            }
            outcome = self.step_until(start + MINUTE - 1).await;
        }
        self.finish(stop).await;
        outcome
    }

    /// Runs one task now, whatever its schedule says. Gives how it ended, why, and its output.
    pub async fn test(
        mut self,
        task: Arc<Planned<H::Context>>,
        stop: impl Future<Output = ()>,
    ) -> Result<(RunStatus, Option<String>, String)> {
        let (claim, runner) = (self.runner.ledger.claim_now(task).await?, self.runner.clone());
        let (sender, receiver) = tokio::sync::oneshot::channel();
        runner.own().insert(claim.id);
        self.runs.spawn(async move { _ = sender.send(runner.run(claim).await) });
        tokio::select! {
            () = self.settle() => {}
            () = stop => {
                self.runner.is_cut_off.send_replace(true);
                self.settle().await;
            }
        }
        let outcome = receiver.await.map_err(|_| bakehouse_db::Error::Other("the run was lost".into()))?;
        Ok((outcome.status, outcome.reason, outcome.output))
    }

    /// Does what is due by the host's clock. The runs go on behind it.
    pub async fn step(&mut self) -> Result<()> {
        self.step_until(i64::MAX).await
    }

    async fn step_until(&mut self, latest: i64) -> Result<()> {
        let runner = self.runner.clone();
        let (ledger, tasks) = (&runner.ledger, runner.ledger.0.tasks().await);
        let now = ledger.now().min(latest);
        let mut due_together: BTreeMap<i64, Vec<_>> = BTreeMap::new();
        for task in &tasks {
            let dues = task.timing.after(instant(self.seen.max(now - MINUTE))).map(|due| due.as_millisecond());
            let dues = Vec::from_iter(dues.take_while(|due| *due <= now));
            // After a stall only the newest is still worth doing. The others are recorded as missed.
            let has_stalled = dues.first().is_some_and(|first| now - first > LATENESS);
            for due in &dues[if has_stalled { dues.len() - 1 } else { 0 }..] {
                due_together.entry(*due).or_default().push(task.clone());
            }
        }
        for (due, tasks) in due_together {
            self.start(ledger.claim(tasks, due).await?);
            self.seen = due;
        }
        // Never backwards, so that a clock that is set back repeats nothing.
        self.seen = self.seen.max(now);
        while self.runs.try_join_next().is_some() {}
        self.renew().await?;
        let own = Vec::from_iter(runner.own().clone());
        ledger.reap(&tasks, &own).await?;
        self.start(ledger.review(&tasks, true, now).await?);
        Ok(())
    }

    fn start(&mut self, claims: Vec<Claim<H::Context>>) {
        self.runner.own().extend(claims.iter().map(|claim| claim.id));
        let (apart, in_order): (Vec<_>, Vec<_>) =
            claims.into_iter().partition(|claim| claim.is_asked_for || claim.task.task.how.in_background == Some(true));
        for chain in apart.into_iter().map(|claim| vec![claim]).chain([in_order]).filter(|chain| !chain.is_empty()) {
            let runner = self.runner.clone();
            self.runs.spawn(async move {
                for claim in chain {
                    runner.run(claim).await;
                }
            });
        }
    }

    async fn renew(&mut self) -> Result<()> {
        let (now, own) = (self.runner.ledger.now(), Vec::from_iter(self.runner.own().clone()));
        if (now - self.renewed).abs() >= LEASE / 4 {
            if !own.is_empty() {
                self.runner.ledger.renew(own).await?;
            }
            self.renewed = now;
        }
        Ok(())
    }

    /// False once it is told to stop.
    async fn next_second(&self, stop: &mut (impl Future<Output = ()> + Unpin)) -> bool {
        let wait = Duration::from_millis((1001 - self.runner.ledger.now().rem_euclid(1000)).unsigned_abs());
        tokio::time::timeout(wait, stop).await.is_err()
    }

    /// Waits for the runs under way.
    pub async fn settle(&mut self) {
        while !self.runs.is_empty() {
            _ = tokio::time::timeout(Duration::from_secs(1), self.runs.join_next()).await;
            warn(self.renew().await);
        }
    }

    async fn finish(&mut self, stop: impl Future<Output = ()>) {
        tokio::select! {
            () = self.settle() => {}
            () = stop => self.shut_down().await,
        }
    }

    async fn shut_down(&mut self) {
        if tokio::time::timeout(SHUTDOWN, self.settle()).await.is_err() {
            self.runner.is_cut_off.send_replace(true);
            self.settle().await;
        }
    }
}

fn warn(outcome: Result<()>) {
    if let Err(error) = outcome {
        tracing::warn!("the scheduler cannot use the database: {error}");
    }
}

impl<H: Host> Runner<H> {
    fn own(&self) -> MutexGuard<'_, BTreeSet<i64>> {
        self.own.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn run(&self, claim: Claim<H::Context>) -> Outcome {
        let unrun =
            |status: RunStatus, reason: &str| Outcome { status, reason: Some(reason.into()), output: String::new() };
        let is_cut_off = *self.is_cut_off.borrow();
        let started = if is_cut_off { Ok(false) } else { self.ledger.start(&claim).await };
        let outcome = match &started {
            Ok(true) => {
                let execution =
                    Execution { host: &self.ledger.0, planned: &claim.task, is_cut_off: self.is_cut_off.subscribe() };
                execution.run(claim.is_asked_for).await
            }
            Ok(false) if is_cut_off => unrun(RunStatus::Missed, "Its scheduler shut down before its turn came."),
            Ok(false) => unrun(RunStatus::Skipped, "The run before it was still going."),
            Err(error) => unrun(RunStatus::Failed, &format!("It could not be started: {error}.")),
        };
        if outcome.status == RunStatus::Failed {
            tracing::warn!(
                "the task \"{}\" failed: {}",
                claim.task.name(),
                outcome.reason.as_deref().unwrap_or_default()
            );
        }
        // Given up on, its lease lapses and it counts as failed.
        for _ in 0..5 {
            let Err(error) = self.ledger.end(&claim, &outcome, started == Ok(true)).await else { break };
            warn(Err(error));
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
        self.own().remove(&claim.id);
        outcome
    }
}
