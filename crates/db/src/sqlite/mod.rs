mod alter;
mod codec;
mod collation;
mod definition;
mod handle;
mod introspect;
mod lease;
mod limitations;
mod math;
mod missing;
mod moments;
pub(crate) mod pages;
mod place;
mod pool;
mod rebuild;
mod structure;
mod types;
mod writer;

use crate::schema::Table;
use crate::{Error, check};
pub(crate) use alter::{alter, require_column};
pub(crate) use introspect::introspect;
pub(crate) use lease::Lease;
pub(crate) use missing::Missing;
pub(crate) use place::Place;
pub(crate) use pool::{Exclusion, Pool};
pub(crate) use rebuild::{broken_keys, copy_schema};
pub(crate) use structure::structure;

fn lost() -> Error {
    Error::Unavailable("SQLite ended the transaction early, and kept none of it".into())
}

/// In SQLite's own words, without the statement.
pub(crate) fn message(error: &rusqlite::Error) -> String {
    match error {
        rusqlite::Error::SqlInputError { msg, .. } => msg.clone(),
        error => error.to_string(),
    }
}

/// By SQLite's extended result codes, whose low byte is the primary code.
pub(crate) fn explain(error: &rusqlite::Error, table: Option<&Table>) -> Error {
    let code = match error {
        rusqlite::Error::SqliteFailure(error, _) | rusqlite::Error::SqlInputError { error, .. } => error.extended_code,
        _ => 0,
    };
    let message = message(error);
    if let Some(missing) = Missing::in_message(&message) {
        return Error::Rejected(format!("it needs {missing}"));
    }
    let subject = message.split_once("failed: ").map_or("", |split| split.1);
    match (code, code & 0xff) {
        (1555 | 2067 | 2579, _) => Error::Unique { fields: named_fields(subject, table) },
        (1299, _) => Error::NotNull { field: named_fields(subject, table).pop() },
        (275, _) => check::violation(table, subject),
        // ON DELETE RESTRICT is reported with a trigger's code.
        (_, 19) if message.starts_with("FOREIGN KEY") => Error::ForeignKey { fields: Vec::new() },
        (_, 18..=20) => Error::Rejected(message),
        (_, 5 | 6) => Error::Locked,
        (_, 9) => Error::TooSlow,
        (_, 13) => Error::Full,
        (_, 10 | 14 | 15) => Error::Unavailable(message),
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
        // SQLite stops using an index once it has missed its collation, and a WITHOUT ROWID table is only an index.
        (_, 1) if message == "no query solution" => Error::Rejected("it needs an index that cannot be used".into()),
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
