//! Connections to PostgreSQL and MySQL. None is waited on for long, since a cut network says nothing.
//!
//! The pool is our own because sqlx's cannot cancel a statement, and frees a connection's place while it still runs.

mod lease;
mod pool;
mod session;

use std::time::Duration;

pub(crate) use lease::Lease;
pub(crate) use pool::Pool;
pub(crate) use session::{Server, Session, Target};

pub(crate) async fn within<T>(wait: Duration, work: impl Future<Output = sqlx::Result<T>>) -> sqlx::Result<T> {
    let late = || std::io::Error::new(std::io::ErrorKind::TimedOut, "it did not answer in time");
    tokio::time::timeout(wait, work).await.map_err(|_| late())?
}
