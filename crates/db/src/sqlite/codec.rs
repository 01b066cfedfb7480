use bakehouse_entity::{Comparison, FieldType, TextMatch, Value};
use bakehouse_rules::parse;
use jiff::civil::Time;
use sea_query::{Expr, ExprTrait};

use super::moments;
use crate::cell::Cell;
use crate::dialect::{Codec, apply, caseless_pattern, like_pattern, positioned};

/// The ways that programs spell true and false.
const TRUTHS: [(&str, &str); 5] = [("1", "0"), ("t", "f"), ("true", "false"), ("y", "n"), ("yes", "no")];

pub(super) struct SqliteCodec {
    pub ty: FieldType,
    /// Only the program that made the database has the column's collation, so it is compared by its bytes.
    pub lacks_collation: bool,
}

/// SQL with every `?` standing for the same expression.
fn around(sql: &str, expression: &Expr) -> Expr {
    Expr::cust_with_exprs(sql.to_owned(), sql.matches('?').map(|_| expression.clone()))
}

fn plain(value: &Value) -> Cell {
    match value {
        Value::Boolean(value) => Cell::Integer((*value).into()),
        Value::Integer(value) => Cell::Integer(*value),
        Value::Float(value) => Cell::Float(*value),
        Value::Binary(bytes) => Cell::Blob(bytes.clone()),
        other => other.text().map_or(Cell::Null, |text| Cell::Text(text.into())),
    }
}

/// A UUID in each form that a column may hold, the usual one first.
fn uuid_forms(uuid: &str) -> [Cell; 5] {
    let bare = uuid.replace('-', "");
    let bytes = u128::from_str_radix(&bare, 16).unwrap_or_default().to_be_bytes().to_vec();
    let text = Cell::Text;
    [text(uuid.to_owned()), text(uuid.to_uppercase()), text(bare.clone()), text(bare.to_uppercase()), Cell::Blob(bytes)]
}

fn truth_in_form_of(sample: &str, value: bool) -> Option<Cell> {
    let (yes, no) =
        TRUTHS.iter().find(|(yes, no)| sample.eq_ignore_ascii_case(yes) || sample.eq_ignore_ascii_case(no))?;
    let mut word = (if value { *yes } else { *no }).to_owned();
    match sample.bytes().filter(u8::is_ascii_uppercase).count() {
        0 => {}
        capitals if capitals == sample.len() => word.make_ascii_uppercase(),
        _ => word[..1].make_ascii_uppercase(),
    }
    Some(Cell::Text(word))
}

impl SqliteCodec {
    fn is_moment(&self) -> bool {
        matches!(self.ty, FieldType::Date | FieldType::DateTime | FieldType::DateTimeZoned)
    }

    fn typed(&self, cell: &Cell) -> Option<Value> {
        match (&self.ty, cell) {
            (FieldType::Boolean, Cell::Integer(number @ (0 | 1))) => Some(Value::Boolean(*number == 1)),
            (FieldType::Boolean, Cell::Text(text)) => TRUTHS.iter().find_map(|(yes, no)| {
                (text.eq_ignore_ascii_case(yes) || text.eq_ignore_ascii_case(no))
                    .then(|| Value::Boolean(text.eq_ignore_ascii_case(yes)))
            }),
            (FieldType::Decimal { .. } | FieldType::Json, Cell::Integer(number)) => self.ty.parse(&number.to_string()),
            (FieldType::Uuid, Cell::Blob(bytes)) => {
                self.ty.parse(&format!("{:032x}", u128::from_be_bytes(bytes[..].try_into().ok()?)))
            }
            (FieldType::Date, _) => {
                let moment = match cell {
                    Cell::Text(text) => parse::date_time(text)?.0,
                    _ => moments::from_number(cell)?,
                };
                (moment.time() == Time::midnight()).then(|| Value::Text(moment.date().to_string()))
            }
            (_, Cell::Integer(_) | Cell::Float(_)) if self.is_moment() => {
                self.ty.parse(&moments::from_number(cell)?.to_string())
            }
            (
                FieldType::Decimal { .. }
                | FieldType::Time
                | FieldType::DateTime
                | FieldType::DateTimeZoned
                | FieldType::Uuid
                | FieldType::Json,
                Cell::Text(text),
            ) => self.ty.parse(text),
            _ => None,
        }
    }

    fn in_form_of(&self, sample: &Cell, value: &Value) -> Option<Cell> {
        match (&self.ty, sample, value) {
            (FieldType::Boolean, Cell::Text(sample), Value::Boolean(value)) => truth_in_form_of(sample, *value),
            (FieldType::Boolean, Cell::Integer(_), _) => Some(plain(value)),
            (FieldType::Time, Cell::Text(sample), Value::Text(time)) if parse::time(sample).is_some() => {
                Some(Cell::Text(moments::time_in_form_of(sample.trim(), parse::time(time)?)))
            }
            (FieldType::Uuid, _, Value::Text(uuid)) => {
                let form = uuid_forms(&self.typed(sample)?.text()?).iter().position(|form| form == sample)?;
                uuid_forms(uuid).into_iter().nth(form)
            }
            (_, _, Value::Text(text)) if self.is_moment() => {
                moments::in_form_of(sample, parse::date_time(text)?.0, self.ty == FieldType::DateTimeZoned)
            }
            _ => None,
        }
    }
}

impl Codec for SqliteCodec {
    fn reference(&self, column: Expr) -> Expr {
        if self.lacks_collation { around("? COLLATE BINARY", &column) } else { column }
    }

    fn read(&self, column: Expr) -> Expr {
        match self.ty {
            FieldType::Decimal { .. } => {
                around("CASE typeof(?) WHEN 'real' THEN printf('%!.15g', ?) ELSE ? END", &column)
            }
            _ => column,
        }
    }

    fn decode(&self, cell: Cell) -> Value {
        self.typed(&cell).unwrap_or_else(|| cell.into_value())
    }

    fn follows_samples(&self) -> bool {
        self.is_moment() || matches!(self.ty, FieldType::Boolean | FieldType::Time | FieldType::Uuid)
    }

    fn write(&self, value: &Value, samples: &[Cell]) -> Expr {
        // With nothing to follow, write what SQLite's own CURRENT_TIMESTAMP does.
        let usual = (self.is_moment() && self.ty != FieldType::Date).then(|| Cell::Text("2000-01-01 00:00:00".into()));
        let formed = samples.iter().chain(&usual).find_map(|sample| self.in_form_of(sample, value));
        formed.unwrap_or_else(|| plain(value)).into_expr()
    }

    fn as_stored(&self, value: &Value) -> Expr {
        let written = self.write(value, &[]);
        if self.ty.is_number() { written.cast_as("NUMERIC") } else { written }
    }

    fn comparable(&self, column: Expr) -> Expr {
        match self.ty {
            FieldType::Date => around(&format!("date({})", moments::AS_TIME_VALUE), &column),
            _ if self.is_moment() => {
                around(&format!("strftime('%Y-%m-%d %H:%M:%f', {})", moments::AS_TIME_VALUE), &column)
            }
            FieldType::Time => around("strftime('%H:%M:%f', ?)", &column),
            FieldType::Uuid => {
                around("lower(replace(CASE typeof(?) WHEN 'blob' THEN hex(?) ELSE ? END, '-', ''))", &column)
            }
            FieldType::Boolean => {
                let arms: String =
                    TRUTHS.iter().map(|(yes, no)| format!(" WHEN '{yes}' THEN 1 WHEN '{no}' THEN 0")).collect();
                around(&format!("CASE lower(?){arms} END"), &column)
            }
            _ if self.ty.is_number() || self.ty == FieldType::Binary => column,
            _ => around("CAST(? AS TEXT) COLLATE BINARY", &column),
        }
    }

    fn compare(&self, column: Expr, comparison: Comparison, value: &Value) -> Expr {
        let operand = plain(value).into_expr();
        match (&self.ty, comparison, value) {
            // Equality leaves the column bare where it can, so that an index serves it.
            (FieldType::Uuid, Comparison::Equal, Value::Text(uuid)) => {
                column.is_in(uuid_forms(uuid).map(Cell::into_expr))
            }
            (ty, Comparison::Equal | Comparison::NotEqual, _) if ty.is_text() => apply(column, comparison, operand),
            _ if self.follows_samples() => apply(self.comparable(column), comparison, self.comparable(operand)),
            _ => apply(self.comparable(column), comparison, operand),
        }
    }

    fn matches(&self, column: Expr, position: TextMatch, text: &str) -> Expr {
        if text.is_ascii() {
            return Expr::cust_with_exprs(
                "? LIKE ? ESCAPE char(92)",
                [column, Expr::val(like_pattern(text, position))],
            );
        }
        let escape = |letter: char| if "*?[".contains(letter) { format!("[{letter}]") } else { letter.to_string() };
        Expr::cust_with_exprs(
            "? GLOB ?",
            [column, Expr::val(positioned(&caseless_pattern(text, escape), position, "*"))],
        )
    }

    fn exact(&self, column: Expr) -> Expr {
        column
    }

    fn restore(&self, cell: Cell) -> Expr {
        cell.into_expr()
    }

    fn key_part(&self, cell: Cell) -> Option<String> {
        // Two spellings of one moment are two keys, so a key keeps the stored one.
        let value = if self.is_moment() || self.ty == FieldType::Time { cell.into_value() } else { self.decode(cell) };
        value.text().map(Into::into)
    }

    fn has_key_part(&self, column: Expr, part: &str) -> Expr {
        let mut forms = vec![Cell::Text(part.replace('\0', "\u{fffd}"))];
        match self.ty.parse(part) {
            Some(value) if matches!(self.ty, FieldType::Uuid | FieldType::Boolean) => {
                return self.compare(column, Comparison::Equal, &value);
            }
            Some(value @ (Value::Integer(_) | Value::Float(_))) => return column.eq(plain(&value).into_expr()),
            Some(Value::Binary(bytes)) => forms.push(Cell::Blob(bytes)),
            Some(_) if self.is_moment() => forms.push(Cell::Text(part.replace('T', " "))),
            // A column with no declared type does not convert text to a number.
            _ => forms.extend(parse::integer(part).filter(|number| number.to_string() == part).map(Cell::Integer)),
        }
        column.is_in(forms.into_iter().map(Cell::into_expr))
    }
}
