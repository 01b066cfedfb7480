//! The holds in words, for Status and `check`.

use bakehouse_entity::words;

use super::{Holds, Protection, Restrictions, Succession};
use crate::access::Snapshot;

/// A protected table or column that has gone, and what is kept closed in its place.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Hold {
    /// The table that has gone, or the one that lost a column.
    pub table: String,
    /// The column that has gone.
    pub column: Option<String>,
    /// The tables or columns that are held.
    pub successors: Vec<String>,
    /// Whether the rename is confirmed, and only code or the configuration has yet to follow it.
    pub is_confirmed: bool,
    /// What is held and why.
    pub explanation: String,
}

impl Hold {
    /// `table`, or `table.column`.
    pub fn name(&self) -> String {
        self.column.as_ref().map_or_else(|| self.table.clone(), |column| format!("{}.{column}", self.table))
    }

    fn new(table: &str, column: Option<&str>, succession: &Succession, reasons: Vec<&str>) -> Self {
        let mut hold = Self {
            table: table.to_owned(),
            column: column.map(str::to_owned),
            successors: succession.names.clone(),
            is_confirmed: succession.is_confirmed,
            explanation: String::new(),
        };
        let noun = if column.is_some() { "column" } else { "table" };
        let gone = format!("The {noun} \"{}\" {}", hold.name(), words::and_list(&reasons));
        let names = words::and_list(&Vec::from_iter(succession.names.iter().map(|name| format!("\"{name}\""))));
        hold.explanation = match succession.names.len() {
            0 => format!("{gone}, and is gone. A new {noun} that may be in its place will be held in the same way"),
            _ if succession.is_confirmed => format!(
                "{gone}, and is now {names}, to which that still applies. Declare it for the new name, in bakehouse.toml or in code"
            ),
            1 => format!("{gone}, and is gone. {names} has appeared in its place, and is held in the same way"),
            _ => format!("{gone}, and is gone. {names} have appeared in its place, and are held in the same way"),
        };
        hold
    }
}

fn reasons(protection: Protection, others: &[(bool, &'static str)]) -> Vec<&'static str> {
    let own = [
        (protection.is_hidden, "was hidden"),
        (protection.is_read_only, "was read-only"),
        (protection.has_policy, "was under a plugin's policy"),
    ];
    own.iter().chain(others).filter(|(applies, _)| *applies).map(|(_, reason)| *reason).collect()
}

impl Holds {
    pub(crate) fn report(&self, snapshot: &Snapshot) -> Vec<Hold> {
        let restrictions = Restrictions(&snapshot.rulebook);
        let tables = self.tables.iter().map(|hold| {
            let resource = hold.resource();
            let is_closed =
                |name: &str, protection: Protection| !protection.is_none() || restrictions.on_column(&resource, name);
            let mut held =
                self.columns.iter().filter(|held| held.table == hold.name || hold.succession.has(&held.table));
            let has_closed_column = hold.shape.columns.iter().any(|column| is_closed(&column.name, column.protection))
                || held.any(|held| is_closed(&held.name, held.protection));
            let others = [
                (restrictions.on_table(&resource), "was denied to a role or limited to some rows"),
                (has_closed_column, "had hidden or denied columns"),
                (hold.shape.plugin.is_some(), "belonged to a plugin"),
            ];
            Hold::new(&hold.name, None, &hold.succession, reasons(hold.shape.protection, &others))
        });
        let present = self.columns.iter().filter(|hold| snapshot.catalog.entities.contains_key(&hold.table));
        let columns = present.map(|hold| {
            let own = snapshot
                .catalog
                .entities
                .get(&hold.table)
                .map(|table| bakehouse_access::Resource::of_entity(&table.whole));
            let mut resources = self.of_table(&hold.table).map(|table| table.resource()).chain(own);
            let is_denied = resources.any(|resource| restrictions.on_column(&resource, &hold.name));
            let others = [(is_denied, "was denied to a role or read by a row condition")];
            Hold::new(&hold.table, Some(&hold.name), &hold.succession, reasons(hold.protection, &others))
        });
        tables.chain(columns).collect()
    }
}
