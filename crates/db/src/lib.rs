//! SQLite, PostgreSQL and MySQL behind one interface. Every difference between them lives in this crate.

mod backup;
mod bulkhead;
mod catalog;
mod cell;
mod check;
mod connection;
mod data;
mod database;
mod dialect;
mod driver;
mod error;
mod identity;
mod label;
mod migration;
mod mysql;
mod options;
mod pinned;
mod postgres;
mod query;
mod rights;
mod savepoint;
mod schema;
mod script;
mod server;
mod sql_text;
mod sqlite;
mod state;
#[doc(hidden)]
pub mod structure;
#[cfg(feature = "testing")]
pub mod testing;
mod transaction_mark;

pub use backup::{InUse, Restoring};
pub use cell::{FromCell, SqlRow};
pub use connection::Connection;
pub use database::Database;
pub use dialect::Dialect;
pub use error::{Error, Result};
#[doc(hidden)]
pub use label::{with_route, with_same_route};
pub use migration::{Migrated, Migration};
pub use options::ConnectOptions;
pub use query::{Found, Grouping, Lookup, Row, Select};
pub use savepoint::Savepoint;
pub use schema::Schema;
pub use sea_query;
#[doc(hidden)]
pub use {
    data::{DataConnection, DataDb, Databases, StateConnection},
    query::{OutsideKey, PREVIEW_LENGTH, Shortened, can_exceed},
    rights::Rights,
    state::{Copied, StateDb, StatePlace},
    transaction_mark::TransactionFate,
};
