use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Check, Kinds, Logic, LogicError, Operators};

/// JSON Logic that must hold, and what to say when it does not.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rule {
    pub rule: Value,
    pub message: String,
    /// The one named set that the rule belongs to. With none, it belongs to all.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub on: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct FieldRules {
    rules: Vec<Rule>,
}

/// Each field's rules, in order. It serialises as `{field: {rules: [{rule, message}]}}`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RuleSet(BTreeMap<String, FieldRules>);

impl RuleSet {
    pub fn add(&mut self, field: &str, check: Check) -> &mut Self {
        self.0.entry(field.to_owned()).or_default().rules.push(check.for_field(field));
        self
    }

    /// Each rule with its field.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Rule)> {
        self.0.iter().flat_map(|(field, declared)| declared.rules.iter().map(move |rule| (field.as_str(), rule)))
    }

    /// Adds another set's rules after these.
    pub fn merge(&mut self, other: Self) {
        for (field, added) in other.0 {
            self.0.entry(field).or_default().rules.extend(added.rules);
        }
    }

    /// Keeps the rules for which `keep`, given the field and the rule, is true.
    pub fn retain(&mut self, mut keep: impl FnMut(&str, &Rule) -> bool) {
        self.0.retain(|field, kept| {
            kept.rules.retain(|rule| keep(field, rule));
            !kept.rules.is_empty()
        });
    }

    /// The rules that apply in one named set.
    #[must_use]
    pub fn for_set(&self, set: &str) -> Self {
        let mut rules = self.clone();
        rules.retain(|_, rule| rule.on.as_deref().is_none_or(|on| on == set));
        rules
    }

    /// # Errors
    /// For the first rule that [`Logic::load`] refuses.
    pub fn compile(&self, kinds: Kinds, operators: &Operators) -> Result<Validator, LogicError> {
        let mut rules = Vec::new();
        for (field, FieldRules { rules: declared }) in &self.0 {
            for Rule { rule, message, .. } in declared {
                let logic = Logic::load(rule, operators)?;
                rules.push(Compiled { field: field.clone(), reads: logic.fields(), logic, message: message.clone() });
            }
        }
        Ok(Validator { rules, kinds })
    }
}

#[derive(Clone)]
struct Compiled {
    field: String,
    reads: BTreeSet<String>,
    logic: Logic,
    message: String,
}

/// A [`RuleSet`] that is ready to run.
#[derive(Clone, Default)]
pub struct Validator {
    rules: Vec<Compiled>,
    kinds: Kinds,
}

impl Validator {
    /// The message of the field's first rule that `record` breaks.
    pub fn check(&self, field: &str, record: &Value) -> Option<&str> {
        let broken = |rule: &&Compiled| rule.field == field && !rule.logic.holds(record, &self.kinds);
        self.rules.iter().find(broken).map(|rule| rule.message.as_str())
    }

    /// The first message for each field, among the rules that belong to or read a field for which `changed` is true.
    ///
    /// Other rules are left out, so that an old fault in a record does not block an unrelated edit.
    pub fn check_changes(&self, record: &Value, changed: impl Fn(&str) -> bool) -> BTreeMap<String, String> {
        let mut messages = BTreeMap::new();
        for rule in &self.rules {
            let is_touched = changed(&rule.field) || rule.reads.iter().any(|field| changed(field));
            if is_touched && !messages.contains_key(&rule.field) && !rule.logic.holds(record, &self.kinds) {
                messages.insert(rule.field.clone(), rule.message.clone());
            }
        }
        messages
    }
}
