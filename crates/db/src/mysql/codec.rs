//! Text is compared exactly, whatever its collation, so that a row condition means the same on every database.

use bakehouse_entity::{Comparison, FieldType, TextMatch, Value};
use sea_query::{Expr, ExprTrait};

use crate::cell::Cell;
use crate::dialect::{Codec, apply, caseless_pattern, positioned, truth};

const SHAPES: [&str; 9] = [
    "geometry",
    "point",
    "linestring",
    "polygon",
    "multipoint",
    "multilinestring",
    "multipolygon",
    "geometrycollection",
    "geomcollection",
];

pub(super) struct MySqlCodec {
    pub ty: FieldType,
    /// The type's own name.
    pub base: String,
    /// Whether it can hold any text. Comparing another with text that it cannot hold is an error.
    pub is_unicode: bool,
    pub srid: Option<i64>,
    /// MySQL respells a JSON document as it stores it. MariaDB keeps its text.
    pub is_respelt: bool,
}

fn within(sql: &'static str, inner: Expr) -> Expr {
    Expr::cust_with_expr(sql, inner)
}

impl MySqlCodec {
    fn is_shape(&self) -> bool {
        SHAPES.contains(&self.base.as_str())
    }

    fn is_textual(&self) -> bool {
        self.ty.kind() == bakehouse_rules::Kind::Text && self.ty != FieldType::Binary
    }

    fn as_text(&self, column: Expr) -> Expr {
        within(if self.is_shape() { "ST_AsText(?)" } else { "CONVERT(? USING utf8mb4)" }, column)
    }
}

impl Codec for MySqlCodec {
    fn read(&self, column: Expr) -> Expr {
        match (&self.ty, self.base.as_str()) {
            (_, "bit" | "year") => within("CAST(? + 0 AS UNSIGNED)", column),
            (FieldType::Integer { .. } | FieldType::Boolean | FieldType::Decimal { .. } | FieldType::Binary, _)
            | (_, "double") => column,
            _ => self.as_text(column),
        }
    }

    fn decode(&self, cell: Cell) -> Value {
        match (cell, &self.ty) {
            (Cell::Integer(number @ (0 | 1)), FieldType::Boolean) => Value::Boolean(number == 1),
            (Cell::Text(text), FieldType::Json) => Value::Json(text),
            // A zero date, or a time of more than a day, stays text.
            (Cell::Text(text), ty) if !ty.is_text() => ty.parse(&text).unwrap_or(Value::Text(text)),
            (cell, _) => cell.into_value(),
        }
    }

    fn write(&self, value: &Value, _: &[Cell]) -> Expr {
        match (value, value.text()) {
            (_, None) => Expr::null(),
            (Value::Boolean(truth), _) if !self.is_textual() => Expr::val(i64::from(*truth)),
            (Value::Integer(number), _) if !self.is_textual() => Expr::val(*number),
            (Value::Float(number), _) if !self.is_textual() => Expr::val(*number),
            (Value::Binary(bytes), _) => Expr::val(bytes.clone()),
            (_, Some(text)) if self.is_shape() => {
                Expr::cust_with_expr(format!("ST_GeomFromText(?, {})", self.srid.unwrap_or(0)), Expr::val(&*text))
            }
            (_, Some(text)) if self.base == "bit" => within("CAST(? AS UNSIGNED)", Expr::val(&*text)),
            (_, Some(text)) if self.ty == FieldType::DateTimeZoned => Expr::val(text.trim_end_matches('Z')),
            // MySQL converts a bare parameter before it knows the column, and its refusal then names none.
            (_, Some(text)) if !self.is_unicode => self.as_text(Expr::val(&*text)),
            (_, Some(text)) => Expr::val(&*text),
        }
    }

    fn as_stored(&self, value: &Value) -> Expr {
        let cast = match (&self.ty, value) {
            (FieldType::Integer { .. } | FieldType::Decimal { .. }, Value::Text(_)) => "CAST(? AS DECIMAL(65, 30))",
            (FieldType::Date | FieldType::DateTime | FieldType::DateTimeZoned, _) => "CAST(? AS DATETIME(6))",
            // MySQL would read a bare parameter as a date, and lose the time.
            (FieldType::Time, _) => "CAST(CONCAT(?) AS TIME(6))",
            _ => "?",
        };
        within(cast, self.write(value, &[]))
    }

    fn comparable(&self, column: Expr) -> Expr {
        match self.base.as_str() {
            // As it is shown, where its bits would be 0.10000000149.
            "float" => within("(CONCAT(?) + 0)", column),
            // The order of UTF-8's bytes is that of its code points, and bytes keep their final spaces.
            _ if self.is_textual() => within("CAST(? AS BINARY)", self.as_text(column)),
            _ => column,
        }
    }

    fn compare(&self, column: Expr, comparison: Comparison, value: &Value) -> Expr {
        if let (Value::Json(json), true) = (value, self.is_respelt) {
            let document = within("CAST(? AS JSON)", Expr::val(json));
            return apply(self.comparable(column), comparison, self.comparable(document));
        }
        let Some(text) = value.text().filter(|_| self.is_textual()) else {
            return apply(self.comparable(column), comparison, self.as_stored(value));
        };
        let exactly = apply(self.comparable(column.clone()), comparison, Expr::val(text.as_bytes().to_vec()));
        // The looser test of the bare column lets an index serve it.
        let is_indexable = (self.base.ends_with("char") || self.base == "enum") && (self.is_unicode || text.is_ascii());
        if comparison == Comparison::Equal && is_indexable {
            Expr::tuple([column.eq(&*text).and(exactly)])
        } else {
            exactly
        }
    }

    fn matches(&self, column: Expr, position: TextMatch, text: &str) -> Expr {
        if text.is_ascii() {
            let escaped = text.to_lowercase().replace('!', "!!").replace('%', "!%").replace('_', "!_");
            let parts = [self.as_text(column), Expr::val(positioned(&escaped, position, "%"))];
            return Expr::cust_with_exprs("LOWER(?) COLLATE utf8mb4_bin LIKE ? ESCAPE '!'", parts);
        }
        let body = caseless_pattern(text, |letter| {
            if letter.is_ascii_punctuation() { format!("\\{letter}") } else { letter.to_string() }
        });
        let pattern = match position {
            TextMatch::Anywhere => body,
            TextMatch::Start => format!("\\A{body}"),
            TextMatch::End => format!("{body}\\z"),
        };
        Expr::cust_with_exprs("? COLLATE utf8mb4_bin REGEXP ?", [self.as_text(column), Expr::val(pattern)])
    }

    /// An enum sorts by its place but compares as text, which no cursor could follow.
    fn sortable(&self, column: Expr) -> Expr {
        match self.base.as_str() {
            "enum" | "set" | "json" => self.as_text(column),
            "float" => self.comparable(column),
            _ if matches!(self.ty, FieldType::Unknown { .. }) => self.as_text(column),
            _ => column,
        }
    }

    fn exact(&self, column: Expr) -> Expr {
        self.read(column)
    }

    fn restore(&self, cell: Cell) -> Expr {
        match cell {
            Cell::Text(text) if !self.is_textual() => self.as_stored(&Value::Text(text)),
            cell => cell.into_expr(),
        }
    }

    fn has_key_part(&self, column: Expr, part: &str) -> Expr {
        match self.ty.parse(part) {
            Some(value) => self.compare(column, Comparison::Equal, &value),
            None if part.contains('\0') || self.ty.is_number() || self.ty == FieldType::Binary => truth(false),
            None => self.as_text(column).eq(part),
        }
    }
}
