//! Scheduled tasks. Nodes agree through the database alone, and every time comes from the [`Host`]'s clock.
//!
//! Stored times are milliseconds since 1970.

mod execute;
mod ledger;
mod output;
mod plan;
mod process;
mod runs;
mod scheduler;
mod states;
mod task;
mod timing;

use std::path::PathBuf;
use std::sync::Arc;

use bakehouse_db::{Connection, Database};
pub use jiff::civil::Weekday;
pub use ledger::{Alert, Ledger};
pub use plan::Planned;
pub use runs::{Run, RunStatus};
pub use scheduler::Scheduler;
pub use states::{Standing, TaskStatus, migration};
pub use task::{Context, Report, Task, TaskType};
pub use timing::Timing;

/// The program that tasks run in.
pub trait Host: Clone + Send + Sync + 'static {
    type Context: Context;

    /// Holds the tasks' standing and runs.
    fn database(&self) -> &Database;

    /// Where a task's SQL runs.
    fn sql_database(&self) -> bakehouse_db::Result<&Database> {
        Ok(self.database())
    }

    fn now(&self) -> jiff::Timestamp {
        jiff::Timestamp::now()
    }

    /// In the order that they were declared. It is asked every second.
    fn tasks(&self) -> impl Future<Output = Vec<Arc<Planned<Self::Context>>>> + Send;

    /// What a task's code is handed.
    fn context(&self) -> Self::Context;

    /// How to run one of the program's own commands.
    fn program(&self) -> Option<Program> {
        None
    }

    /// Called in the transaction of every change to a task's standing, with what someone should be told.
    fn changed(
        &self,
        transaction: &mut Connection,
        alert: Option<Alert<'_>>,
    ) -> impl Future<Output = bakehouse_db::Result<()>> + Send;
}

#[derive(Clone, Debug)]
pub struct Program {
    pub path: PathBuf,
    /// They go before the task's own.
    pub arguments: Vec<std::ffi::OsString>,
    pub environment: Vec<(String, String)>,
}

fn milliseconds(length: std::time::Duration) -> i64 {
    i64::try_from(length.as_millis()).unwrap_or(i64::MAX).min(i64::MAX / 4)
}

fn instant(milliseconds: i64) -> jiff::Timestamp {
    jiff::Timestamp::from_millisecond(milliseconds).unwrap_or(jiff::Timestamp::MAX)
}

/// Such as `1h 30m`.
pub fn length_in_words(length: std::time::Duration) -> String {
    format!("{:#}", jiff::SignedDuration::from_millis(milliseconds(length)))
}
