//! From steps to the TOML that a person would write for them.

use bakehouse_db::structure::{
    Check, Column, ColumnDefault, ColumnType, ForeignKey, Index, Literal, Reaction, SeedRow, Sql, Step, Table,
};
use toml::Value;

/// Each key with its value's text. One with none is left out.
type Pairs = Vec<(&'static str, Option<String>)>;

/// A migration's file, without its heading.
pub fn script_text(up: &[Step], down: &[Step]) -> String {
    let block = |direction: &str, each: &Step| {
        let lines = step(each).into_iter().filter_map(|(key, value)| Some(format!("{key} = {}\n", value?)));
        format!("[[{direction}]]\n{}", lines.collect::<String>())
    };
    let blocks = up.iter().map(|step| block("up", step)).chain(down.iter().map(|step| block("down", step)));
    blocks.collect::<Vec<_>>().join("\n")
}

fn text(text: &str) -> Option<String> {
    Some(Value::from(text).to_string())
}

fn names(names: &[String]) -> Option<String> {
    (!names.is_empty()).then(|| Value::from(names.to_vec()).to_string())
}

fn flag(is_set: bool) -> Option<String> {
    is_set.then(|| "true".into())
}

fn inline(pairs: Pairs) -> String {
    format!(
        "{{ {} }}",
        pairs.into_iter().filter_map(|(key, value)| Some(format!("{key} = {}", value?))).collect::<Vec<_>>().join(", ")
    )
}

fn lines<T>(items: &[T], line: impl Fn(&T) -> String) -> Option<String> {
    (!items.is_empty())
        .then(|| format!("[\n{}]", items.iter().map(|item| format!("  {},\n", line(item))).collect::<String>()))
}

fn per_database(sql: &Sql) -> String {
    inline(
        [("any", &sql.any), ("sqlite", &sql.sqlite), ("postgres", &sql.postgres), ("mysql", &sql.mysql)]
            .map(|(key, sql)| (key, sql.as_deref().and_then(text)))
            .into(),
    )
}

fn sql(sql: &Sql) -> Option<String> {
    match sql {
        Sql { any, sqlite: None, postgres: None, mysql: None } => text(any.as_ref()?),
        _ => Some(per_database(sql)),
    }
}

fn default(ty: Option<ColumnType>, default: &ColumnDefault) -> Option<String> {
    let is_bare = |value: &String| match ty {
        Some(ColumnType::Boolean) => value.parse::<bool>().is_ok(),
        ty => {
            ty.is_some_and(ColumnType::is_number)
                && value.parse::<i64>().is_ok_and(|number| number.to_string() == *value)
        }
    };
    match default {
        ColumnDefault::Value(value) if is_bare(value) => Some(value.clone()),
        ColumnDefault::Value(value) => text(value),
        ColumnDefault::Now => Some("{ now = true }".into()),
        ColumnDefault::Sql(sql) => Some(per_database(sql)),
    }
}

fn column(first: &'static str, column: &Column) -> Pairs {
    vec![
        (first, text(&column.name)),
        ("type", text(&column.ty.to_string())),
        ("auto", flag(column.auto)),
        ("null", flag(column.null)),
        ("default", column.default.as_ref().and_then(|value| default(Some(column.ty), value))),
        ("native", sql(&column.native)),
    ]
}

fn index(first: &'static str, index: &Index) -> Pairs {
    vec![(first, names(&index.columns)), ("unique", flag(index.unique)), ("name", index.name.as_deref().and_then(text))]
}

fn foreign_key(first: &'static str, key: &ForeignKey) -> Pairs {
    let reaction = |reaction: Reaction| text(reaction.name()).filter(|_| reaction != Reaction::NoAction);
    vec![
        (first, names(&key.columns)),
        ("references", text(&key.references)),
        ("to", names(&key.to)),
        ("on_delete", reaction(key.on_delete)),
        ("on_update", reaction(key.on_update)),
        ("name", key.name.as_deref().and_then(text)),
    ]
}

fn check(first: &'static str, check: &Check) -> Pairs {
    vec![(first, sql(&check.sql)), ("name", check.name.as_deref().and_then(text))]
}

fn row(row: &SeedRow) -> String {
    let value = |value: &Literal| match value {
        Literal::Boolean(truth) => Value::from(*truth),
        Literal::Integer(number) => Value::from(*number),
        Literal::Text(text) => Value::from(text.as_str()),
    };
    Value::Table(row.iter().map(|(name, literal)| (name.clone(), value(literal))).collect()).to_string()
}

fn new_table(table: &Table) -> Pairs {
    let is_counted = table.columns.iter().any(|column| column.auto);
    vec![
        ("create_table", text(&table.name)),
        ("columns", lines(&table.columns, |each| inline(column("name", each)))),
        ("primary_key", names(&table.primary_key).or(is_counted.then(|| "[]".into()))),
        ("indexes", lines(&table.indexes, |each| inline(index("columns", each)))),
        ("foreign_keys", lines(&table.foreign_keys, |each| inline(foreign_key("columns", each)))),
        ("checks", lines(&table.checks, |each| inline(check("sql", each)))),
        ("native", sql(&table.native)),
    ]
}

fn step(step: &Step) -> Pairs {
    let mut pairs = match step {
        Step::CreateTable(table) => return new_table(table),
        Step::DropTable(table) => return vec![("drop_table", text(table))],
        Step::RenameTable { table, to } => return vec![("rename_table", text(table)), ("to", text(to))],
        Step::Insert { table, rows } => return vec![("insert", text(table)), ("rows", lines(rows, row))],
        Step::Delete { table, rows } => return vec![("delete", text(table)), ("rows", lines(rows, row))],
        Step::Sql { sql: each, creates } => {
            return vec![("sql", sql(each)), ("creates", creates.as_deref().and_then(text))];
        }
        Step::AddColumn { column: added, .. } => column("add_column", added),
        Step::AlterColumn { column, change, .. } => vec![
            ("alter_column", text(column)),
            ("type", change.ty.as_ref().and_then(|(ty, _)| text(&ty.to_string()))),
            ("native", change.ty.as_ref().and_then(|(_, native)| sql(native))),
            ("null", change.null.map(|null| null.to_string())),
            ("default", change.default.iter().flatten().find_map(|value| default(None, value))),
            ("drop_default", flag(change.default == Some(None))),
        ],
        Step::RenameColumn { column, to, .. } => vec![("rename_column", text(column)), ("to", text(to))],
        Step::DropColumn { column, .. } => vec![("drop_column", text(column))],
        Step::AddIndex { index: each, .. } => index("add_index", each),
        Step::DropIndex { index: each, .. } => index("drop_index", each),
        Step::AddForeignKey { key, .. } => foreign_key("add_foreign_key", key),
        Step::DropForeignKey { columns, .. } => vec![("drop_foreign_key", names(columns))],
        Step::AddCheck { check: each, .. } => check("add_check", each),
        Step::DropCheck { check: each, .. } => check("drop_check", each),
    };
    pairs.insert(1, ("table", step.table().and_then(text)));
    pairs
}
