use std::fmt;
use std::str::FromStr;

use super::Sql;
use crate::Dialect;
use crate::sql_text::{self, essentials};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Column {
    pub name: String,
    pub ty: ColumnType,
    pub null: bool,
    pub default: Option<ColumnDefault>,
    /// Whether the database counts it up.
    pub auto: bool,
    /// One database's own words for the type, with any collation or expression that generates it.
    pub native: Sql,
}

impl Column {
    pub fn new(name: impl Into<String>, ty: ColumnType) -> Self {
        Self { name: name.into(), ty, null: false, default: None, auto: false, native: Sql::default() }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ColumnDefault {
    Value(String),
    Now,
    Sql(Sql),
}

impl ColumnDefault {
    /// From the SQL that a database gives back.
    pub(crate) fn read(dialect: Dialect, ty: ColumnType, sql: &str) -> Option<Self> {
        let words: Vec<String> = essentials(sql).iter().map(|token| token.text.to_uppercase()).collect();
        let is_now = |words: &str| {
            words == ty.now() || (ty.now() == "CURRENT_TIMESTAMP" && ["NOW", "DATETIME NOW"].contains(&words))
        };
        Some(match (sql_text::constant(sql), ty) {
            (Some(text), ColumnType::Boolean) => {
                Self::Value(bakehouse_rules::parse::boolean(&text).map_or(text, |truth| truth.to_string()))
            }
            (Some(text), _) => Self::Value(text),
            _ if words == ["NULL"] => return None,
            _ if is_now(&words.join(" ")) => Self::Now,
            // SQLite takes a name here as text.
            _ if dialect == Dialect::Sqlite && words.len() == 1 && !words[0].starts_with("CURRENT_") => {
                Self::Value(essentials(sql).remove(0).text)
            }
            _ => Self::Sql(Sql::only(dialect, sql)),
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColumnType {
    String(u32),
    Char(u32),
    Text,
    SmallInteger,
    Integer,
    BigInteger,
    /// With its precision and scale.
    Decimal(Option<(u32, u32)>),
    Float,
    Boolean,
    Date,
    Time,
    DateTime,
    /// An instant.
    Timestamp,
    Uuid,
    Json,
    Binary,
}

/// Each type that has no size: our name, SQLite's, PostgreSQL's and MySQL's.
const PLAIN: [(ColumnType, &str, &str, &str, &str); 14] = [
    (ColumnType::Text, "text", "TEXT", "text", "longtext"),
    (ColumnType::SmallInteger, "smallinteger", "SMALLINT", "smallint", "smallint"),
    (ColumnType::Integer, "integer", "INTEGER", "integer", "int"),
    (ColumnType::BigInteger, "biginteger", "BIGINT", "bigint", "bigint"),
    (ColumnType::Decimal(None), "decimal", "DECIMAL", "numeric", "decimal(38,10)"),
    (ColumnType::Float, "float", "REAL", "double precision", "double"),
    (ColumnType::Boolean, "boolean", "BOOLEAN", "boolean", "tinyint(1)"),
    (ColumnType::Date, "date", "DATE", "date", "date"),
    (ColumnType::Time, "time", "TIME", "time without time zone", "time(6)"),
    (ColumnType::DateTime, "datetime", "DATETIME", "timestamp without time zone", "datetime(6)"),
    (ColumnType::Timestamp, "timestamp", "TIMESTAMPTZ", "timestamp with time zone", "timestamp(6)"),
    (ColumnType::Uuid, "uuid", "UUID", "uuid", "char(36) COMMENT 'uuid'"),
    // With plain JSON as its type, SQLite would store the document 1.0 as the number 1.
    (ColumnType::Json, "json", "JSON_TEXT", "jsonb", "json"),
    (ColumnType::Binary, "binary", "BLOB", "bytea", "longblob"),
];

impl ColumnType {
    pub fn is_integer(self) -> bool {
        matches!(self, Self::SmallInteger | Self::Integer | Self::BigInteger)
    }

    pub fn is_number(self) -> bool {
        self.is_integer() || matches!(self, Self::Decimal(_) | Self::Float)
    }

    pub fn is_text(self) -> bool {
        matches!(self, Self::String(_) | Self::Char(_) | Self::Text)
    }

    pub(crate) fn now(self) -> &'static str {
        match self {
            Self::Date => "CURRENT_DATE",
            Self::Time => "CURRENT_TIME",
            _ => "CURRENT_TIMESTAMP",
        }
    }

    pub(crate) fn sql(self, dialect: Dialect) -> String {
        let pick = |sqlite: &'static str, postgres: &'static str, mysql: &'static str| match dialect {
            Dialect::Sqlite => sqlite,
            Dialect::Postgres => postgres,
            Dialect::MySql => mysql,
        };
        match self {
            Self::String(length) => format!("{}({length})", pick("VARCHAR", "character varying", "varchar")),
            Self::Char(length) => format!("{}({length})", pick("CHAR", "character", "char")),
            Self::Decimal(Some((precision, scale))) => {
                format!("{}({precision},{scale})", pick("DECIMAL", "numeric", "decimal"))
            }
            _ => PLAIN.iter().filter(|plain| plain.0 == self).map(|plain| pick(plain.2, plain.3, plain.4)).collect(),
        }
    }

    /// The nearest to a type as PostgreSQL spells it.
    pub(crate) fn of_postgres(spelt: &str) -> Self {
        let (name, rest) = spelt.split_once('(').unwrap_or((spelt, ")"));
        let (size, after) = rest.split_once(')').unwrap_or_default();
        let sized = |ours: &str| format!("{ours}[{size}]").parse().ok();
        let found = match format!("{name}{after}").as_str() {
            "character varying" => sized("string"),
            "character" => sized("char"),
            "numeric" => sized("decimal").or(Some(Self::Decimal(None))),
            "real" => Some(Self::Float),
            "json" => Some(Self::Json),
            name => PLAIN.iter().find(|plain| plain.3 == name).map(|plain| plain.0),
        };
        found.unwrap_or(Self::Text)
    }
}

impl fmt::Display for ColumnType {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::String(length) => write!(out, "string[{length}]"),
            Self::Char(length) => write!(out, "char[{length}]"),
            Self::Decimal(Some((precision, scale))) => write!(out, "decimal[{precision},{scale}]"),
            _ => PLAIN.iter().filter(|plain| plain.0 == *self).try_for_each(|plain| out.write_str(plain.1)),
        }
    }
}

impl FromStr for ColumnType {
    /// What the text must be.
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.to_lowercase();
        let (name, size) = lower
            .strip_suffix(']')
            .and_then(|rest| rest.split_once('['))
            .map_or((&*lower, None), |(name, size)| (name, Some(size)));
        let sizes: Option<Vec<u32>> =
            size.into_iter().flat_map(|size| size.split(',')).map(|size| size.trim().parse().ok()).collect();
        let name = match name {
            "int" => "integer",
            "bigint" => "biginteger",
            "smallint" => "smallinteger",
            "bool" => "boolean",
            name => name,
        };
        match (name, sizes.as_deref(), PLAIN.iter().find(|plain| plain.1 == name)) {
            ("string", Some([]), _) => Ok(Self::String(255)),
            ("string", Some(&[length @ 1..=10_485_760]), _) => Ok(Self::String(length)),
            ("char", Some(&[length @ 1..=10_485_760]), _) => Ok(Self::Char(length)),
            ("string" | "char", ..) => Err(format!("must have a length from 1 to 10485760, as in {name}[80]")),
            (_, Some([]), Some(plain)) => Ok(plain.0),
            ("decimal", Some(&[precision @ 1..=1000]), _) => Ok(Self::Decimal(Some((precision, 0)))),
            ("decimal", Some(&[precision @ 1..=1000, scale]), _) if scale <= precision => {
                Ok(Self::Decimal(Some((precision, scale))))
            }
            ("decimal", ..) => {
                Err("must have up to 1000 digits and no more decimals than digits, as in decimal[8,2]".into())
            }
            (_, _, Some(_)) => Err(format!("must be plain {name}, which takes no size")),
            _ => Err(format!(
                "must be one of string, char, {}, and \"{text}\" is not",
                PLAIN.map(|plain| plain.1).join(", ")
            )),
        }
    }
}
