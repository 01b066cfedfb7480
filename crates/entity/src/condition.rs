use crate::{Key, Relation, Value};

/// A test on the rows of one entity, with SQL's three-valued logic: a comparison with NULL is unknown, so is its
/// negation, and only rows where the whole is true are selected.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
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
    /// The rows whose `relation` leads to a record that meets `condition`. It is never unknown.
    RefersTo {
        relation: Relation,
        condition: Box<Condition>,
    },
    /// The rows that a record of `entity` that meets `condition` refers to by its `relation`. It is never unknown.
    ReferredBy {
        entity: String,
        relation: Relation,
        condition: Box<Condition>,
    },
}

impl Condition {
    /// Every row.
    pub const ALWAYS: Self = Self::All(Vec::new());
    /// No row.
    pub const NEVER: Self = Self::Any(Vec::new());

    /// The rows where a field has this value.
    pub fn equals(field: impl Into<String>, value: Value) -> Self {
        Self::Compare { field: field.into(), comparison: Comparison::Equal, value }
    }

    /// Whether it is [`Condition::ALWAYS`].
    pub fn is_always(&self) -> bool {
        matches!(self, Self::All(parts) if parts.is_empty())
    }

    /// Whether it is [`Condition::NEVER`].
    pub fn is_never(&self) -> bool {
        matches!(self, Self::Any(parts) if parts.is_empty())
    }

    /// The rows that meet both.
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

/// How a field must stand to a value, or to another field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    /// Whether two values that stand in this order pass.
    pub fn accepts(self, order: std::cmp::Ordering) -> bool {
        match self {
            Self::Equal => order.is_eq(),
            Self::NotEqual => order.is_ne(),
            Self::Less => order.is_lt(),
            Self::LessOrEqual => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::GreaterOrEqual => order.is_ge(),
        }
    }

    /// The same test with its sides swapped.
    #[must_use]
    pub fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
            same => same,
        }
    }
}

/// Where in a field's text the sought text must stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextMatch {
    Anywhere,
    Start,
    End,
}
