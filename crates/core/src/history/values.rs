//! A row as a list of `[name, value]`. Null, truths, integers and text are themselves, and the rest say what they are.

use bakehouse_entity::{FieldType, Value};
use serde_json::{Value as Json, json};

use super::Values;
use crate::{Error, Result};

pub(super) fn write(values: &[(String, Value)]) -> String {
    let stored = |value: &Value| match value {
        Value::Boolean(truth) => json!(truth),
        Value::Integer(number) => json!(number),
        Value::Float(_) => json!({ "float": value.text() }),
        Value::Json(json) => json!({ "json": json }),
        Value::Binary(_) => json!({ "base64": value.text() }),
        other => json!(other.text()),
    };
    Json::from_iter(values.iter().map(|(name, value)| Json::Array(vec![name.as_str().into(), stored(value)])))
        .to_string()
}

pub(super) fn read(text: &str) -> Result<Values> {
    let unreadable = || Error::Internal("an entry in the history cannot be read".into());
    let value = |stored: Json| match stored {
        Json::Null => Some(Value::Null),
        Json::Bool(truth) => Some(Value::Boolean(truth)),
        Json::Number(number) => number.as_i64().map(Value::Integer),
        Json::String(text) => Some(Value::Text(text)),
        Json::Object(tagged) => {
            match tagged.iter().next().and_then(|(tag, text)| Some((tag.as_str(), text.as_str()?)))? {
                ("float", number) => number.parse().ok().map(Value::Float),
                ("json", json) => Some(Value::Json(json.to_owned())),
                (_, base64) => FieldType::Binary.parse(base64),
            }
        }
        Json::Array(_) => None,
    };
    let pairs: Vec<(String, Json)> = serde_json::from_str(text).map_err(|_| unreadable())?;
    pairs.into_iter().map(|(name, stored)| Ok((name, value(stored).ok_or_else(unreadable)?))).collect()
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
        assert_eq!((write(&row).as_str(), read(stored)), (stored, Ok(row)));
    }
}
