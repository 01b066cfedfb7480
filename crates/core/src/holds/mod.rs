//! Failing closed: when a protected table or column disappears, whatever takes its place inherits the protection.
//!
//! The state keeps the shape of the schema as it was last seen, so this works between two starts too.

mod reconcile;
mod report;
mod settle;
mod shape;
mod store;
mod successors;

use serde::{Deserialize, Serialize};

pub(crate) use reconcile::Restrictions;
pub use report::Hold;
pub(crate) use settle::announce_steps;
use shape::TableShape;
pub(crate) use shape::{Declarations, Protection, shapes};
pub(crate) use store::{SchemaRecord, migration};

/// The protected names that have gone, each with what may have taken its place.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Holds {
    tables: Vec<TableHold>,
    columns: Vec<ColumnHold>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct TableHold {
    pub name: String,
    pub shape: TableShape,
    pub succession: Succession,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct ColumnHold {
    /// By its present name.
    table: String,
    name: String,
    protection: Protection,
    succession: Succession,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Succession {
    names: Vec<String>,
    /// While no successor is evident, whatever appears later may be the one.
    is_open: bool,
    /// Permissions have then been moved. What code or the configuration declares for the old name still applies.
    pub is_confirmed: bool,
}

impl Succession {
    fn has(&self, name: &str) -> bool {
        self.names.iter().any(|successor| successor == name)
    }
}

impl Holds {
    /// The tables in whose place this one may be.
    pub fn of_table<'a>(&'a self, table: &'a str) -> impl Iterator<Item = &'a TableHold> {
        self.tables.iter().filter(move |hold| hold.succession.has(table))
    }

    fn of_column<'a>(&'a self, table: &'a str, column: &'a str) -> impl Iterator<Item = &'a ColumnHold> {
        self.columns.iter().filter(move |hold| hold.table == table && hold.succession.has(column))
    }

    /// The columns in whose place this one may be, and whether each is confirmed.
    pub fn former_columns<'a>(&'a self, table: &'a str, column: &'a str) -> impl Iterator<Item = (&'a str, bool)> {
        self.of_column(table, column).map(|hold| (hold.name.as_str(), hold.succession.is_confirmed))
    }

    /// The plugin whose table this is, by a rename that Root has confirmed.
    pub fn plugin_of<'a>(&'a self, table: &'a str) -> Option<&'a str> {
        self.of_table(table).filter(|hold| hold.succession.is_confirmed).find_map(|hold| hold.shape.plugin.as_deref())
    }

    pub fn table_protection(&self, table: &str) -> Protection {
        self.of_table(table).map(|hold| hold.shape.protection).fold(Protection::default(), Protection::or)
    }

    pub fn column_protection(&self, table: &str, column: &str) -> Protection {
        let by_name = self.of_table(table).filter_map(|hold| hold.shape.column(column)).map(|column| column.protection);
        let by_place = self.of_column(table, column).map(|hold| hold.protection);
        by_name.chain(by_place).fold(Protection::default(), Protection::or)
    }

    /// The mistakes that a hold explains, without their guess at a misspelling.
    pub fn stale_settings(&self, problems: &[String]) -> Vec<String> {
        let stale = problems.iter().filter(|problem| self.explains(problem));
        let reworded = |problem: &String| {
            let mistake = problem.split(" Did you mean").next().unwrap_or_default().trim_end_matches('.');
            format!("{mistake}. It has been renamed or dropped, so update the setting.")
        };
        stale.map(reworded).collect()
    }

    /// Whether a mistake in the configuration is only that it names something that has gone.
    pub fn explains(&self, problem: &str) -> bool {
        let names = |name: &str| problem.contains(&format!("\"{name}\""));
        self.tables.iter().any(|hold| names(&hold.name))
            || self.columns.iter().any(|hold| names(&hold.name) && names(&hold.table))
    }
}
