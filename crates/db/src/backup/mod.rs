//! Copying a whole database to a file while it is in use, and putting such a file back.

mod idle;
mod mysql;
mod postgres;
mod programs;
mod sqlite;

use std::io::Read;
use std::path::{Path, PathBuf};

use crate::{Connection, Database, Dialect, Error, Migration, Result};

/// What goes with putting a backup back.
pub struct Restoring<'a> {
    pub may_replace: bool,
    /// The owner and the migrations that this program knows. A backup with others is refused.
    pub known: (&'a str, &'a [Migration]),
    /// Tables that are emptied as a part of it.
    pub emptied: &'a [&'a str],
    /// The URL names Bakehouse's own file, which is kept in WAL mode.
    pub is_own_file: bool,
}

/// Shows that a program is at work on the database, until it is dropped.
pub struct InUse(Vec<std::fs::File>);

impl InUse {
    #[doc(hidden)]
    #[must_use]
    pub fn and(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }
}

fn refusal(message: impl Into<String>) -> Error {
    Error::Connect(message.into())
}

fn failed(path: &Path) -> impl Fn(std::io::Error) -> Error {
    move |error| refusal(format!("{} cannot be used: {error}", path.display()))
}

fn still_running() -> Error {
    refusal("a server or a worker is running on this database. Stop them all first. Nothing was changed")
}

fn has_data() -> Error {
    refusal("the database has data. To replace all of it with the backup, add --replace. Nothing was changed")
}

/// Refuses while `others` finds a connection. Gives whether there is data, which may then be replaced.
async fn require_idle(connection: &mut Connection, others: &str, how: &Restoring<'_>) -> Result<bool> {
    // A connection that has just been closed takes a moment to go.
    for tries_left in (0..10).rev() {
        match connection.query(others, &[]).await?.is_empty() {
            true => break,
            false if tries_left == 0 => return Err(still_running()),
            false => tokio::time::sleep(std::time::Duration::from_millis(100)).await,
        }
    }
    let is_in_use = connection.has_data().await?;
    if is_in_use && !how.may_replace { Err(has_data()) } else { Ok(is_in_use) }
}

/// Which kind of database a file is a backup of.
fn kind_of(file: &Path) -> Result<Option<Dialect>> {
    let mut start = Vec::new();
    std::fs::File::open(file).and_then(|file| file.take(16).read_to_end(&mut start)).map_err(failed(file))?;
    let marks = [
        (&b"SQLite format 3\0"[..], Dialect::Sqlite),
        (b"PGDMP", Dialect::Postgres),
        (b"/*M!999999", Dialect::MySql),
        (b"-- MariaDB dump", Dialect::MySql),
        (b"-- MySQL dump", Dialect::MySql),
    ];
    Ok(marks.into_iter().find(|(mark, _)| start.starts_with(mark)).map(|found| found.1))
}

/// A private file in the same folder, which can then be renamed into place in one step.
fn beside(file: &Path) -> Result<tempfile::NamedTempFile> {
    let folder = file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    tempfile::Builder::new().prefix(".bakehouse-").tempfile_in(folder).map_err(failed(folder))
}

fn with_ending(file: &Path, ending: &str) -> PathBuf {
    let mut name = file.as_os_str().to_owned();
    name.push(ending);
    name.into()
}

impl Database {
    /// The file is replaced only once the copy is whole, and only if it is an earlier backup.
    pub async fn back_up(&self, file: &Path) -> Result<()> {
        if file.exists() {
            if file.canonicalize().ok() == Path::new(self.location()).canonicalize().ok() {
                return Err(refusal("that file is the database itself. Name another"));
            } else if kind_of(file)?.is_none() && file.metadata().map_err(failed(file))?.len() > 0 {
                return Err(refusal(format!("{} exists and is not a backup, so it is left alone", file.display())));
            }
        }
        let copy = beside(file)?;
        match self.dialect() {
            Dialect::Sqlite => sqlite::copy(self, copy.path()).await?,
            Dialect::Postgres => postgres::dump(&self.url, copy.path()).await?,
            Dialect::MySql => mysql::dump(&self.url, copy.path()).await?,
        }
        copy.as_file().sync_all().map_err(failed(file))?;
        copy.persist(file).map(drop).map_err(|error| failed(file)(error.error))
    }

    /// For a server or a worker, so that [`Database::restore`] knows of it.
    pub fn mark_in_use(&self) -> Result<InUse> {
        match self.dialect() {
            Dialect::Sqlite => sqlite::mark_in_use(Path::new(self.location())).map(|lock| InUse(Vec::from_iter(lock))),
            // Its connections show it.
            Dialect::Postgres | Dialect::MySql => Ok(InUse(Vec::new())),
        }
    }

    /// All or nothing, but on MySQL. A SQLite file may be missing or broken. Gives where what it replaced is kept.
    pub async fn restore(url: &str, file: &Path, how: &Restoring<'_>) -> Result<Option<PathBuf>> {
        match fitting_kind(url, file)? {
            Dialect::Sqlite => sqlite::restore(url, file, how).await,
            Dialect::Postgres => postgres::restore(url, file, how).await.map(|()| None),
            Dialect::MySql => mysql::restore(url, file, how).await,
        }
    }

    /// Refuses a file of another kind, and a database that is in use or has data. It changes nothing.
    #[doc(hidden)]
    pub async fn check_restore(url: &str, file: &Path, may_replace: bool) -> Result<()> {
        let database = match (fitting_kind(url, file)?, Self::connect(url).await) {
            (_, Ok(database)) => database,
            // A file that is missing or broken is what a restore is for.
            (Dialect::Sqlite, Err(_)) => return Ok(()),
            (_, Err(error)) => return Err(error),
        };
        let checking = async {
            database.require_no_server().await?;
            if !may_replace && database.acquire().await?.has_data().await? { Err(has_data()) } else { Ok(()) }
        };
        let outcome = checking.await;
        database.close().await;
        outcome
    }
}

fn fitting_kind(url: &str, file: &Path) -> Result<Dialect> {
    let is_of = |schemes: &[&str]| schemes.iter().any(|scheme| url.starts_with(scheme));
    match kind_of(file)? {
        Some(Dialect::Sqlite) if is_of(&["sqlite:"]) => Ok(Dialect::Sqlite),
        Some(Dialect::Postgres) if is_of(&["postgres"]) => Ok(Dialect::Postgres),
        Some(Dialect::MySql) if is_of(&["mysql:", "mariadb:"]) => Ok(Dialect::MySql),
        Some(_) => Err(refusal(format!("{} is a backup of another kind of database", file.display()))),
        None => Err(refusal(format!("{} is not a backup. Nothing was changed", file.display()))),
    }
}
