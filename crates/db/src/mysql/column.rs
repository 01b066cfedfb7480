//! One column of the catalog, and the words that define it.

use super::lexer::{self, Mode};
use super::{definitions, literals};
use crate::sql_text::{Kind, tokens};
use crate::structure::ddl;
use crate::{Result, SqlRow};

/// Only MySQL reads the comment.
pub(super) const COLUMNS: &str =
    "SELECT TABLE_NAME, COLUMN_NAME, LOWER(DATA_TYPE), COLUMN_TYPE, IS_NULLABLE = 'YES', COLUMN_DEFAULT, LOWER(EXTRA),
        NULLIF(GENERATION_EXPRESSION, ''), COLLATION_NAME, COLUMN_COMMENT /*!80003 , SRS_ID */
    FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = DATABASE() ORDER BY ORDINAL_POSITION";

#[derive(Clone)]
pub(super) struct RawColumn {
    pub name: String,
    /// Such as `varchar`.
    pub base: String,
    /// Such as `varchar(20)` or `int unsigned`, with no display width.
    pub declared: String,
    pub is_nullable: bool,
    /// As SQL.
    pub default: Option<String>,
    /// In lower case, such as `auto_increment`.
    pub extra: String,
    pub generation: Option<String>,
    pub collation: Option<String>,
    pub comment: String,
    /// The spatial reference system that its shapes must have.
    pub srid: Option<i64>,
}

impl RawColumn {
    /// From a row of [`COLUMNS`].
    pub fn read(row: &SqlRow, is_mariadb: bool) -> Result<Self> {
        let base: String = row.get(2)?;
        let mut declared = literals::standard(row.get::<String>(3)?.as_bytes(), Mode::SESSION);
        let has_width =
            (base.ends_with("int") || base == "year") && declared != "tinyint(1)" && !declared.contains("zerofill");
        if let Some((_, after)) = declared.split_once(')').filter(|_| has_width) {
            declared = format!("{base}{after}");
        }
        let mut column = Self {
            name: row.get(1)?,
            base,
            declared,
            is_nullable: row.get(4)?,
            default: None,
            extra: row.get(6)?,
            generation: row.get::<Option<String>>(7)?.map(|sql| definitions::expression(&sql, is_mariadb)),
            collation: row.get(8)?,
            comment: row.get(9)?,
            srid: if is_mariadb { None } else { row.get(10)? },
        };
        column.default = row.get::<Option<String>>(5)?.and_then(|printed| column.default_from(&printed, is_mariadb));
        Ok(column)
    }

    /// MariaDB prints SQL. MySQL prints SQL for an expression, hexadecimal for bytes, and otherwise the bare value.
    fn default_from(&self, printed: &str, is_mariadb: bool) -> Option<String> {
        let is_sql = is_mariadb || self.extra.contains("default_generated") || self.base == "bit";
        let sql = if is_sql {
            definitions::expression(printed, is_mariadb)
        } else if self.is_binary() && printed.starts_with("0x") {
            printed.into()
        } else {
            ddl::text(printed)
        };
        let words = Vec::from_iter(lexer::tokens(sql.as_bytes(), Mode::STANDARD));
        let bytes = match &words[..] {
            [word] if word.is("null") => return None,
            [literal] if self.is_binary() => definitions::bytes_of(literal),
            _ => None,
        };
        Some(bytes.map_or_else(|| sql.clone(), |bytes| literals::of_bytes(&bytes)))
    }

    fn is_binary(&self) -> bool {
        self.base.ends_with("binary") || self.base.ends_with("blob")
    }

    /// Whether the catalog may have lost a part of its default.
    pub fn has_doubtful_default(&self) -> bool {
        self.default.as_ref().is_some_and(|sql| self.is_binary() || sql.contains('?'))
    }

    /// The numbers in the type's brackets.
    pub fn sizes(&self) -> Vec<u32> {
        tokens(&self.declared)
            .iter()
            .filter(|token| token.kind == Kind::Number)
            .filter_map(|token| token.text.parse().ok())
            .collect()
    }

    /// Of an enum or a set.
    pub fn choices(&self) -> Vec<String> {
        tokens(&self.declared).into_iter().filter(|token| token.kind == Kind::String).map(|token| token.text).collect()
    }

    /// Its type and attributes: all but its name, NOT NULL, its default and AUTO_INCREMENT.
    pub fn definition(&self) -> String {
        let storage = if self.extra.contains("stored") { "STORED" } else { "VIRTUAL" };
        let is_time = ["datetime", "timestamp"].contains(&self.base.as_str());
        let on_update = self.extra.split_once("on update ").filter(|_| is_time).map(|(_, call)| {
            // Each server's own spelling, with as many places as the type has.
            let places = self.sizes().first().map(|places| format!("({places})"));
            let empty = if call.contains("()") { "()" } else { "" };
            format!("on update current_timestamp{}", places.as_deref().unwrap_or(empty))
        });
        let parts = [
            Some(self.declared.clone()),
            self.collation.as_ref().map(|collation| format!("COLLATE {collation}")),
            self.generation.as_ref().map(|sql| format!("GENERATED ALWAYS AS ({sql}) {storage}")),
            self.srid.map(|srid| format!("SRID {srid}")),
            on_update,
            self.extra.contains("invisible").then(|| "INVISIBLE".into()),
            (!self.comment.is_empty()).then(|| format!("COMMENT {}", ddl::text(&self.comment))),
        ];
        Vec::from_iter(parts.into_iter().flatten()).join(" ")
    }
}
