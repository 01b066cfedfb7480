use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use sea_query::Query;

use super::{Restoring, beside, failed, has_data, refusal, still_running, with_ending};
use crate::migration::{LEDGER, pending};
use crate::sql_text::quote;
use crate::sqlite::{Missing, Place, pages};
use crate::{Connection, Database, Error, Result};

const COMPANIONS: [&str; 3] = ["-wal", "-shm", "-journal"];

pub(super) async fn copy(database: &Database, to: &Path) -> Result<()> {
    let path = to.to_str().ok_or_else(|| refusal("the backup's path must be UTF-8"))?;
    let vacuumed = database.acquire().await?.query("VACUUM INTO ?", &[path]).await;
    match vacuumed {
        // VACUUM makes each table and index anew, which takes their functions and collations.
        Err(error) if Missing::caused(&error) => {
            File::create(to).map_err(failed(to))?;
            pages::copy(database.location().into(), to.into()).await
        }
        outcome => outcome.map(drop),
    }
}

/// A file of its own, since closing another handle on the database would drop SQLite's locks.
fn lock_file(database: &Path) -> std::io::Result<File> {
    let path = with_ending(&database.canonicalize().unwrap_or_else(|_| database.into()), "-running");
    File::open(&path).or_else(|_| File::create(&path))
}

/// Where no lock can be had, as in a read-only folder, no restore can happen either.
pub(super) fn mark_in_use(database: &Path) -> Result<Option<File>> {
    let Ok(file) = lock_file(database) else { return Ok(None) };
    match file.try_lock_shared() {
        Err(TryLockError::WouldBlock) => {
            Err(refusal("a backup is being restored to this database. Try again afterwards"))
        }
        _ => Ok(Some(file)),
    }
}

pub(super) async fn restore(url: &str, file: &Path, how: &Restoring<'_>) -> Result<Option<PathBuf>> {
    let named = Place::of_url(url)?.path;
    let target = named.canonicalize().unwrap_or(named);
    if file.canonicalize().is_ok_and(|file| file == target) {
        return Err(refusal("that file is the database itself"));
    }
    let lock = lock_file(&target).map_err(failed(&target))?;
    if let Err(TryLockError::WouldBlock) = lock.try_lock() {
        return Err(still_running());
    }
    let present = if target.exists() { Present::of(url).await } else { Present::default() };
    let mut copy = beside(&target)?;
    std::io::copy(&mut File::open(file).map_err(failed(file))?, &mut copy).map_err(failed(&target))?;
    let ready = make_ready(copy.path(), how, present.is_wal || how.is_own_file).await;
    ready.map_err(|error| match error {
        Error::TooNew { .. } => error,
        error => refusal(format!("{} is damaged, so nothing was changed ({error})", file.display())),
    })?;
    if present.has_data && !how.may_replace {
        return Err(has_data());
    }

    let kept = with_ending(&target, ".before-restore");
    if let Ok(old) = target.metadata() {
        copy.as_file().set_permissions(old.permissions()).map_err(failed(&target))?;
        // The server's user must still be able to write it when an administrator restores.
        #[cfg(unix)]
        {
            use std::os::unix::fs::MetadataExt;
            _ = std::os::unix::fs::fchown(copy.as_file(), Some(old.uid()), Some(old.gid()));
        }
    }
    copy.as_file().sync_all().map_err(failed(&target))?;
    // A log that stayed would be played into the new file.
    for ending in COMPANIONS.into_iter().chain([""]) {
        let (old, aside) = (with_ending(&target, ending), with_ending(&kept, ending));
        match (old.exists(), present.has_data) {
            (true, true) => std::fs::rename(old, aside),
            (true, false) => std::fs::remove_file(old),
            (false, true) if aside.exists() => std::fs::remove_file(aside),
            _ => Ok(()),
        }
        .map_err(failed(&target))?;
    }
    copy.persist(&target).map_err(|error| failed(&target)(error.error))?;
    Ok(present.has_data.then_some(kept))
}

#[derive(Default)]
struct Present {
    has_data: bool,
    is_wal: bool,
}

impl Present {
    /// A file that cannot be read counts as data.
    async fn of(url: &str) -> Self {
        let Ok(database) = Database::connect(url).await else { return Self { has_data: true, is_wal: false } };
        let look = async {
            let mut connection = database.acquire().await?;
            let is_wal = !connection
                .query("SELECT 1 FROM pragma_journal_mode WHERE journal_mode = 'wal'", &[])
                .await?
                .is_empty();
            Ok::<_, Error>(Self { has_data: connection.has_data().await?, is_wal })
        };
        let found = look.await.unwrap_or(Self { has_data: true, is_wal: false });
        database.close().await;
        found
    }
}

/// A table that needs a function or a collation that we lack has only its pages checked, and not its values.
async fn require_intact(connection: &mut Connection, file: &Path) -> Result<()> {
    match check_integrity(connection, "1").await {
        Err(error) if Missing::caused(&error) => pages::check(file.into(), "1").await?,
        outcome => return outcome,
    }
    for row in connection.query("SELECT name FROM sqlite_schema WHERE type = 'table'", &[]).await? {
        let table = quote(&row.get::<String>(0)?);
        match check_integrity(connection, &table).await {
            Err(error) if Missing::caused(&error) => pages::check(file.into(), &table).await?,
            outcome => outcome?,
        }
    }
    Ok(())
}

/// The argument is a table, or how many problems to look for in all of them.
async fn check_integrity(connection: &mut Connection, argument: &str) -> Result<()> {
    let rows = connection.query(&format!("PRAGMA integrity_check({argument})"), &[]).await?;
    let verdict = rows.first().map(|row| row.get::<String>(0)).transpose()?.unwrap_or_default();
    if verdict == "ok" { Ok(()) } else { Err(refusal(verdict)) }
}

async fn make_ready(copy: &Path, how: &Restoring<'_>, is_wal: bool) -> Result<()> {
    let database = Database::sqlite(Place::existing(copy), None).await?;
    let work = async {
        let mut connection = database.acquire().await?;
        require_intact(&mut connection, copy).await?;
        if connection.has_table(LEDGER).await? {
            pending(&mut connection, how.known.0, how.known.1).await?;
        }
        for table in how.emptied {
            if connection.has_table(table).await? {
                connection.execute(Query::delete().from_table(table.to_string())).await?;
            }
        }
        connection
            .execute_script(if is_wal { "PRAGMA journal_mode = WAL" } else { "PRAGMA journal_mode = DELETE" })
            .await
    };
    let outcome = work.await;
    database.close().await;
    outcome
}
