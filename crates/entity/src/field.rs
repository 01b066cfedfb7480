use bakehouse_rules::{Check, Kind};
use serde::{Deserialize, Serialize};

use crate::{Attributes, words};

/// A column.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Field {
    /// The column's name, exactly.
    pub name: String,
    pub label: String,
    /// A sentence shown under the field's control.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub help: Option<String>,
    #[serde(flatten)]
    pub ty: FieldType,
    pub nullable: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub default: Option<FieldDefault>,
    /// Never written: a generated column, a `GENERATED ALWAYS` identity, an unknown type, or so configured.
    pub read_only: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub slug: Option<Slug>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stamp: Option<Stamp>,
    /// For the field's control.
    #[serde(default, skip_serializing_if = "Attributes::is_empty")]
    pub attributes: Attributes,
    /// Whether some of its rules need the database, or a field that this user may not read.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub asks_server: bool,
}

/// Makes a text field a slug: well formed, unique, and neither reserved nor a route.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Slug {
    /// The field that a blank slug is made from. It is "" for a user who may not read that field.
    pub from: Option<String>,
    pub min: usize,
    pub max: usize,
}

impl Slug {
    /// Made from another field's text when it is left blank.
    pub fn from_field(field: impl Into<String>) -> Self {
        Self { from: Some(field.into()), ..Self::default() }
    }
}

impl Default for Slug {
    fn default() -> Self {
        Self { from: None, min: *Check::SLUG_LENGTH.start(), max: *Check::SLUG_LENGTH.end() }
    }
}

impl Field {
    /// A nullable field with no default, labelled after its name.
    pub fn new(name: impl Into<String>, ty: FieldType) -> Self {
        let name = name.into();
        let read_only = matches!(ty, FieldType::Unknown { .. });
        Self {
            label: words::label(&name),
            name,
            help: None,
            ty,
            nullable: true,
            default: None,
            read_only,
            slug: None,
            stamp: None,
            attributes: Attributes::new(),
            asks_server: false,
        }
    }

    /// Whether a new record cannot be stored without a value for this field.
    pub fn needs_value(&self) -> bool {
        !self.nullable && self.default.is_none()
    }

    /// Whether a blank is replaced by a slug made from another field.
    pub fn is_generated_slug(&self) -> bool {
        self.slug.as_ref().is_some_and(|slug| slug.from.is_some())
    }

    /// Whether the column's name and type suggest a password, token or secret.
    pub fn looks_secret(&self) -> bool {
        let can_hold_one = self.ty.is_text()
            || matches!(self.ty, FieldType::Binary | FieldType::Uuid | FieldType::Json | FieldType::Unknown { .. });
        can_hold_one && crate::secret_names::is_secret(&self.name)
    }
}

/// When a date-time is set to the present by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Stamp {
    Created,
    /// On creating, and on every change.
    Modified,
}

impl Stamp {
    /// From `created` or `modified`.
    pub fn named(name: &str) -> Option<Self> {
        [("created", Self::Created), ("modified", Self::Modified)]
            .into_iter()
            .find(|stamp| stamp.0 == name)
            .map(|stamp| stamp.1)
    }
}

/// What a column holds when a new record gives it no value.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FieldDefault {
    /// A constant, in the text form that [`FieldType::parse`] reads.
    Literal(String),
    /// SQL that the database evaluates, such as `CURRENT_TIMESTAMP`.
    Expression(String),
    /// A counter or a generated column.
    Automatic,
}

impl FieldDefault {
    /// Whether it is a fixed value, which a form can show.
    pub fn is_literal(&self) -> bool {
        matches!(self, Self::Literal(_))
    }
}

/// What a column holds, with the limits that the database sets.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
#[non_exhaustive]
pub enum FieldType {
    Text {
        max_length: Option<u32>,
    },
    LongText {
        max_length: Option<u32>,
    },
    Integer {
        min: i64,
        max: u64,
    },
    Decimal {
        precision: Option<u32>,
        scale: Option<u32>,
        /// How many significant digits the storage keeps, where that can be fewer than the precision promises.
        exact_digits: Option<u32>,
    },
    Float,
    Boolean,
    Date,
    Time,
    /// A date and a time on the wall clock, with no zone.
    DateTime,
    /// An instant.
    DateTimeZoned,
    Enum {
        variants: Vec<String>,
    },
    Uuid,
    Json,
    Binary,
    /// A type that is shown as text and never written.
    Unknown {
        declared: String,
    },
}

impl FieldType {
    /// True for the types where "" is a value of its own, distinct from NULL.
    pub fn is_text(&self) -> bool {
        matches!(self, Self::Text { .. } | Self::LongText { .. })
    }

    /// Integers, decimals and floats.
    pub fn is_number(&self) -> bool {
        self.kind() == Kind::Number
    }

    /// How rules compare values of this type.
    pub fn kind(&self) -> Kind {
        match self {
            Self::Integer { .. } | Self::Decimal { .. } | Self::Float => Kind::Number,
            Self::Boolean => Kind::Boolean,
            Self::Date => Kind::Date,
            Self::Time => Kind::Time,
            Self::DateTime | Self::DateTimeZoned => Kind::DateTime,
            Self::Uuid => Kind::Uuid,
            _ => Kind::Text,
        }
    }

    /// What a value of this type is, to complete "expected …".
    pub fn expectation(&self) -> &'static str {
        match self {
            Self::Text { .. } | Self::LongText { .. } | Self::Unknown { .. } => "text with no NUL character",
            Self::Integer { .. } => "a whole number",
            Self::Decimal { .. } | Self::Float => "a number",
            Self::Boolean => "true or false",
            Self::Date => "a date such as 2030-01-31",
            Self::Time => "a time such as 14:30",
            Self::DateTime => "a date and time with no zone, such as 2030-01-31T14:30",
            Self::DateTimeZoned => "a date and time such as 2030-01-31T14:30Z",
            Self::Enum { .. } => "one of the field's choices",
            Self::Uuid => "a UUID",
            Self::Json => "JSON",
            Self::Binary => "Base64",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_are_known_by_name_and_type() {
        let secret = |name: &str| Field::new(name, FieldType::Text { max_length: None }).looks_secret();
        for name in
            ["password", "PasswordHash", "api_key", "remember_token", "ACCESSTOKEN", "client secret", "password2"]
        {
            assert!(secret(name), "{name}");
        }
        for name in ["secretary", "name", "key", "tokenizer", "basalt"] {
            assert!(!secret(name), "{name}");
        }
        assert!(!Field::new("password_changed_at", FieldType::DateTime).looks_secret());
    }
}
