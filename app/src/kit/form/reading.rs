//! Runs the rules on the inputs, in the same steps as the record service: the parent, each row, and the parent again.

use std::collections::{BTreeMap, BTreeSet};

use bakehouse_rules::{Operators, RuleSet, Validator};
use leptos::prelude::*;
use serde_json::{Map, Value};
use wasm_bindgen::JsCast;
use web_sys::{Element, HtmlInputElement};

use super::judge::{Judge, Messages, OWN, SetId, Slot};
use super::model::{Control, Fieldset, Form, FormField, Held};
use crate::client::dom;
use crate::kit::combobox::{TYPED, UNMATCHED};

/// The rules of the form's own fields and of each list's rows, for a new record and for a stored one.
pub(super) struct Validators(Vec<[Validator; 2]>);

impl Validators {
    pub fn new(model: &Form) -> Self {
        // The server only needs to know what starts hidden.
        let is_needed = cfg!(not(feature = "ssr")) || model.rules.conditional_fields().next().is_some();
        // With rules that this client cannot load, the server alone judges.
        let compile = |rules: &RuleSet, set: &str| {
            is_needed.then(|| rules.for_set(set).compile(&Operators::default()).ok()).flatten().unwrap_or_default()
        };
        let both = |rules: &RuleSet| ["create", "update"].map(|set| compile(rules, set));
        Self(
            std::iter::once(both(&model.rules))
                .chain(model.lists.iter().map(|list| both(&model.rules.rows_of(&list.name))))
                .collect(),
        )
    }

    fn of(&self, list: Option<usize>, set: &Fieldset) -> &Validator {
        &self.0[list.map_or(0, |list| list + 1)][usize::from(set.is_stored)]
    }
}

/// Every field follows these signals, so a write that changes nothing would still cost a look at each.
fn set_if_changed<T: PartialEq + Send + Sync + 'static>(signal: RwSignal<T>, value: T) {
    if *signal.read_untracked() != value {
        signal.set(value);
    }
}

impl Judge {
    /// What a field's controls hold now. A row that is not yet on the page holds what it starts with.
    pub fn held(self, set: SetId, index: usize, field: &FormField) -> Held {
        let controls = dom::find_all::<Element>(&format!("#{}-field [data-held]", self.control_id(set, index)));
        if controls.is_empty() {
            return field.as_sent();
        }
        let mut held = Held::default();
        // A select and a textarea have `value` too.
        for control in controls.iter().map(JsCast::unchecked_ref::<HtmlInputElement>) {
            match control.get_attribute("data-held").as_deref() {
                Some("empty") => held.keeps_empty = control.checked(),
                Some("ticked") if !control.checked() => {}
                _ => held.texts.push(
                    js_sys::Reflect::get(control, &"value".into())
                        .ok()
                        .and_then(|value| value.as_string())
                        .unwrap_or_default(),
                ),
            }
        }
        held
    }

    pub fn conceal_as_sent(self) {
        self.concealed.set(self.verdict(&|_, _, field| field.as_sent()).1);
    }

    /// Runs the rules on the inputs as they are. Gives the fields that differ from how the page arrived.
    pub fn read(self) -> Vec<Slot> {
        let suggested = self.suggested.get_untracked();
        let mut inputs = BTreeMap::new();
        self.each_set(|id, set| {
            let typed =
                set.fields.iter().enumerate().filter(|(_, field)| !suggested.contains(&(id, field.name.clone())));
            typed.for_each(|(index, field)| _ = inputs.insert((id, index), self.held(id, index, field)));
        });
        let held = |set: SetId, index: usize, _: &FormField| inputs.get(&(set, index)).cloned().unwrap_or_default();
        let (mut broken, concealed) = self.verdict(&held);
        let (mut touched, incomplete) =
            (Vec::new(), dom::find_all::<HtmlInputElement>(&format!("#{} input:invalid", self.id())));
        let pickers = dom::find_all::<Element>(&format!("#{} :is([{TYPED}], [{UNMATCHED}])", self.id()));
        self.each_set(|id, set| {
            for (index, field) in set.fields.iter().enumerate().filter(|(_, field)| field.control != Control::Fixed) {
                let slot = (id, field.name.clone());
                // A half-entered date reads as blank, and would be saved as NULL.
                if !concealed.contains(&slot)
                    && incomplete
                        .iter()
                        .any(|input| input.validity().bad_input() && input.id() == self.control_id(id, index))
                {
                    broken.insert(slot.clone(), "Finish this value, or clear it".into());
                }
                let control_id = self.control_id(id, index);
                let picker = pickers.iter().find(|input| input.id() == control_id && !concealed.contains(&slot));
                if let Some(message) = picker.and_then(|input| input.get_attribute(UNMATCHED)) {
                    broken.insert(slot.clone(), message);
                } else if picker.is_some() {
                    // Its text is still to be looked up.
                    broken.remove(&slot);
                }
                let is_touched =
                    picker.is_some() || field.read(&held(id, index, field)) != field.read(&field.as_sent());
                touched.extend(is_touched.then_some(slot));
            }
        });
        set_if_changed(self.broken, broken);
        set_if_changed(self.concealed, concealed);
        let first_rows =
            self.lists.read_untracked().iter().flatten().map(|row| row.0).eq(OWN + 1..self.next_set.get_value());
        self.is_unsaved.set(self.model.read_value().problem.is_some() || !touched.is_empty() || !first_rows);
        touched
    }

    fn verdict(self, held: &dyn Fn(SetId, usize, &FormField) -> Held) -> (Messages, BTreeSet<Slot>) {
        let (model, validators, lists) =
            (self.model.read_value(), self.validators.read_value(), self.lists.read_untracked());
        let (own, mut changes) =
            (validators.of(None, &model.own), model.own.changes(|index, field| held(OWN, index, field)));
        let (mut broken, mut concealed) = (Messages::new(), self.concealed_by_server.get_value());
        // A message with no control to stand at is for the server to give.
        let is_shown = |set: &Fieldset, name: &String| set.fields.iter().any(|field| field.name == *name);

        let mut row_errors = Vec::new();
        for (index, (list, rows)) in
            model.lists.iter().zip(lists.iter()).enumerate().filter(|(_, (list, _))| list.elsewhere.is_none())
        {
            let parent = own.judge(&model.own.before, &changes).after;
            let (mut as_read, mut is_changed) = (Vec::new(), !model.own.is_stored);
            for (id, row) in rows {
                let before: Map<String, Value> = parent.clone().into_iter().chain(row.set.before.clone()).collect();
                let row_changes = row.set.changes(|index, field| held(*id, index, field));
                is_changed |= !row.set.is_stored || !row_changes.is_empty();
                let mut verdict = validators.of(Some(index), &row.set).judge(&before, &row_changes);
                let errors = verdict.errors.into_iter().filter(|(name, _)| is_shown(&row.set, name));
                row_errors.extend(errors.map(|(name, message)| (&list.name, (*id, name), message)));
                concealed.extend(verdict.hidden.into_iter().map(|name| (*id, name)));
                verdict.after.retain(|name, _| row.set.before.contains_key(name));
                as_read.push(Value::Object(verdict.after));
            }
            if is_changed
                || model
                    .own
                    .before
                    .get(&list.name)
                    .and_then(Value::as_array)
                    .is_some_and(|before| before.len() != rows.len())
            {
                changes.insert(list.name.clone(), as_read.into());
            }
        }
        let verdict = own.judge(&model.own.before, &changes);
        let is_own = |name: &String| is_shown(&model.own, name) || model.lists.iter().any(|list| list.name == *name);
        broken.extend(
            verdict.errors.into_iter().filter(|(name, _)| is_own(name)).map(|(name, message)| ((OWN, name), message)),
        );
        broken.extend(
            row_errors
                .into_iter()
                .filter(|(list, ..)| !verdict.hidden.contains(*list))
                .map(|(_, slot, message)| (slot, message)),
        );
        concealed.extend(verdict.hidden.into_iter().map(|name| (OWN, name)));
        (broken, concealed)
    }
}
