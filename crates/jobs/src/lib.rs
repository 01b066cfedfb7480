//! A queue in the application's own database, so that a job commits with the change that caused it.
//!
//! A job runs at least once. Each lane has its own runners, so one that is slow or failing holds up no other.

mod failure;
mod store;
mod worker;

pub use failure::Failure;
pub use store::{Job, JobState, NewJob, count, discard, enqueue, finish, list, migration, prune_failed, retry};
#[doc(hidden)]
pub use store::{find, labelled};
pub use worker::Worker;

/// Milliseconds since 1970.
pub fn now() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}

fn after(wait: std::time::Duration) -> i64 {
    now().saturating_add(i64::try_from(wait.as_millis()).unwrap_or(i64::MAX))
}
