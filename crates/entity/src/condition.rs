use crate::{Key, Relation, Value};

/// A test on the rows of one entity, with SQL's three-valued logic: a comparison with NULL is unknown, so is its
/// negation, and only rows where the whole is true are selected.
#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    /// True when it has no parts.
    All(Vec<Condition>),
    /// False when it has no parts.
    Any(Vec<Condition>),
    Not(Box<Condition>),
    /// The record with this key. A key that does not fit the key's types matches nothing.
    Key(Key),
    IsNull(String),
    /// Compares by the field's type. Text is ordered by code point.
    Compare {
        field: String,
        comparison: Comparison,
        value: Value,
    },
    /// Compares two fields of one kind.
    CompareFields {
        left: String,
        comparison: Comparison,
        right: String,
    },
    /// Looks for `text`, as plain characters and ignoring case, in the field's text form.
    Matches {
        field: String,
        position: TextMatch,
        text: String,
    },
    /// The rows whose `relation` leads to a record that meets `condition`.
    RefersTo {
        relation: Relation,
        condition: Box<Condition>,
    },
}

impl Condition {
    pub const ALWAYS: Self = Self::All(Vec::new());
    pub const NEVER: Self = Self::Any(Vec::new());

    pub fn equals(field: impl Into<String>, value: Value) -> Self {
        Self::Compare { field: field.into(), comparison: Comparison::Equal, value }
    }

    pub fn is_always(&self) -> bool {
        matches!(self, Self::All(parts) if parts.is_empty())
    }

    pub fn is_never(&self) -> bool {
        matches!(self, Self::Any(parts) if parts.is_empty())
    }

    #[must_use]
    pub fn and(self, other: Self) -> Self {
        if self.is_always() || other.is_never() {
            other
        } else if other.is_always() || self.is_never() || self == other {
            self
        } else {
            Self::All(vec![self, other])
        }
    }
}

impl Default for Condition {
    fn default() -> Self {
        Self::ALWAYS
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

/// Where in a field's text the sought text must stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextMatch {
    Anywhere,
    Start,
    End,
}
