//! SQL that an administrator wrote, run as it is.

use std::time::Duration;

use crate::error::Fault;
use crate::{Database, Dialect, Result};

impl Database {
    /// Runs statements outside any transaction, and gives how many rows they changed. It fails in the database's own words.
    ///
    /// Their connection is closed afterwards, so a setting or an open transaction reaches nobody else. SQLite stops when
    /// this future is dropped, and PostgreSQL and MariaDB when a statement passes `time_limit`.
    pub async fn run_script(&self, sql: &str, time_limit: Option<Duration>) -> Result<u64> {
        let mut connection = self.acquire().await?;
        connection.close_on_drop();
        connection.limit_time(time_limit.filter(|_| self.dialect() != Dialect::Sqlite)).await?;
        connection.script(sql).await.map_err(Fault::verbatim)
    }
}
