//! What is sent for a record, and which of it is a change.

use bakehouse_entity::{Field, FieldType, Key, Value};

use super::{Records, value_of};
use crate::toml_reader::suggestion;
use crate::{Error, FieldErrors, Result};

/// Past this many unknown fields, the rest are not listed.
const MAX_ERRORS: usize = 50;

/// What is sent for one field, or for one list of children.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Input {
    Null,
    /// As typed in a form. "" is NULL for every type but text.
    Text(String),
    /// One JSON value, unparsed, so that no number passes through a float. For children it is the whole new list.
    Json(String),
    /// Children, in their new order. Rows that are not named stay as they are.
    Rows(Vec<RowChange>),
}

/// One child row. A version, when given, must be the row's present one for it to be changed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RowChange {
    Add(Vec<(String, Input)>),
    Keep { key: Key, version: Option<String>, inputs: Vec<(String, Input)> },
    Remove { key: Key, version: Option<String> },
}

/// The inputs that differ from what is stored, as text. `None` is NULL.
#[derive(Default)]
pub(super) struct Sent<'a> {
    pub changes: Vec<(&'a Field, Option<String>)>,
    pub errors: FieldErrors,
}

impl Input {
    /// A value's text, where "" is not NULL.
    pub(super) fn exact(field: &Field, text: Option<String>) -> Self {
        match text {
            None => Self::Null,
            Some(text) if text.is_empty() && field.ty == FieldType::Binary => Self::Json("\"\"".into()),
            Some(text) => Self::Text(text),
        }
    }

    /// The text to validate and parse, or `None` for NULL.
    pub(super) fn text(&self, field: &Field) -> Result<Option<String>, String> {
        let wrong = || format!("Expected {}", field.ty.expectation());
        let text = match self {
            Self::Null => return Ok(None),
            Self::Rows(_) => return Err(wrong()),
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
    pub(super) fn repeats(&self, field: &Field, stored: &Value) -> bool {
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

impl<'a> Records<'a> {
    /// With no `stored`, the inputs are for a new record.
    pub(super) fn read_inputs<'i>(
        &self,
        inputs: impl IntoIterator<Item = &'i (String, Input)>,
        stored: Option<&[(String, Value)]>,
    ) -> Result<Sent<'a>> {
        let (entity, mut sent) = (self.entity(), Sent::default());
        for (name, input) in inputs {
            let Some(field) = self.access.described.shown.as_ref().and_then(|shown| shown.field(name)) else {
                if sent.errors.len() < MAX_ERRORS {
                    let known = entity
                        .fields
                        .iter()
                        .map(|field| &field.name)
                        .chain(entity.children.iter().map(|children| &children.entity));
                    sent.errors.insert(
                        name.clone(),
                        format!("There is no such field.{}", suggestion(name, known.map(String::as_str))),
                    );
                }
                continue;
            };
            // An unreadable value is never compared, or the reply would tell whether a guess was right.
            let current = stored.and_then(|stored| value_of(stored, name)).filter(|_| entity.field(name).is_some());
            let text = input.text(field);
            let takes_default = stored.is_none()
                && text == Ok(None)
                && (field.read_only
                    || !self.may_write_column(name, false)
                    || (!field.nullable && field.default.is_some()));
            if takes_default || current.is_some_and(|current| input.repeats(field, current)) {
                continue;
            }
            self.require_unlocked(name)?;
            sent.changes.retain(|(earlier, _)| earlier.name != *name);
            let refusal = match text {
                _ if stored.is_some() && entity.is_key(name) => "A key cannot be changed".into(),
                _ if field.read_only && !self.unlocked.contains(&name.as_str()) => "This field is read-only".into(),
                _ if !self.may_write_column(name, stored.is_some()) => {
                    "The database does not permit writing this field".into()
                }
                Err(message) => message,
                Ok(text) => {
                    sent.changes.push((field, text));
                    continue;
                }
            };
            sent.errors.insert(name.clone(), refusal);
        }
        Ok(sent)
    }

    pub(super) fn may_write_column(&self, field: &str, is_update: bool) -> bool {
        if is_update { self.rights().may_update_column(field) } else { self.rights().may_insert_column(field) }
    }

    pub(super) fn require_unlocked(&self, field: &str) -> Result<()> {
        match self.access.locked.iter().any(|locked| locked == field) && !self.unlocked.contains(&field) {
            true => Err(Error::Forbidden(format!("Your role may not write the field \"{field}\"."))),
            false => Ok(()),
        }
    }
}
