//! Reading MySQL's definitions in the words of migrations.

use super::catalog::{self, RawIndex, RawTable, USUAL_PREFIX};
use super::column::RawColumn;
use super::lexer::Mode;
use super::{definitions, literals};
use crate::sql_text::{Kind, essentials, quote};
use crate::structure::{Check, Column, ColumnDefault, ColumnType, Index, Object, Sql, Structure, Table, portable};
use crate::{Connection, Dialect, Result};

const VIEWS: &str = "SELECT TABLE_NAME, VIEW_DEFINITION, DATABASE() FROM information_schema.VIEWS WHERE TABLE_SCHEMA = DATABASE() ORDER BY TABLE_NAME";
const TRIGGERS: &str = "SELECT TRIGGER_NAME, EVENT_OBJECT_TABLE, CONCAT(ACTION_TIMING, ' ', EVENT_MANIPULATION)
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
        let query =
            literals::standard(row.get::<String>(1)?.as_bytes(), Mode::SESSION).replace(&format!("`{database}`."), "");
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
        let [name, table, when] = [row.get::<String>(0)?, row.get(1)?, row.get(2)?];
        let Some(body) = definitions::trigger_body(connection, &name).await? else {
            structure.warnings.push(format!("The trigger {name} is left out, as this user may not read it"));
            continue;
        };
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
        columns: raw.columns.iter().map(|each| column(each, &raw.usual_collation)).collect(),
        name: raw.name.clone(),
        foreign_keys: raw.foreign_keys.clone(),
        ..Table::default()
    };
    if raw.engine != "InnoDB" {
        structure.warnings.push(format!("The {} engine of {} is left out", raw.engine, table.name));
    }
    let is_usual =
        |(column, more): &(String, String)| more.is_empty() || (more == USUAL_PREFIX && raw.needs_prefix(column));
    for index in &raw.indexes {
        let is_plain = ["BTREE", "HASH"].contains(&index.kind.as_str()) && index.parts.iter().all(is_usual);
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
            structure.objects.push(special_index(&table.name, index));
        } else if !table.foreign_keys.iter().any(is_implied) {
            table.indexes.push(Index {
                columns: index.columns(),
                unique: index.is_unique,
                name: Some(index.name.clone()),
            });
        }
    }
    for check in raw.checks {
        if !check.is_enforced {
            structure.warnings.push(format!("That the check {} is not enforced is left out", check.name));
        }
        let sql = portable::check(Dialect::MySql, &table, &check.expression);
        table.checks.push(Check { name: Some(check.name), sql });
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

fn column(raw: &RawColumn, usual_collation: &str) -> Column {
    let mut column = Column::new(&raw.name, nearest_type(raw));
    column.null = raw.is_nullable;
    column.auto = raw.extra.contains("auto_increment");
    let collation = raw.collation.clone().filter(|collation| collation != usual_collation);
    let definition = RawColumn { collation, ..raw.clone() }.definition();
    if definition != column.ty.sql(Dialect::MySql) {
        column.native = Sql::only(Dialect::MySql, definition);
    }
    column.default = match &raw.default {
        Some(sql) if is_now(sql, column.ty) => Some(ColumnDefault::Now),
        Some(sql) => ColumnDefault::read(Dialect::MySql, column.ty, sql),
        None => None,
    };
    column
}

fn is_now(sql: &str, ty: ColumnType) -> bool {
    let functions: &[&str] = match ty {
        ColumnType::Date => &["curdate"],
        ColumnType::Time => &["curtime"],
        _ => &["current_timestamp", "now"],
    };
    essentials(sql).split_first().is_some_and(|(name, places)| {
        functions.iter().any(|function| name.is(function)) && places.iter().all(|token| token.kind == Kind::Number)
    })
}
