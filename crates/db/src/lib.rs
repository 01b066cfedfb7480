//! SQLite, PostgreSQL and MySQL behind one interface. Every difference between them lives in this crate.

mod backup;
mod catalog;
mod cell;
mod check;
mod connection;
mod database;
mod dialect;
mod driver;
mod error;
mod migration;
mod mysql;
mod pinned;
mod postgres;
mod query;
mod savepoint;
mod schema;
mod script;
mod server_pool;
mod sql_text;
mod sqlite;
#[doc(hidden)]
pub mod structure;
#[cfg(feature = "testing")]
pub mod testing;

pub use backup::{InUse, Restoring};
pub use cell::{FromCell, SqlRow};
pub use connection::Connection;
pub use database::Database;
pub use dialect::Dialect;
pub use error::{Error, Result};
pub use migration::{Migrated, Migration};
pub use query::{Found, Grouping, Lookup, Row, Select};
pub use savepoint::Savepoint;
pub use schema::Schema;
pub use sea_query;
