//! A change to one row, judged but not yet written.

use std::collections::{BTreeMap, BTreeSet};

use bakehouse_entity::{Children, Field, FieldDefault, Value};
use serde_json::{Map, Value as Json};

use super::input::Sent;
use super::read::Fetched;
use super::{Manner, Records, value_of};
use crate::catalog::Validators;
use crate::{FieldErrors, Result};

/// A record with every value as text, as the rules see it in the browser too.
pub(super) type Texts = Map<String, Json>;

#[derive(Default)]
pub(super) struct Draft {
    /// What to write.
    pub values: Vec<(String, Value)>,
    pub errors: FieldErrors,
    pub hidden: BTreeSet<String>,
    /// The slugs that were made for it.
    pub slugs: BTreeMap<String, String>,
    pub after: Texts,
}

/// What a row is judged among.
pub(super) struct Setting<'s> {
    /// `None` for a new row.
    pub before: Option<&'s Fetched>,
    pub validators: &'s Validators,
    /// For a child row, the list that it is in.
    pub list: Option<&'s Children>,
    /// What rules may read beside the row's own fields: its parent's, or its children as they were.
    pub around: Texts,
    /// Changes that need no input: a child's key to its parent, or a parent's changed children.
    pub implied: Texts,
}

impl Setting<'_> {
    pub fn stored(&self) -> Option<&[(String, Value)]> {
        self.before.map(|before| &before.stored[..])
    }
}

pub(super) fn texts(values: &[(String, Value)]) -> Texts {
    values.iter().map(|(field, value)| (field.clone(), value.text().into())).collect()
}

impl Records<'_> {
    /// The row before any change: as stored, or with the defaults that are plain values.
    pub(super) fn texts_before(&self, setting: &Setting) -> Texts {
        let text = |field: &Field| match (setting.stored(), &field.default) {
            (Some(stored), _) => value_of(stored, &field.name).and_then(Value::text).into(),
            (None, Some(FieldDefault::Literal(text))) => text.as_str().into(),
            (None, _) => Json::Null,
        };
        setting
            .around
            .clone()
            .into_iter()
            .chain(self.whole().fields.iter().map(|field| (field.name.clone(), text(field))))
            .collect()
    }

    pub(super) fn judge(&self, sent: &Sent, setting: &Setting) -> Result<Draft> {
        let (before, mut changes) = (self.texts_before(setting), Texts::new());
        if setting.before.is_none() {
            // What nobody can send is left for a trigger to fill, or for the database to refuse.
            let is_asked =
                |field: &&Field| !field.read_only && field.default.as_ref().is_none_or(FieldDefault::is_literal);
            let asked = self.access.described.shown.iter().flat_map(|shown| &shown.fields).filter(is_asked);
            let asked = asked.filter(|field| setting.list.is_none_or(|list| !list.implies(&field.name)));
            changes.extend(asked.map(|field| (field.name.clone(), before[&field.name].clone())));
        }
        changes.extend(setting.implied.clone());
        changes.extend(sent.changes.iter().map(|(field, text)| (field.name.clone(), text.clone().into())));
        let verdict = if setting.before.is_some() { &setting.validators.update } else { &setting.validators.create }
            .judge(&before, &changes);

        let mut draft =
            Draft { errors: sent.errors.clone(), hidden: verdict.hidden, after: verdict.after, ..Draft::default() };
        draft.errors.retain(|field, _| !draft.hidden.contains(field));
        for (name, message) in verdict.errors {
            // The rule of a field that the actor cannot read may be broken too, and must not name it.
            if !self.may_name(&name) && sent.changes.iter().all(|(field, _)| field.name != name) {
                return Err(self.out_of_reach());
            }
            draft.errors.entry(name).or_insert(message);
        }
        // An earlier version comes back whole, also in the fields that it hides.
        let is_written = |field: &Field| self.manner == Manner::Restore || !draft.hidden.contains(&field.name);
        for (field, text) in sent.changes.iter().filter(|(field, _)| is_written(field)) {
            match text.as_ref().map_or(Some(Value::Null), |text| field.ty.parse(text)) {
                Some(value) => draft.values.push((field.name.clone(), value)),
                None => drop(
                    draft
                        .errors
                        .entry(field.name.clone())
                        .or_insert_with(|| format!("Expected {}", field.ty.expectation())),
                ),
            }
        }
        Ok(draft)
    }

    /// Whether the actor knows of a field or a list.
    pub(super) fn may_name(&self, name: &str) -> bool {
        let entity = self.entity();
        entity.field(name).is_some()
            || entity.children_named(name).is_some()
            || self.fields_to_create().iter().any(|field| field.name == name)
    }
}
