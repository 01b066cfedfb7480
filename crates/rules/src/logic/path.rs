//! The paths that `var` takes.

use serde_json::{Value, json};

/// The rule that reads one field, even when its name holds a dot.
pub fn var(field: &str) -> Value {
    json!({ "var": escape(field) })
}

fn escape(field: &str) -> String {
    field.replace('\\', "\\\\").replace('.', "\\.")
}

/// Splits a path at its dots. A backslash makes the next character part of a name.
pub fn path_parts(path: &str) -> Vec<String> {
    let mut parts = Vec::new();
    let mut part = String::new();
    let mut letters = path.chars();
    while let Some(letter) = letters.next() {
        match letter {
            '.' => parts.push(std::mem::take(&mut part)),
            '\\' => part.push(letters.next().unwrap_or(letter)),
            _ => part.push(letter),
        }
    }
    if !path.is_empty() {
        parts.push(part);
    }
    parts
}

pub(super) fn look_up<'a>(data: &'a Value, path: &Value) -> Option<&'a Value> {
    let parts = match path {
        Value::Null => Vec::new(),
        Value::String(path) => path_parts(path),
        Value::Number(index) => vec![index.to_string()],
        _ => return None,
    };
    parts.iter().try_fold(data, |data, part| match data {
        Value::Array(items) => items.get(part.parse::<usize>().ok()?),
        _ => data.get(part),
    })
}
