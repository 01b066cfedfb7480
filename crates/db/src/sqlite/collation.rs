//! Reading past a collation that only the program that made the database has, such as Android's LOCALIZED.
//!
//! Its order is never guessed: a wrong guess would miss rows in that program's indexes, and corrupt them on a write. But
//! SQLite asks for a column's collation even where it compares nothing, as in a view or a subquery. So a statement that
//! only reads gets a placeholder while it runs, and fails if the placeholder is ever called.

use std::cmp::Ordering;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rusqlite::{Connection, Error, Result, Statement, ffi};

use super::Missing;

/// The placeholders of one statement. They are removed when this is dropped.
pub(super) struct Placeholders<'a> {
    connection: &'a Connection,
    added: Vec<Placeholder>,
}

struct Placeholder {
    name: String,
    was_called: Arc<AtomicBool>,
}

impl Placeholder {
    /// As SQLite itself fails without it.
    fn refusal(&self) -> Error {
        let message = format!("no such collation sequence: {}", self.name);
        Error::SqliteFailure(ffi::Error::new(ffi::SQLITE_ERROR_MISSING_COLLSEQ), Some(message))
    }
}

impl<'a> Placeholders<'a> {
    pub fn new(connection: &'a Connection) -> Self {
        Self { connection, added: Vec::new() }
    }

    /// Adds the collation that `error` asks for. Where a placeholder cannot help, the error is given back.
    pub fn add_for(&mut self, error: Error) -> Result<()> {
        let Some(Missing::Collation(name)) = Missing::of(&error) else { return Err(error) };
        if self.added.iter().any(|placeholder| placeholder.name == name) {
            return Err(error);
        }
        let was_called = Arc::new(AtomicBool::new(false));
        let flag = was_called.clone();
        self.connection.create_collation(name.as_str(), move |_, _| {
            flag.store(true, Relaxed);
            Ordering::Equal
        })?;
        self.added.push(Placeholder { name, was_called });
        Ok(())
    }

    /// Refuses a statement that writes while there is any placeholder.
    pub fn admit(&self, statement: &Statement) -> Result<()> {
        match self.added.first() {
            Some(placeholder) if !statement.readonly() => Err(placeholder.refusal()),
            _ => Ok(()),
        }
    }

    /// Fails once a placeholder has been asked to compare, since the statement's answer is then not to be trusted.
    pub fn require_unused(&self) -> Result<()> {
        match self.added.iter().find(|placeholder| placeholder.was_called.load(Relaxed)) {
            Some(placeholder) => Err(placeholder.refusal()),
            None => Ok(()),
        }
    }
}

impl Drop for Placeholders<'_> {
    fn drop(&mut self) {
        if self.added.is_empty() {
            return;
        }
        // A write that was compiled with a placeholder must not be found again.
        self.connection.flush_prepared_statement_cache();
        for placeholder in &self.added {
            if self.connection.remove_collation(placeholder.name.as_str()).is_err() {
                _ = self.connection.execute_batch("PRAGMA query_only = ON");
            }
        }
    }
}
