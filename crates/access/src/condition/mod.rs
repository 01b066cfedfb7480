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

    /// Whether the condition reads `user.<fact>`.
    pub fn reads_user(&self, fact: &str) -> bool {
        fn reads(test: &Test, fact: &str) -> bool {
            match test {
                Test::All(tests) | Test::Any(tests) => tests.iter().any(|test| reads(test, fact)),
                Test::Not(inner) => reads(inner, fact),
                Test::User(name, ..) | Test::Field(_, _, Operand::User(name)) => name == fact,
                Test::IsNull(_) | Test::Field(..) => false,
            }
        }
        reads(&self.0, fact)
    }
}
