//! A row as a list of `[name, value]`. Null, truths, integers and text are themselves, and the rest say what they are.
//!
//! A value that was shortened has the size of the whole as a third item.

use std::collections::BTreeMap;

use bakehouse_db::PREVIEW_LENGTH;
use bakehouse_entity::{FieldType, Value};
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::Values;
use crate::{Error, Result};

/// The size in bytes of each value of which only the start is at hand.
pub(crate) type Sizes = BTreeMap<String, u64>;

#[derive(Deserialize)]
struct Item(String, Json, #[serde(default)] Option<u64>);

pub(super) fn size(value: &Value) -> usize {
    match value {
        Value::Text(text) | Value::Json(text) => text.len(),
        Value::Binary(bytes) => bytes.len(),
        _ => 0,
    }
}

fn start_of(value: &Value) -> Value {
    match value {
        Value::Binary(bytes) => Value::Binary(bytes.iter().take(PREVIEW_LENGTH).copied().collect()),
        other => Value::Text(other.text().unwrap_or_default().chars().take(PREVIEW_LENGTH).collect()),
    }
}

fn stored(value: &Value) -> Json {
    match value {
        Value::Boolean(truth) => json!(truth),
        Value::Integer(number) => json!(number),
        Value::Float(_) => json!({ "float": value.text() }),
        Value::Json(json) => json!({ "json": json }),
        Value::Binary(_) => json!({ "base64": value.text() }),
        other => json!(other.text()),
    }
}

fn unreadable() -> Error {
    Error::Internal("an entry in the history cannot be read".into())
}

fn value(stored: Json) -> Result<Value> {
    let value = match stored {
        Json::Null => Some(Value::Null),
        Json::Bool(truth) => Some(Value::Boolean(truth)),
        Json::Number(number) => number.as_i64().map(Value::Integer),
        Json::String(text) => Some(Value::Text(text)),
        Json::Object(tagged) => match tagged.iter().next().and_then(|(tag, text)| Some((tag.as_str(), text.as_str()?)))
        {
            Some(("float", number)) => number.parse().ok().map(Value::Float),
            Some(("json", json)) => Some(Value::Json(json.to_owned())),
            Some((_, base64)) => FieldType::Binary.parse(base64),
            None => None,
        },
        Json::Array(_) => None,
    };
    value.ok_or_else(unreadable)
}

/// `limit` gives the most bytes of a field that are written whole.
pub(super) fn write(values: &[&(String, Value)], limit: impl Fn(&str) -> usize) -> String {
    let item = |(name, value): &&(String, Value)| {
        if size(value) > limit(name) {
            json!([name, stored(&start_of(value)), size(value)])
        } else {
            Json::Array(vec![name.as_str().into(), stored(value)])
        }
    };
    Json::from_iter(values.iter().map(item)).to_string()
}

/// For each value that [`write`] shortens, the whole of it or else null. They go by place, so a rename leaves them be.
pub(super) fn write_large(
    values: &[&(String, Value)],
    limit: impl Fn(&str) -> usize,
    is_kept: impl Fn(&str) -> bool,
) -> String {
    let shortened = values.iter().filter(|(name, value)| size(value) > limit(name));
    Json::from_iter(shortened.map(|(name, value)| if is_kept(name) { stored(value) } else { Json::Null })).to_string()
}

pub(super) fn read(text: &str) -> Result<(Values, Sizes)> {
    let mut values = Values::new();
    let mut sizes = Sizes::new();
    for Item(name, stored, size) in serde_json::from_str::<Vec<Item>>(text).map_err(|_| unreadable())? {
        sizes.extend(size.map(|size| (name.clone(), size)));
        values.push((name, value(stored)?));
    }
    Ok((values, sizes))
}

/// What [`write_large`] gave for before and after.
pub(super) fn read_large(json: &[u8]) -> Result<[Vec<Value>; 2]> {
    let [before, after]: [Vec<Json>; 2] = serde_json::from_slice(json).map_err(|_| unreadable())?;
    let values = |side: Vec<Json>| side.into_iter().map(value).collect::<Result<Vec<_>>>();
    Ok([values(before)?, values(after)?])
}

pub(super) fn complete(values: &mut Values, sizes: &mut Sizes, large: Vec<Value>) {
    let shortened = Vec::from_iter(values.iter_mut().filter(|(name, _)| sizes.contains_key(name)));
    for ((name, value), whole) in shortened.into_iter().zip(large).filter(|(_, whole)| !whole.is_null()) {
        *value = whole;
        sizes.remove(name);
    }
}

pub(super) fn shorten(values: &mut Values, sizes: &mut Sizes, limit: usize) {
    for (name, value) in values.iter_mut().filter(|(_, value)| size(value) > limit) {
        sizes.insert(name.clone(), size(value) as u64);
        *value = start_of(value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_value_keeps_its_stored_form() {
        let stored = r#"[["a",null],["b",true],["c",-9007199254740993],["d","1"],["e",{"float":"inf"}],["f",{"json":"1.10"}],["g",{"base64":"AAH/"}]]"#;
        let values = [
            Value::Null,
            Value::Boolean(true),
            Value::Integer(-9_007_199_254_740_993),
            Value::Text("1".into()),
            Value::Float(f64::INFINITY),
            Value::Json("1.10".into()),
            Value::Binary(vec![0, 1, 255]),
        ];
        let row: Values = "abcdefg".chars().map(String::from).zip(values).collect();
        assert_eq!(write(&Vec::from_iter(&row), |_| 1000), stored);
        assert_eq!(read(stored), Ok((row, Sizes::new())));
    }
}
