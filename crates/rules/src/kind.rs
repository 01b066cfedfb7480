use std::borrow::Cow;
use std::cmp::Ordering;
use std::collections::BTreeMap;

use jiff::SignedDuration;
use jiff::civil::DateTime;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Decimal, parse};

/// The kind of each typed field, by its path.
pub type Kinds = BTreeMap<String, Kind>;

/// How a field's values compare. They travel as strings, so the value alone cannot say.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Kind {
    /// Strings, by code point.
    Text,
    /// Integers, decimals and floats, as exact decimals.
    Number,
    /// False before true.
    Boolean,
    /// Calendar days.
    Date,
    /// Times of day.
    Time,
    /// Instants. A value with no offset counts as UTC.
    DateTime,
    /// UUIDs, whatever their letter case and hyphens.
    Uuid,
}

impl Kind {
    /// Compares two values exactly. Gives `None` when either is null or cannot be read as this kind.
    ///
    /// ```
    /// use bakehouse_rules::Kind;
    /// use serde_json::json;
    ///
    /// assert!(Kind::Number.compare(&json!("9.00"), &json!("10.00")).unwrap().is_lt());
    /// assert_eq!(Kind::Number.compare(&json!(""), &json!(0)), None);
    /// ```
    pub fn compare(self, a: &Value, b: &Value) -> Option<Ordering> {
        fn by<T: Ord>(read: fn(&str) -> Option<T>, a: &Value, b: &Value) -> Option<Ordering> {
            Some(read(&scalar_text(a)?)?.cmp(&read(&scalar_text(b)?)?))
        }
        match self {
            Kind::Text => Some(a.as_str()?.cmp(b.as_str()?)),
            Kind::Number => by(Decimal::parse, a, b),
            Kind::Boolean => by(parse::boolean, a, b),
            Kind::Date => by(parse::date, a, b),
            Kind::Time => by(parse::time, a, b),
            Kind::DateTime => by(instant, a, b),
            Kind::Uuid => by(parse::uuid, a, b),
        }
    }
}

/// A string, number or boolean as a form would send it.
pub(crate) fn scalar_text(value: &Value) -> Option<Cow<'_, str>> {
    match value {
        Value::String(text) => Some(Cow::Borrowed(text)),
        Value::Number(_) | Value::Bool(_) => Some(Cow::Owned(value.to_string())),
        Value::Null | Value::Array(_) | Value::Object(_) => None,
    }
}

/// A duration, because a timestamp cannot hold the last hours of the year 9999.
fn instant(text: &str) -> Option<SignedDuration> {
    let (written, offset) = parse::date_time(text)?;
    let offset = SignedDuration::from_secs(offset.map_or(0, |offset| offset.seconds().into()));
    written.duration_since(DateTime::MIN).checked_sub(offset)
}
