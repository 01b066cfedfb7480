//! Values travel as text in both directions, which every PostgreSQL type has and which keeps decimals exact.

use bakehouse_entity::{Comparison, FieldType, TextMatch, Value};
use sea_query::{Expr, ExprTrait};

use crate::cell::Cell;
use crate::dialect::{Codec, apply, caseless_pattern, like_pattern, truth};

pub(super) struct PostgresCodec {
    pub ty: FieldType,
    /// The type to cast text to. It has no length, since a cast would cut a value that a column refuses.
    pub cast: String,
}

fn as_text(column: Expr) -> Expr {
    column.cast_as("text")
}

impl PostgresCodec {
    /// `json` and many unknown types have no equality or order of their own.
    fn compares_as_text(&self) -> bool {
        matches!(self.ty, FieldType::Json | FieldType::Unknown { .. })
    }

    fn cast(&self, text: &str) -> Expr {
        Expr::val(text).cast_as(self.cast.clone())
    }
}

impl Codec for PostgresCodec {
    fn read(&self, column: Expr) -> Expr {
        match self.ty {
            FieldType::Binary => column.cast_as("bytea"),
            FieldType::Integer { .. } => column.cast_as("bigint"),
            _ => as_text(column),
        }
    }

    fn decode(&self, cell: Cell) -> Value {
        match cell {
            Cell::Text(text) if self.ty == FieldType::Json => Value::Json(text),
            // Such values as `infinity` and `NaN` stay text.
            Cell::Text(text) if !self.ty.is_text() => self.ty.parse(&text).unwrap_or(Value::Text(text)),
            cell => cell.into_value(),
        }
    }

    fn write(&self, value: &Value, _: &[Cell]) -> Expr {
        match value {
            Value::Integer(number) if matches!(self.ty, FieldType::Integer { .. }) => Expr::val(*number),
            Value::Binary(bytes) => Expr::val(bytes.clone()),
            _ => value.text().map_or_else(Expr::null, |text| self.cast(&text)),
        }
    }

    fn as_stored(&self, value: &Value) -> Expr {
        self.write(value, &[]).cast_as(self.cast.clone())
    }

    fn comparable(&self, column: Expr) -> Expr {
        match self.ty.kind() {
            bakehouse_rules::Kind::Text if self.ty != FieldType::Binary => {
                Expr::cust_with_expr("$1 COLLATE \"C\"", as_text(column))
            }
            _ => column,
        }
    }

    fn compare(&self, column: Expr, comparison: Comparison, value: &Value) -> Expr {
        let is_equality = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
        match (&self.ty, value.text()) {
            (_, None) => apply(column, comparison, Expr::null()),
            (FieldType::Integer { .. }, Some(text)) if !matches!(value, Value::Integer(_)) => {
                apply(column, comparison, Expr::val(&*text).cast_as("numeric"))
            }
            (ty, Some(text))
                if self.compares_as_text()
                    || matches!(ty, FieldType::Enum { .. })
                    || (ty.is_text() && !is_equality) =>
            {
                apply(self.comparable(column), comparison, Expr::val(&*text))
            }
            _ => apply(column, comparison, self.write(value, &[])),
        }
    }

    fn matches(&self, column: Expr, position: TextMatch, text: &str) -> Expr {
        // A collation that is not deterministic refuses every pattern.
        let column = Expr::cust_with_expr("$1 COLLATE \"default\"", as_text(column));
        if text.is_ascii() {
            return Expr::cust_with_exprs("$1 ILIKE $2", [column, Expr::val(like_pattern(text, position))]);
        }
        let escape =
            |letter: char| if letter.is_ascii_punctuation() { format!("\\{letter}") } else { letter.to_string() };
        let body = caseless_pattern(text, escape);
        let pattern = match position {
            TextMatch::Anywhere => body,
            TextMatch::Start => format!("^{body}"),
            TextMatch::End => format!("{body}$"),
        };
        Expr::cust_with_exprs("$1 ~ $2", [column, Expr::val(pattern)])
    }

    fn sortable(&self, column: Expr) -> Expr {
        if self.compares_as_text() { as_text(column) } else { column }
    }

    fn exact(&self, column: Expr) -> Expr {
        as_text(column)
    }

    fn restore(&self, cell: Cell) -> Expr {
        let text = cell.into_value().text().unwrap_or_default().into_owned();
        if self.compares_as_text() { Expr::val(text) } else { self.cast(&text) }
    }

    fn has_key_part(&self, column: Expr, part: &str) -> Expr {
        match self.ty.parse(part) {
            Some(value) => self.compare(column, Comparison::Equal, &value),
            None if part.contains('\0') || matches!(self.ty, FieldType::Integer { .. } | FieldType::Uuid) => {
                truth(false)
            }
            None => as_text(column).eq(part),
        }
    }
}
