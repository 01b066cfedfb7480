use std::collections::BTreeMap;

use bakehouse_entity::{Field, FieldDefault, FieldType, OnDelete};

use super::codec::SqliteCodec;
use super::limitations::Limitations;
use super::types;
use crate::check::CheckConstraint;
use crate::schema::{ForeignKey, Table, is_ours};
use crate::sql_text::{self, Token, quote};
use crate::{Connection, Error, Result, Schema};

const TABLES: &str = "SELECT list.name, list.type, list.wr, schema.sql FROM pragma_table_list AS list \
    JOIN sqlite_schema AS schema ON schema.name = list.name AND schema.type IN ('table', 'view') \
    WHERE list.schema = 'main' AND list.type <> 'shadow' AND substr(list.name, 1, 7) <> 'sqlite_'";
const COLUMNS: &str =
    "SELECT name, type, \"notnull\", dflt_value, pk, hidden FROM pragma_table_xinfo(?) WHERE hidden <> 1";
const UNIQUE_INDEXES: &str = "SELECT list.name, list.partial, list.origin = 'pk', info.name, schema.sql \
    FROM pragma_index_list(?) AS list JOIN pragma_index_info(list.name) AS info \
    LEFT JOIN sqlite_schema AS schema ON schema.name = list.name AND schema.type = 'index' \
    WHERE list.\"unique\" ORDER BY list.name, info.seqno";
const FOREIGN_KEYS: &str =
    "SELECT id, \"table\", \"from\", \"to\", on_delete FROM pragma_foreign_key_list(?) ORDER BY id, seq";

pub(crate) async fn introspect(connection: &mut Connection) -> Result<Schema> {
    let (mut tables, mut foreign_keys, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
    let has_own_collations = Limitations::may_lack_collations(connection).await?;
    for row in connection.query(TABLES, &[]).await? {
        let (name, kind, sql): (String, String, String) = (row.get(0)?, row.get(1)?, row.get(3)?);
        if is_ours(&name) {
            continue;
        }
        let mut limitations = Limitations::new(&name, has_own_collations);
        match read_table(connection, &name, kind == "table", row.get(2)?, &sql, &mut limitations).await {
            Ok(table) => {
                warnings.append(&mut limitations.notes);
                tables.push(table);
                foreign_keys.extend(read_foreign_keys(connection, &name).await?);
            }
            Err(error @ (Error::Unavailable(_) | Error::Locked | Error::TooSlow)) => return Err(error),
            // Such as a view of a dropped table, or a virtual table whose module is not built in.
            Err(Error::SchemaChanged(cause) | Error::Other(cause)) => {
                warnings.push(format!("\"{name}\" is left out: {cause}"))
            }
            Err(error) => warnings.push(format!("\"{name}\" is left out: {error}")),
        }
    }
    Ok(Schema::assemble(tables, foreign_keys, warnings))
}

async fn read_table(
    connection: &mut Connection,
    name: &str,
    is_table: bool,
    without_rowid: bool,
    sql: &str,
    limitations: &mut Limitations,
) -> Result<Table> {
    if without_rowid {
        Limitations::check_storage(connection, name).await?;
    }
    let mut table = Table::new(name);
    let tokens = sql_text::tokens(sql);
    table.checks = checks(sql, &tokens);
    table.resolves_conflicts = tokens.windows(2).any(|pair| pair[0].is("on") && pair[1].is("conflict"));

    let mut key = BTreeMap::new();
    for row in connection.query(COLUMNS, &[name]).await? {
        let (column, declared, place): (String, String, i64) = (row.get(0)?, row.get(1)?, row.get(4)?);
        let is_generated: bool = row.get(5)?;
        if is_generated && !limitations.can_read(connection, &column).await? {
            continue;
        }
        let ty = match types::declared(&column, &declared) {
            ty @ (None | Some(FieldType::DateTime)) if is_table => {
                let (quoted, table) = (quote(&column), quote(name));
                let sql = format!(
                    "SELECT value FROM (SELECT {quoted} AS value FROM {table} LIMIT 1000) WHERE value <> '' COLLATE BINARY LIMIT 1"
                );
                types::sampled(&column, ty, connection.query(&sql, &[]).await?.first().map(|row| &row.0[0]))
            }
            ty => ty.unwrap_or(FieldType::Unknown { declared }),
        };
        let mut field = Field::new(&column, ty.clone());
        field.nullable = !row.get::<bool>(2)? && place == 0;
        field.default = row.get::<Option<String>>(3)?.and_then(|sql| default(&ty, sql));
        if let Some(FieldDefault::Expression(sql)) = &field.default
            && !limitations.can_use_default(connection, &column, sql).await?
        {
            field.default = None;
        }
        let lacks_collation = limitations.lacks_collation(connection, &column).await?;
        if is_generated {
            table.computed.push(field.name.clone());
            (field.read_only, field.default) = (true, Some(FieldDefault::Automatic));
        }
        if place > 0 && is_table {
            key.insert(place, column);
        }
        table.add(field, SqliteCodec { ty, lacks_collation });
    }
    if table.entity.fields.is_empty() {
        return Err(Error::Other("it has no columns".into()));
    }
    table.entity.key = key.into_values().collect();

    let key_has_index = read_unique_indexes(connection, &mut table).await?;
    // The only key that needs no index of its own is the rowid, which SQLite counts up.
    if let ([id], false) = (&table.entity.key.clone()[..], key_has_index || without_rowid)
        && let Some(field) = table.entity.field_mut(id)
    {
        field.default = Some(FieldDefault::Automatic);
    }
    if !is_table {
        limitations.check_reads(connection, &table.entity).await?;
    } else if !table.entity.key.is_empty() {
        limitations.check_writes(connection, &mut table.entity).await?;
    }
    Ok(table)
}

fn default(ty: &FieldType, sql: String) -> Option<FieldDefault> {
    if sql.eq_ignore_ascii_case("null") {
        return None;
    }
    let literal = sql_text::constant(&sql).and_then(|text| Some(ty.parse(&text)?.text()?.into_owned()));
    Some(literal.map_or(FieldDefault::Expression(sql), FieldDefault::Literal))
}

/// Gives whether the primary key is among the indexes.
async fn read_unique_indexes(connection: &mut Connection, table: &mut Table) -> Result<bool> {
    let rows = connection.query(UNIQUE_INDEXES, &[&table.entity.name]).await?;
    let mut key_has_index = false;
    for index in rows.chunk_by(|a, b| a.0[0] == b.0[0]) {
        let (name, is_partial, is_key): (String, bool, bool) = (index[0].get(0)?, index[0].get(1)?, index[0].get(2)?);
        key_has_index |= is_key;
        match index.iter().map(|row| row.get::<Option<String>>(3)).collect::<Result<Option<Vec<_>>>>()? {
            Some(fields) if !is_partial && !is_key => table.entity.unique.push(fields),
            Some(_) => {}
            None => {
                let tokens = sql_text::tokens(&index[0].get::<String>(4)?);
                let indexed = tokens.iter().skip_while(|token| !token.is("(")).take_while(|token| !token.is("where"));
                let fields =
                    indexed.filter(|token| token.is_name()).filter_map(|token| table.spelling(&token.text)).collect();
                table.constraints.insert(name, fields);
            }
        }
    }
    Ok(key_has_index)
}

async fn read_foreign_keys(connection: &mut Connection, table: &str) -> Result<Vec<ForeignKey>> {
    let rows = connection.query(FOREIGN_KEYS, &[table]).await?;
    let keys = rows.chunk_by(|a, b| a.0[0] == b.0[0]).map(|parts| {
        Ok(ForeignKey {
            table: table.to_owned(),
            fields: parts.iter().map(|part| part.get(2)).collect::<Result<_>>()?,
            target: parts[0].get(1)?,
            references: parts.iter().filter_map(|part| part.get(3).ok()).collect(),
            on_delete: match parts[0].get::<String>(4)?.as_str() {
                "CASCADE" => OnDelete::Cascade,
                "SET NULL" | "SET DEFAULT" => OnDelete::Detach,
                _ => OnDelete::Block,
            },
        })
    });
    keys.collect()
}

/// SQLite has no pragma for checks, so they are read from the table's SQL.
fn checks(sql: &str, tokens: &[Token]) -> Vec<CheckConstraint> {
    let read = |at: usize| {
        let (open, inside) = tokens[at + 1..].split_first().filter(|(open, _)| open.is("("))?;
        let mut depth = 1;
        let close = inside.iter().find(|token| {
            depth += i32::from(token.is("(")) - i32::from(token.is(")"));
            depth == 0
        })?;
        let expression = sql[open.at + 1..close.at].trim().to_owned();
        let name = match (&tokens[..at], inside.first()?) {
            ([.., keyword, name], _) if keyword.is("constraint") => name.text.clone(),
            // SQLite reports an unnamed check by its text, which it cuts at the end of a leading quoted name.
            (_, first) if first.kind == sql_text::Kind::QuotedName => first.text.clone(),
            _ => expression.clone(),
        };
        Some(CheckConstraint { name, expression })
    };
    (0..tokens.len()).filter(|&at| tokens[at].is("check")).filter_map(read).collect()
}
