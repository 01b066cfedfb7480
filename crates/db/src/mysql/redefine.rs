//! Changing a column, which MySQL does by defining it again. What the new definition leaves out is lost.

use super::catalog;
use super::column::RawColumn;
use super::lexer::{Kind, Mode, replaced, tokens};
use crate::sql_text::quote;
use crate::structure::{Check, Column, ColumnChange, ColumnType, Edit, Sql, Table, ddl};
use crate::{Dialect, Result};

/// On MariaDB a check that was written at its column is no constraint. It goes when the column is defined again.
pub(super) const DROP_CHECK: &str = "DROP CONSTRAINT /*M! IF EXISTS */";

/// The clauses that make `change` and keep all else, but for the check `dropped`.
pub(super) async fn modify_column(
    edit: &mut Edit<'_>,
    table: &Table,
    old: Column,
    change: &ColumnChange,
    dropped: Option<&Check>,
) -> Result<String> {
    let raw_table = catalog::table(&mut edit.connection, &table.name).await?;
    let raw = raw_table.iter().flat_map(|table| &table.columns).find(|raw| raw.name == old.name);
    let native = match (&change.ty, raw) {
        (None, Some(raw)) => Sql::only(Dialect::MySql, raw.definition()),
        (Some((ty, native)), Some(raw)) if *ty != old.ty && native.of(Dialect::MySql).is_none() => {
            Sql::only(Dialect::MySql, retyped(raw, *ty).definition())
        }
        (Some((_, native)), _) => native.clone(),
        (None, None) => old.native,
    };
    let new = Column {
        ty: change.ty.as_ref().map_or(old.ty, |new| new.0),
        null: change.null.unwrap_or(old.null),
        default: change.default.clone().unwrap_or(old.default),
        native,
        ..old
    };
    let mut clauses = vec![modify(&new)];
    if raw_table.is_some_and(|table| table.is_mariadb) {
        let kept = table.checks.iter().filter(|check| check.mentions(&new.name) && Some(*check) != dropped);
        clauses.extend(kept.filter_map(|check| {
            Some(format!("{DROP_CHECK} {}, ADD {}", quote(check.name.as_ref()?), ddl::check(Dialect::MySql, check)?))
        }));
    }
    Ok(clauses.join(", "))
}

fn modify(column: &Column) -> String {
    format!("MODIFY COLUMN {}", ddl::column(Dialect::MySql, column, false))
}

/// With the attributes that the new type can have.
fn retyped(old: &RawColumn, ty: ColumnType) -> RawColumn {
    let mut new = old.clone();
    new.declared = ty.sql(Dialect::MySql);
    new.collation = new.collation.filter(|_| ty.is_text());
    new.srid = None;
    // The comment is how a UUID is known.
    if ty == ColumnType::Uuid {
        new.declared = ColumnType::Char(36).sql(Dialect::MySql);
        new.comment = "uuid".into();
    } else if new.comment == "uuid" {
        new.comment.clear();
    }
    new.base = new.declared.chars().take_while(char::is_ascii_alphabetic).collect();
    new
}

/// MariaDB lets checks and generated columns follow the new name. MySQL refuses, unless they are defined again with it.
pub(crate) async fn rename_column(edit: &mut Edit<'_>, name: &str, from: &str, to: &str) -> Result<()> {
    let mut clauses = vec![format!("RENAME COLUMN {} TO {}", quote(from), quote(to))];
    if let Some(raw) =
        catalog::table(&mut edit.connection, name).await?.filter(|table| !table.is_mariadb && !table.is_view)
    {
        for check in &raw.checks {
            let Some(expression) = renamed(&check.expression, from, to) else { continue };
            let check_name = quote(&check.name);
            let enforcement = if check.is_enforced { "" } else { " NOT ENFORCED" };
            clauses.push(format!(
                "DROP CHECK {check_name}, ADD CONSTRAINT {check_name} CHECK ({expression}){enforcement}"
            ));
        }
        for (raw, column) in raw.columns.iter().zip(edit.table(name).await?.columns) {
            let Some(generation) = raw.generation.as_ref().and_then(|sql| renamed(sql, from, to)) else { continue };
            let definition = RawColumn { generation: Some(generation), ..raw.clone() }.definition();
            clauses.push(modify(&Column { native: Sql::only(Dialect::MySql, definition), ..column }));
        }
    }
    edit.alter(name, clauses.join(", ")).await
}

/// `None` when the expression does not use the column.
fn renamed(expression: &str, from: &str, to: &str) -> Option<String> {
    let uses = tokens(expression.as_bytes(), Mode::STANDARD)
        .filter(|token| token.kind == Kind::QuotedName && token.text().eq_ignore_ascii_case(from));
    let replacements = Vec::from_iter(uses.map(|token| (token.span(), quote(to))));
    if replacements.is_empty() {
        return None;
    }
    String::from_utf8(replaced(expression.as_bytes(), replacements)).ok()
}
