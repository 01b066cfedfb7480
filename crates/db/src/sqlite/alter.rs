//! The steps that SQLite's ALTER TABLE cannot do, or does not check.

use super::definition::{Clause, Definition};
use super::rebuild::{definition, rebuild};
use crate::sql_text::{quote, tokens};
use crate::structure::{
    Check, Column, ColumnChange, ColumnDefault, ColumnType, Edit, Index, Step, Table, ddl, portable,
};
use crate::{Dialect, Error, Result};

const REFERRING: &str = "SELECT s.name FROM sqlite_schema AS s JOIN pragma_foreign_key_list(s.name) AS k \
    WHERE s.type = 'table' AND k.\"table\" = ?1 COLLATE NOCASE AND s.name <> ?1 COLLATE NOCASE";

fn refuse<T>(problem: String) -> Result<T> {
    Err(Error::Rejected(problem))
}

pub(crate) fn require_column<'a>(table: &'a Table, name: &str) -> Result<&'a Column> {
    table.column(name).map_or_else(|| refuse(format!("\"{}\" has no column \"{name}\"", table.name)), Ok)
}

fn are_same(these: &[String], those: &[String]) -> bool {
    these.len() == those.len() && these.iter().zip(those).all(|(this, that)| this.eq_ignore_ascii_case(that))
}

pub(crate) async fn alter(edit: &mut Edit<'_>, step: &Step) -> Result<()> {
    let name = step.table().unwrap_or_default();
    if let Step::DropTable(_) = step {
        return match edit.connection.query(REFERRING, &[name]).await?.first() {
            Some(other) => {
                refuse(format!("\"{name}\" cannot be dropped while \"{}\" refers to it", other.get::<String>(0)?))
            }
            None => edit.run(format!("DROP TABLE {}", quote(name))).await,
        };
    }
    let table = edit.table(name).await?;
    let mut parts = definition(edit, &table.name).await?;
    let missing = |what: String| refuse(format!("\"{name}\" has no {what}"));
    match step {
        Step::AddColumn { column, .. } => {
            let sql = ddl::column(Dialect::Sqlite, column, false);
            if matches!(column.default, None | Some(ColumnDefault::Value(_))) && column.native.sqlite.is_none() {
                return edit.alter(name, format!("ADD COLUMN {sql}")).await;
            }
            parts.add(&sql);
        }
        Step::DropColumn { column, .. } => {
            return drop_column(edit, &table, parts, require_column(&table, column)?).await;
        }
        Step::AlterColumn { column, change, .. } => {
            let column = require_column(&table, column)?;
            change_column(&mut parts, column, change);
            rebuild(edit, &table, &parts).await?;
            return check_values(edit, name, column, change).await;
        }
        Step::DropIndex { index, .. } => {
            let is_it = |other: &&Index| other.unique == index.unique && are_same(&other.columns, &index.columns);
            if let Some(index) =
                index.name.as_ref().or(table.indexes.iter().find(is_it).and_then(|found| found.name.as_ref()))
            {
                return edit.run(format!("DROP INDEX {}", quote(index))).await;
            }
            if !index.unique
                || !parts
                    .remove(|own, clause| clause.kind == "UNIQUE" && are_same(&clause.columns(own), &index.columns))
            {
                return missing(format!("such index on {}", ddl::list(&index.columns)));
            }
        }
        Step::AddForeignKey { key, .. } => {
            if edit.connection.table(&key.references).await?.is_none() && edit.has_rows {
                return refuse(format!("there is no table \"{}\"", key.references));
            }
            parts.add(&ddl::foreign_key(key));
        }
        Step::DropForeignKey { columns, .. } => {
            if !parts.remove(|own, clause| {
                ["FOREIGN", "REFERENCES"].contains(&&*clause.kind) && are_same(&clause.columns(own), columns)
            }) {
                return missing(format!("foreign key on {}", ddl::list(columns)));
            }
        }
        Step::AddCheck { check, .. } => match ddl::check(Dialect::Sqlite, check) {
            Some(sql) => parts.add(&sql),
            None => return Ok(()),
        },
        Step::DropCheck { check: Check { name, sql }, .. } => {
            let spelt = |sql: &str| portable::check(Dialect::Sqlite, &table, sql);
            let is_it = |clause: &Clause| {
                if name.is_some() {
                    clause.name == *name
                } else {
                    sql.of(Dialect::Sqlite).map(spelt) == Some(spelt(clause.inside()))
                }
            };
            if !parts.remove(|_, clause| clause.kind == "CHECK" && is_it(clause)) {
                return if sql.is_empty() || sql.of(Dialect::Sqlite).is_some() {
                    missing("such check".into())
                } else {
                    Ok(())
                };
            }
        }
        _ => return Ok(()),
    }
    rebuild(edit, &table, &parts).await
}

fn change_column(parts: &mut Definition, column: &Column, change: &ColumnChange) {
    let Some(part) = parts.column(&column.name) else { return };
    // Only the very word INTEGER keeps a key counting up.
    if let Some((ty, native)) = change.ty.as_ref().filter(|(ty, _)| !(column.auto && ty.is_integer())) {
        part.ty = format!(" {} ", native.sqlite.clone().unwrap_or_else(|| ty.sql(Dialect::Sqlite)));
        part.clauses
            .retain(|clause| native.sqlite.is_none() || !["COLLATE", "GENERATED", "AS"].contains(&&*clause.kind));
    }
    if let Some(null) = change.null {
        part.clauses.retain(|clause| clause.kind != "NOT" && clause.kind != "NULL");
        part.clauses.extend((!null).then(|| Clause::new("NOT NULL")));
    }
    if let Some(default) = &change.default {
        let ty = change.ty.as_ref().map_or(column.ty, |new| new.0);
        part.clauses.retain(|clause| clause.kind != "DEFAULT");
        let sql = default.as_ref().and_then(|default| ddl::default(Dialect::Sqlite, ty, default));
        part.clauses.extend(sql.map(|sql| Clause::new(&format!("DEFAULT {sql}"))));
    }
}

/// SQLite keeps any value under any type. This refuses what other databases would.
async fn check_values(edit: &mut Edit<'_>, table: &str, column: &Column, change: &ColumnChange) -> Result<()> {
    let (Some((ty, _)), value) = (&change.ty, quote(&column.name)) else { return Ok(()) };
    let misfit = match *ty {
        ColumnType::String(length) | ColumnType::Char(length) => format!("length({value}) > {length}"),
        ColumnType::Boolean => format!("{value} NOT IN (0, 1)"),
        ColumnType::Date | ColumnType::DateTime | ColumnType::Timestamp => {
            format!("{value} IS NOT NULL AND datetime({value}, 'auto') IS NULL")
        }
        ColumnType::Json => format!("NOT json_valid({value})"),
        ty if ty.is_integer() => format!("typeof({value}) NOT IN ('integer', 'null')"),
        ty if ty.is_number() => format!("typeof({value}) IN ('text', 'blob')"),
        _ => return Ok(()),
    };
    match edit.connection.count_rows(table, &misfit).await? {
        0 => Ok(()),
        count => refuse(format!("{table}.{} has values that are no {ty}, in {count} of its rows", column.name)),
    }
}

async fn drop_column(edit: &mut Edit<'_>, table: &Table, mut parts: Definition, column: &Column) -> Result<()> {
    let names_it = |sql: &str| tokens(sql).iter().any(|token| token.names(&column.name));
    for row in edit.connection.query(super::structure::DEFINITIONS, &[&table.name]).await? {
        let (kind, name, sql): (String, String, String) = (row.get(0)?, row.get(1)?, row.get(3)?);
        if kind == "index"
            && tokens(&sql).iter().skip_while(|token| !token.is("(")).any(|token| token.names(&column.name))
        {
            edit.run(format!("DROP INDEX {}", quote(&name))).await?;
        }
    }
    let binds_it = |own: Option<&String>, clause: &Clause| match &*clause.kind {
        "CHECK" => own != Some(&column.name) && names_it(clause.inside()),
        "UNIQUE" | "FOREIGN" | "PRIMARY" => {
            clause.columns(own).iter().any(|name| name.eq_ignore_ascii_case(&column.name))
        }
        _ => false,
    };
    if parts.remove(binds_it) {
        rebuild(edit, table, &parts).await?;
    }
    // SQLite's own statement refuses while a view or a trigger needs the column.
    edit.alter(&table.name, format!("DROP COLUMN {}", quote(&column.name))).await
}
