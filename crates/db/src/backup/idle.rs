//! Noticing a server or a worker that is at work on a database.

use std::fs::{File, TryLockError};
use std::path::Path;
use std::time::Duration;

use super::{InUse, still_running, with_ending};
use crate::{Database, Dialect, Result};

const ACTIVITY: &str = "SELECT count(*), max(state_change)::text FROM pg_stat_activity \
    WHERE datname = current_database() AND application_name = 'bakehouse' AND pid <> pg_backend_pid()";
/// A server asks for jobs and tasks every second.
const LONGEST_SILENCE: Duration = Duration::from_millis(1500);

impl Database {
    /// On SQLite, none can start until the result is dropped. MySQL does not show whose a connection is.
    #[doc(hidden)]
    pub async fn require_no_server(&self) -> Result<InUse> {
        match self.dialect() {
            Dialect::Sqlite => {
                let path = Path::new(self.location());
                let lock = File::open(with_ending(&path.canonicalize().unwrap_or(path.into()), "-running")).ok();
                if let Some(Err(TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
                    return Err(still_running());
                }
                Ok(InUse(Vec::from_iter(lock)))
            }
            Dialect::Postgres => {
                let mut connection = self.acquire().await?;
                let mut last_use = async || -> Result<Option<String>> {
                    Ok(connection.query(ACTIVITY, &[]).await?.first().and_then(|row| row.get(1).ok()))
                };
                let Some(before) = last_use().await? else { return Ok(InUse(Vec::new())) };
                tokio::time::sleep(LONGEST_SILENCE).await;
                if last_use().await?.is_some_and(|now| now > before) {
                    Err(still_running())
                } else {
                    Ok(InUse(Vec::new()))
                }
            }
            Dialect::MySql => Ok(InUse(Vec::new())),
        }
    }
}
