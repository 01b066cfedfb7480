//! The row conditions that the builder can show: comparisons joined by all "and" or all "or".

use bakehouse_entity::{Entity, FieldType};
use bakehouse_rules::{parse, path_parts, var};
use serde_json::{Value, json};

pub(super) const OPERATORS: [(&str, &str); 8] = [
    ("==", "is"),
    ("!=", "is not"),
    ("<", "is less than"),
    ("<=", "is at most"),
    (">", "is more than"),
    (">=", "is at least"),
    ("null", "has no value"),
    ("not null", "has a value"),
];
pub(super) const SOURCES: [(&str, &str); 4] = [
    ("value", "the value"),
    ("attribute", "the user's attribute"),
    ("id", "the user's ID"),
    ("email", "the user's email"),
];

#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::pages::roles) struct Clauses {
    pub(super) is_any: bool,
    pub(super) all: Vec<Clause>,
}

/// Each part is the value of its control.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Clause {
    pub field: String,
    pub operator: String,
    pub source: String,
    pub text: String,
}

fn scoped(scope: &str, name: &str) -> Value {
    json!({ "var": format!("{scope}.{}", var(name)["var"].as_str().unwrap_or_default()) })
}

fn unscoped(scope: &str, rule: &Value) -> Option<String> {
    let [found, name] = <[String; 2]>::try_from(path_parts(rule.get("var")?.as_str()?)).ok()?;
    (found == scope).then_some(name)
}

fn label<'a>(pairs: &[(&str, &'a str)], value: &str) -> Option<&'a str> {
    pairs.iter().find(|pair| pair.0 == value).map(|pair| pair.1)
}

impl Clause {
    pub fn new(field: &str) -> Self {
        Self { field: field.into(), operator: "==".into(), source: "value".into(), text: String::new() }
    }

    pub fn has_operand(&self) -> bool {
        !self.operator.ends_with("null")
    }

    pub fn has_text(&self) -> bool {
        self.has_operand() && matches!(self.source.as_str(), "value" | "attribute")
    }

    fn read(rule: &Value, entity: &Entity) -> Option<Self> {
        let (operator, arguments) = rule.as_object().filter(|rule| rule.len() == 1)?.iter().next()?;
        let [left, right] = &arguments.as_array()?[..] else { return None };
        let mut clause =
            Self { operator: operator.clone(), ..Self::new(&entity.field(&unscoped("record", left)?)?.name) };
        match (operator.as_str(), right) {
            ("==", Value::Null) => clause.operator = "null".into(),
            ("!=", Value::Null) => clause.operator = "not null".into(),
            (_, Value::String(text)) => clause.text.clone_from(text),
            // Reading a float here could round it.
            (_, Value::Number(number)) if number.is_f64() && number.to_string().len() > 15 => return None,
            (_, Value::Number(_) | Value::Bool(_)) => clause.text = right.to_string(),
            _ => match unscoped("user", right)? {
                fact if fact == "id" || fact == "email" => clause.source = fact,
                attribute => (clause.source, clause.text) = ("attribute".into(), attribute),
            },
        }
        label(&OPERATORS, &clause.operator).map(|_| clause)
    }

    fn rule(&self, entity: &Entity) -> Value {
        let (operator, operand) = match (self.operator.as_str(), self.source.as_str()) {
            ("null", _) => ("==", Value::Null),
            ("not null", _) => ("!=", Value::Null),
            (operator, "attribute") => (operator, scoped("user", self.text.trim())),
            (operator, "value") => {
                let typed = match entity.field(&self.field).map(|field| &field.ty) {
                    Some(FieldType::Integer { .. }) => parse::integer(&self.text).map(Value::from),
                    Some(FieldType::Boolean) => parse::boolean(&self.text).map(Value::from),
                    _ => None,
                };
                (operator, typed.unwrap_or_else(|| self.text.as_str().into()))
            }
            (operator, fact) => (operator, scoped("user", fact)),
        };
        json!({ operator: [scoped("record", &self.field), operand] })
    }

    fn in_words(&self, entity: &Entity) -> String {
        let operand = match self.source.as_str() {
            _ if !self.has_operand() => String::new(),
            "value" => format!(" “{}”", self.text),
            "attribute" => format!(" the user's {}", self.text),
            fact => format!(" {}", label(&SOURCES, fact).unwrap_or_default()),
        };
        let field = entity.field(&self.field).map_or(&self.field, |field| &field.label);
        format!("{field} {}{operand}", label(&OPERATORS, &self.operator).unwrap_or_default())
    }
}

impl Clauses {
    /// `None` for a condition that only raw JSON can show.
    pub fn read(json: &str, entity: &Entity) -> Option<Self> {
        if json.trim().is_empty() {
            return Some(Self::default());
        }
        let rule: Value = serde_json::from_str(json).ok()?;
        let joined = rule.get("and").or(rule.get("or")).and_then(Value::as_array).filter(|rules| !rules.is_empty());
        let rules = joined.map_or(std::slice::from_ref(&rule), Vec::as_slice);
        Some(Self {
            is_any: rule.get("or").is_some(),
            all: rules.iter().map(|rule| Clause::read(rule, entity)).collect::<Option<_>>()?,
        })
    }

    /// Empty when there is no clause.
    pub fn json(&self, entity: &Entity) -> String {
        match &self.all.iter().map(|clause| clause.rule(entity)).collect::<Vec<_>>()[..] {
            [] => String::new(),
            [rule] => rule.to_string(),
            rules => json!({ if self.is_any { "or" } else { "and" }: rules }).to_string(),
        }
    }

    pub fn in_words(&self, entity: &Entity) -> String {
        self.all.iter().map(|clause| clause.in_words(entity)).collect::<Vec<_>>().join(if self.is_any {
            " or "
        } else {
            " and "
        })
    }
}

#[cfg(test)]
mod tests {
    use bakehouse_entity::Field;

    use super::*;

    #[test]
    fn the_builder_gives_back_the_condition_that_it_read() {
        let mut entity = Entity::new("t");
        entity.fields = vec![Field::new("rep.id", FieldType::Integer { min: 0, max: 9 })];
        let json = r#"{"or":[{"==":[{"var":"record.rep\\.id"},{"var":"user.rep"}]},{"<":[{"var":"record.rep\\.id"},3]},{"==":[{"var":"record.rep\\.id"},null]}]}"#;
        let clauses = Clauses::read(json, &entity).unwrap();
        assert_eq!(clauses.json(&entity), json);
        assert_eq!(
            clauses.in_words(&entity),
            "Rep.id is the user's rep or Rep.id is less than “3” or Rep.id has no value"
        );
        assert_eq!(Clauses::read(r#"{"!":{"==":[{"var":"record.rep\\.id"},1]}}"#, &entity), None);
    }
}
