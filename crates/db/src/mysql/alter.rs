//! The steps that change an existing table on MySQL. Each is one statement, since no transaction can hold two.

use super::catalog::{self, USUAL_PREFIX};
use super::redefine::{DROP_CHECK, modify_column};
use crate::sql_text::{essentials, quote};
use crate::structure::{
    Check, Column, ColumnChange, ColumnType, Edit, ForeignKey, Sql, Step, Table, ddl, portable, usual_index_name,
};
use crate::{Dialect, Error, Result};

/// With the columns that it refers to, which MySQL does not take to be the primary key by itself.
pub(crate) async fn with_targets(edit: &mut Edit<'_>, key: &ForeignKey, own: Option<&Table>) -> Result<ForeignKey> {
    let to = match own.filter(|own| own.name == key.references) {
        _ if !key.to.is_empty() => key.to.clone(),
        Some(own) => own.primary_key.clone(),
        None => edit.table(&key.references).await?.primary_key,
    };
    // A rehearsal cannot see a table that an earlier step makes.
    Ok(ForeignKey { to: if to.is_empty() && !edit.executes { vec!["id".into()] } else { to }, ..key.clone() })
}

/// The list of an index's columns.
pub(crate) async fn index_parts(edit: &mut Edit<'_>, table: &str, columns: &[String]) -> Result<String> {
    let raw = catalog::table(&mut edit.connection, table).await?;
    let part = |column: &String| {
        let needs_prefix = raw.as_ref().is_some_and(|raw| raw.needs_prefix(column));
        quote(column) + if needs_prefix { USUAL_PREFIX } else { "" }
    };
    Ok(Vec::from_iter(columns.iter().map(part)).join(", "))
}

pub(crate) async fn alter(edit: &mut Edit<'_>, step: &Step) -> Result<()> {
    let (name, executes) = (step.table().unwrap_or_default(), edit.executes);
    let table = edit.table(name).await?;
    let known = |found: Option<String>, usual: String, what: &str| {
        let found = found.or((!executes).then_some(usual)).map(|name| quote(&name));
        found.ok_or_else(|| Error::Rejected(format!("\"{name}\" has no such {what}")))
    };
    let change = match step {
        Step::DropTable(_) => return edit.run(format!("DROP TABLE {}", quote(name))).await,
        Step::AddColumn { column, .. } => format!("ADD COLUMN {}", ddl::column(Dialect::MySql, column, false)),
        Step::DropColumn { column, .. } => drop_column(&table, column),
        Step::AlterColumn { column, change, .. } => {
            let old =
                table.column(column).cloned().or_else(|| (!executes).then(|| Column::new(column, ColumnType::Text)));
            let old = old.ok_or_else(|| Error::Rejected(format!("\"{name}\" has no column \"{column}\"")))?;
            modify_column(edit, &table, old, change, None).await?
        }
        Step::DropIndex { index, .. } => {
            let is_it = |other: &&crate::structure::Index| match &index.name {
                Some(_) => other.name == index.name,
                None => (&other.columns, other.unique) == (&index.columns, index.unique),
            };
            let found = table.indexes.iter().find(is_it);
            let dropped = known(
                index.name.clone().or(found.and_then(|found| found.name.clone())),
                usual_index_name(name, index),
                "index",
            )?;
            // A foreign key cannot be left with no index, so it gets back the one that InnoDB would have made.
            let needing = table
                .foreign_keys
                .iter()
                .filter(|key| found.is_some_and(|found| found.columns.starts_with(&key.columns)));
            let kept =
                needing.map(|key| format!(", ADD INDEX {} ({})", quote(&key.columns[0]), ddl::list(&key.columns)));
            format!("DROP INDEX {dropped}{}", kept.collect::<String>())
        }
        Step::AddForeignKey { key, .. } => format!("ADD {}", ddl::foreign_key(&with_targets(edit, key, None).await?)),
        Step::DropForeignKey { columns, .. } => {
            let found = table.foreign_keys.iter().find(|key| key.columns == *columns).and_then(|key| key.name.clone());
            // The index that InnoDB made for it goes with it.
            let implied = catalog::tables(&mut edit.connection)
                .await?
                .into_iter()
                .filter(|raw| raw.name == name)
                .flat_map(|raw| raw.indexes);
            let is_implied = |index: &catalog::RawIndex| {
                index.columns() == *columns
                    && !index.is_unique
                    && table.indexes.iter().all(|listed| listed.name.as_ref() != Some(&index.name))
            };
            let indexes: String =
                implied.filter(is_implied).map(|index| format!(", DROP INDEX {}", quote(&index.name))).collect();
            format!("DROP FOREIGN KEY {}{indexes}", known(found, format!("{name}_ibfk_1"), "foreign key")?)
        }
        Step::AddCheck { check, .. } => match ddl::check(Dialect::MySql, check) {
            Some(sql) => format!("ADD {sql}"),
            None => return Ok(()),
        },
        Step::DropCheck { check, .. } if check.sql.is_empty() || check.sql.of(Dialect::MySql).is_some() => {
            let found = find_check(&table, check);
            let named = known(
                check.name.clone().or(found.and_then(|found| found.name.clone())),
                format!("{name}_chk_1"),
                "check",
            )?;
            match table.columns.iter().find(|column| found.is_some_and(|found| found.mentions(&column.name))) {
                Some(column) => {
                    let again = modify_column(edit, &table, column.clone(), &ColumnChange::default(), found).await?;
                    format!("{DROP_CHECK} {named}, {again}")
                }
                None => format!("DROP CONSTRAINT {named}"),
            }
        }
        _ => return Ok(()),
    };
    edit.alter(name, change).await
}

/// By its name, or else by its SQL. MySQL adds brackets to that, so the only one that differs just in brackets is taken too.
fn find_check<'a>(table: &'a Table, wanted: &Check) -> Option<&'a Check> {
    if wanted.name.is_some() {
        return table.checks.iter().find(|check| check.name == wanted.name);
    }
    let sql = portable::check(Dialect::MySql, table, wanted.sql.of(Dialect::MySql)?);
    let words = |sql: &Sql| {
        let tokens = essentials(sql.of(Dialect::MySql).unwrap_or_default());
        Vec::from_iter(tokens.into_iter().map(|token| token.text.replace("!=", "<>")))
    };
    let mut alike = table.checks.iter().filter(|check| words(&check.sql) == words(&sql));
    let only_alike = alike.next().filter(|_| alike.next().is_none());
    table.checks.iter().find(|check| check.sql == sql).or(only_alike)
}

/// MySQL would refuse for a key or a check, and would leave an index with its other columns.
fn drop_column(table: &Table, column: &str) -> String {
    let has_it = |columns: &[String]| columns.iter().any(|other| other.eq_ignore_ascii_case(column));
    let keys = table.foreign_keys.iter().filter(|key| has_it(&key.columns)).map(|key| ("DROP FOREIGN KEY", &key.name));
    let indexes = table.indexes.iter().filter(|index| has_it(&index.columns)).map(|index| ("DROP INDEX", &index.name));
    let checks = table.checks.iter().filter(|check| check.mentions(column)).map(|check| (DROP_CHECK, &check.name));
    let parts = keys.chain(indexes).chain(checks);
    let drops: String = parts.filter_map(|(drop, name)| Some(format!("{drop} {}, ", quote(name.as_ref()?)))).collect();
    format!("{drops}DROP COLUMN {}", quote(column))
}

/// MySQL's large types cannot be in a primary or a foreign key.
pub(crate) fn with_short_keys(table: &Table) -> Table {
    let keys = Vec::from_iter(table.primary_key.iter().chain(table.foreign_keys.iter().flat_map(|key| &key.columns)));
    let mut short = table.clone();
    for column in &mut short.columns {
        let native = match column.ty {
            _ if !keys.contains(&&column.name) || column.native.of(Dialect::MySql).is_some() => continue,
            ColumnType::Text => "varchar(255)",
            ColumnType::Binary => "varbinary(255)",
            _ => continue,
        };
        column.native = Sql::only(Dialect::MySql, native);
    }
    short
}
