//! Reading only the size and the start of a large value.

use bakehouse_entity::{FieldType, Value};
use sea_query::{Expr, ExprTrait, Func};

use super::Source;
use crate::cell::Cell;
use crate::{Dialect, Result};

/// How many characters a preview keeps. Of a binary value it keeps at most so many bytes.
pub const PREVIEW_LENGTH: usize = 320;
/// Each takes two columns, and PostgreSQL selects at most 1,664.
const MAX_FIELDS: usize = 800;

/// A value of which only the start was read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shortened {
    pub field: String,
    /// The size of the whole.
    pub bytes: u64,
}

/// One column of a select.
pub(super) struct Reading<'a> {
    field: &'a str,
    /// The most bytes that are read whole, for a column that can hold more.
    limit: Option<u64>,
}

impl<'a> Reading<'a> {
    pub fn has_limit(&self) -> bool {
        self.limit.is_some()
    }

    /// The value, and then for a limited column the size of one that was shortened.
    pub fn exprs(&self, source: &Source, dialect: Dialect) -> Result<Vec<Expr>> {
        let (column, codec) = source.column(self.field)?;
        let value = codec.read(column);
        let Some(limit) = self.limit else { return Ok(vec![value]) };
        let size = || Expr::from(Func::cust("octet_length").arg(value.clone()));
        let is_large = || size().gt(Expr::cust(limit.to_string()));
        let start = Func::cust("substr").args([value.clone(), Expr::cust("1"), Expr::cust(PREVIEW_LENGTH.to_string())]);
        let mut start = Expr::from(start);
        if dialect == Dialect::Sqlite {
            // It loads a whole value to cut it, and nothing shows the start of a binary one.
            let is_blob = Expr::from(Func::cust("typeof").arg(value.clone())).eq(Expr::cust("'blob'"));
            start = Expr::case(is_blob, Expr::cust("x''")).finally(start).into();
        }
        let size = if dialect == Dialect::MySql { size().cast_as("SIGNED") } else { size() };
        Ok(vec![Expr::case(is_large(), start).finally(value.clone()).into(), Expr::case(is_large(), size).into()])
    }

    pub fn take(&self, source: &Source, cells: &mut impl Iterator<Item = Cell>) -> Result<(Value, Option<Shortened>)> {
        let cell = cells.next().unwrap_or_default();
        match self.limit.and_then(|_| cells.next()) {
            Some(Cell::Integer(bytes)) => {
                Ok((cell.into_value(), Some(Shortened { field: self.field.to_owned(), bytes: bytes.unsigned_abs() })))
            }
            _ => Ok((source.table.codec(self.field)?.decode(cell), None)),
        }
    }

    /// `limit_of` gives the most bytes to read of a field. A key and a foreign key are always read whole.
    pub fn all(source: &Source, fields: &'a [String], limit_of: impl Fn(&str) -> Option<u64>) -> Vec<Self> {
        let entity = &source.table.entity;
        let is_reference = |name: &String| {
            entity.is_key(name)
                || entity.unique.iter().any(|unique| unique.contains(name))
                || entity.relations.iter().any(|relation| relation.fields.contains(name))
        };
        let reading = |name: &'a String| {
            let can_pass = |limit: &u64| entity.field(name).is_some_and(|field| can_exceed(&field.ty, *limit));
            let limit = limit_of(name).filter(|limit| can_pass(limit) && !is_reference(name));
            Self { field: name, limit: limit.filter(|_| fields.len() <= MAX_FIELDS) }
        };
        fields.iter().map(reading).collect()
    }
}

/// Whether a value of this type can be larger than so many bytes, going by its declared length.
pub fn can_exceed(ty: &FieldType, bytes: u64) -> bool {
    match ty {
        FieldType::Text { max_length } | FieldType::LongText { max_length } => {
            max_length.is_none_or(|length| u64::from(length) > bytes)
        }
        FieldType::Json | FieldType::Binary | FieldType::Unknown { .. } => true,
        _ => false,
    }
}
