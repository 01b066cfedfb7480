//! Migrations of an application and of its plugins.

mod folder;
mod generate;
mod ledger;
#[cfg(test)]
mod properties;
mod read;
mod run;
mod transaction;
mod write;

use std::pin::Pin;
use std::sync::Arc;

use bakehouse_db::structure::Step;
pub use folder::MigrationFolder;
pub use generate::{Generated, Kind};
pub(crate) use ledger::{LEDGER_TABLES, create_ledger, ledger_refused, migration as own_tables};
pub use ledger::{MigrationState, Standing};
pub(crate) use run::how_far;
pub use run::{Migrator, Move, Outcome, Plan};
pub(crate) use transaction::MigrationTransaction;
pub use write::script_text;

use crate::{Actor, Result};

/// Whether a migration is being run or undone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Up,
    Down,
}

type Callback = Arc<dyn Fn(Actor, Direction) -> Pin<Box<dyn Future<Output = Result<()>> + Send>> + Send + Sync>;

/// A named change to the database, with the way back. Once it has run anywhere, it is never edited.
///
/// ```
/// use bakehouse_core::{Actor, Direction, Input, Migration};
///
/// # let steps = "";
/// let migration = Migration::new("0002_categories", steps).after(async |root: Actor, direction| {
///     if direction == Direction::Up {
///         root.records("categories")?.create(&[("name".into(), Input::Text("Starters".into()))]).await?;
///     }
///     Ok(())
/// });
/// ```
#[derive(Clone)]
pub struct Migration {
    name: String,
    checksum: String,
    script: Script,
    problems: Vec<String>,
    before: Vec<Callback>,
    after: Vec<Callback>,
}

#[derive(Clone, Default)]
struct Script {
    kind: Kind,
    up: Vec<Step>,
    /// `None` when there is no way back.
    down: Option<Vec<Step>>,
}

impl Migration {
    /// `steps` is TOML, as in a migration's file. Mistakes in it are reported when the program starts.
    pub fn new(name: &str, steps: &str) -> Self {
        Self::parse(name, &format!("the migration {name}"), steps)
    }

    fn parse(name: &str, place: &str, text: &str) -> Self {
        let text = text.replace("\r\n", "\n");
        let (script, problems) = read::script(place, &text);
        let checksum = blake3::hash(text.trim().as_bytes()).to_hex().to_string();
        Self { name: name.to_owned(), checksum, script, problems, before: Vec::new(), after: Vec::new() }
    }

    /// As the ledger records it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Runs before the steps, in either direction, as a part of their transaction. An error undoes it all.
    ///
    /// The actor is Root. It has the tables as they are at that moment, with no rules but their columns' own.
    #[must_use]
    pub fn before<F>(mut self, callback: impl Fn(Actor, Direction) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<()>> + Send + 'static,
    {
        self.before.push(Arc::new(move |root, direction| Box::pin(callback(root, direction))));
        self
    }

    /// Like [`Migration::before`], but after the steps.
    #[must_use]
    pub fn after<F>(mut self, callback: impl Fn(Actor, Direction) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<()>> + Send + 'static,
    {
        self.after.push(Arc::new(move |root, direction| Box::pin(callback(root, direction))));
        self
    }

    pub(crate) fn problems(&self) -> &[String] {
        &self.problems
    }

    pub(crate) fn has_way_back(&self) -> bool {
        self.script.down.is_some()
    }

    fn steps(&self, direction: Direction) -> &[Step] {
        match direction {
            Direction::Up => &self.script.up,
            Direction::Down => self.script.down.as_deref().unwrap_or_default(),
        }
    }
}
