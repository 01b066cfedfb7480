//! From a migration's TOML to its steps.

use bakehouse_db::structure::{
    Check, Column, ColumnChange, ColumnDefault, ColumnType, ForeignKey, Index, Literal, Reaction, SeedRow, Sql, Step,
    Table,
};
use serde_json::Value as Json;

use super::{Kind, Script};
use crate::toml_reader::{self, Entry, Section};

const ACTIONS: [&str; 16] = [
    "create_table",
    "drop_table",
    "rename_table",
    "add_column",
    "alter_column",
    "rename_column",
    "drop_column",
    "add_index",
    "drop_index",
    "add_foreign_key",
    "drop_foreign_key",
    "add_check",
    "drop_check",
    "insert",
    "delete",
    "sql",
];

pub(super) fn script(place: &str, text: &str) -> (Script, Vec<String>) {
    toml_reader::read(place, text, false, |top| {
        let kind = top.parsed("generated", |word| match word.as_str() {
            "dump" => Ok(Kind::Dump),
            "diff" => Ok(Kind::Diff),
            _ => Err("must be \"dump\" or \"diff\"".into()),
        });
        let (up, has_down) = (each(top, "up", step), top.get("down").is_some());
        let down = if has_down { Some(each(top, "down", step)) } else { up.iter().rev().map(Step::inverse).collect() };
        Script { kind: kind.unwrap_or_default(), up, down }
    })
}

fn each<T>(table: &mut Section, key: &str, read: impl Fn(&Entry, &mut Section) -> Option<T>) -> Vec<T> {
    let items = table.get(key).and_then(|list| list.items()).unwrap_or_default();
    items.iter().filter_map(|item| item.section(|table| read(item, table)).flatten()).collect()
}

fn name(entry: &Entry) -> Option<String> {
    entry.text().and_then(|name| if name.is_empty() { entry.refuse("must not be empty") } else { Some(name) })
}

fn names(entry: &Entry) -> Option<Vec<String>> {
    entry
        .texts()
        .and_then(|names| if names.value.is_empty() { entry.refuse("must name a column") } else { Some(names.value) })
}

fn needed<'a>(whole: &Entry, table: &mut Section<'a>, key: &str) -> Option<Entry<'a>> {
    table.get(key).or_else(|| whole.refuse(&format!("has an entry with no \"{key}\"")))
}

fn step(whole: &Entry, table: &mut Section) -> Option<Step> {
    let mut given: Vec<(&str, Entry)> =
        ACTIONS.into_iter().filter_map(|action| Some((action, table.get(action)?))).collect();
    let (action, subject) = match given.pop() {
        Some(one) if given.is_empty() => one,
        None if table.has_unknown_keys() => return None,
        _ => return whole.refuse(&format!("must have one of these in each step: {}", ACTIONS.join(", "))),
    };
    // Every key is read before any mistake ends the step, so that none is taken for unknown.
    let takes_table = !["create_table", "drop_table", "rename_table", "insert", "delete", "sql"].contains(&action);
    let owner = takes_table.then(|| name(&needed(whole, table, "table")?)).flatten();
    Some(match action {
        "create_table" => Step::CreateTable(new_table(&subject, table)?),
        "drop_table" => Step::DropTable(name(&subject)?),
        "rename_table" => Step::RenameTable { to: name(&needed(whole, table, "to")?)?, table: name(&subject)? },
        "add_column" => Step::AddColumn { column: column(whole, Some(subject), table)?, table: owner? },
        "alter_column" => Step::AlterColumn { change: change(whole, table)?, column: name(&subject)?, table: owner? },
        "rename_column" => {
            Step::RenameColumn { to: name(&needed(whole, table, "to")?)?, column: name(&subject)?, table: owner? }
        }
        "drop_column" => Step::DropColumn { column: name(&subject)?, table: owner? },
        "add_index" => Step::AddIndex { index: index(Some(subject), table)?, table: owner? },
        "drop_index" => Step::DropIndex { index: index(Some(subject), table)?, table: owner? },
        "add_foreign_key" => Step::AddForeignKey { key: foreign_key(whole, Some(subject), table)?, table: owner? },
        "drop_foreign_key" => Step::DropForeignKey { columns: names(&subject)?, table: owner? },
        "add_check" => Step::AddCheck { check: check(Some(subject), table)?, table: owner? },
        "drop_check" => Step::DropCheck { check: check(Some(subject), table)?, table: owner? },
        "insert" => Step::Insert { rows: rows(&needed(whole, table, "rows")?)?, table: name(&subject)? },
        "delete" => Step::Delete { rows: rows(&needed(whole, table, "rows")?)?, table: name(&subject)? },
        _ => Step::Sql { creates: table.text("creates"), sql: sql(&subject)? },
    })
}

fn new_table(subject: &Entry, table: &mut Section) -> Option<Table> {
    let columns = each(table, "columns", |whole, table| column(whole, needed(whole, table, "name"), table));
    let counted: Vec<String> = columns.iter().filter(|column| column.auto).map(|column| column.name.clone()).collect();
    let made = Table {
        primary_key: table.get("primary_key").and_then(|key| key.texts()).map_or(counted, |key| key.value),
        indexes: each(table, "indexes", |whole, table| index(needed(whole, table, "columns"), table)),
        foreign_keys: each(table, "foreign_keys", |whole, table| {
            foreign_key(whole, needed(whole, table, "columns"), table)
        }),
        checks: each(table, "checks", |whole, table| check(needed(whole, table, "sql"), table)),
        native: native(table),
        name: name(subject)?,
        columns,
    };
    let declared =
        table.get("columns").and_then(|columns| columns.json()).and_then(|columns| Some(columns.as_array()?.len()));
    let named = made.primary_key.iter().chain(made.indexes.iter().flat_map(|index| &index.columns));
    let unknown =
        named.chain(made.foreign_keys.iter().flat_map(|key| &key.columns)).find(|name| made.column(name).is_none());
    match (declared, unknown) {
        (None | Some(0), _) => subject.refuse("needs a list of \"columns\""),
        (Some(count), Some(name)) if count == made.columns.len() => {
            subject.refuse(&format!("has a key or an index on \"{name}\", which is none of its columns"))
        }
        _ => Some(made),
    }
}

fn sql(entry: &Entry) -> Option<Sql> {
    if !entry.is_table() {
        return Some(Sql { any: Some(entry.text()?), ..Sql::default() });
    }
    entry.section(per_database)
}

fn per_database(table: &mut Section) -> Sql {
    Sql {
        any: table.text("any"),
        sqlite: table.text("sqlite"),
        postgres: table.text("postgres"),
        mysql: table.text("mysql"),
    }
}

fn native(table: &mut Section) -> Sql {
    table.get("native").and_then(|native| sql(&native)).unwrap_or_default()
}

fn literal(entry: &Entry) -> Option<Literal> {
    Some(match entry.json()? {
        Json::Bool(truth) => Literal::Boolean(truth),
        Json::String(text) => Literal::Text(text),
        other => other.as_i64().map_or_else(|| Literal::Text(other.to_string()), Literal::Integer),
    })
}

fn default(entry: &Entry) -> Option<ColumnDefault> {
    if entry.is_table() {
        return entry.section(|table| match (table.boolean("now"), per_database(table)) {
            (Some(true), _) => Some(ColumnDefault::Now),
            (_, sql) if sql.is_empty() => {
                entry.refuse("must be a value, { now = true }, or SQL such as { postgres = \"…\" }")
            }
            (_, sql) => Some(ColumnDefault::Sql(sql)),
        })?;
    }
    Some(ColumnDefault::Value(match literal(entry)? {
        Literal::Boolean(truth) => truth.to_string(),
        Literal::Integer(number) => number.to_string(),
        Literal::Text(text) => text,
    }))
}

fn column(whole: &Entry, subject: Option<Entry>, table: &mut Section) -> Option<Column> {
    let (null, auto) = (table.boolean("null") == Some(true), table.boolean("auto") == Some(true));
    let (default, native) = (table.get("default").and_then(|entry| default(&entry)), native(table));
    let ty = needed(whole, table, "type").and_then(|_| table.parsed("type", |text| text.parse::<ColumnType>()))?;
    if auto && !ty.is_integer() {
        return whole.refuse("has an auto column that is no integer");
    }
    Some(Column { name: name(&subject?)?, ty, null, default, auto, native })
}

fn change(whole: &Entry, table: &mut Section) -> Option<ColumnChange> {
    let (native, drops_default) = (native(table), table.boolean("drop_default") == Some(true));
    let change = ColumnChange {
        ty: table.parsed("type", |text| text.parse::<ColumnType>()).map(|ty| (ty, native)),
        null: table.boolean("null"),
        default: table.get("default").and_then(|entry| default(&entry)).map(Some).or(drops_default.then_some(None)),
    };
    if change == ColumnChange::default() {
        whole.refuse("alters a column with no type, null, default or drop_default")
    } else {
        Some(change)
    }
}

fn index(columns: Option<Entry>, table: &mut Section) -> Option<Index> {
    Some(Index { name: table.text("name"), unique: table.boolean("unique") == Some(true), columns: names(&columns?)? })
}

fn foreign_key(whole: &Entry, columns: Option<Entry>, table: &mut Section) -> Option<ForeignKey> {
    let reaction = |word: String| {
        Reaction::named(&word).ok_or("must be cascade, set null, set default, restrict or no action".into())
    };
    Some(ForeignKey {
        name: table.text("name"),
        to: table.get("to").and_then(|to| names(&to)).unwrap_or_default(),
        on_delete: table.parsed("on_delete", reaction).unwrap_or_default(),
        on_update: table.parsed("on_update", reaction).unwrap_or_default(),
        references: name(&needed(whole, table, "references")?)?,
        columns: names(&columns?)?,
    })
}

fn check(expression: Option<Entry>, table: &mut Section) -> Option<Check> {
    Some(Check { name: table.text("name"), sql: sql(&expression?)? })
}

fn rows(entry: &Entry) -> Option<Vec<SeedRow>> {
    let row = |item: &Entry| {
        let values: SeedRow = item
            .members()
            .into_iter()
            .map(|(column, value)| Some((column, literal(&value)?)))
            .collect::<Option<_>>()?;
        if values.is_empty() { item.refuse("has a row with no values") } else { Some(values) }
    };
    let rows: Vec<SeedRow> = entry.items()?.iter().map(row).collect::<Option<_>>()?;
    if rows.is_empty() { entry.refuse("must have a row") } else { Some(rows) }
}
