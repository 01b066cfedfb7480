use std::path::{Path, PathBuf};

use bakehouse_db::{Database, InUse, Restoring};

use crate::office::{OWNER, cannot_start, own_migrations};
use crate::{Office, Result};

/// Writes a consistent copy of the whole database, which may be in use.
pub async fn back_up(database: &Database, file: &Path) -> Result<()> {
    database.back_up(file).await.map_err(|error| crate::Error::Problems(vec![format!("{error}.")]))
}

/// Puts a backup back, with every sign-in, token and mailed link ended. Gives where the replaced file is kept.
pub async fn restore(url: &str, is_own_file: bool, file: &Path, may_replace: bool) -> Result<Option<PathBuf>> {
    let (migrations, emptied) = (own_migrations(), &["bh_sessions", "bh_links"]);
    let how = Restoring { may_replace, known: (OWNER, &migrations), emptied, is_own_file };
    Database::restore(url, file, &how).await.map_err(cannot_start)
}

impl Office {
    /// Keeps a backup from being restored under a server or a worker.
    #[doc(hidden)]
    pub fn mark_in_use(&self) -> Result<InUse> {
        self.0.database.mark_in_use().map_err(cannot_start)
    }
}
