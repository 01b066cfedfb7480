//! Row conditions: the part of JSON Logic that can become SQL.

mod compile;
mod in_memory;
mod to_sql;

use std::collections::BTreeMap;

use bakehouse_entity::{Comparison, Entity, Field, Value};
use bakehouse_rules::Kind;
use serde_json::Value as Json;

/// What a condition may read as `user.id`, `user.email` and `user.<attribute>`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct UserFacts(BTreeMap<String, String>);

impl UserFacts {
    /// The longest name of an attribute, in bytes.
    #[doc(hidden)]
    pub const MAX_NAME_LENGTH: usize = 60;

    /// Whether a user can have an attribute of this name.
    #[doc(hidden)]
    pub fn is_valid_name(name: &str) -> bool {
        (1..=Self::MAX_NAME_LENGTH).contains(&name.len())
            && name.chars().all(|letter| letter.is_alphanumeric() || "_-".contains(letter))
    }

    pub fn new(id: i64, email: &str, attributes: &BTreeMap<String, String>) -> Self {
        let mut facts = attributes.clone();
        facts.extend([("id".to_owned(), id.to_string()), ("email".to_owned(), email.to_owned())]);
        Self(facts)
    }

    /// A fact as a value of the field's type. One that is missing or does not fit is unknown, like NULL.
    fn value_for(&self, name: &str, field: &Field) -> Option<Value> {
        field.ty.parse(self.0.get(name)?)
    }

    fn compare(&self, name: &str, comparison: Comparison, constant: &Json) -> Option<bool> {
        let kind = match constant {
            Json::Number(_) => Kind::Number,
            Json::Bool(_) => Kind::Boolean,
            _ => Kind::Text,
        };
        kind.compare(&self.0.get(name)?.as_str().into(), constant).map(|order| comparison.accepts(order))
    }
}

/// Why JSON Logic cannot be a row condition.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("This condition cannot be used: {0}")]
pub struct ConditionError(String);

/// A condition on an entity's rows, checked against its fields.
///
/// It follows SQL's rules for NULL: a comparison with NULL is unknown, and so is its negation. Only `== null`,
/// `!= null` and `missing` test for NULL.
#[derive(Clone, Debug, PartialEq)]
pub struct RowCondition(Test);

#[derive(Clone, Debug, PartialEq)]
enum Test {
    All(Vec<Test>),
    Any(Vec<Test>),
    Not(Box<Test>),
    IsNull(String),
    Field(Box<Field>, Comparison, Operand),
    User(String, Comparison, Json),
}

#[derive(Clone, Debug, PartialEq)]
enum Operand {
    Constant(Value),
    Field(String),
    User(String),
}

impl RowCondition {
    /// Matches no row.
    pub const NEVER: Self = Self(Test::Any(Vec::new()));

    /// Reads JSON Logic over `record` and `user`.
    ///
    /// # Errors
    /// For what SQL cannot do, a field that the entity lacks, or a constant of the wrong type.
    pub fn compile(json: &str, entity: &Entity) -> Result<Self, ConditionError> {
        compile::compile(json, entity).map(Self).map_err(ConditionError)
    }

    /// Like [`RowCondition::compile`], and also refuses an attribute name that no user can have.
    ///
    /// A stored condition with such a name still runs, since its other tests may let rows through.
    #[doc(hidden)]
    pub fn check(json: &str, entity: &Entity) -> Result<(), ConditionError> {
        let condition = Self::compile(json, entity)?;
        match condition.user_facts().into_iter().find(|name| !UserFacts::is_valid_name(name)) {
            Some(name) => Err(ConditionError(format!(
                "no user can have the attribute \"{name}\". A name is up to {} letters, digits, _ and -",
                UserFacts::MAX_NAME_LENGTH
            ))),
            None => Ok(()),
        }
    }

    /// Whether the condition reads `user.<fact>`.
    pub fn reads_user(&self, fact: &str) -> bool {
        self.user_facts().contains(&fact)
    }

    /// The names that the condition reads as `user.<name>`.
    #[doc(hidden)]
    pub fn user_facts(&self) -> Vec<&str> {
        fn facts(test: &Test) -> Vec<&str> {
            match test {
                Test::All(tests) | Test::Any(tests) => tests.iter().flat_map(facts).collect(),
                Test::Not(inner) => facts(inner),
                Test::User(name, ..) | Test::Field(_, _, Operand::User(name)) => vec![name],
                Test::IsNull(_) | Test::Field(..) => Vec::new(),
            }
        }
        facts(&self.0)
    }
}
