use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use sea_query::{InsertStatement, QueryStatementWriter, Value, Values};
use tokio::sync::OwnedMutexGuard;

use crate::driver::Driver;
use crate::error::Fault;
use crate::pinned::Pinned;
use crate::schema::Table;
use crate::state::qualify::qualified;
use crate::{Dialect, Error, Result, SqlRow, mysql, postgres, server, sqlite};

/// A connection from the pool, or a transaction on one.
pub struct Connection {
    link: Link,
    /// On each statement.
    time_limit: Option<Duration>,
    /// Behind a lock only so that the connection is `Sync`.
    after_commit: std::sync::Mutex<Vec<Work>>,
    /// The schema of the `bh_` tables, when that is not the default one.
    pub(crate) own_schema: Option<Arc<str>>,
    pub(crate) is_rehearsal: bool,
    /// In a rehearsal, the table, column and highest id that a sequence has yet to be moved past.
    pub(crate) passed_counter: Option<(String, String, i64)>,
}

type Work = Pin<Box<dyn Future<Output = ()> + Send>>;

pub(crate) enum Link {
    Sqlite(sqlite::Lease),
    Server(server::Lease),
    Pinned(OwnedMutexGuard<Pinned>),
}

impl Connection {
    pub(crate) fn new(link: Link, time_limit: Option<Duration>) -> Self {
        Self {
            link,
            time_limit,
            after_commit: Default::default(),
            own_schema: None,
            is_rehearsal: false,
            passed_counter: None,
        }
    }

    pub fn dialect(&self) -> Dialect {
        match &self.link {
            Link::Pinned(pinned) => pinned.connection.dialect(),
            Link::Sqlite(_) => Dialect::Sqlite,
            Link::Server(lease) => lease.dialect(),
        }
    }

    pub(crate) fn driver(&mut self) -> Driver<'_> {
        match &mut self.link {
            Link::Pinned(pinned) => pinned.connection.driver(),
            Link::Sqlite(lease) => Driver::Sqlite(lease),
            Link::Server(lease) => Driver::Server(lease, self.time_limit),
        }
    }

    /// Keeps its settings from reaching anyone else.
    pub(crate) fn close_on_drop(&mut self) {
        match &mut self.link {
            Link::Sqlite(lease) => lease.close_on_drop(),
            Link::Server(lease) => lease.close_on_drop(),
            Link::Pinned(_) => {}
        }
    }

    /// Replaces the limit on each statement, until the connection is given back.
    pub(crate) async fn limit_time(&mut self, limit: Option<Duration>) -> Result<()> {
        let setting = match &mut self.link {
            _ if limit == self.time_limit => return Ok(()),
            Link::Pinned(_) => return Ok(()),
            Link::Sqlite(lease) => {
                lease.time_limit = limit;
                None
            }
            Link::Server(lease) if lease.dialect() == Dialect::MySql => Some(mysql::connect::time_limits(limit)),
            Link::Server(lease) if lease.is_in_transaction() => Some(postgres::connect::time_limits("LOCAL", limit)),
            Link::Server(lease) => {
                lease.close_on_drop();
                Some(postgres::connect::time_limits("SESSION", limit))
            }
        };
        if let Some(setting) = setting {
            self.execute_script(&setting).await?;
        }
        self.time_limit = limit;
        Ok(())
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
        let Self { link, after_commit, time_limit, .. } = self;
        commit(link, time_limit).await.map_err(|fault| fault.explain(None))?;
        for work in after_commit.into_inner().unwrap_or_else(std::sync::PoisonError::into_inner) {
            work.await;
        }
        Ok(())
    }

    fn build(&self, statement: &impl QueryStatementWriter) -> (String, Values) {
        let (sql, values) = self.dialect().build(statement);
        match &self.own_schema {
            Some(schema) => (qualified(&sql, schema, self.dialect()), values),
            None => (sql, values),
        }
    }

    /// Whether SQLite could open its file only for reading.
    pub(crate) fn is_read_only_file(&mut self) -> Result<bool> {
        match self.driver() {
            Driver::Sqlite(lease) => lease.is_read_only().map_err(|fault| fault.explain(None)),
            Driver::Server(..) => Ok(false),
        }
    }

    /// Runs a statement and gives the number of rows that it changed.
    pub fn execute(&mut self, statement: &impl QueryStatementWriter) -> impl Future<Output = Result<u64>> + Send + '_ {
        self.execute_on(None, self.build(statement))
    }

    pub fn fetch_all(
        &mut self,
        statement: &impl QueryStatementWriter,
    ) -> impl Future<Output = Result<Vec<SqlRow>>> + Send + '_ {
        self.fetch_on(None, self.build(statement))
    }

    pub async fn fetch_optional(&mut self, statement: &(impl QueryStatementWriter + Sync)) -> Result<Option<SqlRow>> {
        Ok(self.fetch_all(statement).await?.into_iter().next())
    }

    /// Inserts one row, and gives the value of its `id` column.
    pub async fn insert_returning_id(&mut self, statement: &mut InsertStatement) -> Result<i64> {
        if self.dialect() != Dialect::Postgres {
            return Ok(self.execute_counting(None, self.build(statement)).await?.1.cast_signed());
        }
        self.fetch_optional(statement.returning_col("id")).await?.ok_or(Error::NotOneRow(0))?.get(0)
    }

    /// Runs SQL as written, which may be several statements. Users' text must never be part of it.
    pub async fn execute_script(&mut self, sql: &str) -> Result<()> {
        self.script(sql).await.map(drop).map_err(|fault| fault.explain(None))
    }

    /// Like [`Connection::execute_script`], but fails in the database's own words.
    pub(crate) async fn execute_verbatim(&mut self, sql: &str) -> Result<()> {
        self.script(sql).await.map(drop).map_err(Fault::verbatim)
    }

    /// Runs a definition. On MySQL one that is there already is no error.
    pub(crate) async fn define(&mut self, sql: &str) -> Result<()> {
        match self.script(sql).await {
            Err(Fault::Server(error)) if mysql::is_defined_already(&error) || has_column_already(&error) => Ok(()),
            outcome => outcome.map(drop).map_err(|fault| fault.explain(None)),
        }
    }

    // Here and below, the box keeps three drivers' state out of the future of every caller.
    pub(crate) async fn script(&mut self, sql: &str) -> Result<u64, Fault> {
        Box::pin(self.driver().script(sql)).await
    }

    /// Waits until no other transaction holds the lock of this name, and holds it until this one ends.
    pub async fn lock(&mut self, name: &str) -> Result<()> {
        match self.dialect() {
            // A transaction here already excludes every other writer.
            Dialect::Sqlite => Ok(()),
            // A migration may take far longer than any other lock is waited for.
            Dialect::Postgres if name == crate::migration::LEDGER => {
                let attempt = "SELECT 1 WHERE pg_try_advisory_xact_lock(hashtext($1))";
                while self.query(attempt, &[name]).await?.is_empty() {
                    tokio::time::sleep(Duration::from_millis(50)).await;
                }
                Ok(())
            }
            Dialect::Postgres => {
                self.query("SELECT pg_advisory_xact_lock(hashtext($1))::text", &[name]).await.map(drop)
            }
            Dialect::MySql => {
                if let Link::Server(lease) = &mut self.link
                    && !lease.is_in_transaction()
                {
                    lease.reset_on_drop();
                }
                let seconds = if name == crate::migration::LEDGER { "3600" } else { "10" };
                let is_ours = !self.query(mysql::LOCK, &[name, seconds]).await?.is_empty();
                if is_ours { Ok(()) } else { Err(Error::Locked) }
            }
        }
    }

    /// Runs SQL of this connection's dialect, with text parameters.
    pub(crate) async fn query(&mut self, sql: &str, parameters: &[&str]) -> Result<Vec<SqlRow>> {
        let values = Values(parameters.iter().map(|text| Value::from(*text)).collect());
        self.fetch_on(None, (sql.to_owned(), values)).await
    }

    pub(crate) async fn execute_on(&mut self, table: Option<&Table>, statement: (String, Values)) -> Result<u64> {
        Ok(self.execute_counting(table, statement).await?.0)
    }

    pub(crate) async fn execute_counting(
        &mut self,
        table: Option<&Table>,
        statement: (String, Values),
    ) -> Result<(u64, u64)> {
        Box::pin(self.driver().execute(statement)).await.map_err(|fault| fault.explain(table))
    }

    pub(crate) async fn fetch_on(&mut self, table: Option<&Table>, statement: (String, Values)) -> Result<Vec<SqlRow>> {
        Box::pin(self.driver().fetch(statement)).await.map_err(|fault| fault.explain(table))
    }

    /// Hands on each row as it arrives, until `each` says false. A long one is free of the time limit.
    pub(crate) async fn fetch_each(
        &mut self,
        statement: (String, Values),
        is_long: bool,
        each: impl FnMut(SqlRow) -> bool + Send,
    ) -> Result<()> {
        if is_long {
            self.limit_time(None).await?;
        }
        Box::pin(self.driver().stream(statement, each)).await.map_err(|fault| fault.explain(None))
    }
}

fn has_column_already(error: &sqlx::Error) -> bool {
    const MYSQL_DUPLICATE_COLUMN: &str = "42S21";
    error.as_database_error().and_then(|error| error.code()).is_some_and(|state| state == MYSQL_DUPLICATE_COLUMN)
}

async fn commit(link: Link, time_limit: Option<Duration>) -> Result<(), Fault> {
    match link {
        Link::Sqlite(lease) => lease.commit().await,
        Link::Server(lease) => Box::pin(lease.commit(time_limit)).await,
        Link::Pinned(mut pinned) if pinned.in_savepoint => {
            pinned.in_savepoint = false;
            pinned.connection.script("RELEASE SAVEPOINT bh_write").await.map(drop)
        }
        Link::Pinned(_) => Ok(()),
    }
}
