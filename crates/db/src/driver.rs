//! Running statements on each kind of connection.

use std::time::Duration;

use futures_util::TryStreamExt;
use sea_query::{Value, Values};

use crate::error::Fault;
use crate::{Error, SqlRow, server, sqlite};

type Result<T> = crate::Result<T, Fault>;

pub(crate) enum Driver<'a> {
    Sqlite(&'a mut sqlite::Lease),
    Server(&'a mut server::Lease, Option<Duration>),
}

/// Every integer goes as 64 bits, since prepared statements are cached by their text.
fn bindable(mut values: Values) -> Result<Values> {
    for value in &mut values.0 {
        match value {
            Value::Int(number) => *value = Value::BigInt(number.map(i64::from)),
            Value::Unsigned(number) => *value = Value::BigInt(number.map(i64::from)),
            Value::BigUnsigned(number) => {
                *value = Value::BigInt(number.map(|number| number.try_into().unwrap_or(i64::MAX)))
            }
            Value::String(Some(text)) if text.contains('\0') => {
                return Err(Error::Rejected("text must not hold a NUL character".into()).into());
            }
            _ => {}
        }
    }
    Ok(values)
}

impl Driver<'_> {
    /// Gives how many rows it changed.
    pub async fn script(self, sql: &str) -> Result<u64> {
        match self {
            Self::Sqlite(lease) => lease.script(sql).await,
            Self::Server(lease, limit) => {
                lease.reset_on_drop();
                let (session, statement) = lease.statement()?;
                statement.finish(limit, session.script(sql)).await
            }
        }
    }

    /// Gives how many rows it changed, and the id that it counted up. PostgreSQL does not say that.
    pub async fn execute(self, (sql, values): (String, Values)) -> Result<(u64, u64)> {
        let values = bindable(values)?;
        match self {
            Self::Sqlite(lease) => Ok(lease.run(sql, values).await?.1),
            Self::Server(lease, limit) => {
                let (session, statement) = lease.statement()?;
                statement.finish(limit, session.execute(&sql, values)).await
            }
        }
    }

    pub async fn fetch(self, (sql, values): (String, Values)) -> Result<Vec<SqlRow>> {
        let values = bindable(values)?;
        match self {
            Self::Sqlite(lease) => Ok(lease.run(sql, values).await?.0),
            Self::Server(lease, limit) => {
                let (session, statement) = lease.statement()?;
                statement.finish(limit, session.fetch(&sql, values)).await
            }
        }
    }

    /// Hands on each row as it arrives, until `each` says false.
    pub async fn stream(
        self,
        (sql, values): (String, Values),
        mut each: impl FnMut(SqlRow) -> bool + Send,
    ) -> Result<()> {
        let values = bindable(values)?;
        let (lease, limit) = match self {
            Self::Sqlite(lease) => return lease.stream(sql, values, each).await,
            Self::Server(lease, limit) => (lease, limit),
        };
        let (session, statement) = lease.statement()?;
        let reading = async {
            let mut rows = session.rows(&sql, values)?;
            while let Some(row) = rows.try_next().await? {
                if !each(row) {
                    return Ok(false);
                }
                tokio::task::coop::consume_budget().await;
            }
            Ok(true)
        };
        let is_whole = statement.finish(limit, reading).await?;
        if !is_whole {
            // Left as running, the rest of it is cancelled.
            lease.statement()?;
        }
        Ok(())
    }
}
