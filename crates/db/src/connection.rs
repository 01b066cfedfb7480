use std::pin::Pin;

use futures_util::{StreamExt, TryStreamExt};
use sea_query::{InsertStatement, QueryStatementWriter, Value, Values};
use sqlx::pool::PoolConnection;
use sqlx::{AssertSqlSafe, PgConnection, Postgres, Sqlite, SqliteConnection, Transaction};
use tokio::sync::OwnedMutexGuard;

use crate::pinned::Pinned;
use crate::schema::Table;
use crate::{Dialect, Error, Result, Schema, SqlRow, postgres, sqlite};

/// A connection from the pool, or a transaction on one.
pub struct Connection {
    pub(crate) link: Link,
    /// Behind a lock only so that the connection is `Sync`.
    after_commit: std::sync::Mutex<Vec<Work>>,
    pub(crate) is_rehearsal: bool,
    /// In a rehearsal, the table, column and highest id that a sequence has yet to be moved past.
    pub(crate) passed_counter: Option<(String, String, i64)>,
}

type Work = Pin<Box<dyn Future<Output = ()> + Send>>;

pub(crate) enum Link {
    Sqlite(PoolConnection<Sqlite>),
    SqliteWriter(Transaction<'static, Sqlite>, OwnedMutexGuard<()>),
    Postgres(PoolConnection<Postgres>),
    PostgresWriter(Transaction<'static, Postgres>),
    Pinned(OwnedMutexGuard<Pinned>),
}

enum Driver<'a> {
    Sqlite(&'a mut SqliteConnection),
    Postgres(&'a mut PgConnection),
}

/// A query with its values bound. Every integer goes as 64 bits, since prepared statements are cached by their text.
macro_rules! bound {
    ($sql:expr, $values:expr) => {{
        let mut query = sqlx::query(AssertSqlSafe($sql));
        for value in $values {
            query = match value {
                Value::Bool(value) => query.bind(value),
                Value::Int(value) => query.bind(value.map(i64::from)),
                Value::Unsigned(value) => query.bind(value.map(i64::from)),
                Value::BigInt(value) => query.bind(value),
                Value::BigUnsigned(value) => query.bind(value.map(|value| i64::try_from(value).unwrap_or(i64::MAX))),
                Value::Double(value) => query.bind(value),
                Value::String(Some(text)) if text.contains('\0') => {
                    return Err(Error::Rejected("text must not hold a NUL character".into()));
                }
                Value::String(value) => query.bind(value),
                Value::Bytes(value) => query.bind(value),
                other => return Err(Error::Other(format!("{other:?} cannot be bound"))),
            };
        }
        query
    }};
}

impl Connection {
    pub(crate) fn new(link: Link) -> Self {
        Self { link, after_commit: Default::default(), is_rehearsal: false, passed_counter: None }
    }

    pub fn dialect(&self) -> Dialect {
        match &self.link {
            Link::Pinned(pinned) => pinned.connection.dialect(),
            Link::Sqlite(_) | Link::SqliteWriter(..) => Dialect::Sqlite,
            Link::Postgres(_) | Link::PostgresWriter(_) => Dialect::Postgres,
        }
    }

    fn driver(&mut self) -> Driver<'_> {
        match &mut self.link {
            Link::Pinned(pinned) => pinned.connection.driver(),
            Link::Sqlite(connection) => Driver::Sqlite(connection),
            Link::SqliteWriter(transaction, _) => Driver::Sqlite(transaction),
            Link::Postgres(connection) => Driver::Postgres(connection),
            Link::PostgresWriter(transaction) => Driver::Postgres(transaction),
        }
    }

    /// Keeps work for when the transaction has been committed, and its connection given back.
    pub fn after_commit(&mut self, work: impl Future<Output = ()> + Send + 'static) {
        self.waiting_work().push(Box::pin(work));
    }

    pub(crate) fn waiting_work(&mut self) -> &mut Vec<Work> {
        self.after_commit.get_mut().unwrap_or_else(std::sync::PoisonError::into_inner)
    }

    /// Commits a transaction. On a plain connection there is nothing to do.
    pub async fn commit(self) -> Result<()> {
        let (dialect, Self { link, after_commit, .. }) = (self.dialect(), self);
        match link {
            Link::SqliteWriter(transaction, _turn) => transaction.commit().await,
            Link::PostgresWriter(transaction) => transaction.commit().await,
            Link::Pinned(mut pinned) => {
                if std::mem::take(&mut pinned.in_savepoint) {
                    pinned.connection.execute_script("RELEASE bh_write").await?;
                }
                Ok(())
            }
            Link::Sqlite(_) | Link::Postgres(_) => Ok(()),
        }
        .map_err(|error| dialect.explain(&error, None))?;
        for work in after_commit.into_inner().unwrap_or_else(std::sync::PoisonError::into_inner) {
            work.await;
        }
        Ok(())
    }

    /// Runs a statement and gives the number of rows that it changed.
    pub fn execute(&mut self, statement: &impl QueryStatementWriter) -> impl Future<Output = Result<u64>> + Send + '_ {
        self.execute_on(None, self.dialect().build(statement))
    }

    pub fn fetch_all(
        &mut self,
        statement: &impl QueryStatementWriter,
    ) -> impl Future<Output = Result<Vec<SqlRow>>> + Send + '_ {
        self.fetch_on(None, self.dialect().build(statement))
    }

    pub async fn fetch_optional(&mut self, statement: &(impl QueryStatementWriter + Sync)) -> Result<Option<SqlRow>> {
        Ok(self.fetch_all(statement).await?.into_iter().next())
    }

    /// Inserts one row, and gives the value of its `id` column.
    pub async fn insert_returning_id(&mut self, statement: &mut InsertStatement) -> Result<i64> {
        self.fetch_optional(statement.returning_col("id")).await?.ok_or(Error::NotOneRow(0))?.get(0)
    }

    /// Runs SQL as written, which may be several statements. Users' text must never be part of it.
    pub async fn execute_script(&mut self, sql: &str) -> Result<()> {
        let dialect = self.dialect();
        self.run_script(sql).await.map_err(|error| dialect.explain(&error, None))
    }

    /// Like [`Connection::execute_script`], but fails in the database's own words.
    pub(crate) async fn execute_verbatim(&mut self, sql: &str) -> Result<()> {
        self.run_script(sql).await.map_err(|error| {
            let Some(error) = error.as_database_error() else { return Error::from_driver(&error) };
            let detail = error.try_downcast_ref::<sqlx::postgres::PgDatabaseError>().and_then(|error| error.detail());
            Error::Rejected(detail.map_or(error.message().into(), |detail| {
                format!("{} ({})", error.message(), detail.trim_end_matches('.'))
            }))
        })
    }

    async fn run_script(&mut self, sql: &str) -> sqlx::Result<()> {
        let script = sqlx::raw_sql(AssertSqlSafe(sql));
        match self.driver() {
            Driver::Sqlite(connection) => script.execute(connection).await.map(drop),
            Driver::Postgres(connection) => script.execute(connection).await.map(drop),
        }
    }

    /// Waits until no other transaction holds the lock of this name, and holds it until this one ends.
    pub async fn lock(&mut self, name: &str) -> Result<()> {
        match self.dialect() {
            // A transaction here already excludes every other writer.
            Dialect::Sqlite => Ok(()),
            Dialect::Postgres => {
                self.query("SELECT pg_advisory_xact_lock(hashtext($1))::text", &[name]).await.map(drop)
            }
        }
    }

    /// Reads the tables and views, leaving out Bakehouse's own.
    pub async fn introspect(&mut self) -> Result<Schema> {
        // Taken first, so that a change during the reading shows as one after it.
        let stamp = self.schema_stamp().await?;
        let mut schema = match self.dialect() {
            Dialect::Sqlite => sqlite::introspect(self).await?,
            Dialect::Postgres => postgres::introspect(self).await?,
        };
        schema.stamp = stamp;
        Ok(schema)
    }

    pub async fn has_table(&mut self, name: &str) -> Result<bool> {
        let sql = match self.dialect() {
            Dialect::Sqlite => "SELECT 1 FROM sqlite_schema WHERE name = ?",
            Dialect::Postgres => "SELECT 1 FROM pg_class WHERE relname = $1 AND pg_table_is_visible(oid)",
        };
        Ok(!self.query(sql, &[name]).await?.is_empty())
    }

    /// Whether there is any table but our own, or any user in those.
    pub(crate) async fn has_data(&mut self) -> Result<bool> {
        let sql = match self.dialect() {
            Dialect::Sqlite => {
                "SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite!_%' ESCAPE '!'"
            }
            Dialect::Postgres => {
                "SELECT relname::text FROM pg_class WHERE oid >= 16384 AND relkind IN ('r', 'p', 'v', 'm', 'f')"
            }
        };
        let is_theirs = |row: &SqlRow| !row.get::<String>(0).is_ok_and(|name| crate::schema::is_ours(&name));
        Ok(self.query(sql, &[]).await?.iter().any(is_theirs)
            || (self.has_table("bh_users").await?
                && !self.query("SELECT 1 FROM bh_users LIMIT 1", &[]).await?.is_empty()))
    }

    /// Text that is different whenever a table, column, index or constraint has changed.
    pub async fn schema_stamp(&mut self) -> Result<String> {
        let sql = match self.dialect() {
            Dialect::Sqlite => "SELECT CAST(schema_version AS TEXT) FROM pragma_schema_version",
            Dialect::Postgres => postgres::SCHEMA_STAMP,
        };
        self.query(sql, &[]).await?.first().ok_or(Error::NotOneRow(0))?.get(0)
    }

    /// Runs SQL of this connection's dialect, with text parameters.
    pub(crate) async fn query(&mut self, sql: &str, parameters: &[&str]) -> Result<Vec<SqlRow>> {
        let values = Values(parameters.iter().map(|text| Value::from(*text)).collect());
        self.fetch_on(None, (sql.to_owned(), values)).await
    }

    pub(crate) async fn execute_on(&mut self, table: Option<&Table>, (sql, values): (String, Values)) -> Result<u64> {
        let dialect = self.dialect();
        match self.driver() {
            Driver::Sqlite(connection) => {
                bound!(sql, values).execute(connection).await.map(|done| done.rows_affected())
            }
            Driver::Postgres(connection) => {
                bound!(sql, values).execute(connection).await.map(|done| done.rows_affected())
            }
        }
        .map_err(|error| dialect.explain(&error, table))
    }

    /// Hands on each row as it arrives, until `each` says false.
    pub(crate) async fn fetch_each(
        &mut self,
        (sql, values): (String, Values),
        mut each: impl FnMut(SqlRow) -> bool + Send,
    ) -> Result<()> {
        let dialect = self.dialect();
        let mut rows = match self.driver() {
            Driver::Sqlite(connection) => bound!(sql, values).fetch(connection).map(|row| sqlite::cells(&row?)).boxed(),
            Driver::Postgres(connection) => {
                bound!(sql, values).fetch(connection).map(|row| postgres::cells(&row?)).boxed()
            }
        };
        while rows.try_next().await.map_err(|error| dialect.explain(&error, None))?.is_some_and(&mut each) {
            tokio::task::coop::consume_budget().await;
        }
        Ok(())
    }

    pub(crate) async fn fetch_on(
        &mut self,
        table: Option<&Table>,
        (sql, values): (String, Values),
    ) -> Result<Vec<SqlRow>> {
        let dialect = self.dialect();
        match self.driver() {
            Driver::Sqlite(connection) => {
                let rows = bound!(sql, values).fetch_all(connection).await;
                rows.and_then(|rows| rows.iter().map(sqlite::cells).collect())
            }
            Driver::Postgres(connection) => {
                let rows = bound!(sql, values).fetch_all(connection).await;
                rows.and_then(|rows| rows.iter().map(postgres::cells).collect())
            }
        }
        .map_err(|error| dialect.explain(&error, table))
    }
}
