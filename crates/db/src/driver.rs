//! Running statements on each kind of connection.

use std::time::Duration;

use futures_util::{StreamExt, TryStreamExt};
use sea_query::{Value, Values};
use sqlx::{AssertSqlSafe, MySqlConnection, PgConnection};

use crate::error::Fault;
use crate::{Error, SqlRow, mysql, postgres, sqlite};

/// How long after its time limit a server is given up on. It should have stopped the statement itself by then.
const GRACE: Duration = Duration::from_secs(2);

type Result<T> = crate::Result<T, Fault>;

pub(crate) enum Driver<'a> {
    Sqlite(&'a mut sqlite::Lease),
    Postgres(&'a mut PgConnection, Option<Duration>),
    MySql(&'a mut MySqlConnection, Option<Duration>),
}

pub(crate) async fn limited<T>(limit: Option<Duration>, work: impl Future<Output = sqlx::Result<T>>) -> Result<T> {
    Ok(match limit {
        Some(limit) => tokio::time::timeout(limit + GRACE, work).await.map_err(|_| Error::TooSlow)??,
        None => work.await?,
    })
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

macro_rules! bound {
    ($sql:expr, $values:expr) => {{
        let mut query = sqlx::query(AssertSqlSafe($sql));
        for value in bindable($values)? {
            query = match value {
                Value::Bool(value) => query.bind(value),
                Value::BigInt(value) => query.bind(value),
                Value::Double(value) => query.bind(value),
                Value::String(value) => query.bind(value),
                Value::Bytes(value) => query.bind(value),
                other => return Err(Error::Other(format!("{other:?} cannot be bound")).into()),
            };
        }
        query
    }};
}

impl Driver<'_> {
    /// Gives how many rows it changed.
    pub async fn script(self, sql: &str) -> Result<u64> {
        let script = || sqlx::raw_sql(AssertSqlSafe(sql));
        match self {
            Self::Sqlite(lease) => lease.script(sql).await,
            Self::Postgres(connection, limit) => {
                Ok(limited(limit, script().execute(connection)).await?.rows_affected())
            }
            Self::MySql(connection, limit) => Ok(limited(limit, script().execute(connection)).await?.rows_affected()),
        }
    }

    /// Gives how many rows it changed, and the id that it counted up. PostgreSQL does not say that.
    pub async fn execute(self, (sql, values): (String, Values)) -> Result<(u64, u64)> {
        Ok(match self {
            Self::Sqlite(lease) => lease.run(sql, bindable(values)?).await?.1,
            Self::Postgres(connection, limit) => {
                (limited(limit, bound!(sql, values).execute(connection)).await?.rows_affected(), 0)
            }
            Self::MySql(connection, limit) => {
                let done = limited(limit, bound!(sql, values).execute(connection)).await?;
                (done.rows_affected(), done.last_insert_id())
            }
        })
    }

    pub async fn fetch(self, (sql, values): (String, Values)) -> Result<Vec<SqlRow>> {
        let rows: sqlx::Result<_> = match self {
            Self::Sqlite(lease) => return Ok(lease.run(sql, bindable(values)?).await?.0),
            Self::Postgres(connection, limit) => {
                limited(limit, bound!(sql, values).fetch_all(connection)).await?.iter().map(postgres::cells).collect()
            }
            Self::MySql(connection, limit) => {
                limited(limit, bound!(sql, values).fetch_all(connection)).await?.iter().map(mysql::cells).collect()
            }
        };
        Ok(rows?)
    }

    /// Hands on each row as it arrives, until `each` says false.
    pub async fn stream(
        self,
        (sql, values): (String, Values),
        mut each: impl FnMut(SqlRow) -> bool + Send,
    ) -> Result<()> {
        let mut rows = match self {
            Self::Sqlite(lease) => return lease.stream(sql, bindable(values)?, each).await,
            Self::Postgres(connection, _) => {
                bound!(sql, values).fetch(connection).map(|row| postgres::cells(&row?)).boxed()
            }
            Self::MySql(connection, _) => bound!(sql, values).fetch(connection).map(|row| mysql::cells(&row?)).boxed(),
        };
        while rows.try_next().await?.is_some_and(&mut each) {
            tokio::task::coop::consume_budget().await;
        }
        Ok(())
    }
}
