//! Copying the `bh_` tables to another place, of any kind, and removing them.

use sea_query::{Asterisk, ColumnType, Expr, ExprTrait, Order, Query, Value};

use super::{StateDb, qualify};
use crate::migration::{LEDGER, OwnTable};
use crate::{Connection, Dialect, Error, Migration, Result, SqlRow};

/// A row may hold a megabyte of a file.
const ROWS_A_READ: u64 = 50;
/// Well under the least that a MySQL server takes in one statement.
const BYTES_A_WRITE: usize = 2 * 1024 * 1024;

/// How much a copy holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Copied {
    pub tables: usize,
    pub rows: u64,
}

/// A table's rows, whatever order they come in.
#[derive(Default, PartialEq, Eq)]
struct Digest {
    rows: u64,
    sum: u64,
}

fn values(table: &OwnTable, row: &SqlRow) -> Result<Vec<Value>> {
    let value = |(at, (_, ty)): (usize, &(String, ColumnType))| {
        Ok(match ty {
            ColumnType::Boolean => row.get::<Option<bool>>(at)?.into(),
            ColumnType::Integer | ColumnType::BigInteger => row.get::<Option<i64>>(at)?.into(),
            ColumnType::Blob => row.get::<Option<Vec<u8>>>(at)?.into(),
            _ => row.get::<Option<String>>(at)?.into(),
        })
    };
    table.columns.iter().enumerate().map(value).collect()
}

/// The rows that follow `last`, in the order of the key.
async fn read(connection: &mut Connection, table: &OwnTable, last: Option<&[Value]>) -> Result<Vec<SqlRow>> {
    let mut select = Query::select();
    select.columns(table.column_names()).from(table.name.clone()).limit(ROWS_A_READ);
    select.order_by_columns(table.key.iter().map(|column| (column.clone(), Order::Asc)));
    if let Some(last) = last {
        let is_key = |(column, _): &(String, &Value)| table.key.contains(column);
        let mut key: Vec<(String, &Value)> = table.column_names().zip(last).filter(is_key).collect();
        key.sort_by_key(|(column, _)| table.key.iter().position(|part| part == column));
        let columns = Expr::tuple(key.iter().map(|(column, _)| Expr::col(column.clone())));
        select.and_where(columns.gt(Expr::tuple(key.iter().map(|(_, value)| Expr::val((*value).clone())))));
    }
    connection.fetch_all(&select).await
}

async fn digest(connection: &mut Connection, table: &OwnTable) -> Result<Digest> {
    use std::hash::{DefaultHasher, Hash, Hasher};

    let mut digest = Digest::default();
    let mut last: Option<Vec<Value>> = None;
    loop {
        let rows = read(connection, table, last.as_deref()).await?;
        if rows.is_empty() {
            return Ok(digest);
        }
        for row in &rows {
            let values = last.insert(values(table, row)?);
            let mut hasher = DefaultHasher::new();
            format!("{values:?}").hash(&mut hasher);
            digest.rows += 1;
            digest.sum = digest.sum.wrapping_add(hasher.finish());
        }
    }
}

async fn copy_rows(from: &mut Connection, to: &mut Connection, table: &OwnTable) -> Result<()> {
    // A row may refer to a later row of its own table, so those references are filled in last.
    let own_reference = table.column_names().position(|column| Some(&column) == table.own_reference.as_ref());
    let mut references = Vec::new();
    let mut last: Option<Vec<Value>> = None;
    loop {
        let rows = read(from, table, last.as_deref()).await?;
        let Some(newest) = rows.last() else { break };
        last = Some(values(table, newest)?);
        let is_light = rows.iter().map(SqlRow::bytes).sum::<usize>() < BYTES_A_WRITE;
        for rows in rows.chunks(if is_light { rows.len() } else { 1 }) {
            let mut insert = Query::insert();
            insert.into_table(table.name.clone()).columns(table.column_names());
            for row in rows {
                let mut values = values(table, row)?;
                if let Some(at) = own_reference {
                    references.push((values[0].clone(), std::mem::replace(&mut values[at], Value::BigInt(None))));
                }
                insert.values(values.into_iter().map(Expr::val)).map_err(|error| Error::Other(error.to_string()))?;
            }
            to.execute(&insert).await?;
        }
    }
    let Some(column) = &table.own_reference else { return Ok(()) };
    for (id, parent) in references {
        let mut update = Query::update();
        update.table(table.name.clone()).value(column.clone(), parent).and_where(Expr::col("id").eq(id));
        to.execute(&update).await?;
    }
    Ok(())
}

impl Connection {
    fn own_table(&self, table: &OwnTable) -> String {
        qualify::table(&table.name, self.own_schema.as_deref(), self.dialect())
    }

    /// The highest id that a table has ever given, which may be that of a row that is gone.
    async fn counter(&mut self, table: &OwnTable) -> Result<i64> {
        let name = self.own_table(table);
        let rows = match self.dialect() {
            Dialect::Sqlite => self.query("SELECT seq FROM sqlite_sequence WHERE name = ?", &[&table.name]).await?,
            Dialect::Postgres => {
                let sql = "SELECT pg_sequence_last_value(s) FROM CAST(pg_get_serial_sequence($1, 'id') AS regclass) s \
                    WHERE has_sequence_privilege(s, 'SELECT, USAGE')";
                self.query(sql, &[&name]).await?
            }
            Dialect::MySql => {
                self.execute_script("SET @bh = 0 /*!80000 , information_schema_stats_expiry = 0 */").await?;
                let sql = "SELECT CAST(AUTO_INCREMENT - 1 AS SIGNED) FROM information_schema.TABLES \
                    WHERE TABLE_SCHEMA = COALESCE(NULLIF(?, ''), DATABASE()) AND TABLE_NAME = ?";
                let schema = self.own_schema.clone().unwrap_or_default();
                self.query(sql, &[&schema, &table.name]).await?
            }
        };
        let highest = Query::select().expr(Expr::col("id").max()).from(table.name.clone()).take();
        let rows = rows.into_iter().chain(self.fetch_all(&highest).await?);
        Ok(rows.filter_map(|row| row.get::<i64>(0).ok()).max().unwrap_or(0))
    }

    /// So that no new user gets the id of one who was removed. On MySQL this commits.
    async fn set_counter(&mut self, table: &OwnTable, highest: i64) -> Result<()> {
        let name = self.own_table(table);
        let sql = match self.dialect() {
            Dialect::Sqlite => format!(
                "DELETE FROM sqlite_sequence WHERE name = '{0}'; INSERT INTO sqlite_sequence VALUES ('{0}', {highest})",
                table.name
            ),
            Dialect::Postgres => format!("SELECT setval(pg_get_serial_sequence('{name}', 'id'), {highest})"),
            Dialect::MySql => format!("ALTER TABLE {name} AUTO_INCREMENT = {}", highest + 1),
        };
        self.execute_script(&sql).await
    }

    async fn own_namespace(&mut self) -> Result<String> {
        let name = qualify::table(LEDGER, self.own_schema.as_deref(), self.dialect());
        let schema = self.own_schema.clone().unwrap_or_default();
        let rows = match self.dialect() {
            Dialect::Sqlite => self.query("SELECT file FROM pragma_database_list WHERE name = 'main'", &[]).await?,
            Dialect::Postgres => {
                let sql = "SELECT concat_ws(' ', pg_postmaster_start_time(), current_database(), to_regclass($1)::oid)";
                self.query(sql, &[&name]).await?
            }
            Dialect::MySql => {
                let sql = "SELECT CONCAT_WS(' ', @@hostname, @@port, COALESCE(NULLIF(?, ''), DATABASE()))";
                self.query(sql, &[&schema]).await?
            }
        };
        rows.first().ok_or(Error::NotOneRow(0))?.get(0)
    }
}

impl StateDb {
    /// Whether two spellings lead to the very same tables.
    pub async fn is_same_as(&self, other: &Self) -> Result<bool> {
        let own = self.acquire().await?.own_namespace().await?;
        Ok(own == other.acquire().await?.own_namespace().await?)
    }

    /// Replaces the rows of the migrations' tables in `target` with ours, all or nothing.
    pub async fn copy_to(&self, target: &Self, migrations: &[Migration]) -> Result<()> {
        let tables = OwnTable::all(migrations);
        let mut from = self.acquire().await?;
        let mut to = target.begin().await?;
        to.limit_time(None).await?;
        for table in tables.iter().rev() {
            if let Some(column) = &table.own_reference {
                to.execute(Query::update().table(table.name.clone()).value(column.clone(), Expr::null())).await?;
            }
            to.execute(Query::delete().from_table(table.name.clone())).await?;
        }
        for table in tables.iter().filter(|table| table.has_counter) {
            let highest = from.counter(table).await?;
            if highest > 0 {
                to.set_counter(table, highest).await?;
            }
        }
        if to.dialect() == Dialect::MySql {
            to.execute_script("START TRANSACTION").await?;
        }
        for table in &tables {
            copy_rows(&mut from, &mut to, table).await?;
        }
        to.commit().await
    }

    /// Reads every row on both sides. The inner error names the first table that differs.
    pub async fn compare_with(&self, other: &Self, migrations: &[Migration]) -> Result<Result<Copied, String>> {
        let mut copied = Copied::default();
        for table in OwnTable::all(migrations) {
            let ours = digest(&mut self.acquire().await?, &table).await?;
            if ours != digest(&mut other.acquire().await?, &table).await? {
                return Ok(Err(table.name));
            }
            copied.tables += 1;
            copied.rows += ours.rows;
        }
        Ok(Ok(copied))
    }

    /// Drops the migrations' tables and the list of them. Those in `kept_unless_empty` stay while they have rows.
    pub async fn remove(&self, migrations: &[Migration], kept_unless_empty: &[&str]) -> Result<()> {
        let mut transaction = self.begin().await?;
        transaction.limit_time(None).await?;
        let mut tables: Vec<String> = migrations.iter().flat_map(Migration::table_names).rev().collect();
        for table in kept_unless_empty {
            let any = Query::select().column(Asterisk).from(table.to_string()).limit(1).take();
            if transaction.has_table(table).await? && transaction.fetch_optional(&any).await?.is_some() {
                tables.retain(|name| !kept_unless_empty.contains(&name.as_str()));
            }
        }
        let dialect = transaction.dialect();
        if dialect == Dialect::Sqlite {
            // Otherwise the keys and hashes would stay in the file's free pages.
            transaction.execute_script("PRAGMA secure_delete = ON").await?;
        }
        for table in tables.iter().map(String::as_str).chain([LEDGER]) {
            let table = qualify::table(table, self.schema(), dialect);
            transaction.execute_script(&format!("DROP TABLE IF EXISTS {table}")).await?;
        }
        transaction.commit().await
    }
}
