//! Copying and checking a file page by page, which takes none of the functions and collations that its tables name.

use std::path::PathBuf;
use std::time::Duration;

use rusqlite::backup::{Backup, StepResult};
use rusqlite::functions::FunctionFlags;
use rusqlite::types::Null;
use rusqlite::{Connection, OpenFlags};

use super::{Missing, lost};
use crate::error::Fault;
use crate::{Error, Result};

const LOCK_WAIT: Duration = Duration::from_secs(10);

async fn blocking(work: impl FnOnce() -> Result<(), Fault> + Send + 'static) -> Result<()> {
    tokio::task::spawn_blocking(work).await.map_err(|_| lost())?.map_err(|fault| fault.explain(None))
}

fn open_read_only(path: PathBuf) -> rusqlite::Result<Connection> {
    let connection = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    connection.busy_timeout(LOCK_WAIT)?;
    Ok(connection)
}

/// Copies a database as of one moment, into an empty file.
pub(crate) async fn copy(from: PathBuf, to: PathBuf) -> Result<()> {
    blocking(move || {
        let source = open_read_only(from)?;
        let mut target = Connection::open(to)?;
        // In one step, since another program's write between two would start it over.
        let outcome = Backup::new(&source, &mut target)?.step(-1)?;
        if outcome != StepResult::Done {
            return Err(Error::Locked.into());
        }
        // The copy has the source's journal mode, and a backup must be one file.
        Ok(target.execute_batch("PRAGMA journal_mode = DELETE")?)
    })
    .await
}

/// Fails when a page is damaged, lost or used twice. The argument is that of `PRAGMA quick_check`.
pub(crate) async fn check(file: PathBuf, argument: &str) -> Result<()> {
    let pragma = format!("PRAGMA quick_check({argument})");
    blocking(move || {
        // SQLite compiles a check of the values along with that of the pages, so it needs something under each name.
        let connection = open_read_only(file)?;
        let mut supplied = Vec::new();
        loop {
            let error = match connection.query_row(&pragma, [], |row| row.get::<_, String>(0)) {
                // The pages are checked first, and only their problems have this heading.
                Ok(verdict) if verdict.starts_with("***") => {
                    return Err(Error::Connect(verdict.replace('\n', " ")).into());
                }
                Ok(_) => return Ok(()),
                Err(error) => error,
            };
            let missing = Missing::of(&error).filter(|missing| !supplied.contains(missing));
            match &missing {
                Some(Missing::Collation(name)) => connection.create_collation(name.as_str(), str::cmp)?,
                Some(Missing::Function(name)) => {
                    connection.create_scalar_function(
                        name.as_str(),
                        -1,
                        FunctionFlags::SQLITE_DETERMINISTIC,
                        |_| Ok(Null),
                    )?;
                }
                // A virtual table keeps its pages in ordinary tables, which can be checked one by one.
                Some(Missing::Module(_) | Missing::Tokenizer(_)) => return Ok(()),
                None => return Err(error.into()),
            }
            supplied.extend(missing);
        }
    })
    .await
}
