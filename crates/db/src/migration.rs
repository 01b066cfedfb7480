use sea_query::{
    ColumnDef, Expr, ExprTrait, IndexCreateStatement, InsertStatement, MysqlQueryBuilder, PostgresQueryBuilder, Query,
    SchemaStatementBuilder, SqliteQueryBuilder, Table, TableCreateStatement,
};

use crate::{Connection, Database, Dialect, Error, Result};

pub(crate) const LEDGER: &str = "bh_migrations";

/// A named change to Bakehouse's own tables. Once released, it is never edited.
#[derive(Clone, Debug)]
pub struct Migration {
    pub(crate) name: String,
    steps: Vec<Step>,
}

#[derive(Clone, Debug)]
enum Step {
    Table(Box<TableCreateStatement>),
    Index(Box<IndexCreateStatement>),
    Insert(Box<InsertStatement>),
}

impl Migration {
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), steps: Vec::new() }
    }

    #[must_use]
    pub fn table(self, statement: &TableCreateStatement) -> Self {
        self.then(Step::Table(Box::new(statement.clone())))
    }

    #[must_use]
    pub fn index(self, statement: &IndexCreateStatement) -> Self {
        self.then(Step::Index(Box::new(statement.clone())))
    }

    #[must_use]
    pub fn insert(self, statement: &InsertStatement) -> Self {
        self.then(Step::Insert(Box::new(statement.clone())))
    }

    fn then(mut self, step: Step) -> Self {
        self.steps.push(step);
        self
    }
}

/// What [`Database::migrate`] did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Migrated {
    pub applied: Vec<String>,
    /// Whether the owner had no migration here before.
    pub first_time: bool,
}

impl Database {
    /// Applies those of `owner`'s migrations that have not run, all in one transaction.
    ///
    /// MySQL commits each definition. There one that a crash left is passed over, and rows go in with their ledger entry.
    ///
    /// # Errors
    /// [`Error::TooNew`], with nothing written, when the database has a migration of the owner's that is not listed.
    pub async fn migrate(&self, owner: &str, migrations: &[Migration]) -> Result<Migrated> {
        // Reading first lets a database that is up to date, or too new, go without a write lock.
        if pending(&mut self.acquire().await?, owner, migrations).await?.is_empty() {
            return Ok(Migrated::default());
        }
        let mut transaction = self.begin().await?;
        transaction.limit_time(None).await?;
        transaction.lock(LEDGER).await?;
        let pending = pending(&mut transaction, owner, migrations).await?;
        let mut ledger = Table::create();
        ledger.table(LEDGER).if_not_exists().primary_key(sea_query::Index::create().col("owner").col("name"));
        for column in ["owner", "name", "applied_at"] {
            ledger.col(ColumnDef::new(column).string_len(200).not_null());
        }
        define(&mut transaction, ledger).await?;
        for migration in &pending {
            for step in &migration.steps {
                match step {
                    Step::Table(table) => define(&mut transaction, *table.clone()).await?,
                    Step::Index(index) => define(&mut transaction, *index.clone()).await?,
                    Step::Insert(_) => {}
                }
            }
            if !self.can_undo_definitions() {
                transaction.execute_script("START TRANSACTION").await?;
            }
            for step in &migration.steps {
                if let Step::Insert(insert) = step {
                    transaction.execute(&**insert).await?;
                }
            }
            let entry = [owner, &migration.name, &jiff::Timestamp::now().to_string()].map(Expr::val);
            let columns = ["owner", "name", "applied_at"];
            transaction.execute(Query::insert().into_table(LEDGER).columns(columns).values_panic(entry)).await?;
        }
        transaction.commit().await?;
        Ok(Migrated {
            first_time: pending.len() == migrations.len(),
            applied: pending.iter().map(|migration| migration.name.clone()).collect(),
        })
    }
}

async fn define(connection: &mut Connection, statement: impl SchemaStatementBuilder) -> Result<()> {
    let sql = match connection.dialect() {
        Dialect::Sqlite => statement.build(SqliteQueryBuilder),
        Dialect::Postgres => statement.build(PostgresQueryBuilder),
        Dialect::MySql => crate::mysql::own_definition(&statement.build(MysqlQueryBuilder)),
    };
    connection.define(&sql).await
}

pub(crate) async fn pending<'a>(
    connection: &mut Connection,
    owner: &str,
    migrations: &'a [Migration],
) -> Result<Vec<&'a Migration>> {
    let mut applied: Vec<String> = Vec::new();
    if connection.has_table(LEDGER).await? {
        let rows = connection
            .fetch_all(Query::select().column("name").from(LEDGER).and_where(Expr::col("owner").eq(owner)))
            .await?;
        applied = rows.iter().map(|row| row.get(0)).collect::<Result<_>>()?;
    }
    match applied.iter().find(|name| migrations.iter().all(|known| known.name != **name)) {
        Some(unknown) => Err(Error::TooNew { owner: owner.to_owned(), migration: unknown.clone() }),
        None => Ok(migrations.iter().filter(|migration| !applied.contains(&migration.name)).collect()),
    }
}
