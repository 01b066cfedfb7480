use std::collections::BTreeMap;

use bakehouse_entity::{Field, FieldDefault, FieldType, OnDelete};

use super::codec::PostgresCodec;
use crate::check::CheckConstraint;
use crate::schema::{ForeignKey, Table, is_ours, text_type};
use crate::{Connection, Error, Result, Schema, SqlRow, sql_text};

/// What the search path shows and the role may read, without partitions or extensions' own tables.
const TABLES: &str = "WITH RECURSIVE tables AS (
    SELECT c.oid, c.relname::text AS name FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT c.relispartition AND c.relispopulated
      AND n.nspname NOT IN ('pg_catalog', 'information_schema') AND pg_table_is_visible(c.oid)
      AND has_any_column_privilege(c.oid, 'SELECT')
      AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e'))";

/// Each column, with its domains followed down to a base type.
const COLUMNS: &str = ", columns AS (
    SELECT t.name, a.attnum, a.attname::text, a.atttypid AS type, a.atttypmod AS typmod, a.attnotnull AS required,
           pg_get_expr(d.adbin, d.adrelid) COLLATE \"C\" AS fallback, a.attidentity::text AS identity, a.attgenerated <> '' AS generated
    FROM tables t JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum > 0 AND NOT a.attisdropped
    LEFT JOIN pg_attrdef d ON d.adrelid = t.oid AND d.adnum = a.attnum
    UNION ALL
    SELECT c.name, c.attnum, c.attname, y.typbasetype, y.typtypmod, c.required OR y.typnotnull,
           coalesce(c.fallback, y.typdefault) COLLATE \"C\", c.identity, c.generated
    FROM columns c JOIN pg_type y ON y.oid = c.type AND y.typtype = 'd')
    SELECT c.name, c.attname, y.typname::text, format_type(c.type, -1), c.typmod, c.required, c.fallback, c.identity, c.generated,
           (SELECT json_agg(enumlabel ORDER BY enumsortorder)::text FROM pg_enum WHERE enumtypid = c.type)
    FROM columns c JOIN pg_type y ON y.oid = c.type AND y.typtype <> 'd' ORDER BY c.name, c.attnum";

const CHECKS: &str = "
    SELECT t.name, k.conname::text, pg_get_expr(k.conbin, k.conrelid, true), NULL::text
    FROM tables t JOIN pg_constraint k ON k.conrelid = t.oid AND k.contype = 'c'
    UNION ALL
    SELECT t.name, k.conname::text, pg_get_expr(k.conbin, 0, true), a.attname::text
    FROM tables t JOIN pg_attribute a ON a.attrelid = t.oid AND NOT a.attisdropped
    JOIN pg_constraint k ON k.contypid = a.atttypid AND k.contype = 'c'";

const INDEXES: &str = "
    SELECT t.name, c.relname::text, i.indisprimary, i.indisunique AND i.indisvalid AND i.indpred IS NULL AND i.indexprs IS NULL,
           (SELECT json_agg(pg_get_indexdef(i.indexrelid, n, true) ORDER BY n)::text FROM generate_series(1, i.indnkeyatts) n)
    FROM tables t JOIN pg_index i ON i.indrelid = t.oid AND (i.indisunique OR i.indisexclusion)
    JOIN pg_class c ON c.oid = i.indexrelid ORDER BY 2";

const FOREIGN_KEYS: &str = "
    SELECT t.name, k.conname::text, target.name, k.confdeltype::text,
           (SELECT json_agg(attname ORDER BY array_position(k.conkey, attnum))::text
            FROM pg_attribute WHERE attrelid = k.conrelid AND attnum = ANY (k.conkey)),
           (SELECT json_agg(attname ORDER BY array_position(k.confkey, attnum))::text
            FROM pg_attribute WHERE attrelid = k.confrelid AND attnum = ANY (k.confkey))
    FROM tables t JOIN pg_constraint k ON k.conrelid = t.oid AND k.contype = 'f'
    JOIN tables target ON target.oid = k.confrelid ORDER BY 2";

pub(crate) async fn introspect(connection: &mut Connection) -> Result<Schema> {
    let mut tables: BTreeMap<String, Table> = BTreeMap::new();
    let columns = connection.query(&format!("{TABLES}{COLUMNS}"), &[]).await?;
    for row in &columns {
        let name: String = row.get(0)?;
        if !is_ours(&name) {
            tables.entry(name).or_insert_with_key(|name| Table::new(name));
        }
    }
    for row in connection.query(&format!("{TABLES}{CHECKS}"), &[]).await? {
        let Some(table) = tables.get_mut(&row.get::<String>(0)?) else { continue };
        let mut expression: String = row.get(2)?;
        if let Some(column_of_domain) = row.get::<Option<String>>(3)? {
            expression = expression.replace("VALUE", &sql_text::quote(&column_of_domain));
        }
        table.checks.push(CheckConstraint { name: row.get(1)?, expression });
    }
    for row in &columns {
        if let Some(table) = tables.get_mut(&row.get::<String>(0)?) {
            add_column(table, row)?;
        }
    }
    for row in connection.query(&format!("{TABLES}{INDEXES}"), &[]).await? {
        let Some(table) = tables.get_mut(&row.get::<String>(0)?) else { continue };
        let tokens = sql_text::essentials(&names(&row, 4)?.join(","));
        let fields: Vec<String> =
            tokens.iter().filter(|token| token.is_name()).filter_map(|token| table.spelling(&token.text)).collect();
        if row.get(2)? {
            table.entity.key = fields.clone();
        } else if row.get(3)? {
            table.entity.unique.push(fields.clone());
        }
        table.constraints.insert(row.get(1)?, fields);
    }
    let mut foreign_keys = Vec::new();
    for row in connection.query(&format!("{TABLES}{FOREIGN_KEYS}"), &[]).await? {
        let Some(table) = tables.get_mut(&row.get::<String>(0)?) else { continue };
        table.constraints.insert(row.get(1)?, names(&row, 4)?);
        foreign_keys.push(ForeignKey {
            table: row.get(0)?,
            fields: names(&row, 4)?,
            target: row.get(2)?,
            references: names(&row, 5)?,
            on_delete: match row.get::<String>(3)?.as_str() {
                "c" => OnDelete::Cascade,
                "n" | "d" => OnDelete::Detach,
                _ => OnDelete::Block,
            },
        });
    }
    Ok(Schema::assemble(tables.into_values().collect(), foreign_keys, Vec::new()))
}

pub(super) fn names(row: &SqlRow, index: usize) -> Result<Vec<String>> {
    serde_json::from_str(&row.get::<String>(index)?).map_err(|error| Error::Other(error.to_string()))
}

fn add_column(table: &mut Table, row: &SqlRow) -> Result<()> {
    let (name, cast, identity): (String, String, String) = (row.get(1)?, row.get(3)?, row.get(7)?);
    let ty = match names(row, 9) {
        Ok(variants) => FieldType::Enum { variants },
        Err(_) => field_type(&name, &row.get::<String>(2)?, row.get(4)?)
            .unwrap_or(FieldType::Unknown { declared: cast.clone() }),
    };
    let is_generated: bool = row.get(8)?;
    let mut field = Field::new(name, ty.clone());
    field.nullable = !row.get::<bool>(5)?;
    field.read_only |= is_generated || identity == "a";
    field.default = match row.get::<Option<String>>(6)? {
        _ if is_generated || !identity.is_empty() => Some(FieldDefault::Automatic),
        Some(sql) if sql.starts_with("nextval(") => Some(FieldDefault::Automatic),
        Some(sql) if !sql.starts_with("NULL::") => {
            let literal = sql_text::constant(&sql).and_then(|text| Some(ty.parse(&text)?.text()?.into_owned()));
            Some(literal.map_or(FieldDefault::Expression(sql), FieldDefault::Literal))
        }
        _ => None,
    };
    table.computed.extend(is_generated.then(|| field.name.clone()));
    table.add(field, PostgresCodec { ty, cast });
    Ok(())
}

fn field_type(column: &str, name: &str, modifier: i64) -> Option<FieldType> {
    // A modifier counts a four-byte header, and is -1 when the type has none.
    let size = u32::try_from(modifier - 4).ok();
    Some(match name {
        "text" | "citext" | "varchar" | "bpchar" => text_type(column, size),
        "int2" => FieldType::Integer { min: i16::MIN.into(), max: i16::MAX as u64 },
        "int4" => FieldType::Integer { min: i32::MIN.into(), max: i32::MAX as u64 },
        "int8" => FieldType::Integer { min: i64::MIN, max: i64::MAX as u64 },
        "numeric" => {
            // A scale past 1,000 here is a negative one, which rounds to tens or more.
            let size = size.filter(|size| size & 0xffff <= 1000);
            FieldType::Decimal {
                precision: size.map(|size| size >> 16),
                scale: size.map(|size| size & 0xffff),
                exact_digits: None,
            }
        }
        "float4" | "float8" => FieldType::Float,
        "bool" => FieldType::Boolean,
        "date" => FieldType::Date,
        "time" => FieldType::Time,
        "timestamp" => FieldType::DateTime,
        "timestamptz" => FieldType::DateTimeZoned,
        "uuid" => FieldType::Uuid,
        "json" | "jsonb" => FieldType::Json,
        "bytea" => FieldType::Binary,
        _ => return None,
    })
}
