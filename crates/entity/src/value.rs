use std::borrow::Cow;

use bakehouse_rules::{Decimal, parse};
use base64::{Engine, engine::general_purpose::STANDARD};
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use crate::FieldType;

/// The largest integer that every JSON reader keeps exact.
const LARGEST_JSON_INTEGER: u64 = 1 << 53;

/// A field's value. It serialises as the API shows it.
///
/// Decimals, dates, times, UUIDs, enums, and unsigned integers past `i64::MAX` are [`Value::Text`], in the form that [`FieldType::parse`] gives. A stored
/// value that does not fit its column's type is the variant nearest to what is stored.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Value {
    #[default]
    Null,
    Boolean(bool),
    Integer(i64),
    Float(f64),
    Text(String),
    /// Valid JSON, as written, so that its numbers never pass through a float.
    Json(String),
    Binary(Vec<u8>),
}

impl Value {
    /// Whether it is SQL's NULL.
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    /// The text that [`FieldType::parse`] reads back as this value. NULL has none.
    pub fn text(&self) -> Option<Cow<'_, str>> {
        Some(match self {
            Self::Null => return None,
            Self::Boolean(value) => value.to_string().into(),
            Self::Integer(value) => value.to_string().into(),
            // Serde's form is the shortest that reads back, with an exponent in place of hundreds of zeros.
            Self::Float(value) => match serde_json::Number::from_f64(*value) {
                Some(number) => number.to_string().trim_end_matches(".0").to_owned().into(),
                None => value.to_string().into(),
            },
            Self::Text(text) | Self::Json(text) => text.into(),
            Self::Binary(bytes) => STANDARD.encode(bytes).into(),
        })
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Null => serializer.serialize_none(),
            Self::Boolean(value) => serializer.serialize_bool(*value),
            Self::Integer(value) if value.unsigned_abs() <= LARGEST_JSON_INTEGER => serializer.serialize_i64(*value),
            Self::Float(value) if value.is_finite() => serializer.serialize_f64(*value),
            Self::Json(text) => match serde_json::from_str::<&RawValue>(text) {
                Ok(raw) => raw.serialize(serializer),
                Err(_) => serializer.serialize_str(text),
            },
            _ => self.text().serialize(serializer),
        }
    }
}

impl FieldType {
    /// Reads text as a value of this type, or gives `None`. Lengths and ranges are for the field's rules to judge.
    ///
    /// | Type | Canonical text |
    /// |---|---|
    /// | decimal | `0.90`, padded to the scale and never rounded |
    /// | date, time | `2030-01-31`, `14:30:00` or `14:30:00.25` |
    /// | date-time | `2030-01-31T14:30:00` |
    /// | zoned date-time | `2030-01-31T14:30:00Z`, always in UTC; text with no offset is taken as UTC |
    /// | UUID | lower case, with hyphens |
    /// | binary | Base64 |
    pub fn parse(&self, text: &str) -> Option<Value> {
        if text.contains('\0') {
            return None;
        }
        Some(match self {
            Self::Text { .. } | Self::LongText { .. } | Self::Unknown { .. } => Value::Text(text.to_owned()),
            Self::Integer { max, .. } => match parse::integer(text) {
                Some(number) => Value::Integer(number),
                None => Value::Text(text.trim().parse::<u64>().ok().filter(|number| number <= max)?.to_string()),
            },
            Self::Decimal { scale, .. } => {
                let decimal = Decimal::parse(text)?;
                Value::Text(scale.map_or_else(|| decimal.to_string(), |scale| decimal.to_scale(scale)))
            }
            Self::Float => Value::Float(parse::float(text)?),
            Self::Boolean => Value::Boolean(parse::boolean(text)?),
            Self::Date => Value::Text(parse::date(text)?.to_string()),
            Self::Time => Value::Text(parse::time(text)?.to_string()),
            Self::DateTime => match parse::date_time(text)? {
                (wall_clock, None) => Value::Text(wall_clock.to_string()),
                (_, Some(_)) => return None,
            },
            Self::DateTimeZoned => {
                let (wall_clock, offset) = parse::date_time(text)?;
                let ahead = jiff::SignedDuration::from_secs(offset.map_or(0, |offset| offset.seconds()).into());
                let utc = wall_clock.checked_sub(ahead).ok().filter(|utc| utc.year() >= 1)?;
                Value::Text(format!("{utc}Z"))
            }
            Self::Enum { variants } => Value::Text(variants.iter().find(|variant| *variant == text)?.clone()),
            Self::Uuid => Value::Text(parse::uuid(text)?),
            Self::Json => Value::Json(parse::is_json(text).then(|| text.to_owned())?),
            Self::Binary => Value::Binary(STANDARD.decode(text.trim()).ok()?),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn json(ty: FieldType, text: &str) -> String {
        serde_json::to_string(&ty.parse(text).unwrap()).unwrap()
    }

    #[test]
    fn values_serialise_as_the_api_shows_them() {
        let integer = FieldType::Integer { min: i64::MIN, max: i64::MAX as u64 };
        let money = FieldType::Decimal { precision: Some(30), scale: Some(2), exact_digits: None };
        assert_eq!(json(integer.clone(), "9007199254740992"), "9007199254740992");
        assert_eq!(json(integer, "-9007199254740993"), r#""-9007199254740993""#);
        assert_eq!(json(money, "12345678901234567890.9"), r#""12345678901234567890.90""#);
        assert_eq!(json(FieldType::Json, r#"{"n": 0.10000000000000000001}"#), r#"{"n": 0.10000000000000000001}"#);
        assert_eq!(json(FieldType::DateTime, "2030-01-31 14:30"), r#""2030-01-31T14:30:00""#);
        assert_eq!(json(FieldType::DateTimeZoned, "2030-01-01T00:30+02:00"), r#""2029-12-31T22:30:00Z""#);
        assert_eq!(json(FieldType::Binary, "AAH/"), r#""AAH/""#);
    }

    #[test]
    fn a_zone_is_never_dropped_in_silence() {
        assert_eq!(FieldType::DateTime.parse("2030-01-31T14:30+02:00"), None);
    }

    #[test]
    fn floats_read_back_from_their_text() {
        for float in [0.1, 100.0, 1e300, -2.5e-10, 1e21] {
            assert_eq!(FieldType::Float.parse(&Value::Float(float).text().unwrap()), Some(Value::Float(float)));
        }
    }
}
