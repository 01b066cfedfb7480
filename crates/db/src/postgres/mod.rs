mod alter;
mod codec;
pub(crate) mod connect;
mod introspect;
mod structure;

use sqlx::postgres::{PgDatabaseError, PgRow};
use sqlx::{Row, TypeInfo, ValueRef};

use crate::cell::Cell;
use crate::schema::Table;
use crate::{Error, SqlRow, check};
pub(crate) use alter::{ENTER_SCRATCH, alter, catch_up_counter, is_in_scratch};
pub(crate) use introspect::introspect;
pub(crate) use structure::structure;

/// Every change to a catalog row gives it a new `xmin`. Objects below 16384 are PostgreSQL's own.
pub(crate) const SCHEMA_STAMP: &str =
    "WITH ours AS (SELECT oid, xmin FROM pg_class WHERE oid >= 16384 AND relpersistence <> 't')
    SELECT count(*) || ' ' || coalesce(sum(xmin::text::bigint), 0) FROM (
        SELECT xmin FROM ours
        UNION ALL SELECT a.xmin FROM pg_attribute a JOIN ours ON ours.oid = a.attrelid WHERE a.attnum > 0
        UNION ALL SELECT k.xmin FROM pg_constraint k JOIN ours ON ours.oid = k.conrelid
        UNION ALL SELECT xmin FROM pg_enum) AS changes";

pub(crate) fn cells(row: &PgRow) -> sqlx::Result<SqlRow> {
    let cell = |index: usize| {
        let raw = row.try_get_raw(index)?;
        Ok(match raw.type_info().name() {
            _ if raw.is_null() => Cell::Null,
            "BOOL" => Cell::Integer(row.try_get::<bool, _>(index)?.into()),
            "INT2" => Cell::Integer(row.try_get::<i16, _>(index)?.into()),
            "INT4" => Cell::Integer(row.try_get::<i32, _>(index)?.into()),
            "INT8" => Cell::Integer(row.try_get(index)?),
            "BYTEA" => Cell::Blob(row.try_get(index)?),
            _ => Cell::Text(row.try_get(index)?),
        })
    };
    (0..row.len()).map(cell).collect::<sqlx::Result<_>>().map(SqlRow)
}

/// By SQLSTATE.
pub(crate) fn explain(error: &PgDatabaseError, table: Option<&Table>) -> Error {
    let message = error.message().to_owned();
    let constraint = error.constraint().unwrap_or_default();
    // A trigger's failure in another table names no field of this one.
    let table = table.filter(|table| error.table().is_none_or(|name| name == table.entity.name));
    let fields = || table.and_then(|table| table.constraints.get(constraint)).cloned().unwrap_or_default();
    match (error.code(), error.code().get(..2).unwrap_or_default()) {
        ("23505", _) => Error::Unique { fields: fields() },
        ("23503" | "23001", _) => Error::ForeignKey { fields: fields() },
        ("23502", _) => Error::NotNull { field: table.and_then(|table| table.spelling(error.column()?)) },
        ("23514", _) => check::violation(table, constraint),
        ("23P01", _) => Error::Check { fields: fields(), requirement: Some("must not overlap another record".into()) },
        ("42501" | "25006", _) => Error::NotPermitted(message),
        ("42P01" | "42703" | "42704" | "42804", _) => Error::SchemaChanged(message),
        ("55P03", _) => Error::Locked,
        ("53100", _) => Error::Full,
        ("57014", _) => Error::TooSlow,
        ("25P03", _) | (_, "08" | "40" | "53" | "57" | "58") => Error::Unavailable(message),
        (_, "22" | "23" | "27" | "44" | "54" | "P0") => Error::Rejected(message),
        // A trigger may raise any code of its own.
        _ if error.routine() == Some("exec_stmt_raise") => Error::Rejected(message),
        _ => Error::Other(message),
    }
}
