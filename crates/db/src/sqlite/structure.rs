//! Reading SQLite's definitions in the words of migrations.

use bakehouse_entity::FieldType;

use super::definition::Definition;
use super::types;
use crate::sql_text::{quote, tokens};
use crate::structure::{
    Check, Column, ColumnDefault, ColumnType, ForeignKey, Index, Object, Reaction, Sql, Structure, Table, portable,
};
use crate::{Connection, Dialect, Result};

/// Everything that has SQL of its own, oldest first, without what a virtual table keeps for itself.
pub(super) const DEFINITIONS: &str = "SELECT type, name, tbl_name, sql FROM sqlite_schema WHERE sql IS NOT NULL \
    AND substr(name, 1, 7) <> 'sqlite_' AND tbl_name NOT IN (SELECT name FROM pragma_table_list WHERE type = 'shadow') \
    AND (?1 = '' OR tbl_name = ?1 COLLATE NOCASE) ORDER BY type <> 'table', type = 'trigger', rowid";
const COLUMNS: &str = "SELECT name, type, \"notnull\", dflt_value, pk FROM pragma_table_xinfo(?)";
const INDEXES: &str = "SELECT list.name, list.\"unique\", list.origin, info.name, list.partial OR info.\"desc\" OR info.name IS NULL \
    FROM pragma_index_list(?) AS list JOIN pragma_index_xinfo(list.name) AS info WHERE info.key ORDER BY list.seq DESC, info.seqno";
/// With the target's own spelling of its names, which PostgreSQL would need.
const FOREIGN_KEYS: &str = "SELECT k.id, k.\"from\", \
    coalesce((SELECT name FROM sqlite_schema WHERE name = k.\"table\" COLLATE NOCASE), k.\"table\"), \
    coalesce((SELECT name FROM pragma_table_info(k.\"table\") WHERE name = k.\"to\" COLLATE NOCASE OR (k.\"to\" IS NULL AND pk = k.seq + 1)), k.\"to\"), \
    k.on_delete, k.on_update FROM pragma_foreign_key_list(?) AS k ORDER BY k.id DESC, k.seq";

pub(crate) async fn structure(connection: &mut Connection, only: Option<&str>) -> Result<Structure> {
    let mut structure = Structure::default();
    for row in connection.query(DEFINITIONS, &[only.unwrap_or_default()]).await? {
        let (kind, name, table, sql): (String, String, String, String) =
            (row.get(0)?, row.get(1)?, row.get(2)?, row.get(3)?);
        let words = tokens(&sql);
        let is_virtual = words.get(1).is_some_and(|word| word.is("virtual"));
        if let Some(definition) = Definition::parse(&sql).filter(|_| kind == "table" && !is_virtual) {
            structure.tables.push(read_table(connection, name, &sql, definition).await?);
            continue;
        }
        if let Some(Table { indexes, .. }) =
            structure.tables.iter_mut().find(|owner| owner.name == table && kind == "index")
        {
            indexes.retain(|index| index.name.as_ref() != Some(&name) || words.iter().all(|word| !word.is("collate")));
            if indexes.iter().any(|index| index.name.as_ref() == Some(&name)) {
                continue;
            }
        }
        let drop = Sql::only(Dialect::Sqlite, format!("DROP {} IF EXISTS {}", kind.to_uppercase(), quote(&name)));
        let create = Sql::only(Dialect::Sqlite, sql.replace("\r\n", "\n"));
        structure.objects.push(Object { kind, name, table: Some(table), create, drop, precedes_tables: false });
    }
    structure.tables.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(structure)
}

/// `None` for one that has no likeness in other databases.
fn column_type(declared: &str) -> Option<ColumnType> {
    let upper = declared.to_uppercase();
    let starts = |names: &[&str]| names.iter().any(|name| upper.starts_with(name));
    Some(match types::declared("", declared)? {
        FieldType::Text { max_length } | FieldType::LongText { max_length } => match max_length {
            Some(length @ 1..=10_485_760) if starts(&["CHAR(", "NCHAR(", "CHARACTER("]) => ColumnType::Char(length),
            Some(length @ 1..=10_485_760) => ColumnType::String(length),
            _ => ColumnType::Text,
        },
        FieldType::Integer { .. } if upper.contains("BIG") || starts(&["INT8"]) => ColumnType::BigInteger,
        FieldType::Integer { .. } if starts(&["SMALL", "TINY", "INT2"]) => ColumnType::SmallInteger,
        FieldType::Integer { .. } => ColumnType::Integer,
        FieldType::Decimal { precision, scale, .. } => {
            ColumnType::Decimal(precision.filter(|digits| (1..=1000).contains(digits)).zip(scale))
        }
        FieldType::Float => ColumnType::Float,
        FieldType::Boolean => ColumnType::Boolean,
        FieldType::Date => ColumnType::Date,
        FieldType::Time => ColumnType::Time,
        FieldType::DateTime => ColumnType::DateTime,
        FieldType::DateTimeZoned => ColumnType::Timestamp,
        FieldType::Uuid => ColumnType::Uuid,
        FieldType::Json => ColumnType::Json,
        FieldType::Binary => ColumnType::Binary,
        _ => return None,
    })
}

async fn read_table(connection: &mut Connection, name: String, sql: &str, mut definition: Definition) -> Result<Table> {
    let (mut table, mut key) = (Table { name, ..Table::default() }, Vec::new());
    for row in connection.query(COLUMNS, &[&table.name]).await? {
        let (name, declared, place): (String, String, i64) = (row.get(0)?, row.get(1)?, row.get(4)?);
        let mut column = Column::new(&name, column_type(&declared).unwrap_or(ColumnType::Text));
        column.null = !row.get::<bool>(2)? && place == 0;
        column.default =
            row.get::<Option<String>>(3)?.and_then(|sql| ColumnDefault::read(Dialect::Sqlite, column.ty, &sql));
        let clauses = definition.column(&name).into_iter().flat_map(|part| &part.clauses);
        let own: Vec<&str> = clauses
            .filter(|clause| ["COLLATE", "GENERATED", "AS"].contains(&&*clause.kind))
            .map(|clause| without_comments(&clause.text))
            .collect();
        if !own.is_empty() || column_type(&declared).is_none() {
            column.native = Sql::only(Dialect::Sqlite, format!("{declared} {}", own.join(" ")).trim());
        }
        key.extend((place > 0).then_some((place, name)));
        table.columns.push(column);
    }
    key.sort();
    table.primary_key = key.into_iter().map(|(_, name)| name).collect();

    let words = tokens(sql);
    let mut is_odd = tokens(&definition.tail).len() > 1
        || words.iter().any(|word| word.is("conflict") || word.is("deferred"))
        || definition
            .clauses()
            .any(|(column, clause)| column.is_none() && tokens(clause.inside()).iter().any(|word| word.is("collate")));
    let (rows, mut key_has_index) = (connection.query(INDEXES, &[&table.name]).await?, false);
    for parts in rows.chunk_by(|a, b| a.0[0] == b.0[0]) {
        let (origin, is_plain): (String, bool) = (parts[0].get(2)?, parts.iter().all(|part| part.get(4) == Ok(false)));
        key_has_index |= origin == "pk";
        is_odd |= origin != "c" && !is_plain;
        if origin != "pk" && is_plain {
            let columns = parts.iter().map(|part| part.get(3)).collect::<Result<_>>()?;
            table.indexes.push(Index {
                name: Some(parts[0].get(0)?).filter(|_| origin == "c"),
                columns,
                unique: parts[0].get(1)?,
            });
        }
    }
    // The only key that needs no index of its own is the rowid, which SQLite counts up.
    table
        .columns
        .iter_mut()
        .for_each(|column| column.auto = !key_has_index && table.primary_key == [column.name.as_str()]);

    for parts in connection.query(FOREIGN_KEYS, &[&table.name]).await?.chunk_by(|a, b| a.0[0] == b.0[0]) {
        let reaction = |at: usize| parts[0].get::<String>(at).map(|name| Reaction::named(&name).unwrap_or_default());
        let columns: Vec<String> = parts.iter().map(|part| part.get(1)).collect::<Result<_>>()?;
        let written = definition.clauses().find(|(own, clause)| {
            ["FOREIGN", "REFERENCES"].contains(&&*clause.kind) && clause.columns(*own) == columns
        });
        table.foreign_keys.push(ForeignKey {
            name: written.and_then(|(_, clause)| clause.name.clone()),
            references: parts[0].get(2)?,
            to: parts.iter().filter_map(|part| part.get(3).ok()).collect(),
            on_delete: reaction(4)?,
            on_update: reaction(5)?,
            columns,
        });
    }
    let checks = definition.clauses().filter(|(_, clause)| clause.kind == "CHECK");
    table.checks = checks
        .map(|(_, clause)| Check {
            name: clause.name.clone(),
            sql: portable::check(Dialect::Sqlite, &table, clause.inside()),
        })
        .collect();
    if is_odd {
        table.native = Sql::only(Dialect::Sqlite, sql);
    }
    Ok(table)
}

/// A comment after the last word would swallow whatever is put behind it.
fn without_comments(sql: &str) -> &str {
    let last = tokens(sql).last().map_or(0, |token| token.at);
    sql[..["--", "/*"].iter().filter_map(|mark| sql[last..].find(mark)).min().map_or(sql.len(), |at| last + at)].trim()
}
