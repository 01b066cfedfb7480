//! Making a table anew around its rows. Foreign keys must be off, or dropping the old one would cascade.

use std::collections::BTreeMap;

use super::definition::Definition;
use super::structure::DEFINITIONS;
use crate::sql_text::{quote, tokens};
use crate::structure::{Edit, Table, ddl};
use crate::{Connection, Error, Result};

const ASIDE: &str = "bh_rebuilding";
/// Those in both tables that are not generated.
const COPIED: &str =
    "SELECT name FROM pragma_table_xinfo(?1) WHERE hidden = 0 AND name IN (SELECT name FROM pragma_table_xinfo(?2))";

pub(super) async fn definition(edit: &mut Edit<'_>, table: &str) -> Result<Definition> {
    let rows = edit.connection.query(DEFINITIONS, &[table]).await?;
    let definition = rows.first().and_then(|row| Definition::parse(&row.get::<String>(3).ok()?));
    definition.ok_or_else(|| Error::Rejected(format!("the definition of \"{table}\" cannot be read")))
}

/// Keeps the rows with their rowids, the counter, the indexes and the triggers.
pub(super) async fn rebuild(edit: &mut Edit<'_>, old: &Table, new: &Definition) -> Result<()> {
    let (name, sql) = (quote(&old.name), new.sql());
    let belongings = edit.connection.query(DEFINITIONS, &[&old.name]).await?;
    // The old way of renaming leaves other tables, views and triggers naming this one, as they must.
    edit.run("PRAGMA legacy_alter_table = ON".into()).await?;
    edit.alter(&old.name, format!("RENAME TO {ASIDE}")).await?;
    edit.run("PRAGMA legacy_alter_table = OFF".into()).await?;
    edit.run(sql.clone()).await?;

    let copied = edit.connection.query(COPIED, &[&old.name, ASIDE]).await?;
    let mut columns = ddl::list(&copied.iter().map(|row| row.get(0)).collect::<Result<Vec<_>>>()?);
    let has_word = |sql: &str, word: &str| tokens(sql).iter().any(|token| token.is(word));
    let made = edit.table(&old.name).await?;
    if !has_word(&new.tail, "rowid")
        && made.columns.iter().all(|column| !column.auto)
        && made.column("_rowid_").is_none()
    {
        columns.push_str(", _rowid_");
    }
    // The table's own ON CONFLICT clause could drop rows in silence.
    edit.run(format!("INSERT OR ABORT INTO {name} ({columns}) SELECT {columns} FROM {ASIDE}")).await?;
    if has_word(&sql, "autoincrement") {
        let text = ddl::text(&old.name);
        edit.run(format!("DELETE FROM sqlite_sequence WHERE name = {text}")).await?;
        edit.run(format!("UPDATE sqlite_sequence SET name = {text} WHERE name = '{ASIDE}'")).await?;
    }
    edit.run(format!("DROP TABLE {ASIDE}")).await?;
    for row in belongings.iter().skip(1) {
        edit.run(row.get(3)?).await?;
    }
    Ok(())
}

/// For each table that has any, how many of its foreign keys lead nowhere.
pub(crate) async fn broken_keys(connection: &mut Connection) -> Result<BTreeMap<String, u64>> {
    let holders =
        "SELECT DISTINCT s.name FROM sqlite_schema AS s JOIN pragma_foreign_key_list(s.name) WHERE s.type = 'table'";
    let mut broken = BTreeMap::new();
    for row in connection.query(holders, &[]).await? {
        let table: String = row.get(0)?;
        let count = match connection.query("SELECT count(*) FROM pragma_foreign_key_check(?)", &[&table]).await {
            Ok(rows) => rows.first().map_or(Ok(0), |row| row.get::<i64>(0))?.unsigned_abs(),
            // The key itself is unsound: its target is missing or not unique.
            Err(Error::Rejected(_)) => 1,
            Err(error) => return Err(error),
        };
        broken.extend((count > 0).then_some((table, count)));
    }
    Ok(broken)
}

pub(crate) async fn copy_schema(from: &mut Connection, to: &mut Connection) -> Result<()> {
    for row in from.query(DEFINITIONS, &[""]).await? {
        // What cannot be made here, such as a virtual table of an unknown module, no step can change either.
        _ = to.execute_script(&row.get::<String>(3)?).await;
    }
    Ok(())
}
