use bakehouse_entity::Condition;

use super::{Operand, RowCondition, Test, UserFacts};

impl RowCondition {
    /// The condition for one user, in the form that the database layer turns into SQL.
    pub fn for_user(&self, user: &UserFacts) -> Condition {
        rows_where(&self.0, true, user)
    }
}

/// The rows where `test` is `wanted`. Negation is pushed down to the comparisons, so that one with an unknown user
/// attribute can match no row either way.
fn rows_where(test: &Test, wanted: bool, user: &UserFacts) -> Condition {
    let each = |tests: &[Test]| tests.iter().map(|test| rows_where(test, wanted, user)).collect();
    let positive = match (test, wanted) {
        (Test::All(tests), true) | (Test::Any(tests), false) => return Condition::All(each(tests)),
        (Test::Any(tests), true) | (Test::All(tests), false) => return Condition::Any(each(tests)),
        (Test::Not(inner), _) => return rows_where(inner, !wanted, user),
        (Test::User(name, comparison, constant), _) => {
            return if user.compare(name, *comparison, constant) == Some(wanted) {
                Condition::ALWAYS
            } else {
                Condition::NEVER
            };
        }
        (Test::IsNull(field), _) => Condition::IsNull(field.clone()),
        (&Test::Field(ref field, comparison, ref operand), _) => match operand {
            Operand::Field(other) => {
                Condition::CompareFields { left: field.name.clone(), comparison, right: other.clone() }
            }
            Operand::Constant(value) => {
                Condition::Compare { field: field.name.clone(), comparison, value: value.clone() }
            }
            Operand::User(name) => match user.value_for(name, field) {
                Some(value) => Condition::Compare { field: field.name.clone(), comparison, value },
                None => return Condition::NEVER,
            },
        },
    };
    if wanted { positive } else { Condition::Not(Box::new(positive)) }
}
