//! Checks as a configuration file spells them.

use serde_json::Value;

use super::{Check, Compare};

type Outcome<T = Check> = Result<T, String>;
type Reader = fn(&Value) -> Outcome;

const SETTINGS: [(&str, Reader); 29] = [
    ("not_blank", |value| switch(value, Check::not_blank())),
    ("not_empty", |value| switch(value, Check::not_empty())),
    ("equals", |value| scalar(value).map(Check::equals)),
    ("not_equals", |value| scalar(value).map(Check::not_equals)),
    ("greater_than", |value| scalar(value).map(Check::greater_than)),
    ("greater_than_or_equal", |value| scalar(value).map(Check::greater_than_or_equal)),
    ("less_than", |value| scalar(value).map(Check::less_than)),
    ("less_than_or_equal", |value| scalar(value).map(Check::less_than_or_equal)),
    ("compare_fields", compare_fields),
    ("same_as", |value| text(value).map(Check::same_as)),
    ("not_same_as", |value| text(value).map(Check::not_same_as)),
    ("min_length", |value| count(value).map(Check::min_length)),
    ("max_length", |value| count(value).map(Check::max_length)),
    ("length_between", |value| {
        bounds(value).and_then(|(least, most)| Ok(Check::length_between(count(&least)?, count(&most)?)))
    }),
    ("in_list", |value| scalars(value).map(Check::in_list)),
    ("not_in_list", |value| scalars(value).map(Check::not_in_list)),
    ("range", |value| bounds(value).map(|(least, most)| Check::range(least, most))),
    ("has_at_least", |value| count(value).map(Check::has_at_least)),
    ("has_at_most", |value| count(value).map(Check::has_at_most)),
    ("multiple_options", multiple_options),
    ("email", |value| switch(value, Check::email())),
    ("url", |value| switch(value, Check::url())),
    ("integer", |value| switch(value, Check::integer())),
    ("decimal", |value| switch(value, Check::decimal())),
    ("date", |value| switch(value, Check::date())),
    ("uuid", |value| switch(value, Check::uuid())),
    ("slug", slug),
    ("pattern", |value| text(value).map(Check::pattern)),
    ("logic", |value| Check::read_logic(text(value)?).map(Check::logic)),
];

impl Check {
    /// The names that [`Check::from_setting`] knows.
    pub fn setting_names() -> impl Iterator<Item = &'static str> {
        SETTINGS.iter().map(|setting| setting.0)
    }

    /// The check that a setting such as `min_length = 3` asks for.
    ///
    /// # Errors
    /// Says what the setting takes, to follow its name.
    pub fn from_setting(name: &str, value: &Value) -> Outcome {
        SETTINGS.iter().find(|setting| setting.0 == name).ok_or("is not a known rule")?.1(value)
    }

    /// Reads a setting that is JSON Logic in a string. The error follows the setting's name.
    pub fn read_logic(json: &str) -> Outcome<Value> {
        let rule = serde_json::from_str(json).map_err(|error| format!("is not JSON: {error}"))?;
        crate::Logic::load_test(&rule, &crate::Operators::default())
            .map(|_| rule)
            .map_err(|error| format!("cannot be used: {error}"))
    }
}

fn switch(value: &Value, check: Check) -> Outcome {
    if value == true { Ok(check) } else { Err("takes true".into()) }
}

fn text(value: &Value) -> Outcome<&str> {
    Ok(value.as_str().ok_or("takes text in quotes")?)
}

fn count(value: &Value) -> Outcome<usize> {
    Ok(value.as_u64().and_then(|count| usize::try_from(count).ok()).ok_or("takes a whole number")?)
}

fn scalar(value: &Value) -> Outcome<Value> {
    if value.is_array() || value.is_object() || value.is_null() {
        Err("takes a plain value".into())
    } else {
        Ok(value.clone())
    }
}

fn scalars(value: &Value) -> Outcome<Vec<Value>> {
    Ok(value
        .as_array()
        .and_then(|items| items.iter().map(|item| scalar(item).ok()).collect())
        .ok_or("takes a list of plain values")?)
}

fn only_keys(value: &Value, known: &[&str]) -> Outcome<()> {
    match value.as_object().and_then(|table| table.keys().find(|key| !known.contains(&key.as_str()))) {
        Some(key) => Err(format!("has the unknown key \"{key}\". It takes {}", known.join(", "))),
        None => Ok(()),
    }
}

/// `[least, most]` or `{ min, max }`.
fn bounds(value: &Value) -> Outcome<(Value, Value)> {
    only_keys(value, &["min", "max"])?;
    let (least, most) = match value.as_array().map(Vec::as_slice) {
        Some([least, most]) => (least, most),
        _ => (&value["min"], &value["max"]),
    };
    if crate::Kind::Number.compare(least, most).is_some_and(|order| order.is_gt()) {
        return Err("has its least value above its most".into());
    }
    Ok(scalar(least).ok().zip(scalar(most).ok()).ok_or("takes the least and the most, such as [1, 10]")?)
}

fn compare_fields(value: &Value) -> Outcome {
    only_keys(value, &["field", "operator"])?;
    let (field, operator) =
        if value.is_array() { (&value[0], &value[1]) } else { (&value["field"], &value["operator"]) };
    let compare = Compare::ALL.into_iter().find(|compare| operator == compare.symbol());
    let usage = "takes a field and one of == != > >= < <=, such as { field = \"start\", operator = \">\" }";
    Ok(compare.zip(field.as_str()).map(|(compare, field)| Check::compare_fields(compare, field)).ok_or(usage)?)
}

fn multiple_options(value: &Value) -> Outcome {
    if !value.is_object() {
        return scalars(value).map(|choices| Check::multiple_options(choices, 0, None));
    }
    only_keys(value, &["in", "min", "max"])?;
    let choices = value.get("in").map(scalars).transpose()?.unwrap_or_default();
    Ok(Check::multiple_options(
        choices,
        value.get("min").map_or(Ok(0), count)?,
        value.get("max").map(count).transpose()?,
    ))
}

fn slug(value: &Value) -> Outcome {
    if value == true {
        return Ok(Check::slug(*Check::SLUG_LENGTH.start(), *Check::SLUG_LENGTH.end()));
    }
    bounds(value).and_then(|(least, most)| Ok(Check::slug(count(&least)?, count(&most)?)))
}
