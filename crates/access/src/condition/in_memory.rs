use bakehouse_entity::Value;

use super::{Operand, RowCondition, Test, UserFacts};

impl RowCondition {
    /// Whether a record that is already in hand meets the condition. A field that is left out counts as NULL.
    pub fn holds(&self, record: &[(String, Value)], user: &UserFacts) -> bool {
        truth(&self.0, record, user) == Some(true)
    }
}

/// `None` is SQL's unknown.
fn truth(test: &Test, record: &[(String, Value)], user: &UserFacts) -> Option<bool> {
    let text = |value: &Value| value.text().map(serde_json::Value::from);
    let read = |name: &str| record.iter().find(|(field, _)| field == name).and_then(|(_, value)| text(value));
    let settled_by = |tests: &[Test], decisive: bool| {
        let truths: Vec<Option<bool>> = tests.iter().map(|test| truth(test, record, user)).collect();
        if truths.contains(&Some(decisive)) { Some(decisive) } else { (!truths.contains(&None)).then_some(!decisive) }
    };
    match test {
        Test::All(tests) => settled_by(tests, false),
        Test::Any(tests) => settled_by(tests, true),
        Test::Not(inner) => truth(inner, record, user).map(|truth| !truth),
        Test::IsNull(field) => Some(read(field).is_none()),
        Test::User(name, comparison, constant) => user.compare(name, *comparison, constant),
        Test::Field(field, comparison, operand) => {
            let other = match operand {
                Operand::Constant(value) => text(value),
                Operand::Field(other) => read(other),
                Operand::User(name) => text(&user.value_for(name, field)?),
            };
            field.ty.kind().compare(&read(&field.name)?, &other?).map(|order| comparison.accepts(order))
        }
    }
}
