//! SQLite and PostgreSQL behind one interface. Every difference between them lives in this crate.

mod cell;
mod check;
mod connection;
mod database;
mod dialect;
mod error;
mod migration;
mod pinned;
mod postgres;
mod query;
mod schema;
mod script;
mod sql_text;
mod sqlite;
#[doc(hidden)]
pub mod structure;
#[cfg(feature = "testing")]
pub mod testing;

pub use cell::{FromCell, SqlRow};
pub use connection::Connection;
pub use database::Database;
pub use dialect::Dialect;
pub use error::{Error, Result};
pub use migration::{Migrated, Migration};
pub use query::{Found, Lookup, Row, Select};
pub use schema::Schema;
pub use sea_query;
