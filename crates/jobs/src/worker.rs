use std::collections::HashMap;
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use bakehouse_db::{Database, Result};
use tokio::sync::Notify;
use tokio::task::JoinSet;

use crate::failure::MAX_ATTEMPTS;
use crate::store::{self, LEASE};
use crate::{Failure, Job};

const RUNNERS_PER_LANE: usize = 4;
/// How soon a job from another process is noticed.
const POLL: Duration = Duration::from_millis(500);
const TIME_LIMIT: Duration = Duration::from_secs(120);
/// A lane may serve several destinations, so one's hint rests them all for no longer than this.
const LONGEST_REST: Duration = Duration::from_secs(10);

type Outcome = std::result::Result<(), Failure>;
type Handler = Box<dyn Fn(Job) -> Pin<Box<dyn Future<Output = Outcome> + Send>> + Send + Sync>;

/// Runs the jobs that fall due. Any number of processes may each have one.
pub struct Worker {
    database: Database,
    queues: Vec<String>,
    handler: Handler,
    is_stopping: AtomicBool,
    lanes: Mutex<HashMap<String, Lane>>,
}

#[derive(Default)]
struct Lane {
    runners: usize,
    rests_until: Option<Instant>,
}

impl Lane {
    fn is_resting(&self) -> bool {
        self.rests_until.is_some_and(|until| until > Instant::now())
    }
}

impl Worker {
    /// With no `queues` it serves all of them.
    pub fn new<F>(database: Database, queues: Vec<String>, handler: impl Fn(Job) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Outcome> + Send + 'static,
    {
        let handler: Handler = Box::new(move |job| Box::pin(handler(job)));
        Self { database, queues, handler, is_stopping: AtomicBool::new(false), lanes: Mutex::default() }
    }

    /// Works until `stop`, and then waits for the jobs in hand. `wake` spares a new job the wait for the next poll.
    pub async fn run(self, wake: &Notify, stop: impl Future<Output = ()>) {
        let (worker, mut runners, mut stop) = (Arc::new(self), JoinSet::new(), std::pin::pin!(stop));
        loop {
            let pause = match worker.dispatch(&mut runners).await {
                Ok(()) => POLL,
                Err(error) => {
                    tracing::warn!("the queue cannot be read: {error}");
                    LEASE / 5
                }
            };
            tokio::select! {
                () = &mut stop => break,
                () = wake.notified() => {}
                () = tokio::time::sleep(pause) => {}
            }
            while runners.try_join_next().is_some() {}
        }
        worker.is_stopping.store(true, Ordering::Relaxed);
        while runners.join_next().await.is_some() {}
    }

    /// Works until nothing is due.
    pub async fn drain(self) -> Result<()> {
        let (worker, mut runners) = (Arc::new(self), JoinSet::new());
        loop {
            worker.dispatch(&mut runners).await?;
            match runners.join_next().await {
                Some(Ok(outcome)) => outcome?,
                Some(Err(_)) => {}
                None => return Ok(()),
            }
        }
    }

    fn lanes(&self) -> MutexGuard<'_, HashMap<String, Lane>> {
        self.lanes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn dispatch(self: &Arc<Self>, runners: &mut JoinSet<Result<()>>) -> Result<()> {
        for (name, due) in store::due_lanes(&mut self.database.acquire().await?, &self.queues).await? {
            let mut lanes = self.lanes();
            let lane = lanes.entry(name.clone()).or_default();
            let free = if lane.is_resting() { 0 } else { RUNNERS_PER_LANE - lane.runners };
            for _ in (0..due).take(free) {
                lane.runners += 1;
                let (worker, name) = (self.clone(), name.clone());
                runners.spawn(async move {
                    let outcome = worker.empty_lane(&name).await;
                    worker.lanes().entry(name).and_modify(|lane| lane.runners -= 1);
                    outcome.inspect_err(|error| tracing::warn!("the queue cannot be written: {error}"))
                });
            }
        }
        Ok(())
    }

    /// One commit settles a job and claims the next.
    async fn empty_lane(&self, lane: &str) -> Result<()> {
        let mut last: Option<(Job, Outcome)> = None;
        loop {
            let mut transaction = self.database.begin().await?;
            match &last {
                Some((job, Ok(()))) => drop(store::finish(&mut transaction, job.id).await?),
                Some((job, Err(failure))) => store::put_back(&mut transaction, job, failure).await?,
                None => {}
            }
            let must_pause =
                self.is_stopping.load(Ordering::Relaxed) || self.lanes().get(lane).is_some_and(Lane::is_resting);
            let next = if must_pause { None } else { store::claim(&mut transaction, lane, &self.queues).await? };
            transaction.commit().await?;
            let Some(job) = next else { return Ok(()) };
            let outcome = self.attempt(&job).await;
            if let Some(hint) = outcome.as_ref().err().and_then(Failure::hint) {
                self.lanes().entry(lane.into()).or_default().rests_until =
                    Some(Instant::now() + hint.min(LONGEST_REST));
            }
            last = Some((job, outcome));
        }
    }

    async fn attempt(&self, job: &Job) -> Outcome {
        if job.attempts > MAX_ATTEMPTS {
            return Err(Failure::permanent("Its worker stopped each time that it was tried."));
        }
        // A task of its own contains a panic, and keeps running while the lease waits for the database.
        let mut task = JoinSet::new();
        task.spawn(tokio::time::timeout(TIME_LIMIT, (self.handler)(job.clone())));
        loop {
            match tokio::time::timeout(LEASE / 3, task.join_next()).await {
                Ok(Some(Ok(Ok(outcome)))) => return outcome,
                Ok(Some(Ok(Err(_)))) => {
                    return Err(Failure::temporary(format!("It took over {} seconds.", TIME_LIMIT.as_secs())));
                }
                Ok(_) => return Err(Failure::permanent("Its code panicked.")),
                // If this fails the job may run twice, which is allowed.
                Err(_) => _ = self.extend_lease(job).await,
            }
        }
    }

    async fn extend_lease(&self, job: &Job) -> Result<()> {
        let mut transaction = self.database.begin().await?;
        store::extend_lease(&mut transaction, job).await?;
        transaction.commit().await
    }
}
