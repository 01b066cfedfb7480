use sea_query::{
    ColumnDef, Expr, ExprTrait, MysqlQueryBuilder, PostgresQueryBuilder, Query, SqliteQueryBuilder, Table,
};

use super::{LEDGER, LEDGER_COLUMNS, Migration, definition};
use crate::state::qualify::{qualified, quoted};
use crate::state::revoke_defaults;
use crate::{Connection, Database, Dialect, Error, Result};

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
        if let Some(sql) = self.schema_to_create(&mut transaction).await? {
            transaction.execute_script(&sql).await?;
        }
        let is_upgrade = transaction.has_table(LEDGER).await?;
        if !is_upgrade {
            transaction.define(&self.placed(&ledger_definition(self.dialect()))).await?;
        }
        for migration in &pending {
            for sql in migration.definitions(self.dialect()) {
                transaction.define(&self.placed(&sql)).await?;
            }
            if !self.can_undo_definitions() {
                transaction.execute_script("START TRANSACTION").await?;
            }
            for insert in migration.rows(owner) {
                transaction.execute(&insert).await?;
            }
        }
        if let Some(sql) = self.revocation(&pending, is_upgrade) {
            transaction.execute_script(&sql).await?;
        }
        transaction.commit().await?;
        Ok(Migrated {
            first_time: pending.len() == migrations.len(),
            applied: pending.iter().map(|migration| migration.name.clone()).collect(),
        })
    }

    /// Fails as [`Database::migrate`] would on a database that is too new, and only reads.
    #[doc(hidden)]
    pub async fn require_known(&self, owner: &str, migrations: &[Migration]) -> Result<()> {
        pending(&mut self.acquire().await?, owner, migrations).await.map(drop)
    }

    /// The statements of [`Database::migrate`], for someone else to run. With `only_pending`, those that it would run now.
    #[doc(hidden)]
    pub async fn migration_sql(
        &self,
        owner: &str,
        migrations: &[Migration],
        only_pending: bool,
    ) -> Result<Vec<String>> {
        let mut connection = self.acquire().await?;
        let is_upgrade = only_pending && connection.has_table(LEDGER).await?;
        let wanted =
            if is_upgrade { pending(&mut connection, owner, migrations).await? } else { Vec::from_iter(migrations) };
        let mut sql = Vec::new();
        if !is_upgrade {
            sql.extend(self.own_schema.as_deref().map(|schema| schema_definition(schema, self.dialect())));
            sql.push(self.placed(&ledger_definition(self.dialect())));
        }
        for migration in &wanted {
            let rows = migration.rows(owner).into_iter().map(|insert| match self.dialect() {
                Dialect::Sqlite => insert.to_string(SqliteQueryBuilder),
                Dialect::Postgres => insert.to_string(PostgresQueryBuilder),
                Dialect::MySql => insert.to_string(MysqlQueryBuilder),
            });
            sql.extend(migration.definitions(self.dialect()).into_iter().chain(rows).map(|sql| self.placed(&sql)));
        }
        sql.extend(self.revocation(&wanted, is_upgrade));
        Ok(sql)
    }

    /// Makes those of a migration's tables that are missing, and notes that nowhere.
    #[doc(hidden)]
    pub async fn create_missing(&self, migration: &Migration) -> Result<()> {
        let mut missing = Vec::new();
        for table in migration.table_names() {
            if !self.acquire().await?.has_table(&table).await? {
                missing.push(table);
            }
        }
        if missing.is_empty() {
            return Ok(());
        }
        let mut transaction = self.begin().await?;
        transaction.lock(LEDGER).await?;
        for table in missing {
            if transaction.has_table(&table).await? {
                continue;
            }
            for sql in migration.clone().only_tables(|name| name == table).definitions(self.dialect()) {
                transaction.define(&sql).await?;
            }
            if self.dialect() == Dialect::Postgres {
                transaction.execute_script(&revoke_defaults(&[table], None, false)).await?;
            }
        }
        transaction.commit().await
    }

    fn placed(&self, sql: &str) -> String {
        self.own_schema.as_deref().map_or_else(|| sql.to_owned(), |schema| qualified(sql, schema, self.dialect()))
    }

    /// Asked first, since even IF NOT EXISTS needs the right to create one.
    async fn schema_to_create(&self, connection: &mut Connection) -> Result<Option<String>> {
        let Some(schema) = self.own_schema.as_deref() else { return Ok(None) };
        let sql = match self.dialect() {
            Dialect::MySql => "SELECT 1 FROM information_schema.SCHEMATA WHERE SCHEMA_NAME = ?",
            _ => "SELECT 1 FROM pg_namespace WHERE nspname = $1",
        };
        Ok(connection.query(sql, &[schema]).await?.is_empty().then(|| schema_definition(schema, self.dialect())))
    }

    fn revocation(&self, migrations: &[&Migration], is_upgrade: bool) -> Option<String> {
        let mut tables: Vec<String> = migrations.iter().flat_map(|migration| migration.table_names()).collect();
        tables.extend((!is_upgrade).then(|| LEDGER.to_owned()));
        let is_needed = self.dialect() == Dialect::Postgres && !tables.is_empty();
        is_needed.then(|| revoke_defaults(&tables, self.own_schema.as_deref(), is_upgrade))
    }
}

fn schema_definition(schema: &str, dialect: Dialect) -> String {
    format!("CREATE SCHEMA IF NOT EXISTS {}", quoted(schema, dialect))
}

fn ledger_definition(dialect: Dialect) -> String {
    let mut ledger = Table::create();
    ledger.table(LEDGER).if_not_exists().primary_key(sea_query::Index::create().col("owner").col("name"));
    for column in LEDGER_COLUMNS {
        ledger.col(ColumnDef::new(column).string_len(200).not_null());
    }
    definition(&ledger, dialect)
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
