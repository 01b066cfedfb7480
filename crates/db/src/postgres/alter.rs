//! The steps that change an existing table on PostgreSQL.

use crate::sql_text::quote;
use crate::structure::{Column, ColumnChange, ColumnType, Edit, Step, ddl, portable, usual_index_name};
use crate::{Connection, Dialect, Error, Result};

/// The old path stays behind it, for the types of extensions.
pub(crate) const ENTER_SCRATCH: &str = "CREATE SCHEMA bh_scratch; \
    SELECT set_config('search_path', 'bh_scratch, ' || current_setting('search_path'), true)";
const IS_CONSTRAINT: &str = "SELECT 1 FROM pg_constraint WHERE conname = $1 AND conrelid = to_regclass($2)";

pub(crate) async fn is_in_scratch(connection: &mut Connection, table: &str) -> Result<bool> {
    let sql = "SELECT 1 WHERE to_regclass('bh_scratch.' || $1) IS NOT NULL";
    Ok(!connection.query(sql, &[&quote(table)]).await?.is_empty())
}

/// After rows have brought their own ids, the next one must be past them.
pub(crate) fn catch_up_counter(table: &str, column: &str) -> String {
    let sequence = format!("pg_get_serial_sequence({}, {})", ddl::text(&quote(table)), ddl::text(column));
    format!(
        "SELECT setval({sequence}, greatest(max({}), pg_sequence_last_value({sequence}::regclass), 1)) FROM {}",
        quote(column),
        quote(table)
    )
}

pub(crate) async fn alter(edit: &mut Edit<'_>, step: &Step) -> Result<()> {
    let (name, executes) = (step.table().unwrap_or_default(), edit.executes);
    // A rehearsal cannot see what its earlier steps made, so it goes by the usual name.
    let known = |found: Option<Option<String>>, usual: String, what: &str| {
        found
            .flatten()
            .or((!executes).then_some(usual))
            .ok_or_else(|| Error::Rejected(format!("\"{name}\" has no such {what}")))
    };
    let change = match step {
        Step::DropTable(_) => return edit.run(format!("DROP TABLE {}", quote(name))).await,
        Step::AddColumn { column, .. } => format!("ADD COLUMN {}", ddl::column(Dialect::Postgres, column, false)),
        Step::DropColumn { column, .. } => format!("DROP COLUMN {}", quote(column)),
        Step::AlterColumn { column, change, .. } => {
            change_column(column, edit.table(name).await?.column(column), change)
        }
        Step::DropIndex { index, .. } => {
            let found = edit
                .table(name)
                .await?
                .indexes
                .into_iter()
                .find(|other| (&other.columns, other.unique) == (&index.columns, index.unique));
            let is_unmade = found.is_none() && index.unique && !executes;
            let index = known(
                Some(index.name.clone().or(found.and_then(|found| found.name))),
                usual_index_name(name, index),
                "index",
            )?;
            if edit.connection.query(IS_CONSTRAINT, &[&index, &quote(name)]).await?.is_empty() && !is_unmade {
                return edit.run(format!("DROP INDEX {}", quote(&index))).await;
            }
            format!("DROP CONSTRAINT {}", quote(&index))
        }
        Step::AddForeignKey { key, .. } => format!("ADD {}", ddl::foreign_key(key)),
        Step::DropForeignKey { columns, .. } => {
            let found = edit.table(name).await?.foreign_keys.into_iter().find(|key| key.columns == *columns);
            format!(
                "DROP CONSTRAINT {}",
                quote(&known(found.map(|key| key.name), format!("{name}_{}_fkey", columns.join("_")), "foreign key")?)
            )
        }
        Step::AddCheck { check, .. } => match ddl::check(Dialect::Postgres, check) {
            Some(sql) => format!("ADD {sql}"),
            None => return Ok(()),
        },
        Step::DropCheck { check, .. } if check.sql.is_empty() || check.sql.of(Dialect::Postgres).is_some() => {
            let table = edit.table(name).await?;
            let sql = check.sql.of(Dialect::Postgres).map(|sql| portable::check(Dialect::Postgres, &table, sql));
            let found =
                table.checks.into_iter().find(|other| Some(&other.sql) == sql.as_ref()).and_then(|found| found.name);
            format!(
                "DROP CONSTRAINT {}",
                quote(&known(Some(check.name.clone().or(found)), format!("{name}_check"), "check")?)
            )
        }
        _ => return Ok(()),
    };
    edit.alter(name, change).await
}

fn change_column(name: &str, old: Option<&Column>, change: &ColumnChange) -> String {
    let (column, mut changes) = (quote(name), Vec::new());
    let ty = change.ty.as_ref().map(|new| new.0).or(old.map(|old| old.ty)).unwrap_or(ColumnType::Text);
    // The old default may have no cast to the new type, so it is taken off and put back.
    let kept = old.and_then(|old| old.default.clone()).filter(|_| change.ty.is_some());
    let default = change.default.clone().or(kept.map(Some));
    changes.extend(default.as_ref().map(|_| "DROP DEFAULT".to_owned()));
    if let Some((_, native)) = &change.ty {
        let whole = native.postgres.clone().unwrap_or_else(|| ty.sql(Dialect::Postgres));
        let cast = match &native.postgres {
            Some(native) if !native.starts_with("character") => {
                format!("text::{}", native.split(" COLLATE ").next().unwrap_or(native))
            }
            // A cast straight to a length would cut text short in silence.
            _ if ty.is_text() => "text".into(),
            _ => whole.clone(),
        };
        changes.push(format!("TYPE {whole} USING {column}::{cast}"));
    }
    changes.extend(
        default
            .flatten()
            .and_then(|default| ddl::default(Dialect::Postgres, ty, &default))
            .map(|sql| format!("SET DEFAULT {sql}")),
    );
    changes.extend(change.null.map(|null| if null { "DROP NOT NULL" } else { "SET NOT NULL" }.to_owned()));
    changes.iter().map(|change| format!("ALTER COLUMN {column} {change}")).collect::<Vec<_>>().join(", ")
}
