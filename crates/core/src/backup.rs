use std::path::{Path, PathBuf};

use bakehouse_db::{Database, Databases, InUse, Restoring, StateDb, StatePlace};
use sea_query::Query;

use crate::state::{OWNER, is_installed, own_migrations};
use crate::{Config, Error, Office, Result};

const ENDED_BY_A_RESTORE: [&str; 2] = ["bh_sessions", "bh_links"];

fn refused(error: bakehouse_db::Error) -> Error {
    Error::Problems(vec![format!("{error}.")])
}

/// Writes a consistent copy of the whole database, which may be in use.
pub async fn back_up(database: &Database, file: &Path) -> Result<()> {
    database.back_up(file).await.map_err(refused)
}

/// Puts a backup back, with every sign-in, token and mailed link ended. Gives where the replaced file is kept.
pub async fn restore(url: &str, is_own_file: bool, file: &Path, may_replace: bool) -> Result<Option<PathBuf>> {
    let migrations = own_migrations();
    let how = Restoring { may_replace, known: (OWNER, &migrations), emptied: &ENDED_BY_A_RESTORE, is_own_file };
    Database::restore(url, file, &how).await.map_err(refused)
}

/// Refuses as [`restore`] would at its start, and changes nothing. It lets a restore of two databases ask both first.
#[doc(hidden)]
pub async fn check_restore(url: &str, file: &Path, may_replace: bool) -> Result<()> {
    Database::check_restore(url, file, may_replace).await.map_err(refused)
}

/// After a restore, for a state in a schema that the backup's own search path does not reach.
#[doc(hidden)]
pub async fn end_sign_ins(databases: &Databases) -> Result<()> {
    let mut transaction = databases.state.begin().await?;
    for table in ENDED_BY_A_RESTORE {
        if transaction.has_table(table).await? {
            transaction.execute(Query::delete().from_table(table)).await?;
        }
    }
    Ok(transaction.commit().await?)
}

impl Config {
    /// Fails when a restored state has secrets that `state.key` does not open.
    #[doc(hidden)]
    pub async fn require_key_fits(&self, databases: &Databases) -> Result<()> {
        if !is_installed(&databases.state).await? {
            return Ok(());
        }
        let checked = self.state.encryption.check(&mut databases.state.acquire().await?).await;
        checked.map(drop).map_err(|_| Error::Problems(vec!["the present one does not open its secrets.".into()]))
    }

    /// The URL of a database that holds only the state, and so needs a backup of its own.
    #[doc(hidden)]
    pub fn own_state_url(&self, data_url: &str) -> Option<String> {
        StateDb::own_url(data_url, self.state.url.as_deref(), self.state.schema.as_deref())
    }
}

impl Office {
    /// Keeps a backup from being restored under a server or a worker.
    #[doc(hidden)]
    pub fn mark_in_use(&self) -> Result<InUse> {
        let data = self.0.data.database().mark_in_use().map_err(refused)?;
        if self.0.state.place() != StatePlace::OwnDatabase {
            return Ok(data);
        }
        Ok(data.and(self.0.state.database().mark_in_use().map_err(refused)?))
    }
}
