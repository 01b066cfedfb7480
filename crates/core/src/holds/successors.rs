//! What may have taken the place of a table or a column, between two looks at the schema.

use super::Succession;
use super::shape::{ColumnShape, Shapes, TableShape};

fn evident(names: Vec<String>) -> Succession {
    Succession { names, is_open: false, is_confirmed: false }
}

fn unsure(names: Vec<String>) -> Succession {
    Succession { names, is_open: true, is_confirmed: false }
}

pub(super) fn new_tables<'a>(
    before: &'a Shapes,
    after: &'a Shapes,
) -> impl Iterator<Item = (&'a String, &'a TableShape)> {
    after.iter().filter(|(name, _)| !before.contains_key(*name))
}

pub(super) fn new_columns<'a>(before: &'a TableShape, after: &'a TableShape) -> impl Iterator<Item = &'a ColumnShape> {
    after.columns.iter().filter(|column| before.column(&column.name).is_none())
}

/// Whether a table has at least half of another's columns.
pub(super) fn resembles(table: &TableShape, original: &TableShape) -> bool {
    2 * original.column_names().filter(|name| table.column(name).is_some()).count() >= original.columns.len()
}

/// `None` while the table is where it was.
pub(super) fn of_table(name: &str, before: &Shapes, after: &Shapes) -> Option<Succession> {
    let old = before.get(name)?;
    let is_alike = |shape: &TableShape| shape.column_names().eq(old.column_names());
    // On MySQL, all the tables that were made in one second share an identity.
    let is_another = |shape: &TableShape| {
        let mut gone = before.iter().filter(|(gone, _)| !after.contains_key(*gone)).map(|(_, gone)| gone);
        !is_alike(shape)
            && gone.any(|gone| gone.identity == shape.identity && gone.column_names().eq(shape.column_names()))
    };
    // It has moved, even if another table has since taken its name, or given up its own.
    let is_same = |(other, shape): &(&String, &TableShape)| {
        old.identity.is_some()
            && shape.identity == old.identity
            && before.get(*other).is_none_or(|earlier| earlier.identity != old.identity)
            && resembles(shape, old)
            && !is_another(shape)
    };
    let mut alike: Vec<String> = after.iter().filter(is_same).map(|(other, _)| other.clone()).collect();
    // A rename does not keep a table's identity on every database.
    for (other, _) in new_tables(before, after).filter(|(_, shape)| is_alike(shape)) {
        alike.extend((!alike.contains(other)).then(|| other.clone()));
    }
    if let Some(present) = after.get(name) {
        return (present.identity != old.identity && !alike.is_empty()).then(|| evident(alike));
    }
    if alike.is_empty() {
        return Some(unsure(new_tables(before, after).map(|(other, _)| other.clone()).collect()));
    }
    Some(evident(alike))
}

/// `None` while the column is where it was.
pub(super) fn of_column(name: &str, before: &TableShape, after: &TableShape) -> Option<Succession> {
    let place = before.columns.iter().position(|column| column.name == name)?;
    let old = &before.columns[place];
    let is_there = after.column(name).is_some();
    let appeared = || Vec::from_iter(new_columns(before, after).map(|column| column.name.clone()));
    if old.identity.is_some() && before.identity == after.identity {
        return match after.columns.iter().find(|column| column.identity == old.identity) {
            Some(same) => (same.name != name).then(|| evident(vec![same.name.clone()])),
            None => (!is_there).then(|| unsure(appeared())),
        };
    }

    // Without identities, a rename shows as another name of the same kind between the same neighbours.
    let next = before.columns.get(place + 1);
    let keeps_next = next.is_some_and(|next| after.columns.get(place + 1).is_some_and(|now| now.name == next.name));
    let in_place = after.columns.get(place).filter(|column| column.name != name && column.kind == old.kind);
    let in_place = in_place.filter(|column| before.column(&column.name).is_none() || keeps_next);
    match in_place {
        Some(column) if keeps_next => Some(evident(vec![column.name.clone()])),
        // At the end of a table, where new columns go too.
        Some(column) if next.is_none() && (is_there || appeared().len() == 1) => {
            Some(evident(vec![column.name.clone()]))
        }
        _ => (!is_there).then(|| unsure(appeared())),
    }
}
