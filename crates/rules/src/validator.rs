use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Map, Value};

use crate::{Kinds, Logic, LogicError, Operators, RuleSet};

#[derive(Clone)]
struct Test {
    field: String,
    reads: BTreeSet<String>,
    logic: Logic,
}

/// A [`RuleSet`] that is ready to run.
#[derive(Clone, Default)]
pub struct Validator {
    rules: Vec<(Test, String)>,
    show_when: Vec<Test>,
    kinds: Kinds,
}

/// What the rules say of a change to a record.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// The message of each field's first broken rule.
    pub errors: BTreeMap<String, String>,
    /// The fields that `show_when` hides. Their changes do not count.
    pub hidden: BTreeSet<String>,
    /// The record as it would be.
    pub after: Map<String, Value>,
}

/// Why a field's rules cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a rule of \"{field}\" is malformed: {cause}")]
#[non_exhaustive]
pub struct RuleError {
    pub field: String,
    pub cause: LogicError,
}

impl RuleSet {
    /// Readies the record's own rules. For those of its rows, compile [`RuleSet::rows_of`].
    pub fn compile(&self, operators: &Operators) -> Result<Validator, RuleError> {
        let mut validator = Validator::default();
        for (field, declared) in self.0.iter().filter(|(field, _)| Self::split_pattern(field).is_none()) {
            let test = |rule: &Value| {
                let logic =
                    Logic::load_test(rule, operators).map_err(|cause| RuleError { field: field.clone(), cause })?;
                Ok(Test { field: field.clone(), reads: logic.fields(), logic })
            };
            for rule in &declared.rules {
                validator.rules.push((test(&rule.rule)?, rule.message.clone()));
            }
            validator.show_when.extend(declared.show_when.as_ref().map(test).transpose()?);
            validator.kinds.extend(declared.kind.map(|kind| (field.clone(), kind)));
        }
        Ok(validator)
    }
}

impl Validator {
    /// The message of the field's first rule that `record` breaks, unless the field is hidden.
    pub fn check(&self, field: &str, record: &Value) -> Option<&str> {
        let fails = |test: &Test| test.field == field && !test.logic.holds(record, &self.kinds);
        self.rules
            .iter()
            .find(|(test, _)| fails(test))
            .filter(|_| !self.show_when.iter().any(fails))
            .map(|(_, message)| message.as_str())
    }

    /// Whether a blank is an error whatever the other fields hold.
    pub fn requires(&self, field: &str) -> bool {
        let is_own = |test: &Test| test.field == field && test.reads.iter().all(|name| name == field);
        self.rules.iter().any(|(test, _)| is_own(test) && !test.logic.holds(&Value::Null, &self.kinds))
    }

    /// Whether any rule belongs to the field or reads it.
    pub fn concerns(&self, field: &str) -> bool {
        self.rules
            .iter()
            .map(|rule| &rule.0)
            .chain(&self.show_when)
            .any(|test| test.field == field || test.reads.contains(field))
    }

    /// Judges `changes` to a record that held `before`. The browser and the server both decide by this.
    ///
    /// Only the rules that a change touches are run, so that an old fault does not block an unrelated edit. For a new
    /// record, every field that is asked for is a change.
    pub fn judge(&self, before: &Map<String, Value>, changes: &Map<String, Value>) -> Verdict {
        let hidden_in = |record: &Value| -> BTreeSet<String> {
            self.show_when
                .iter()
                .filter(|test| !test.logic.holds(record, &self.kinds))
                .map(|test| test.field.clone())
                .collect()
        };
        let with_changes = |hidden: &BTreeSet<String>| {
            let counted = changes.iter().filter(|(field, _)| !hidden.contains(*field));
            Value::Object(before.iter().chain(counted).map(|(field, value)| (field.clone(), value.clone())).collect())
        };
        // Hiding one field can hide or show another. The bound ends conditions that chase each other.
        let mut hidden = BTreeSet::new();
        let mut after = with_changes(&hidden);
        for _ in 0..self.show_when.len() {
            let now = hidden_in(&after);
            if now == hidden {
                break;
            }
            (after, hidden) = (with_changes(&now), now);
        }

        let was_hidden = if self.show_when.is_empty() { BTreeSet::new() } else { hidden_in(&before.clone().into()) };
        let is_changed = |field: &String| changes.contains_key(field) && !hidden.contains(field);
        let mut errors = BTreeMap::new();
        for (Test { field, reads, logic }, message) in &self.rules {
            let is_touched = is_changed(field) || was_hidden.contains(field) || reads.iter().any(is_changed);
            if is_touched && !hidden.contains(field) && !errors.contains_key(field) && !logic.holds(&after, &self.kinds)
            {
                errors.insert(field.clone(), message.clone());
            }
        }
        let Value::Object(after) = after else { return Verdict::default() };
        Verdict { errors, hidden, after }
    }
}
