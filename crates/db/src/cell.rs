use bakehouse_entity::Value;
use sea_query::Expr;
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// A value as the database gave it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Cell {
    #[default]
    Null,
    Integer(i64),
    Float(f64),
    Text(String),
    Blob(Vec<u8>),
}

impl Cell {
    pub(crate) fn into_value(self) -> Value {
        match self {
            Self::Null => Value::Null,
            Self::Integer(value) => Value::Integer(value),
            Self::Float(value) => Value::Float(value),
            Self::Text(value) => Value::Text(value),
            Self::Blob(value) => Value::Binary(value),
        }
    }

    pub(crate) fn into_expr(self) -> Expr {
        match self {
            Self::Null => Expr::null(),
            Self::Integer(value) => Expr::val(value),
            Self::Float(value) => Expr::val(value),
            Self::Text(value) => Expr::val(value),
            Self::Blob(value) => Expr::val(value),
        }
    }
}

/// One row of a query's result.
#[derive(Clone, Debug)]
pub struct SqlRow(pub(crate) Vec<Cell>);

impl SqlRow {
    /// Of its text and binary values.
    pub(crate) fn bytes(&self) -> usize {
        let size = |cell: &Cell| match cell {
            Cell::Text(text) => text.len(),
            Cell::Blob(bytes) => bytes.len(),
            _ => 0,
        };
        self.0.iter().map(size).sum()
    }

    /// The column at `index`, counted from 0.
    ///
    /// # Errors
    /// When there is no such column, or it holds another type.
    pub fn get<T: FromCell>(&self, index: usize) -> Result<T> {
        let wanted = std::any::type_name::<T>();
        self.0
            .get(index)
            .and_then(T::from_cell)
            .ok_or_else(|| Error::Other(format!("column {index} is not a {wanted}")))
    }
}

/// The types that [`SqlRow::get`] reads: `i64`, `bool`, `String`, `Vec<u8>`, and an `Option` of each.
pub trait FromCell: Sized {
    #[doc(hidden)]
    fn from_cell(cell: &Cell) -> Option<Self>;
}

impl FromCell for i64 {
    fn from_cell(cell: &Cell) -> Option<Self> {
        if let Cell::Integer(value) = cell { Some(*value) } else { None }
    }
}

impl FromCell for bool {
    fn from_cell(cell: &Cell) -> Option<Self> {
        i64::from_cell(cell).map(|value| value != 0)
    }
}

impl FromCell for String {
    fn from_cell(cell: &Cell) -> Option<Self> {
        match cell {
            Cell::Text(value) => Some(value.clone()),
            // MySQL calls text with a binary collation bytes.
            Cell::Blob(bytes) => String::from_utf8(bytes.clone()).ok(),
            _ => None,
        }
    }
}

impl FromCell for Vec<u8> {
    fn from_cell(cell: &Cell) -> Option<Self> {
        if let Cell::Blob(value) = cell { Some(value.clone()) } else { None }
    }
}

impl<T: FromCell> FromCell for Option<T> {
    fn from_cell(cell: &Cell) -> Option<Self> {
        if *cell == Cell::Null { Some(None) } else { T::from_cell(cell).map(Some) }
    }
}
