use bakehouse_entity::{Field, FieldDefault, FieldType, OnDelete};

use super::catalog::{self, RawTable};
use super::codec::MySqlCodec;
use super::column::RawColumn;
use super::with_escapes;
use crate::check::CheckConstraint;
use crate::schema::{ForeignKey, Table, is_ours, text_type};
use crate::structure::Reaction;
use crate::{Connection, Result, Schema, sql_text};

pub(crate) async fn introspect(connection: &mut Connection) -> Result<Schema> {
    let (mut tables, mut foreign_keys, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
    for raw in catalog::tables(connection).await?.into_iter().filter(|raw| !is_ours(&raw.name)) {
        if raw.columns.is_empty() {
            warnings.push(format!("\"{}\" is left out, as its columns cannot be read", raw.name));
            continue;
        } else if !raw.has_transactions {
            warnings.push(format!(
                "\"{}\" is {}, which has no transactions: a save that fails may stay in part, and imports and writes under row \
                 conditions are refused. ALTER TABLE … ENGINE = InnoDB mends that",
                raw.name, raw.engine
            ));
        }
        foreign_keys.extend(raw.foreign_keys.iter().map(|key| ForeignKey {
            table: raw.name.clone(),
            fields: key.columns.clone(),
            target: key.references.clone(),
            references: key.to.clone(),
            on_delete: match key.on_delete {
                Reaction::Cascade => OnDelete::Cascade,
                Reaction::SetNull => OnDelete::Detach,
                _ => OnDelete::Block,
            },
        }));
        tables.push(table(raw));
    }
    Ok(Schema::assemble(tables, foreign_keys, warnings))
}

fn table(raw: RawTable) -> Table {
    let mut table = Table::new(&raw.name);
    table.has_transactions = raw.has_transactions;
    let enforced = raw.checks.into_iter().filter(|check| check.is_enforced);
    table.checks = enforced.map(|check| CheckConstraint { name: check.name, expression: check.expression }).collect();
    raw.columns.iter().for_each(|column| add_column(&mut table, column, raw.is_mariadb));
    for index in raw.indexes.iter().filter(|index| index.is_unique) {
        if index.name == "PRIMARY" {
            table.entity.key = index.columns();
        } else if index.parts.iter().all(|part| !part.0.is_empty()) {
            table.entity.unique.push(index.columns());
        }
        table.constraints.insert(index.name.clone(), index.columns());
    }
    table.constraints.extend(raw.foreign_keys.into_iter().filter_map(|key| Some((key.name?, key.columns))));
    table
}

fn add_column(table: &mut Table, column: &RawColumn, is_mariadb: bool) {
    let ty = field_type(column).unwrap_or_else(|| FieldType::Unknown { declared: column.declared.clone() });
    let mut field = Field::new(&column.name, ty.clone());
    field.nullable = column.is_nullable;
    field.read_only |= column.generation.is_some();
    table.computed.extend(column.generation.as_ref().map(|_| column.name.clone()));
    field.help =
        (column.base == "set").then(|| format!("Any of these, joined by commas: {}.", column.choices().join(", ")));
    field.default = match &column.default {
        _ if column.generation.is_some() || column.extra.contains("auto_increment") => Some(FieldDefault::Automatic),
        Some(sql) => {
            let bits = sql.strip_prefix("b'").and_then(|bits| u64::from_str_radix(bits.trim_end_matches('\''), 2).ok());
            let constant = bits
                .map(|number| number.to_string())
                .or_else(|| sql_text::constant(sql))
                .filter(|_| ty != FieldType::Binary);
            let literal = constant.and_then(|text| Some(ty.parse(&text)?.text()?.into_owned()));
            // An insert selects the expression of a key as it stands.
            Some(literal.map_or_else(|| FieldDefault::Expression(with_escapes(sql).into()), FieldDefault::Literal))
        }
        None => None,
    };
    let is_unicode = column.collation.as_ref().is_none_or(|collation| collation.starts_with("utf8mb4"));
    let is_respelt = ty == FieldType::Json && !is_mariadb;
    table.add(field, MySqlCodec { ty, base: column.base.clone(), is_unicode, srid: column.srid, is_respelt });
}

fn field_type(column: &RawColumn) -> Option<FieldType> {
    let (sizes, is_unsigned) = (column.sizes(), column.declared.contains("unsigned"));
    let of_bits = |bits: u32, is_unsigned: bool| match is_unsigned {
        true => FieldType::Integer { min: 0, max: u64::MAX >> (64 - bits) },
        false => FieldType::Integer { min: i64::MIN >> (64 - bits), max: u64::MAX >> (65 - bits) },
    };
    Some(match (column.base.as_str(), &sizes[..]) {
        ("tinyint" | "bit", [1]) => FieldType::Boolean,
        ("bit", &[bits @ 2..=64]) => of_bits(bits, true),
        ("tinyint", _) => of_bits(8, is_unsigned),
        ("smallint", _) => of_bits(16, is_unsigned),
        ("mediumint", _) => of_bits(24, is_unsigned),
        ("int", _) => of_bits(32, is_unsigned),
        ("bigint", _) => of_bits(64, is_unsigned),
        ("year", _) => FieldType::Integer { min: 1901, max: 2155 },
        ("decimal", &[precision, scale]) => {
            FieldType::Decimal { precision: Some(precision), scale: Some(scale), exact_digits: None }
        }
        ("float" | "double", _) => FieldType::Float,
        ("uuid", _) => FieldType::Uuid,
        ("char", [36]) if column.comment == "uuid" => FieldType::Uuid,
        ("char" | "varchar", &[length]) => text_type(&column.name, Some(length)),
        ("tinytext" | "text" | "mediumtext" | "longtext", _) => text_type(&column.name, None),
        ("set" | "inet4" | "inet6", _) => FieldType::Text { max_length: None },
        ("enum", _) => FieldType::Enum { variants: column.choices() },
        ("date", _) => FieldType::Date,
        ("time", _) => FieldType::Time,
        ("datetime", _) => FieldType::DateTime,
        ("timestamp", _) => FieldType::DateTimeZoned,
        ("json", _) => FieldType::Json,
        ("binary" | "varbinary" | "tinyblob" | "blob" | "mediumblob" | "longblob", _) => FieldType::Binary,
        _ => return None,
    })
}
