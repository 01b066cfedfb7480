//! JSON Schema for an entity's records.

use bakehouse_entity::{Entity, Field, FieldType};
use serde_json::{Map, Value, json};

use crate::Records;

/// A name in the few characters that OpenAPI allows for one. No two names give the same, and none gives a hyphen.
pub(super) fn schema_name(name: &str) -> String {
    name.chars()
        .map(|letter| {
            if letter.is_ascii_alphanumeric() || letter == '_' {
                letter.to_string()
            } else {
                format!(".{:x}.", u32::from(letter))
            }
        })
        .collect()
}

pub(super) fn reference(name: &str) -> Value {
    json!({ "$ref": format!("#/components/schemas/{name}") })
}

fn value(field: &Field, is_input: bool) -> Value {
    let mut schema = match &field.ty {
        FieldType::Text { max_length: Some(most) } | FieldType::LongText { max_length: Some(most) } if is_input => {
            json!({ "type": ["string"], "maxLength": most })
        }
        FieldType::Integer { max, .. } if *max > 1 << 53 => {
            json!({ "type": ["integer", "string"], "description": "A string beyond 2^53." })
        }
        FieldType::Integer { min, max } => json!({ "type": ["integer"], "minimum": min, "maximum": max }),
        FieldType::Decimal { .. } if is_input => json!({ "type": ["string", "number"] }),
        FieldType::Decimal { .. } => json!({ "type": ["string"], "format": "decimal" }),
        FieldType::Float => json!({ "type": ["number"] }),
        FieldType::Boolean => json!({ "type": ["boolean"] }),
        FieldType::Date => json!({ "type": ["string"], "format": "date" }),
        FieldType::DateTimeZoned => json!({ "type": ["string"], "format": "date-time" }),
        FieldType::Time | FieldType::DateTime => {
            json!({ "type": ["string"], "description": format!("ISO 8601: {}.", field.ty.expectation()) })
        }
        FieldType::Enum { variants } => {
            json!({ "type": ["string"], "enum": variants.iter().map(|variant| json!(variant)).chain(field.nullable.then_some(Value::Null)).collect::<Vec<_>>() })
        }
        FieldType::Uuid => json!({ "type": ["string"], "format": "uuid" }),
        FieldType::Binary => json!({ "type": ["string"], "contentEncoding": "base64" }),
        FieldType::Json | FieldType::Unknown { .. } => json!({}),
        _ => json!({ "type": ["string"] }),
    };
    if let Some(types) = schema.get_mut("type").and_then(Value::as_array_mut).filter(|_| field.nullable) {
        types.push("null".into());
    }
    schema["title"] = field.label.as_str().into();
    schema
}

/// A record as it is read, as it is created and as it is changed. No field of the first is required, because of `fields=`.
pub(super) fn of(records: &Records) -> [(String, Value); 3] {
    let (entity, name, writable) = (records.entity(), schema_name(&records.entity().name), records.fields_to_create());
    let read: Map<String, Value> =
        entity.fields.iter().map(|field| (field.name.clone(), value(field, false))).collect();
    let mut written: Map<String, Value> =
        writable.iter().map(|field| (field.name.clone(), value(field, true))).collect();
    for children in &entity.children {
        let row = reference(&format!("{}-Change", schema_name(&children.entity)));
        let row =
            if children.link.is_some() { json!({ "anyOf": [{ "type": ["integer", "string"] }, row] }) } else { row };
        written.insert(
            children.entity.clone(),
            json!({ "type": "array", "items": row, "maxItems": 1000, "description": "The whole new list." }),
        );
    }
    let required: Vec<&String> = writable.iter().filter(|field| is_required(field)).map(|field| &field.name).collect();
    [
        (format!("{name}-New"), json!({ "type": "object", "properties": written, "required": required })),
        (format!("{name}-Change"), json!({ "type": "object", "properties": written })),
        (name, json!({ "type": "object", "properties": read })),
    ]
}

fn is_required(field: &Field) -> bool {
    field.needs_value() && !field.is_generated_slug()
}

/// A body with the required fields and the title, without the key to `parent`.
pub(super) fn example(records: &Records, parent: Option<&Entity>) -> Value {
    let entity = records.entity();
    let to_parent =
        entity.relations.iter().find(|relation| parent.is_some_and(|parent| parent.name == relation.entity));
    let is_shown = |field: &&Field| {
        (is_required(field) || entity.title.contains(&field.name))
            && to_parent.is_none_or(|relation| !relation.fields.contains(&field.name))
    };
    let sample = |field: &Field| match &field.ty {
        FieldType::Text { max_length } | FieldType::LongText { max_length } => {
            json!("example".chars().take(max_length.unwrap_or(7) as usize).collect::<String>())
        }
        FieldType::Integer { .. } | FieldType::Float => json!(1),
        FieldType::Decimal { .. } => json!("1"),
        FieldType::Boolean => json!(true),
        FieldType::Date => json!("2030-01-31"),
        FieldType::Time => json!("14:30:00"),
        FieldType::DateTime => json!("2030-01-31T14:30:00"),
        FieldType::DateTimeZoned => json!("2030-01-31T14:30:00Z"),
        FieldType::Enum { variants } => json!(variants.first()),
        FieldType::Uuid => json!("00000000-0000-4000-8000-000000000001"),
        FieldType::Binary => json!("AA=="),
        _ => json!({}),
    };
    Value::Object(
        records
            .fields_to_create()
            .into_iter()
            .filter(is_shown)
            .map(|field| (field.name.clone(), sample(field)))
            .collect(),
    )
}
