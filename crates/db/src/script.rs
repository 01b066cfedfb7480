//! SQL that an administrator wrote, run as it is.

use std::sync::Arc;
use std::time::Duration;

use sqlx::AssertSqlSafe;

use crate::connection::Link;
use crate::{Database, Error, Result};

impl Database {
    /// Runs statements outside any transaction, and gives how many rows they changed. It fails in the database's own words.
    ///
    /// Their connection is closed afterwards, so a setting or an open transaction reaches nobody else. SQLite stops when
    /// this future is dropped, and PostgreSQL when a statement passes `time_limit`.
    pub async fn run_script(&self, sql: &str, time_limit: Option<Duration>) -> Result<u64> {
        let (script, alive) = (sqlx::raw_sql(AssertSqlSafe(sql)), Arc::new(()));
        let outcome = match &mut self.acquire().await?.link {
            Link::Sqlite(link) => {
                link.close_on_drop();
                let is_wanted = Arc::downgrade(&alive);
                let mut handle = link.lock_handle().await.map_err(|error| Error::from_driver(&error))?;
                handle.set_progress_handler(10_000, move || is_wanted.strong_count() > 0);
                drop(handle);
                // SQLite repeats a statement's count for those after it that change nothing.
                let total = || sqlx::query_scalar::<_, i64>("SELECT total_changes()");
                let counted = async {
                    let before = total().fetch_one(&mut **link).await?;
                    script.execute(&mut **link).await?;
                    Ok((total().fetch_one(&mut **link).await? - before).unsigned_abs())
                };
                counted.await
            }
            Link::Postgres(link) => {
                link.close_on_drop();
                let milliseconds = time_limit.map_or(0, |limit| limit.as_millis().min(i32::MAX as u128));
                let limited = async {
                    sqlx::raw_sql(AssertSqlSafe(format!("SET statement_timeout = {milliseconds}")))
                        .execute(&mut **link)
                        .await?;
                    Ok(script.execute(&mut **link).await?.rows_affected())
                };
                limited.await
            }
            _ => return Err(Error::Other("a script cannot run inside a migration".into())),
        };
        drop(alive);
        outcome.map_err(|error: sqlx::Error| match error.as_database_error() {
            Some(error) => Error::Rejected(error.message().into()),
            None => Error::from_driver(&error),
        })
    }
}
