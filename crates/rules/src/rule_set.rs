use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Check, Kind, Logic, Operators};

/// Stands for any row in a pattern such as `lines.*.quantity`.
const ANY_ROW: &str = ".*.";

/// JSON Logic that must hold, and what to say when it does not.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Rule {
    pub rule: Value,
    #[serde(default = "default_message")]
    pub message: String,
    /// The one named set that the rule belongs to. With none, it belongs to all.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub on: Option<String>,
}

pub(crate) fn default_message() -> String {
    "This value is not allowed".into()
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Declared {
    #[serde(default)]
    pub rules: Vec<Rule>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub kind: Option<Kind>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub show_when: Option<Value>,
}

/// Each field's rules, in order. It serialises as `{field: {rules: [{rule, message}]}}`.
///
/// The rules of a pattern such as `lines.*.quantity` run on each row. They read that row's fields by their plain
/// names, and the parent's by any other.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RuleSet(pub(crate) BTreeMap<String, Declared>);

fn reads(rule: &Value) -> BTreeSet<String> {
    Logic::load(rule, &Operators::default()).map(|logic| logic.fields()).unwrap_or_default()
}

impl RuleSet {
    fn entry(&mut self, field: &str) -> &mut Declared {
        self.0.entry(field.to_owned()).or_default()
    }

    /// The list and the field that a pattern names.
    pub fn split_pattern(name: &str) -> Option<(&str, &str)> {
        name.split_once(ANY_ROW)
    }

    /// After the field's rules so far.
    pub fn add(&mut self, field: &str, check: Check) -> &mut Self {
        let rule = check.for_field(Self::split_pattern(field).map_or(field, |split| split.1));
        self.entry(field).rules.push(rule);
        self
    }

    pub(crate) fn remove_last(&mut self, field: &str) {
        self.entry(field).rules.pop();
    }

    /// See [`crate::FieldRules::show_when`].
    pub fn show_when(&mut self, field: &str, condition: Value) {
        self.entry(field).show_when = Some(condition);
    }

    /// The fields and patterns that have a `show_when`.
    pub fn conditional_fields(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter(|(_, declared)| declared.show_when.is_some()).map(|(field, _)| field.as_str())
    }

    /// Says how the field's values compare.
    pub fn set_kind(&mut self, field: &str, kind: Kind) {
        self.entry(field).kind = Some(kind);
    }

    /// Each field or pattern, with the fields that its rules and its `show_when` read.
    pub fn reads(&self) -> impl Iterator<Item = (&str, BTreeSet<String>)> {
        self.0.iter().map(|(field, declared)| {
            (
                field.as_str(),
                declared.rules.iter().map(|rule| &rule.rule).chain(&declared.show_when).flat_map(reads).collect(),
            )
        })
    }

    /// Adds another set's rules after these.
    pub fn merge(&mut self, other: Self) {
        for (field, added) in other.0 {
            let declared = self.entry(&field);
            declared.rules.extend(added.rules);
            (declared.kind, declared.show_when) =
                (added.kind.or(declared.kind), added.show_when.or(declared.show_when.take()));
        }
    }

    /// The rules that apply in one named set.
    #[must_use]
    pub fn for_set(&self, set: &str) -> Self {
        let mut rules = self.clone();
        rules
            .0
            .values_mut()
            .for_each(|declared| declared.rules.retain(|rule| rule.on.as_deref().is_none_or(|on| on == set)));
        rules
    }

    /// These rules, with none limited to a named set.
    #[must_use]
    pub fn in_every_set(mut self) -> Self {
        self.0.values_mut().flat_map(|declared| &mut declared.rules).for_each(|rule| rule.on = None);
        self
    }

    /// These rules as the patterns of a list's rows.
    #[must_use]
    pub fn nested(self, list: &str) -> Self {
        let own = self.0.into_iter().filter(|(field, _)| Self::split_pattern(field).is_none());
        Self(own.map(|(field, declared)| (format!("{list}{ANY_ROW}{field}"), declared)).collect())
    }

    /// The rules for one row of a list, by its plain field names, with the kinds of the parent's fields.
    #[must_use]
    pub fn rows_of(&self, list: &str) -> Self {
        let kinds = self.0.iter().filter(|(field, _)| Self::split_pattern(field).is_none());
        let kinds =
            kinds.map(|(field, declared)| (field.clone(), Declared { kind: declared.kind, ..Declared::default() }));
        let own = self.0.iter().filter_map(|(name, declared)| {
            Some((Self::split_pattern(name).filter(|split| split.0 == list)?.1.to_owned(), declared.clone()))
        });
        Self(kinds.chain(own).collect())
    }

    /// Drops every trace of what is not known. `is_known` is given a field or pattern, and a name that it reads or its own.
    ///
    /// Gives the fields that remain and whose judging now needs whoever has the whole set.
    pub fn restrict(&mut self, is_known: impl Fn(&str, &str) -> bool) -> BTreeSet<String> {
        let mut weakened = BTreeSet::new();
        self.0.retain(|field, declared| {
            let (list, own) =
                Self::split_pattern(field).map_or((None, field.as_str()), |(list, own)| (Some(list), own));
            let is_whole = |rule: &Value| reads(rule).iter().all(|name| is_known(field, name));
            // Rules cannot be run without knowing whether their field is shown.
            let is_lost = !is_known(field, own) || !declared.show_when.as_ref().is_none_or(is_whole);
            let (kept, dropped): (Vec<Rule>, Vec<Rule>) =
                declared.rules.drain(..).partition(|rule| !is_lost && is_whole(&rule.rule));
            let dropped: Vec<Value> =
                dropped.into_iter().map(|rule| rule.rule).chain(declared.show_when.take_if(|_| is_lost)).collect();
            let involved = dropped
                .iter()
                .flat_map(|rule| reads(rule).into_iter().chain([own.to_owned()]))
                .filter(|name| is_known(field, name));
            weakened.extend(involved.map(|name| list.map_or(name.clone(), |list| format!("{list}{ANY_ROW}{name}"))));
            declared.rules = kept;
            is_known(field, own)
        });
        weakened
    }
}
