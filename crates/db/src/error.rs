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

impl Error {
    /// For the failures that are alike in every dialect.
    pub(crate) fn from_driver(error: &sqlx::Error) -> Self {
        use sqlx::Error::{Io, PoolClosed, PoolTimedOut, Protocol, Tls, WorkerCrashed};
        match error {
            Io(_) | Tls(_) | Protocol(_) | PoolTimedOut | PoolClosed | WorkerCrashed => {
                Self::Unavailable(error.to_string())
            }
            _ => Self::Other(error.to_string()),
        }
    }
}
