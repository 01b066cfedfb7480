use sqlx::postgres::PgDatabaseError;

use crate::schema::Table;
use crate::{mysql, postgres, sqlite};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why the database did not do what was asked. `fields` is empty where the database does not say which.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("another row has the same value")]
    Unique { fields: Vec<String> },
    #[error("a foreign key would be broken")]
    ForeignKey { fields: Vec<String> },
    #[error("a required value is missing")]
    NotNull { field: Option<String> },
    /// A CHECK constraint, with what it asks in words, such as "must be greater than 0".
    #[error("a CHECK constraint failed")]
    Check { fields: Vec<String>, requirement: Option<String> },
    /// A value that the column cannot hold, or a trigger's refusal.
    #[error("{0}")]
    Rejected(String),
    /// A write that would have touched no row or several. The caller must not commit.
    #[error("the change would touch {0} rows, not one")]
    NotOneRow(u64),
    #[error("the cursor does not belong to this list")]
    BadCursor,
    /// A table or column is no longer as it was read.
    #[error("the database's tables have changed: {0}")]
    SchemaChanged(String),
    /// The database's own privileges, or a read-only file, forbid it.
    #[error("the database does not permit this: {0}")]
    NotPermitted(String),
    /// Busy or out of reach. Trying again may work.
    #[error("the database is not available: {0}")]
    Unavailable(String),
    #[error("another program holds a lock on the database")]
    Locked,
    #[error("the database's disk is full")]
    Full,
    #[error("the database did not answer within the time limit")]
    TooSlow,
    /// It may have been committed, or not.
    #[error("the database was cut off before it answered the commit")]
    CommitUnanswered,
    #[error("{0}")]
    Connect(String),
    #[error(
        "this database was last used by a newer version of {owner} (it has the migration \"{migration}\"). \
         Nothing was changed. Upgrade, or restore a backup"
    )]
    TooNew { owner: String, migration: String },
    #[error("the database failed: {0}")]
    Other(String),
}

/// A failure as its driver gave it, before it is known how it will be told.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub(crate) enum Fault {
    Sqlite(#[from] rusqlite::Error),
    Server(#[from] sqlx::Error),
    Known(#[from] Error),
}

impl Fault {
    /// With the table that was written, it also names the fields.
    pub fn explain(self, table: Option<&Table>) -> Error {
        use sqlx::Error::{Database, Io, PoolClosed, PoolTimedOut, Protocol, Tls, WorkerCrashed};
        match self {
            Self::Known(error) => error,
            Self::Sqlite(error) => sqlite::explain(&error, table),
            Self::Server(Database(error)) => match error.try_downcast_ref() {
                Some(error) => postgres::explain(error, table),
                None => mysql::explain(&*error, table),
            },
            Self::Server(PoolTimedOut) => Error::Unavailable("no connection to it could be had in time".into()),
            Self::Server(error @ (Io(_) | Tls(_) | Protocol(_) | PoolClosed | WorkerCrashed)) => {
                Error::Unavailable(error.to_string())
            }
            Self::Server(error) => Error::Other(error.to_string()),
        }
    }

    /// In the database's own words.
    pub fn verbatim(self) -> Error {
        match self {
            Self::Sqlite(error) => Error::Rejected(sqlite::message(&error)),
            Self::Server(sqlx::Error::Database(error)) => {
                let detail = error.try_downcast_ref::<PgDatabaseError>().and_then(PgDatabaseError::detail);
                let detail = detail.map(|detail| format!(" ({})", detail.trim_end_matches('.')));
                Error::Rejected(format!("{}{}", error.message(), detail.unwrap_or_default()))
            }
            other => other.explain(None),
        }
    }
}
