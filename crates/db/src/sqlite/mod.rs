mod alter;
mod codec;
mod definition;
mod introspect;
mod moments;
mod rebuild;
mod structure;
mod types;

use std::path::Path;
use std::str::FromStr;
use std::time::Duration;

use sqlx::error::DatabaseError;
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteRow};
use sqlx::{Row, SqlitePool, TypeInfo, ValueRef};

use crate::cell::Cell;
use crate::schema::Table;
use crate::{Error, Result, SqlRow, check};
pub(crate) use alter::{alter, require_column};
pub(crate) use introspect::introspect;
pub(crate) use rebuild::{broken_keys, copy_schema};
pub(crate) use structure::structure;

/// How long a write waits for its turn, and again for another program's lock.
pub(crate) const WRITER_WAIT: Duration = Duration::from_secs(10);

/// Opens someone's file, leaving its journal mode as it is.
pub(crate) async fn open(url: &str) -> Result<(SqlitePool, String)> {
    let options = SqliteConnectOptions::from_str(url)
        .map_err(|error| Error::Connect(format!("the database URL cannot be read: {error}")))?;
    let path = options.get_filename().display().to_string();
    if !options.get_filename().is_file() {
        return Err(Error::Connect(format!(
            "there is no SQLite file at \"{path}\". Check the path: sqlite://shop.db is relative, sqlite:///srv/shop.db absolute"
        )));
    }
    Ok((pool(options.create_if_missing(false)).await?, path))
}

pub(crate) async fn create(path: &Path) -> Result<SqlitePool> {
    pool(SqliteConnectOptions::new().filename(path).create_if_missing(true).journal_mode(SqliteJournalMode::Wal)).await
}

pub(crate) async fn in_memory() -> Result<SqlitePool> {
    pool(SqliteConnectOptions::new().in_memory(true)).await
}

async fn pool(options: SqliteConnectOptions) -> Result<SqlitePool> {
    let path = options.get_filename().display().to_string();
    let refuse = |error: sqlx::Error| {
        let cause = error.as_database_error().map_or_else(|| error.to_string(), |error| error.message().to_owned());
        Error::Connect(format!("\"{path}\" cannot be opened as a SQLite database: {cause}"))
    };
    let options = options.foreign_keys(true).busy_timeout(WRITER_WAIT);
    let pool = SqlitePoolOptions::new().max_connections(8).test_before_acquire(false).acquire_timeout(WRITER_WAIT);
    let pool = pool.connect_with(options).await.map_err(refuse)?;
    // SQLite reads nothing until the first query.
    sqlx::query("SELECT count(*) FROM sqlite_schema").execute(&pool).await.map_err(refuse)?;
    Ok(pool)
}

pub(crate) fn cells(row: &SqliteRow) -> sqlx::Result<SqlRow> {
    let cell = |index: usize| {
        let raw = row.try_get_raw(index)?;
        Ok(match raw.type_info().name() {
            _ if raw.is_null() => Cell::Null,
            "INTEGER" => Cell::Integer(row.try_get_unchecked(index)?),
            "REAL" => Cell::Float(row.try_get_unchecked(index)?),
            "BLOB" => Cell::Blob(row.try_get_unchecked(index)?),
            // SQLite stores any bytes as text. Those that are not UTF-8 must not break their table.
            _ => Cell::Text(match row.try_get_unchecked(index) {
                Ok(text) => text,
                Err(_) => String::from_utf8_lossy(row.try_get_unchecked(index)?).into_owned(),
            }),
        })
    };
    (0..row.len()).map(cell).collect::<sqlx::Result<_>>().map(SqlRow)
}

/// By SQLite's extended result codes, whose low byte is the primary code.
pub(crate) fn explain(error: &dyn DatabaseError, table: Option<&Table>) -> Error {
    let code: i32 = error.code().and_then(|code| code.parse().ok()).unwrap_or(0);
    let message = error.message().to_owned();
    let subject = message.split_once("failed: ").map_or("", |split| split.1);
    match (code, code & 0xff) {
        (1555 | 2067 | 2579, _) => Error::Unique { fields: named_fields(subject, table) },
        (1299, _) => Error::NotNull { field: named_fields(subject, table).pop() },
        (275, _) => check::violation(table, subject),
        // ON DELETE RESTRICT is reported with a trigger's code.
        (_, 19) if message.starts_with("FOREIGN KEY") => Error::ForeignKey { fields: Vec::new() },
        (_, 18..=20) => Error::Rejected(message),
        (_, 5 | 6 | 10 | 13 | 14) => Error::Unavailable(message),
        (_, 3 | 8) => Error::NotPermitted(message),
        (_, 1) if ["no such table", "no such column", "no column named"].iter().any(|text| message.contains(text)) => {
            Error::SchemaChanged(message)
        }
        (_, 1)
            if ["malformed JSON", "integer overflow", "foreign key mismatch"]
                .iter()
                .any(|text| message.contains(text)) =>
        {
            Error::Rejected(message)
        }
        _ => Error::Other(message),
    }
}

/// Reads `table.a, table.b` or `index 'name'`. A trigger's failure in another table names no field of this one.
fn named_fields(subject: &str, table: Option<&Table>) -> Vec<String> {
    let Some(table) = table else { return Vec::new() };
    if let Some(index) = subject.strip_prefix("index '").and_then(|rest| rest.strip_suffix('\'')) {
        return table.constraints.get(index).cloned().unwrap_or_default();
    }
    let listed = format!(", {subject}");
    listed.split(&format!(", {}.", table.entity.name)).skip(1).filter_map(|name| table.spelling(name)).collect()
}
