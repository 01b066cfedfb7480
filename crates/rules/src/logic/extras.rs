//! The operators that jsonlogic-rs lacks, and `substr`, where it counts bytes for characters.

use jsonlogic_rs::js_op;
use regex_lite::{Regex, RegexBuilder};
use serde_json::Value;

use super::LogicError;
use crate::kind::scalar_text;
use crate::{Decimal, parse};

const MAX_PATTERN_BYTES: usize = 100_000;

pub(super) fn pattern(pattern: &str) -> Result<Regex, LogicError> {
    let built = RegexBuilder::new(pattern).size_limit(MAX_PATTERN_BYTES).build();
    built.map_err(|error| LogicError::arguments("match", format!("has a bad pattern: {error}")))
}

/// Items of an array, or characters of anything else. CRLF is one, as browsers send it for every line break.
pub(super) fn length(arguments: &[Value]) -> Result<Value, LogicError> {
    Ok(match &arguments[0] {
        Value::Array(items) => items.len(),
        Value::Object(entries) => entries.len(),
        other => scalar_text(other).map_or(0, |text| text.chars().count() - text.matches("\r\n").count()),
    }
    .into())
}

/// A value as a list: an array, the array that JSON text holds, nothing for an empty value, or else that one value.
pub(super) fn items(arguments: &[Value]) -> Result<Value, LogicError> {
    let parsed = |text: &str| parse::is_json(text).then(|| serde_json::from_str::<Vec<Value>>(text).ok()).flatten();
    Ok(match &arguments[0] {
        Value::Array(items) => items.clone(),
        Value::Null => Vec::new(),
        Value::String(text) if text.is_empty() => Vec::new(),
        one => one.as_str().and_then(parsed).unwrap_or_else(|| vec![one.clone()]),
    }
    .into())
}

pub(super) fn substr(arguments: &[Value]) -> Result<Value, LogicError> {
    let letters: Vec<char> = js_op::to_string(&arguments[0]).chars().collect();
    let position = |value: &Value, length: usize| {
        let number = js_op::to_number(value).ok_or_else(|| LogicError::arguments("substr", "counts in numbers"))?;
        let count = (number.abs() as usize).min(length);
        Ok(if number <= -1.0 { length - count } else { count })
    };
    let rest = &letters[position(&arguments[1], letters.len())?..];
    let end = arguments.get(2).map_or(Ok(rest.len()), |count| position(count, rest.len()))?;
    Ok(rest[..end].iter().collect::<String>().into())
}

pub(super) fn is(arguments: &[Value]) -> Result<Value, LogicError> {
    let fits: fn(&str) -> bool = match arguments[1].as_str().unwrap_or_default() {
        "blank" => |text| text.trim().is_empty(),
        "integer" => |text| parse::integer(text).is_some(),
        "decimal" => |text| Decimal::parse(text).is_some(),
        "float" => |text| parse::float(text).is_some(),
        "boolean" => |text| parse::boolean(text).is_some(),
        "date" => |text| parse::date(text).is_some(),
        "time" => |text| parse::time(text).is_some(),
        "date_time" => |text| parse::date_time(text).is_some(),
        "local_date_time" => |text| matches!(parse::date_time(text), Some((_, None))),
        "uuid" => |text| parse::uuid(text).is_some(),
        "json" => parse::is_json,
        "base64" => parse::is_base64,
        "email" => parse::is_email,
        "url" => parse::is_url,
        "slug" => parse::is_slug,
        _ => return Err(LogicError::arguments("is", format!("knows no format {}", arguments[1]))),
    };
    Ok(scalar_text(&arguments[0]).is_some_and(|text| fits(&text)).into())
}

pub(super) fn digits(arguments: &[Value]) -> Result<Value, LogicError> {
    let count = match arguments[1].as_str() {
        Some("integer") => Decimal::integer_digits,
        Some("fraction") => Decimal::fraction_digits,
        Some("significant") => Decimal::significant_digits,
        _ => return Err(LogicError::arguments("digits", "counts \"integer\", \"fraction\" or \"significant\" digits")),
    };
    Ok(scalar_text(&arguments[0]).and_then(|text| Decimal::parse(&text)).as_ref().map(count).into())
}
