//! From what was sent to values that may be written.

use bakehouse_entity::{Field, FieldDefault, FieldType, Value};
use serde_json::Value as Json;

use super::{Records, value_of};
use crate::toml_reader::suggestion;
use crate::{Error, FieldErrors, Result};

/// Past this many unknown fields, the rest are not listed.
const MAX_ERRORS: usize = 50;

/// What is sent for one field.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Input {
    Null,
    /// As typed in a form. "" is NULL for every type but text.
    Text(String),
    /// One JSON value, unparsed, so that no number passes through a float.
    Json(String),
}

impl Input {
    /// The text to validate and parse, or `None` for NULL.
    fn text(&self, field: &Field) -> Result<Option<String>, String> {
        let wrong = || format!("Expected {}", field.ty.expectation());
        let text = match self {
            Self::Null => return Ok(None),
            Self::Json(json) if json == "null" => return Ok(None),
            Self::Text(text) => text.clone(),
            Self::Json(json) if field.ty == FieldType::Json => json.clone(),
            Self::Json(json) if json.starts_with('"') => serde_json::from_str(json).map_err(|_| wrong())?,
            Self::Json(json)
                if json.starts_with(['[', '{']) || (json.starts_with(['t', 'f']) && field.ty != FieldType::Boolean) =>
            {
                return Err(wrong());
            }
            Self::Json(json) => json.clone(),
        };
        let may_be_empty = matches!(self, Self::Json(_)) && field.ty == FieldType::Binary || field.ty.is_text();
        Ok(Some(text).filter(|text| may_be_empty || !text.is_empty()))
    }

    /// Whether this only repeats what is stored, as a client does that sends back what it read.
    fn repeats(&self, field: &Field, stored: &Value) -> bool {
        let as_shown = |json: &str| serde_json::to_string(stored).is_ok_and(|shown| compact(&shown) == compact(json));
        matches!(self, Self::Json(json) if as_shown(json))
            || match self.text(field) {
                Ok(Some(text)) => {
                    stored.text().is_some_and(|stored| stored == text) || field.ty.parse(&text).as_ref() == Some(stored)
                }
                Ok(None) => stored.is_null(),
                Err(_) => false,
            }
    }
}

/// JSON without the spaces between its tokens.
fn compact(json: &str) -> String {
    let (mut in_string, mut escaped) = (false, false);
    let keep = |letter: &char| {
        in_string ^= *letter == '"' && !escaped;
        escaped = in_string && *letter == '\\' && !escaped;
        in_string || !letter.is_ascii_whitespace()
    };
    json.chars().filter(keep).collect()
}

impl Records<'_> {
    /// The values to write: those that differ from `stored`, or all for a new record.
    pub(super) fn accept(
        &self,
        inputs: &[(String, Input)],
        stored: Option<&[(String, Value)]>,
    ) -> Result<Vec<(String, Value)>> {
        let (entity, described) = (self.entity(), &self.access.described);
        let mut errors = FieldErrors::new();
        let mut changes: Vec<(&Field, Option<String>)> = Vec::new();
        for (name, input) in inputs {
            let is_unlocked = self.unlocked.contains(&name.as_str());
            let Some(field) = described.shown.as_ref().and_then(|shown| shown.field(name)) else {
                if errors.len() < MAX_ERRORS {
                    errors.insert(
                        name.clone(),
                        format!(
                            "There is no such field.{}",
                            suggestion(name, entity.fields.iter().map(|field| field.name.as_str()))
                        ),
                    );
                }
                continue;
            };
            // An unreadable value is never compared, or the reply would tell whether a guess was right.
            let current = stored.and_then(|stored| value_of(stored, name)).filter(|_| entity.field(name).is_some());
            let text = input.text(field);
            let takes_default = stored.is_none()
                && text == Ok(None)
                && (field.read_only || (!field.nullable && field.default.is_some()));
            if takes_default || current.is_some_and(|current| input.repeats(field, current)) {
                continue;
            }
            if self.access.locked.contains(name) && !is_unlocked {
                return Err(Error::Forbidden(format!("Your role may not write the field \"{name}\".")));
            }
            changes.retain(|(earlier, _)| earlier.name != *name);
            match text {
                _ if stored.is_some() && entity.is_key(name) => {
                    errors.insert(name.clone(), "A key cannot be changed".into())
                }
                _ if field.read_only && !is_unlocked => errors.insert(name.clone(), "This field is read-only".into()),
                Err(message) => errors.insert(name.clone(), message),
                Ok(text) => {
                    changes.push((field, text));
                    None
                }
            };
        }
        for (name, message) in self.broken_rules(&changes, stored) {
            // The rule of a field that the actor cannot read may be broken too, and must not name it.
            if entity.field(&name).is_none()
                && !self.fields_to_create().iter().any(|field| field.name == name)
                && value_of_input(inputs, &name).is_none()
            {
                return Err(self.out_of_reach());
            }
            errors.entry(name).or_insert(message);
        }

        let mut values = Vec::new();
        for (field, text) in changes {
            match text.map_or(Some(Value::Null), |text| field.ty.parse(&text)) {
                Some(value) => values.push((field.name.clone(), value)),
                None => drop(
                    errors.entry(field.name.clone()).or_insert_with(|| format!("Expected {}", field.ty.expectation())),
                ),
            }
        }
        if errors.is_empty() { Ok(values) } else { Err(Error::in_fields(errors)) }
    }

    /// Runs the rules on the record as it would be, with every value as text, just as the browser does.
    fn broken_rules(&self, changes: &[(&Field, Option<String>)], stored: Option<&[(String, Value)]>) -> FieldErrors {
        let (whole, described) = (self.whole(), &self.access.described);
        let mut record = serde_json::Map::new();
        for field in &whole.fields {
            let text = match (stored, &field.default) {
                (Some(stored), _) => value_of(stored, &field.name).and_then(Value::text).map(Into::into),
                (None, Some(FieldDefault::Literal(text))) => Some(text.clone()),
                (None, _) => None,
            };
            record.insert(field.name.clone(), text.into());
        }
        record.extend(changes.iter().map(|(field, text)| (field.name.clone(), Json::from(text.clone()))));
        let is_changed = |name: &str| changes.iter().any(|(field, _)| field.name == name);
        match stored {
            Some(_) => described.on_update.check_changes(&record.into(), is_changed),
            None => {
                // What nobody can send is left for a trigger to fill, or for the database to refuse.
                let is_asked = |name: &str| {
                    let shown = described.shown.as_ref().and_then(|shown| shown.field(name));
                    shown.is_some_and(|field| {
                        !field.read_only && matches!(field.default, None | Some(FieldDefault::Literal(_)))
                    })
                };
                described.on_create.check_changes(&record.into(), |name| is_changed(name) || is_asked(name))
            }
        }
    }
}

fn value_of_input<'a>(inputs: &'a [(String, Input)], field: &str) -> Option<&'a Input> {
    inputs.iter().find(|(name, _)| name == field).map(|(_, input)| input)
}
