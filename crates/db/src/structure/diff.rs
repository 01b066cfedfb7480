//! The steps from one structure to another.

use super::{Check, Column, ColumnChange, ColumnType, ForeignKey, Index, Object, Sql, Step, Structure, Table};
use crate::Dialect;

/// Equal but for its name, which one database makes up and another leaves out.
trait Alike {
    fn is_like(&self, other: &Self) -> bool;
}

impl Alike for Index {
    fn is_like(&self, other: &Self) -> bool {
        (&self.columns, self.unique) == (&other.columns, other.unique)
    }
}

impl Alike for ForeignKey {
    fn is_like(&self, other: &Self) -> bool {
        *self == Self { name: self.name.clone(), ..other.clone() }
    }
}

impl Alike for Check {
    fn is_like(&self, other: &Self) -> bool {
        self.sql == other.sql
    }
}

fn lacking<T: Alike + Clone>(these: &[T], others: &[T]) -> Vec<T> {
    these.iter().filter(|this| !others.iter().any(|other| this.is_like(other))).cloned().collect()
}

/// Each table after those that it refers to. The keys that close a circle are taken out, and given with their tables.
fn in_order(mut waiting: Vec<Table>) -> (Vec<Table>, Vec<(String, ForeignKey)>) {
    let (mut ordered, mut circular) = (Vec::new(), Vec::new());
    while !waiting.is_empty() {
        let waits = |table: &str, key: &ForeignKey, waiting: &[Table]| {
            key.references != table && waiting.iter().any(|other| other.name == key.references)
        };
        let ready =
            waiting.iter().position(|table| !table.foreign_keys.iter().any(|key| waits(&table.name, key, &waiting)));
        let mut table = waiting.remove(ready.unwrap_or(0));
        let late = table.foreign_keys.extract_if(.., |key| waits(&table.name, key, &waiting));
        circular.extend(late.map(|key| (table.name.clone(), key)));
        ordered.push(table);
    }
    (ordered, circular)
}

impl Structure {
    /// Also gives a warning for each difference that no step makes.
    pub fn steps_to(&self, wanted: &Self) -> (Vec<Step>, Vec<String>) {
        let only_in = |one: &Self, other: &Self| {
            in_order(one.tables.iter().filter(|table| other.table(&table.name).is_none()).cloned().collect())
        };
        let ((dropped, untied), (created, tied)) = (only_in(self, wanted), only_in(wanted, self));
        let kept: Vec<(&Table, &Table)> =
            self.tables.iter().filter_map(|old| Some((old, wanted.table(&old.name)?))).collect();
        let (mut steps, mut warnings) = (Vec::new(), Vec::new());
        let (mut gone, mut new): (Vec<&Object>, Vec<&Object>) =
            (self.objects.iter().rev().collect(), wanted.objects.iter().collect());
        gone.retain(|object| !wanted.objects.contains(object));
        new.retain(|object| !self.objects.contains(object));
        // What tables use cannot be dropped and made again. A function can be replaced where it stands.
        for changed in gone.extract_if(.., |old| {
            (old.precedes_tables || old.kind == "function")
                && wanted.objects.iter().any(|other| other.title() == old.title())
        }) {
            if changed.kind != "function" {
                warnings.push(format!("The {} has changed. Write that step by hand", changed.title()));
                new.retain(|object| object.title() != changed.title());
            }
        }
        let drops = |early: bool| {
            gone.iter()
                .filter(move |object| object.precedes_tables == early)
                .map(|object| Step::Sql { sql: object.drop.clone(), creates: None })
        };
        let creates = |early: bool| {
            new.iter()
                .filter(move |object| object.precedes_tables == early)
                .map(|object| Step::Sql { sql: object.create.clone(), creates: Some(object.title()) })
        };
        let keys = |(one, other): (&Table, &Table)| -> Vec<(String, ForeignKey)> {
            lacking(&one.foreign_keys, &other.foreign_keys).into_iter().map(|key| (one.name.clone(), key)).collect()
        };

        steps.extend(drops(false));
        steps.extend(
            kept.iter()
                .copied()
                .flat_map(keys)
                .chain(untied)
                .map(|(table, key)| Step::DropForeignKey { table, columns: key.columns }),
        );
        steps.extend(dropped.iter().rev().map(|table| Step::DropTable(table.name.clone())));
        steps.extend(creates(true));
        kept.iter().for_each(|(old, new)| change_table(old, new, &mut steps, &mut warnings));
        if !dropped.is_empty() && !created.is_empty() {
            warnings.push(
                "Tables are both dropped and created. If one was renamed, write rename_table to keep its rows".into(),
            );
        }
        steps.extend(created.into_iter().map(Step::CreateTable));
        steps.extend(
            kept.iter()
                .flat_map(|(old, new)| keys((new, old)))
                .chain(tied)
                .map(|(table, key)| Step::AddForeignKey { table, key }),
        );
        steps.extend(creates(false).chain(drops(true)));
        (steps, warnings)
    }
}

/// On MySQL a bare new type keeps the column's other attributes, so one that is to lose them is spelt out.
fn new_type(old: &Column, new: &Column) -> (ColumnType, Sql) {
    let mut native = new.native.clone();
    if old.ty != new.ty && old.native.mysql.is_some() && native.is_empty() {
        native.mysql = Some(new.ty.sql(Dialect::MySql));
    }
    (new.ty, native)
}

fn change_table(old: &Table, new: &Table, steps: &mut Vec<Step>, warnings: &mut Vec<String>) {
    let table = || new.name.clone();
    let mut by_hand = |what: String| warnings.push(format!("{what} has changed. Write that step by hand"));
    if old.primary_key != new.primary_key {
        by_hand(format!("The primary key of {}", new.name));
    }
    if old.native.is_empty() != new.native.is_empty() {
        by_hand(format!("The exact form of {}", new.name));
    }
    steps.extend(
        lacking(&old.indexes, &new.indexes)
            .into_iter()
            .map(|index| Step::DropIndex { table: table(), index: Index { name: None, ..index } }),
    );
    steps.extend(
        lacking(&old.checks, &new.checks)
            .into_iter()
            .map(|check| Step::DropCheck { table: table(), check: Check { name: None, ..check } }),
    );
    let mut has_added = false;
    for column in &new.columns {
        let Some(was) = old.columns.iter().find(|was| was.name == column.name) else {
            has_added = true;
            steps.push(Step::AddColumn { table: table(), column: column.clone() });
            continue;
        };
        let is_generated = [was, column]
            .iter()
            .any(|each| each.native.postgres.as_ref().is_some_and(|native| native.contains(" GENERATED ")));
        if was.auto != column.auto || (is_generated && was.native != column.native) {
            by_hand(format!("How {}.{} is generated", new.name, column.name));
            continue;
        }
        let change = ColumnChange {
            ty: ((was.ty, &was.native) != (column.ty, &column.native)).then(|| new_type(was, column)),
            null: (was.null != column.null).then_some(column.null),
            default: (was.default != column.default).then(|| column.default.clone()),
        };
        steps.extend((change != ColumnChange::default()).then(|| Step::AlterColumn {
            table: table(),
            column: column.name.clone(),
            change,
        }));
    }
    for column in old.columns.iter().filter(|was| new.columns.iter().all(|column| column.name != was.name)) {
        steps.push(Step::DropColumn { table: table(), column: column.name.clone() });
        warnings.extend(has_added.then(|| {
            format!(
                "{}.{} is dropped. If it was renamed, write rename_column to keep its values",
                new.name, column.name
            )
        }));
    }
    steps.extend(lacking(&new.indexes, &old.indexes).into_iter().map(|index| Step::AddIndex { table: table(), index }));
    steps.extend(lacking(&new.checks, &old.checks).into_iter().map(|check| Step::AddCheck { table: table(), check }));
}
