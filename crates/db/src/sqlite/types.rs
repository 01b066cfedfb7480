//! From a declared type to a field type. SQLite takes any words as a type, and enforces none.

use bakehouse_entity::FieldType;
use bakehouse_rules::parse;

use crate::cell::Cell;
use crate::schema::text_type;

/// A decimal that is not a whole number is stored as a double, which keeps this many digits.
const EXACT_DIGITS: u32 = 15;
const INTEGER: FieldType = FieldType::Integer { min: i64::MIN, max: i64::MAX as u64 };

/// `None` when no type was declared.
pub(super) fn declared(column: &str, declared: &str) -> Option<FieldType> {
    let upper = declared.to_uppercase();
    let (name, sizes) = upper.split_once('(').unwrap_or((&upper, ""));
    let mut sizes = sizes.split([',', ')']).map(|size| size.trim().parse::<u32>().ok());
    let (first, second) = (sizes.next().flatten(), sizes.next().flatten());
    let has = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
    Some(match name.trim() {
        "" | "ANY" => return None,
        "BOOL" | "BOOLEAN" | "BIT" => FieldType::Boolean,
        "TINYINT" if first == Some(1) => FieldType::Boolean,
        "DATE" | "DATE_TEXT" => FieldType::Date,
        "TIME" | "TIME_TEXT" => FieldType::Time,
        "TIMESTAMPTZ" | "DATETIMEOFFSET" => FieldType::DateTimeZoned,
        _ if has(&["DATETIME", "TIMESTAMP"]) && upper.replace('_', " ").contains("WITH TIME") => {
            FieldType::DateTimeZoned
        }
        _ if has(&["DATETIME", "TIMESTAMP"]) => FieldType::DateTime,
        "UUID" | "UUID_TEXT" | "GUID" | "UNIQUEIDENTIFIER" => FieldType::Uuid,
        "JSON" | "JSONB" | "JSON_TEXT" | "JSONB_TEXT" => FieldType::Json,
        "DECIMAL" | "NUMERIC" | "NUMBER" | "DEC" | "MONEY" => FieldType::Decimal {
            precision: first,
            scale: first.map(|precision| second.unwrap_or(0).min(precision).min(1000)),
            exact_digits: first.is_none_or(|precision| precision > EXACT_DIGITS).then_some(EXACT_DIGITS),
        },
        _ if has(&["INT"]) && !has(&["POINT", "INTERVAL"]) => INTEGER,
        "CLOB" | "NTEXT" | "LONGTEXT" | "MEDIUMTEXT" => FieldType::LongText { max_length: None },
        _ if has(&["CHAR", "TEXT", "CLOB"]) => text_type(column, first),
        _ if has(&["BLOB", "BINARY", "BYTEA"]) => FieldType::Binary,
        _ if has(&["REAL", "FLOA", "DOUB"]) => FieldType::Float,
        _ => FieldType::Unknown { declared: declared.to_owned() },
    })
}

/// The type that a stored value suggests, for a column with none or one that may hold instants.
pub(super) fn sampled(column: &str, declared: Option<FieldType>, sample: Option<&Cell>) -> FieldType {
    match (declared, sample) {
        (Some(FieldType::DateTime), Some(Cell::Integer(_) | Cell::Float(_))) => FieldType::DateTimeZoned,
        (Some(FieldType::DateTime), Some(Cell::Text(text))) if matches!(parse::date_time(text), Some((_, Some(_)))) => {
            FieldType::DateTimeZoned
        }
        (Some(declared), _) => declared,
        (None, Some(Cell::Integer(_))) => INTEGER,
        (None, Some(Cell::Float(_))) => FieldType::Float,
        (None, Some(Cell::Blob(_))) => FieldType::Binary,
        (None, _) => text_type(column, None),
    }
}
