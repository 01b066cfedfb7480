//! Reading MySQL's definitions in the words of migrations.

use super::catalog::{self, RawColumn, RawIndex, RawTable, unescaped};
use crate::sql_text::quote;
use crate::structure::{Check, Column, ColumnDefault, ColumnType, Index, Object, Sql, Structure, Table, ddl, portable};
use crate::{Connection, Dialect, Result};

const VIEWS: &str = "SELECT TABLE_NAME, VIEW_DEFINITION, DATABASE() FROM information_schema.VIEWS WHERE TABLE_SCHEMA = DATABASE() ORDER BY TABLE_NAME";
const TRIGGERS: &str = "SELECT TRIGGER_NAME, EVENT_OBJECT_TABLE, CONCAT(ACTION_TIMING, ' ', EVENT_MANIPULATION), ACTION_STATEMENT
    FROM information_schema.TRIGGERS WHERE EVENT_OBJECT_SCHEMA = DATABASE() ORDER BY EVENT_OBJECT_TABLE, ACTION_ORDER, TRIGGER_NAME";
const LEFT_OUT: &str = "SELECT CONCAT('The ', LOWER(ROUTINE_TYPE), ' ', ROUTINE_NAME) FROM information_schema.ROUTINES WHERE ROUTINE_SCHEMA = DATABASE()
    UNION ALL SELECT CONCAT('The event ', EVENT_NAME) FROM information_schema.EVENTS WHERE EVENT_SCHEMA = DATABASE()
    UNION ALL SELECT CONCAT('The partitioning of ', TABLE_NAME) FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE() AND CREATE_OPTIONS LIKE '%partitioned%'";

fn object(kind: &str, name: &str, table: &str, create: String, drop: String) -> Object {
    let [create, drop] = [create, drop].map(|sql| Sql::only(Dialect::MySql, sql));
    Object { kind: kind.into(), name: name.into(), table: Some(table.into()), create, drop, precedes_tables: false }
}

pub(crate) async fn structure(connection: &mut Connection, only: Option<&str>) -> Result<Structure> {
    let mut structure = Structure::default();
    for raw in catalog::tables(connection).await? {
        if !raw.is_view && only.is_none_or(|only| only == raw.name) {
            add_table(&mut structure, raw);
        }
    }
    if only.is_some() {
        return Ok(structure);
    }
    let mut views = Vec::new();
    for row in connection.query(VIEWS, &[]).await? {
        let (name, database): (String, String) = (row.get(0)?, row.get(2)?);
        let query = unescaped(&row.get::<String>(1)?).replace(&format!("`{database}`."), "");
        views.push(object(
            "view",
            &name,
            &name,
            format!("CREATE VIEW {} AS {query}", quote(&name)),
            format!("DROP VIEW {}", quote(&name)),
        ));
    }
    while !views.is_empty() {
        let needs = |view: &Object, other: &Object| {
            other.name != view.name
                && view.create.of(Dialect::MySql).is_some_and(|sql| sql.contains(&format!("`{}`", other.name)))
        };
        let ready = views.iter().position(|view| !views.iter().any(|other| needs(view, other)));
        structure.objects.push(views.remove(ready.unwrap_or(0)));
    }
    for row in connection.query(TRIGGERS, &[]).await? {
        let [name, table, when, body] = [row.get::<String>(0)?, row.get(1)?, row.get(2)?, row.get(3)?];
        let create = format!("CREATE TRIGGER {} {when} ON {} FOR EACH ROW {body}", quote(&name), quote(&table));
        structure.objects.push(object("trigger", &name, &table, create, format!("DROP TRIGGER {}", quote(&name))));
    }
    for row in connection.query(LEFT_OUT, &[]).await? {
        structure.warnings.push(format!("{} is left out", row.get::<String>(0)?));
    }
    Ok(structure)
}

fn add_table(structure: &mut Structure, raw: RawTable) {
    let mut table = Table {
        columns: raw.columns.iter().map(column).collect(),
        name: raw.name,
        foreign_keys: raw.foreign_keys,
        ..Table::default()
    };
    if raw.engine != "InnoDB" {
        structure.warnings.push(format!("The {} engine of {} is left out", raw.engine, table.name));
    }
    for index in raw.indexes {
        let is_plain =
            ["BTREE", "HASH"].contains(&index.kind.as_str()) && index.parts.iter().all(|part| part.1.is_empty());
        // InnoDB makes one for each foreign key that has none, and names it after the key or its column.
        let is_implied = |key: &crate::structure::ForeignKey| {
            !index.is_unique
                && key.columns == index.columns()
                && (key.name.as_ref() == Some(&index.name) || key.columns[0] == index.name)
        };
        if index.name == "PRIMARY" {
            table.primary_key = index.columns();
        } else if index.parts.iter().any(|part| part.0.is_empty()) {
            structure.warnings.push(format!("The index {} on {} is left out", index.name, table.name));
        } else if !is_plain {
            structure.objects.push(special_index(&table.name, &index));
        } else if !table.foreign_keys.iter().any(is_implied) {
            table.indexes.push(Index { columns: index.columns(), unique: index.is_unique, name: Some(index.name) });
        }
    }
    for (name, expression) in raw.checks {
        table.checks.push(Check { name: Some(name), sql: portable::check(Dialect::MySql, &table, &expression) });
    }
    structure.tables.push(table);
}

fn special_index(table: &str, index: &RawIndex) -> Object {
    let kind = match index.kind.as_str() {
        "FULLTEXT" | "SPATIAL" => format!("{} ", index.kind),
        _ => if index.is_unique { "UNIQUE " } else { "" }.into(),
    };
    let parts = Vec::from_iter(index.parts.iter().map(|(column, more)| format!("{}{more}", quote(column)))).join(", ");
    let place = format!("INDEX {} ON {}", quote(&index.name), quote(table));
    object("index", &index.name, table, format!("CREATE {kind}{place} ({parts})"), format!("DROP {place}"))
}

fn nearest_type(raw: &RawColumn) -> ColumnType {
    let is_unsigned = raw.declared.contains("unsigned");
    match (raw.base.as_str(), &raw.sizes()[..]) {
        ("tinyint" | "bit", [1]) => ColumnType::Boolean,
        ("char", [36]) if raw.comment == "uuid" => ColumnType::Uuid,
        ("varchar", &[length @ (1..)]) => ColumnType::String(length),
        ("char", &[length @ (1..)]) => ColumnType::Char(length),
        ("enum", _) => ColumnType::String(255),
        ("smallint", _) if !is_unsigned => ColumnType::SmallInteger,
        ("tinyint" | "year", _) => ColumnType::SmallInteger,
        ("int", _) if !is_unsigned => ColumnType::Integer,
        ("smallint" | "mediumint", _) => ColumnType::Integer,
        ("int" | "bigint" | "bit", _) => ColumnType::BigInteger,
        ("decimal", &[precision, scale]) => ColumnType::Decimal(Some((precision, scale))),
        ("float" | "double", _) => ColumnType::Float,
        (base, _) if base.ends_with("blob") || base.ends_with("binary") => ColumnType::Binary,
        (base, _) => base.parse().unwrap_or(ColumnType::Text),
    }
}

fn column(raw: &RawColumn) -> Column {
    let mut column = Column::new(&raw.name, nearest_type(raw));
    (column.null, column.auto) = (raw.is_nullable, raw.extra.contains("auto_increment"));
    let kept = if raw.extra.contains("stored") { "STORED" } else { "VIRTUAL" };
    let more = [
        raw.collation.as_ref().map(|collation| format!(" COLLATE {collation}")),
        raw.generation.as_ref().map(|sql| format!(" GENERATED ALWAYS AS ({sql}) {kept}")),
        raw.extra.find("on update").map(|at| format!(" {}", &raw.extra[at..])),
        (!raw.comment.is_empty()).then(|| format!(" COMMENT {}", ddl::text(&raw.comment))),
    ];
    let whole: String = [raw.declared.clone()].into_iter().chain(more.into_iter().flatten()).collect();
    if whole != column.ty.sql(Dialect::MySql) {
        column.native = Sql::only(Dialect::MySql, whole);
    }
    let is_now =
        |sql: &str| ["current_timestamp", "curdate", "curtime"].iter().any(|now| sql.to_lowercase().starts_with(now));
    let read = |sql: &String| {
        if is_now(sql) { Some(ColumnDefault::Now) } else { ColumnDefault::read(Dialect::MySql, column.ty, sql) }
    };
    column.default = raw.default.as_ref().and_then(read);
    column
}
