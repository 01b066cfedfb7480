//! The database that holds the user's tables. Its connections take entities and no statements, so that a query of the
//! `bh_` tables cannot be sent to it by mistake.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use bakehouse_entity::{Condition, Key, Value};

use crate::bulkhead::{Bulkheads, Passage};
use crate::query::{OutsideKey, Row, Select};
use crate::{Connection, Database, Error, Grouping, Result, Savepoint, Schema, StateDb, StatePlace};

/// The two databases of an installation. They may be one.
#[derive(Clone)]
#[non_exhaustive]
pub struct Databases {
    pub data: DataDb,
    pub state: StateDb,
}

/// Holds the user's tables. Clones share its connections.
#[derive(Clone)]
pub struct DataDb {
    database: Database,
    state: StateDb,
    bulkheads: Arc<Bulkheads>,
    is_read_only: bool,
}

/// A connection to the user's tables, or a transaction on one.
pub struct DataConnection {
    pub(crate) connection: Connection,
    state: StateDb,
    _passage: Passage,
}

/// A connection to the state, had by way of one to the data.
pub enum StateConnection<'a> {
    #[doc(hidden)]
    Shared(&'a mut Connection),
    #[doc(hidden)]
    Separate(Box<Connection>),
}

impl Databases {
    /// With the state at `url`, in `schema`, or both. With neither it is among the data.
    pub async fn open(data: Database, url: Option<&str>, schema: Option<&str>, is_read_only: bool) -> Result<Self> {
        let state = StateDb::open(&data, url, schema).await?;
        Ok(Self::new(data, state, is_read_only))
    }

    fn new(database: Database, state: StateDb, is_read_only: bool) -> Self {
        let bulkheads = Arc::new(Bulkheads::new(&database, state.place()));
        Self { data: DataDb { database, state: state.clone(), bulkheads, is_read_only }, state }
    }

    /// The same installation inside a migration's transaction. A state in another database gets one of its own.
    pub async fn within(&self, migration: &Database) -> Result<Self> {
        let state = match self.state.place() {
            StatePlace::OwnDatabase => self.state.database().pinned_for_rows().await?,
            StatePlace::WithData | StatePlace::OwnSchema => migration.clone(),
        };
        Ok(Self::new(migration.clone(), self.state.over(state), false))
    }

    /// Commits the state's side of [`Databases::within`], once the migration has been committed.
    pub async fn commit_state(&self) -> Result<()> {
        if self.state.place() != StatePlace::OwnDatabase {
            return Ok(());
        }
        self.state.database().commit_pinned().await
    }

    /// Waits for the connections in use, and closes them all.
    pub async fn close(&self) {
        self.data.database.close().await;
        if self.state.place() == StatePlace::OwnDatabase {
            self.state.database().close().await;
        }
    }
}

impl From<&Database> for Databases {
    fn from(database: &Database) -> Self {
        Self::new(database.clone(), StateDb::with_data(database), false)
    }
}

impl From<&Databases> for Databases {
    fn from(databases: &Databases) -> Self {
        databases.clone()
    }
}

impl DataDb {
    /// For changing its tables, for the ledger of that, and for backups.
    pub fn database(&self) -> &Database {
        &self.database
    }

    /// Whether the installation is set to write nothing here.
    pub fn is_read_only(&self) -> bool {
        self.is_read_only
    }

    /// Refuses when the installation is set to write nothing here.
    pub fn require_writable(&self) -> Result<()> {
        let cause = "it is opened read-only, by --read-only or database.read_only";
        if self.is_read_only { Err(Error::NotPermitted(cause.into())) } else { Ok(()) }
    }

    /// A connection outside any transaction. With a `table`, it comes out of that table's share.
    pub async fn acquire(&self, table: Option<&str>) -> Result<DataConnection> {
        let passage = self.bulkheads.enter(table).await?;
        Ok(self.lend(self.database.acquire().await?, passage))
    }

    /// A transaction, as [`Database::begin`] gives.
    pub async fn begin(&self, table: Option<&str>) -> Result<DataConnection> {
        self.require_writable()?;
        let passage = self.bulkheads.enter(table).await?;
        Ok(self.lend(self.database.begin().await?, passage))
    }

    /// A transaction, as [`Database::begin_brief`] gives.
    pub async fn begin_brief(&self, table: Option<&str>) -> Result<DataConnection> {
        self.require_writable()?;
        let passage = self.bulkheads.enter(table).await?;
        Ok(self.lend(self.database.begin_brief().await?, passage))
    }

    /// A connection for reading the schema. It does not wait behind those that read records.
    pub async fn acquire_for_schema(&self) -> Result<DataConnection> {
        Ok(self.lend(self.database.acquire().await?, Passage::default()))
    }

    fn lend(&self, connection: Connection, passage: Passage) -> DataConnection {
        DataConnection { connection, state: self.state.clone(), _passage: passage }
    }
}

impl DataConnection {
    /// This very connection where it reaches the state, since the pool may have no second one to give.
    ///
    /// Otherwise it is a new one, outside any transaction.
    pub async fn state(&mut self) -> Result<StateConnection<'_>> {
        if self.state.place() == StatePlace::OwnDatabase {
            return Ok(StateConnection::Separate(Box::new(self.state.acquire().await?)));
        }
        self.connection.own_schema.clone_from(&self.state.database().own_schema);
        Ok(StateConnection::Shared(&mut self.connection))
    }

    /// For the ledger of migrations, which stays in the database that it describes.
    pub fn ledger(&mut self) -> &mut Connection {
        &mut self.connection
    }

    pub async fn introspect(&mut self) -> Result<Schema> {
        self.connection.introspect().await
    }

    pub async fn schema_stamp(&mut self) -> Result<String> {
        self.connection.schema_stamp().await
    }

    pub async fn select(&mut self, schema: &Schema, select: &Select) -> Result<Vec<Row>> {
        self.connection.select(schema, select).await
    }

    pub async fn select_each<E: Send>(
        &mut self,
        schema: &Schema,
        select: &Select,
        each: impl FnMut(Row) -> Result<(), E> + Send,
    ) -> Result<Result<(), E>> {
        self.connection.select_each(schema, select, each).await
    }

    pub async fn distinct(
        &mut self,
        schema: &Schema,
        entity: &str,
        field: &str,
        condition: &Condition,
        limit: u64,
    ) -> Result<Vec<Value>> {
        self.connection.distinct(schema, entity, field, condition, limit).await
    }

    pub async fn count(&mut self, schema: &Schema, entity: &str, condition: &Condition) -> Result<u64> {
        self.connection.count(schema, entity, condition).await
    }

    pub async fn totals(
        &mut self,
        schema: &Schema,
        entity: &str,
        condition: &Condition,
        grouping: Grouping<'_>,
        sum: Option<&str>,
    ) -> Result<Vec<(Value, Value)>> {
        self.connection.totals(schema, entity, condition, grouping, sum).await
    }

    pub async fn holds(
        &mut self,
        schema: &Schema,
        entity: &str,
        values: &[(String, Value)],
        condition: &Condition,
    ) -> Result<bool> {
        self.connection.holds(schema, entity, values, condition).await
    }

    pub async fn outside_keys(&mut self, schema: &Schema) -> Result<Vec<OutsideKey>> {
        self.connection.outside_keys(schema).await
    }

    pub async fn count_outside(&mut self, schema: &Schema, key: &OutsideKey, rows: &Condition) -> Result<Option<u64>> {
        self.connection.count_outside(schema, key, rows).await
    }

    pub async fn insert(&mut self, schema: &Schema, entity: &str, values: &[(String, Value)]) -> Result<Key> {
        self.connection.insert(schema, entity, values).await
    }

    pub async fn update(&mut self, schema: &Schema, entity: &str, key: &Key, values: &[(String, Value)]) -> Result<()> {
        self.connection.update(schema, entity, key, values).await
    }

    pub async fn delete(&mut self, schema: &Schema, entity: &str, key: &Key) -> Result<()> {
        self.connection.delete(schema, entity, key).await
    }

    pub async fn lock(&mut self, name: &str) -> Result<()> {
        self.connection.lock(name).await
    }

    pub async fn expect_many_writes(&mut self, is_rehearsal: bool) -> Result<()> {
        self.connection.expect_many_writes(is_rehearsal).await
    }

    pub async fn savepoint(&mut self) -> Result<Savepoint> {
        self.connection.savepoint().await
    }

    pub async fn settle(&mut self, savepoint: Savepoint, is_kept: bool) -> Result<()> {
        self.connection.settle(savepoint, is_kept).await
    }

    pub async fn commit(self) -> Result<()> {
        self.connection.commit().await
    }
}

impl Deref for StateConnection<'_> {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        match self {
            Self::Shared(connection) => connection,
            Self::Separate(connection) => connection,
        }
    }
}

impl DerefMut for StateConnection<'_> {
    fn deref_mut(&mut self) -> &mut Connection {
        match self {
            Self::Shared(connection) => connection,
            Self::Separate(connection) => connection,
        }
    }
}

impl Drop for StateConnection<'_> {
    fn drop(&mut self) {
        if let Self::Shared(connection) = self {
            connection.own_schema = None;
        }
    }
}
