//! Asking, from any process and at any later time, what became of a transaction.

use crate::{DataConnection, DataDb, Dialect, Error, Result, mysql};

/// After a restart or a failover, a number may belong to another server's transaction.
const POSTGRES_ERA: &str = "extract(epoch FROM pg_postmaster_start_time())::text";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransactionFate {
    Running,
    Committed,
    RolledBack,
    /// It is over, and only the rows can say how.
    Ended,
}

impl DataConnection {
    /// Gives the text by which [`DataDb::fate_of`] knows this transaction. `name` must be unique to it.
    pub async fn mark(&mut self, name: &str) -> Result<String> {
        match self.connection.dialect() {
            Dialect::Sqlite => Ok(String::new()),
            Dialect::Postgres => {
                let rows =
                    self.connection.query(&format!("SELECT txid_current() || ' ' || {POSTGRES_ERA}"), &[]).await?;
                rows.first().ok_or(Error::NotOneRow(0))?.get(0)
            }
            Dialect::MySql => self.connection.lock(name).await.map(|()| name.to_owned()),
        }
    }
}

impl DataDb {
    pub async fn fate_of(&self, mark: &str) -> Result<TransactionFate> {
        let database = self.database();
        match (database.dialect(), mark.split_once(' ')) {
            // There is one writer, so whoever gets to write has come after it.
            (Dialect::Sqlite, _) => match database.begin().await {
                Ok(_) => Ok(TransactionFate::Ended),
                Err(Error::Locked | Error::NotPermitted(_)) => Ok(TransactionFate::Running),
                Err(error) => Err(error),
            },
            (Dialect::Postgres, Some((number, era))) => {
                let sql = format!("SELECT txid_status($1::bigint) WHERE {POSTGRES_ERA} = $2");
                let rows = database.acquire().await?.query(&sql, &[number, era]).await?;
                Ok(match rows.first().and_then(|row| row.get::<String>(0).ok()).as_deref() {
                    Some("in progress") => TransactionFate::Running,
                    Some("committed") => TransactionFate::Committed,
                    Some("aborted") => TransactionFate::RolledBack,
                    _ => TransactionFate::Ended,
                })
            }
            (Dialect::Postgres, None) => Ok(TransactionFate::Ended),
            (Dialect::MySql, _) => {
                let is_free = !database.begin().await?.query(mysql::LOCK, &[mark, "0"]).await?.is_empty();
                Ok(if is_free { TransactionFate::Ended } else { TransactionFate::Running })
            }
        }
    }
}
