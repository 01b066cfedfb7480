//! MySQL and MariaDB.

mod alter;
mod catalog;
mod codec;
mod column;
pub(crate) mod connect;
mod definitions;
mod introspect;
pub(crate) mod lexer;
mod literals;
mod redefine;
mod structure;

use std::time::Duration;

use sqlx::error::DatabaseError;
use sqlx::mysql::{MySqlDatabaseError, MySqlRow};
use sqlx::{Row, TypeInfo, ValueRef};

use crate::cell::Cell;
use crate::schema::Table;
use crate::{Error, SqlRow, check};
pub(crate) use alter::{alter, index_parts, with_short_keys, with_targets};
pub(crate) use introspect::introspect;
pub(crate) use literals::{sets_mode, with_escapes};
pub(crate) use redefine::rename_column;
pub(crate) use structure::structure;

/// Standard quoting, no value cut or zeroed in silence, and each statement seeing what is committed, as on the others.
///
/// MySQL parses a table's definition in the session that opens it, and lends the result to other programs. So backslashes
/// stay escapes (see [`with_escapes`]), and the character set is utf8mb4 whatever the URL says.
///
/// MySQL sorts whole JSON values with their rows, and fails when they do not fit. It takes that memory only as needed.
const SESSION: &str = "SET SESSION time_zone = '+00:00', innodb_lock_wait_timeout = 10, lock_wait_timeout = 60, sql_mode = \
    'ANSI_QUOTES,PIPES_AS_CONCAT,STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO,NO_ENGINE_SUBSTITUTION', \
    character_set_client = utf8mb4, character_set_results = utf8mb4, \
    collation_connection = IF(@@character_set_connection = 'utf8mb4', @@collation_connection, 'utf8mb4_general_ci') \
    /*!80012 , sort_buffer_size = CAST(GREATEST(@@sort_buffer_size, 32 * 1024 * 1024) AS UNSIGNED) */; \
    SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED";
/// A named lock belongs to the whole server, and lasts as long as its connection. Its name holds 64 characters.
pub(crate) const LOCK: &str = "SELECT 1 FROM DUAL WHERE GET_LOCK(SHA2(CONCAT(DATABASE(), '/', ?), 224), ?) = 1";
pub(crate) const UNLOCK: &str = "DO RELEASE_ALL_LOCKS()";

/// For after a script that has set its own mode. The rest of that mode stays, as its author meant it to.
pub(crate) const RESTORE_ESCAPES: &str = "SET SESSION sql_mode = REPLACE(@@sql_mode, 'NO_BACKSLASH_ESCAPES', '')";

pub(crate) const SCHEMA_STAMP: &str = "SELECT CONCAT_WS(' ',
    (SELECT SUM(CRC32(CONCAT_WS('/', TABLE_NAME, ENGINE, CREATE_TIME))) FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE()),
    (SELECT SUM(CRC32(CONCAT_WS('/', TABLE_NAME, COLUMN_NAME, COLUMN_TYPE, IS_NULLABLE, COLUMN_DEFAULT, COLUMN_KEY, EXTRA)))
        FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = DATABASE()),
    (SELECT SUM(CRC32(CONCAT_WS('/', TABLE_NAME, CONSTRAINT_NAME))) FROM information_schema.TABLE_CONSTRAINTS WHERE TABLE_SCHEMA = DATABASE()))";

/// Frees the locks of a node that is cut off. MySQL can limit only how long a session is idle, so this is set for each
/// transaction. MariaDB has a limit for transactions, and does not read the comment.
pub(crate) fn idle_limit(statement_limit: Option<Duration>) -> String {
    let seconds = statement_limit.map_or("DEFAULT".into(), |limit| (2.0 * limit.as_secs_f64()).ceil().to_string());
    format!("SET @bh = 0 /*!80000 , wait_timeout = {seconds} */")
}

pub(crate) fn cells(row: &MySqlRow) -> sqlx::Result<SqlRow> {
    let cell = |index: usize| {
        let raw = row.try_get_raw(index)?;
        Ok(match raw.type_info().name() {
            _ if raw.is_null() => Cell::Null,
            name if name.ends_with("INT UNSIGNED") => {
                let number: u64 = row.try_get_unchecked(index)?;
                i64::try_from(number).map_or_else(|_| Cell::Text(number.to_string()), Cell::Integer)
            }
            name if name.ends_with("INT") || name == "BOOLEAN" => Cell::Integer(row.try_get_unchecked(index)?),
            "FLOAT" | "DOUBLE" => Cell::Float(row.try_get_unchecked(index)?),
            name if name.ends_with("BLOB") || name.ends_with("BINARY") => Cell::Blob(row.try_get_unchecked(index)?),
            // MariaDB's SHOW CREATE has the raw bytes of a binary default.
            _ => String::from_utf8(row.try_get_unchecked(index)?)
                .map_or_else(|raw| Cell::Blob(raw.into_bytes()), Cell::Text),
        })
    };
    (0..row.len()).map(cell).collect::<sqlx::Result<_>>().map(SqlRow)
}

/// The last part of the name that follows `lead`, however it is quoted.
fn named_after<'a>(message: &'a str, lead: &str) -> &'a str {
    let rest = message.rsplit_once(lead).map_or("", |split| split.1);
    let Some(quote) = rest.chars().next().filter(|quote| "'`\"".contains(*quote)) else { return "" };
    let mut parts = rest[1..].split(quote);
    let mut name = parts.next().unwrap_or_default();
    while parts.next() == Some(".") {
        name = parts.next().unwrap_or_default();
    }
    name
}

/// By error number. Only the message says which column or constraint it was.
pub(crate) fn explain(error: &dyn DatabaseError, table: Option<&Table>) -> Error {
    let message = error.message().to_owned();
    let Some(error) = error.try_downcast_ref::<MySqlDatabaseError>() else { return Error::Other(message) };
    let constraint = |lead: &str| {
        let name = named_after(&message, lead);
        table.and_then(|table| name.strip_prefix(&table.entity.name)?.strip_prefix('.')).unwrap_or(name)
    };
    let fields =
        |lead: &str| table.and_then(|table| table.constraints.get(constraint(lead))).cloned().unwrap_or_default();
    let column = ["olumn ", "Field "].into_iter().find_map(|lead| table?.spelling(named_after(&message, lead)));
    let unfit = |requirement: &str| match column.clone() {
        Some(column) => Error::Check { fields: vec![column], requirement: Some(requirement.into()) },
        None => Error::Rejected(message.clone()),
    };
    match error.number() {
        1062 | 1586 => Error::Unique { fields: fields("for key ") },
        1216 | 1217 | 1451 | 1452 => Error::ForeignKey { fields: fields("CONSTRAINT ") },
        1048 | 1364 => Error::NotNull { field: column },
        3819 => check::violation(table, constraint("constraint ")),
        4025 => check::violation(table, constraint("CONSTRAINT ")),
        1366 => unfit("has a character that this column's character set cannot hold"),
        1406 => unfit("is too long for this column"),
        1264 | 1292 => unfit("is outside the range of this column"),
        1265 => unfit("is not one that this column takes"),
        1044 | 1142 | 1143 | 1227 | 1290 | 1792 | 1836 => Error::NotPermitted(message),
        1054 | 1146 | 1356 | 1412 => Error::SchemaChanged(message),
        1038 => Error::Rejected("the rows are too large to sort in the server's sort_buffer_size".into()),
        1205 => Error::Locked,
        1021 | 1114 => Error::Full,
        1969 | 3024 => Error::TooSlow,
        1030 | 1040 | 1053 | 1203 | 1213 | 1226 | 1317 | 1927 | 3058 | 4031 => Error::Unavailable(message),
        1153 | 1267 | 1296 | 1301 | 1644 | 1690 | 3008 | 3643 | 3988 => Error::Rejected(message),
        _ if error.code().is_some_and(|state| state.starts_with("22") || state.starts_with("23")) => {
            Error::Rejected(message)
        }
        _ => Error::Other(message),
    }
}

/// A definition of one of our own tables, for text of any size that compares exactly.
pub(crate) fn own_definition(sql: &str) -> String {
    let sql = sql.replace("` text", "` longtext").replace("` blob", "` longblob");
    if sql.starts_with("CREATE TABLE") {
        format!("{sql} ENGINE = InnoDB DEFAULT CHARSET = utf8mb4 COLLATE = utf8mb4_bin")
    } else {
        sql
    }
}

/// Whether a table or an index of that name exists.
pub(crate) fn is_defined_already(error: &sqlx::Error) -> bool {
    let error = error.as_database_error().and_then(|error| error.try_downcast_ref::<MySqlDatabaseError>());
    error.is_some_and(|error| [1050, 1061].contains(&error.number()))
}
