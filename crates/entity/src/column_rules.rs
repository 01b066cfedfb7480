use bakehouse_rules::Check;

use crate::{Field, FieldDefault, FieldType};

impl Field {
    /// Whether the column alone makes a blank answer an error.
    ///
    /// A default lifts this for a new record, where the field is then left out; see [`Field::needs_value`].
    pub fn refuses_blank(&self) -> bool {
        let is_blank_by_default = self.ty.is_text() && self.default == Some(FieldDefault::Literal(String::new()));
        !self.nullable && !is_blank_by_default
    }

    /// The type, length and range checks that follow from the column.
    pub fn column_checks(&self) -> Vec<Check> {
        match &self.ty {
            FieldType::Text { max_length } | FieldType::LongText { max_length } => {
                max_length.iter().map(|most| Check::max_length(*most as usize)).collect()
            }
            FieldType::Integer { min: i64::MIN, .. } => vec![Check::integer()],
            FieldType::Integer { min, max: u64::MAX } => {
                vec![
                    Check::decimal().message("Enter a whole number"),
                    Check::max_fraction_digits(0),
                    Check::range(*min, u64::MAX.to_string()),
                ]
            }
            FieldType::Integer { min, max } => vec![Check::integer(), Check::range(*min, *max)],
            FieldType::Decimal { precision, scale, exact_digits } => {
                let whole = precision.map(|precision| precision.saturating_sub(scale.unwrap_or(0)));
                std::iter::once(Check::decimal())
                    .chain(whole.map(Check::max_integer_digits))
                    .chain(scale.map(Check::max_fraction_digits))
                    .chain(exact_digits.map(Check::max_significant_digits))
                    .collect()
            }
            FieldType::Float => vec![Check::float()],
            FieldType::Boolean => vec![Check::boolean()],
            FieldType::Date => vec![Check::date()],
            FieldType::Time => vec![Check::time()],
            FieldType::DateTime => vec![Check::local_date_time()],
            FieldType::DateTimeZoned => vec![Check::date_time()],
            FieldType::Enum { variants } => vec![Check::in_list(variants.iter().cloned())],
            FieldType::Uuid => vec![Check::uuid()],
            FieldType::Json => vec![Check::json()],
            FieldType::Binary => vec![Check::base64()],
            FieldType::Unknown { .. } => Vec::new(),
        }
    }
}
