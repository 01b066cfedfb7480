//! Runs a form's rules in the browser. The inputs are the only store of what was typed, so hydration loses none of it.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use bakehouse_rules::{Operators, Validator};
use leptos::prelude::*;
use serde_json::Value;
use web_sys::{HtmlFormElement, HtmlInputElement};

use super::FORM_ID;
use super::model::{Control, Form, FormField, KEEP_EMPTY};
use crate::client::{Latest, dom};

/// A field is judged when it is left, or when typing in it stops for this long.
const PAUSE: Duration = Duration::from_millis(900);

type Messages = BTreeMap<String, String>;

#[derive(Clone, Copy)]
pub(super) struct Judge {
    pub is_live: RwSignal<bool>,
    model: StoredValue<Form>,
    validator: StoredValue<Validator>,
    /// What the rules say of the values now.
    broken: RwSignal<Messages>,
    /// What the server said, until that field is edited.
    refusals: RwSignal<Messages>,
    judged: RwSignal<BTreeSet<String>>,
    is_unsaved: RwSignal<bool>,
    pause: Latest,
}

impl Judge {
    pub fn new(model: &Form) -> Self {
        let refusals: Messages =
            model.fields.iter().filter_map(|field| Some((field.name.clone(), field.error.clone()?))).collect();
        let judge = Self {
            is_live: RwSignal::new(false),
            model: StoredValue::new(model.clone()),
            validator: StoredValue::default(),
            broken: RwSignal::default(),
            judged: RwSignal::new(refusals.keys().cloned().collect()),
            refusals: RwSignal::new(refusals),
            is_unsaved: RwSignal::new(false),
            pause: Latest::new(),
        };
        Effect::new(move || {
            let model = judge.model.read_value();
            // With rules that this client cannot load, the server alone judges.
            judge
                .validator
                .set_value(model.rules.compile(model.kinds.clone(), &Operators::default()).unwrap_or_default());
            let typed_early = judge.read();
            judge.judged.update(|judged| judged.extend(typed_early));
            judge.is_live.set(true);
        });
        judge
    }

    pub fn is_unsaved(self) -> bool {
        self.is_unsaved.get()
    }

    pub fn refusal(self, field: &str) -> Option<String> {
        self.refusals.read().get(field).cloned()
    }

    pub fn message(self, field: &str) -> Option<String> {
        self.refusal(field)
            .or_else(|| self.broken.read().get(field).filter(|_| self.judged.read().contains(field)).cloned())
    }

    pub fn edited(self, field: String) {
        self.refusals.update(|refusals| _ = refusals.remove(&field));
        self.read();
        self.pause.run(PAUSE, async {}, move |()| self.left(field));
    }

    pub fn left(self, field: String) {
        // A field is also left when its page is taken away.
        if self.judged.try_update(|judged| judged.insert(field)).is_some() {
            self.read();
        }
    }

    /// Judges every field, and gives whether all pass.
    pub fn accepts_all(self) -> bool {
        self.read();
        self.judged.set(self.model.read_value().fields.iter().map(|field| field.name.clone()).collect());
        self.broken.read_untracked().is_empty()
    }

    /// Runs the rules on the inputs as they are. Gives the fields that differ from how the page arrived.
    fn read(self) -> Vec<String> {
        let Some(form) = dom::find_all::<HtmlFormElement>(&format!("#{FORM_ID}")).pop() else { return Vec::new() };
        let (model, pairs) = (self.model.read_value(), dom::form_pairs(&form));
        let text = |field: &FormField| match pairs.iter().find(|(name, _)| *name == field.name) {
            Some((_, text)) => field.control.normal(text),
            None => "false".to_owned(),
        };
        let differs = |field: &FormField, from: &str| {
            text(field) != field.control.normal(from)
                && !(field.control == Control::Checkbox && from.is_empty() && text(field) == "false")
        };
        let controls = || model.fields.iter().filter(|field| field.control != Control::Fixed);

        let mut record: serde_json::Map<String, Value> =
            model.context.iter().map(|(name, text)| (name.clone(), text.as_str().into())).collect();
        for field in controls() {
            let is_null =
                field.blank_is_null && !pairs.iter().any(|(name, value)| name == KEEP_EMPTY && *value == field.name);
            record.insert(field.name.clone(), Some(text(field)).filter(|text| !text.is_empty() || !is_null).into());
        }
        let is_judged = |name: &str| {
            controls()
                .any(|field| field.name == name && field.stored.as_ref().is_none_or(|stored| differs(field, stored)))
        };
        let mut broken = self.validator.read_value().check_changes(&record.into(), is_judged);
        // A message with no control to stand at is for the server to give.
        broken.retain(|name, _| controls().any(|field| field.name == *name));
        // A half-entered date reads as blank, and would be saved as NULL.
        for input in dom::find_all::<HtmlInputElement>(&format!("#{FORM_ID} input"))
            .iter()
            .filter(|input| input.validity().bad_input())
        {
            broken.insert(input.name(), "Finish this value, or clear it".into());
        }
        self.broken.set(broken);

        let touched: Vec<String> =
            controls().filter(|field| differs(field, &field.value)).map(|field| field.name.clone()).collect();
        self.is_unsaved.set(model.problem.is_some() || !touched.is_empty());
        touched
    }
}
