//! From the schema as it was and as it is, to the holds. This only computes.

use bakehouse_access::{Action, ROOT, Resource, Rulebook};
use serde::{Deserialize, Serialize};

use super::shape::{Declarations, Protection, Shapes, TableShape};
use super::{ColumnHold, Holds, Succession, TableHold, successors};
use crate::views::Rename;

/// A change that one of our own migrations has made, and that so needs no guessing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Announcement {
    pub table: String,
    pub column: Option<String>,
    /// `None` when it was dropped.
    pub to: Option<String>,
}

/// The last name that the announcements give to a table or one of its columns. It is `Some(None)` once dropped.
fn announced(announcements: &[Announcement], table: &str, column: Option<&str>) -> Option<Option<String>> {
    let mut table = table;
    let mut column = column;
    let mut is_named = false;
    for announcement in announcements {
        let is_its_table = announcement.table == table && announcement.column.is_none();
        let is_itself = announcement.table == table && announcement.column.as_deref() == column;
        is_named |= is_itself;
        match &announcement.to {
            None if is_itself => return Some(None),
            Some(to) if is_its_table => table = to,
            Some(to) if is_itself => column = Some(to),
            _ => {}
        }
    }
    is_named.then(|| Some(column.unwrap_or(table).to_owned()))
}

pub(super) fn table_resource(plugin: Option<&str>, table: &str) -> Resource {
    Resource::site().child(plugin.unwrap_or("Data")).child(table)
}

/// What the roles' permissions say of names, whether or not the database has them.
pub(crate) struct Restrictions<'a>(pub &'a Rulebook);

impl Restrictions<'_> {
    fn roles(&self) -> impl Iterator<Item = i64> {
        self.0.roles.outline(ROOT).into_iter().map(|(_, role)| role.id)
    }

    /// Whether any role may do less with this table than with a new one.
    pub(super) fn on_table(&self, table: &Resource) -> bool {
        let fresh = table_resource(None, "\0");
        self.roles().any(|role| {
            Action::ALL.iter().any(|action| {
                let own = self.0.resolve(role, &table.child(action.name()));
                own.condition.is_some() || (!own.allowed && self.0.resolve(role, &fresh.child(action.name())).allowed)
            })
        })
    }

    /// Whether any role is denied the column, or has a row condition that reads it.
    pub(super) fn on_column(&self, table: &Resource, column: &str) -> bool {
        let variable = serde_json::Value::from(format!("record.{column}")).to_string();
        self.0.records.values().flatten().filter(|(resource, _)| resource.is_within(table.as_str())).any(
            |(resource, permission)| {
                let is_its_node = [Action::View, Action::Edit]
                    .iter()
                    .any(|action| *resource == table.child(action.name()).child(column));
                (is_its_node && permission.effect == bakehouse_access::Effect::Deny)
                    || permission.condition.as_ref().is_some_and(|condition| condition.contains(&variable))
            },
        )
    }
}

pub(super) struct Reconciliation<'a> {
    pub before: &'a Shapes,
    pub after: &'a Shapes,
    pub announcements: &'a [Announcement],
    pub declarations: &'a Declarations<'a>,
    pub restrictions: &'a Restrictions<'a>,
}

impl TableHold {
    pub fn resource(&self) -> Resource {
        table_resource(self.shape.plugin.as_deref(), &self.name)
    }
}

impl Succession {
    /// Follows successors that have moved on in their turn, and takes in what is new while it is open.
    fn advance(&mut self, moved: impl Fn(&str) -> Option<Succession>, exists: impl Fn(&str) -> bool, new: Vec<String>) {
        let mut names = if self.is_open { new } else { Vec::new() };
        for name in std::mem::take(&mut self.names) {
            if let Some(next) = moved(&name) {
                self.is_open |= next.is_open;
                names.extend(next.names);
            }
            names.extend(exists(&name).then_some(name));
        }
        names.sort();
        names.dedup();
        self.names = names;
    }
}

impl Reconciliation<'_> {
    pub fn holds(&self, earlier: &Holds) -> Holds {
        let mut holds = Holds { tables: earlier.tables.clone(), columns: Vec::new() };
        for hold in &mut holds.tables {
            hold.succession.is_open &= !self.after.contains_key(&hold.name);
            let new = successors::new_tables(self.before, self.after).filter(|(name, _)| **name != hold.name);
            let new = new.filter(|(_, shape)| self.is_closed(hold) || successors::resembles(shape, &hold.shape));
            let new = new.map(|(name, _)| name.clone()).collect();
            hold.succession.advance(|name| self.table_moved(name), |name| self.after.contains_key(name), new);
            hold.succession.names.retain(|name| *name != hold.name);
        }
        for (name, shape) in self.before {
            let moved = self.table_moved(name);
            let successors = moved.iter().flat_map(|moved| &moved.names);
            let mut places = Vec::from_iter(successors.cloned());
            if let Some(succession) = moved {
                let mut hold = TableHold { name: name.clone(), shape: self.protected(name, shape), succession };
                if hold.succession.is_open && !self.is_closed(&hold) && places.len() > 1 {
                    places.retain(|place| successors::resembles(&self.after[place], shape));
                    hold.succession.names.clone_from(&places);
                }
                holds.tables.push(hold);
            }
            for place in places.iter().chain(self.after.contains_key(name).then_some(name)) {
                holds.columns.extend(self.column_holds(earlier, name, place));
            }
        }
        for table in &holds.tables {
            holds.columns.extend(self.waiting_column_holds(earlier, table));
        }
        holds.tables.retain(|hold| self.is_table_hold_needed(hold, &holds.columns));
        let columns = std::mem::take(&mut holds.columns);
        holds.columns = columns.into_iter().filter(|hold| self.is_column_hold_needed(&holds, hold)).collect();
        holds
    }

    /// What another program has plainly renamed, tables before their columns. What is held waits for Root's word.
    pub fn evident_renames(&self, holds: &Holds) -> Vec<Rename> {
        let only = |succession: &Succession| match &succession.names[..] {
            [name] if !succession.is_open => Some(name.clone()),
            _ => None,
        };
        let mut renames = Vec::new();
        for (name, before) in self.before.iter().filter(|(name, shape)| self.after.get(*name) != Some(shape)) {
            let moved = self.table_moved(name).filter(|_| !self.after.contains_key(name));
            let Some(place) = moved.as_ref().map_or(Some(name.clone()), only) else { continue };
            let Some(after) = self.after.get(&place) else { continue };
            if moved.is_some_and(|moved| !moved.is_confirmed) {
                if holds.tables.iter().any(|hold| hold.name == *name) {
                    continue;
                }
                renames.push(Rename { table: name.clone(), column: None, to: place.clone() });
            }
            for column in before.column_names().filter(|column| after.column(column).is_none()) {
                let is_held = holds.columns.iter().any(|hold| hold.table == place && hold.name == column);
                let moved = self.column_moved(name, &place, column).filter(|moved| !moved.is_confirmed && !is_held);
                let rename = |to| Rename { table: place.clone(), column: Some(column.to_owned()), to };
                renames.extend(moved.as_ref().and_then(only).map(rename));
            }
        }
        renames
    }

    /// With what this program declares for its names, which the one that recorded it may not have.
    fn protected(&self, name: &str, shape: &TableShape) -> TableShape {
        let mut shape = shape.clone();
        shape.protection = shape.protection.or(self.declarations.of_table(name));
        for column in &mut shape.columns {
            column.protection = column.protection.or(self.declarations.of_column(name, &column.name, false));
        }
        shape
    }

    fn table_moved(&self, name: &str) -> Option<Succession> {
        let guessed = || successors::of_table(name, self.before, self.after);
        match announced(self.announcements, name, None) {
            Some(Some(to)) if to != name && self.after.contains_key(&to) => {
                Some(Succession { names: vec![to], is_open: false, is_confirmed: true })
            }
            Some(None) => guessed().map(|mut guessed| {
                guessed.names.retain(|other| successors::resembles(&self.after[other], &self.before[name]));
                Succession { is_open: false, ..guessed }
            }),
            _ => guessed(),
        }
    }

    fn column_moved(&self, table: &str, place: &str, column: &str) -> Option<Succession> {
        let after = &self.after[place];
        let guessed = || successors::of_column(column, &self.before[table], after);
        match announced(self.announcements, table, Some(column)) {
            Some(Some(to)) if to != column && after.column(&to).is_some() => {
                Some(Succession { names: vec![to], is_open: false, is_confirmed: true })
            }
            Some(None) => guessed().map(|guessed| Succession { is_open: false, ..guessed }),
            _ => guessed(),
        }
    }

    /// For the columns of `table`, which is now `place`.
    fn column_holds(&self, earlier: &Holds, table: &str, place: &str) -> Vec<ColumnHold> {
        let before = &self.before[table];
        let after = &self.after[place];
        let mut holds = Vec::from_iter(earlier.columns.iter().filter(|hold| hold.table == table).cloned());
        for hold in &mut holds {
            place.clone_into(&mut hold.table);
            hold.succession.is_open &= after.column(&hold.name).is_none();
            let new = successors::new_columns(before, after).map(|column| column.name.clone()).collect();
            hold.succession.advance(
                |name| self.column_moved(table, place, name),
                |name| after.column(name).is_some(),
                new,
            );
            hold.succession.names.retain(|name| *name != hold.name);
        }
        let is_under_policy = before.protection.or(earlier.table_protection(table)).has_policy;
        for column in before.columns.iter().filter(|_| before != after) {
            let Some(succession) = self.column_moved(table, place, &column.name) else { continue };
            let by_name = earlier.of_table(table).filter_map(|hold| hold.shape.column(&column.name));
            let declared = self.declarations.of_column(table, &column.name, false);
            let mut protection = by_name.map(|old| old.protection).fold(column.protection.or(declared), Protection::or);
            // A policy's code may go on reading it by its old name.
            protection.has_policy = is_under_policy && !succession.is_open && !succession.is_confirmed;
            holds.push(ColumnHold { table: place.to_owned(), name: column.name.clone(), protection, succession });
        }
        holds
    }

    /// The holds on a table's columns wait while it is gone, and pass to each table that comes in its place.
    fn waiting_column_holds(&self, earlier: &Holds, table: &TableHold) -> Vec<ColumnHold> {
        let is_new = |name: &&String| !self.before.contains_key(&table.name) && !self.before.contains_key(*name);
        let candidates = table.succession.names.iter().chain([&table.name]);
        let mut places = Vec::from_iter(candidates.filter(is_new).filter(|name| self.after.contains_key(*name)));
        if table.succession.is_open && !self.after.contains_key(&table.name) {
            places.push(&table.name);
        }
        let own = earlier.columns.iter().filter(|hold| hold.table == table.name);
        own.flat_map(|hold| places.iter().map(|place| ColumnHold { table: (*place).clone(), ..hold.clone() })).collect()
    }

    /// Whether the table as a whole was closed to anyone.
    fn is_closed(&self, hold: &TableHold) -> bool {
        !hold.shape.protection.is_none() || hold.shape.plugin.is_some() || self.restrictions.on_table(&hold.resource())
    }

    fn is_table_hold_needed(&self, hold: &TableHold, columns: &[ColumnHold]) -> bool {
        let TableHold { shape, succession, .. } = hold;
        // A permission can still be under a column's earlier name.
        let held = Vec::from_iter(columns.iter().filter(|held| held.table == hold.name || succession.has(&held.table)));
        let has_denied_column = || {
            let mut names = shape.column_names().chain(held.iter().map(|held| held.name.as_str()));
            names.any(|name| self.restrictions.on_column(&hold.resource(), name))
        };
        let is_restricted =
            !succession.is_confirmed && (self.restrictions.on_table(&hold.resource()) || has_denied_column());
        let is_covered_by = |successor: &TableShape| {
            let mut inheriting = successor.clone();
            inheriting.protect_as(shape);
            inheriting == *successor && successor.plugin == shape.plugin
        };
        if succession.names.is_empty() {
            let has_protected_column = shape.columns.iter().any(|column| !column.protection.is_none())
                || held.iter().any(|held| !held.protection.is_none());
            return succession.is_open && (is_restricted || self.is_closed(hold) || has_protected_column);
        }
        is_restricted || !succession.names.iter().all(|name| is_covered_by(&self.after[name]))
    }

    fn is_column_hold_needed(&self, holds: &Holds, hold: &ColumnHold) -> bool {
        let ColumnHold { table, name, protection, succession } = hold;
        let Some(shape) = self.after.get(table) else {
            return holds.tables.iter().any(|gone| gone.name == *table && gone.succession.is_open);
        };
        let own = table_resource(shape.plugin.as_deref().or(holds.plugin_of(table)), table);
        let mut resources = holds.of_table(table).map(TableHold::resource).chain([own]);
        let is_restricted =
            !succession.is_confirmed && resources.any(|resource| self.restrictions.on_column(&resource, name));
        if succession.names.is_empty() {
            return succession.is_open && (is_restricted || !protection.is_none());
        }
        let is_covered = |name: &String| shape.column(name).is_some_and(|column| column.protection.covers(*protection));
        is_restricted || !succession.names.iter().all(is_covered)
    }
}
