//! A request's time limit, which gives way once the request has begun to commit.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use tokio::time::{Instant, timeout, timeout_at};

use crate::{Error, Office, Result};

/// For ending a commit and writing its reply.
pub(crate) const GRACE: Duration = Duration::from_secs(10);

tokio::task_local! {
    static DEADLINE: Arc<Deadline>;
    static HAS_COMMITTED: Arc<AtomicBool>;
}

struct Deadline {
    at: Instant,
    is_committing: AtomicBool,
}

/// From now on, a refusal for lateness would be untrue.
pub(crate) fn note_commit() {
    _ = DEADLINE.try_with(|deadline| deadline.is_committing.store(true, Ordering::Relaxed));
    _ = HAS_COMMITTED.try_with(|flag| flag.store(true, Ordering::Relaxed));
}

/// Runs work, and also gives whether it began to commit any record.
pub(crate) async fn noting_commits<T>(work: impl Future<Output = T>) -> (T, bool) {
    let flag = Arc::new(AtomicBool::new(false));
    let outcome = HAS_COMMITTED.scope(flag.clone(), work).await;
    (outcome, flag.load(Ordering::Relaxed))
}

/// Waits for work that goes on by itself, for as long as the request may.
pub(crate) async fn wait_while_in_time(work: impl Future) {
    match DEADLINE.try_with(|deadline| deadline.at) {
        Ok(at) => _ = timeout_at(at, work).await,
        Err(_) => _ = work.await,
    }
}

impl Office {
    /// Gives up on a request's work after `server.request_timeout`. What that has not committed is rolled back.
    pub async fn in_time<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let at = Instant::now() + self.config().serving.request_timeout;
        let deadline = Arc::new(Deadline { at, is_committing: false.into() });
        let mut work = std::pin::pin!(DEADLINE.scope(deadline.clone(), work));
        if let Ok(outcome) = timeout_at(at, &mut work).await {
            return outcome;
        }
        tracing::warn!("the request took longer than server.request_timeout");
        if !deadline.is_committing.load(Ordering::Relaxed) {
            return Err(Error::Unavailable("This took too long, and was stopped.".into()));
        }
        timeout(GRACE, work).await.unwrap_or_else(|_| {
            Err(Error::Unavailable("This took too long. Look whether the change is there before you try again.".into()))
        })
    }
}
