//! Asks the server what the browser cannot know: unique values, slugs, and rules on fields that the user may not read.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use leptos::prelude::*;
use serde::Deserialize;
use web_sys::{HtmlFormElement, HtmlInputElement};

use super::judge::{Judge, OWN, SetId, Slot};
use super::model::{CHECK, Fieldset, FormField};
use super::row_path;
use crate::client::{SENT, dom, post_json};

const TYPING_PAUSE: Duration = Duration::from_millis(300);

/// By names such as `title` and `lines.0.quantity`.
#[derive(Deserialize)]
struct Checked {
    errors: BTreeMap<String, String>,
    hidden: BTreeSet<String>,
    slugs: BTreeMap<String, String>,
}

impl Judge {
    /// A slot's field with its place in its set, and that set.
    fn with_field<T>(self, slot: &Slot, read: impl Fn(usize, &FormField, &Fieldset) -> T) -> Option<T> {
        let mut found = None;
        self.each_set(|id, set| {
            if let Some(index) = set.fields.iter().position(|field| id == slot.0 && field.name == slot.1) {
                found = Some(read(index, &set.fields[index], set));
            }
        });
        found
    }

    /// Whether the server has rules for this slot that the browser lacks.
    fn is_asked(self, slot: &Slot) -> bool {
        let (model, lists) = (self.model.read_value(), self.lists.read_untracked());
        let mut asking = model.lists.iter().zip(lists.iter()).filter(|(list, _)| list.asks_server);
        asking.any(|(list, rows)| *slot == (OWN, list.name.clone()) || rows.iter().any(|row| row.0 == slot.0))
            || self.with_field(slot, |_, field, _| field.asks_server) == Some(true)
    }

    pub fn needs_server(self, slot: &Slot) -> bool {
        let follows = |slug: &FormField| {
            slug.slug_from.as_ref() == Some(&slot.1)
                && self.suggested.read_untracked().contains(&(slot.0, slug.name.clone()))
        };
        let is_source = self.with_field(slot, |_, _, set| set.fields.iter().any(follows)) == Some(true);
        is_source || (self.is_asked(slot) && !self.broken.read_untracked().contains_key(slot))
    }

    /// A new record's slug follows its source until one is typed.
    pub fn follow_blank_slugs(self, id: SetId, set: &Fieldset) {
        let slugs = set.fields.iter().enumerate().filter(|(_, field)| field.slug_from.is_some() && !set.is_stored);
        let blank = slugs.filter(|(index, field)| field.read(&self.held(id, *index, field)).is_none());
        let blank: Vec<Slot> = blank.map(|(_, field)| (id, field.name.clone())).collect();
        self.suggested.write().extend(blank);
    }

    /// Clearing a slug makes it follow again.
    pub fn note_slug_edit(self, slot: &Slot) {
        let is_blank = |index: usize, field: &FormField, _: &Fieldset| {
            field.slug_from.as_ref().map(|_| field.read(&self.held(slot.0, index, field)).is_none())
        };
        if let Some(is_blank) = self.with_field(slot, is_blank).flatten() {
            self.suggested
                .update(|suggested| _ = if is_blank { suggested.insert(slot.clone()) } else { suggested.remove(slot) });
        }
    }

    pub fn ask(self) {
        let question = async move {
            // A form that has been saved would find its own values taken.
            let form = dom::find_all::<HtmlFormElement>(&format!("#{}:not([{SENT}])", self.id())).pop()?;
            // The rows may be moved before the answer comes.
            let order: Vec<Vec<SetId>> =
                self.lists.read_untracked().iter().map(|rows| rows.iter().map(|row| row.0).collect()).collect();
            let body = form_urlencoded::Serializer::new(String::new())
                .extend_pairs(dom::form_pairs(&form))
                .append_pair(CHECK, "1")
                .finish();
            Some((post_json::<Checked>(&form.get_attribute("action").unwrap_or_else(dom::here), &body).await?, order))
        };
        // With no answer, the save will tell.
        self.asking.run(TYPING_PAUSE, question, move |answer| {
            _ = answer.map(|(checked, order)| untrack(|| self.take(checked, &order)))
        });
    }

    fn take(self, Checked { errors, hidden, slugs }: Checked, order: &[Vec<SetId>]) {
        let model = self.model.read_value();
        let slot = |name: &str| {
            let in_row =
                model.lists.iter().zip(order).find_map(|(list, ids)| {
                    row_path(name, &list.name).map(|(index, field)| (list, ids.get(index), field))
                });
            match in_row {
                Some((list, id, field)) => Some(((*id?, field.to_owned()), format!("{}.*.{field}", list.name))),
                None => Some(((OWN, name.to_owned()), name.to_owned())),
            }
        };
        let answers = errors.into_iter().filter_map(|(name, message)| Some((slot(&name)?.0, message)));
        self.answers.set(answers.filter(|(slot, _)| self.is_asked(slot)).collect());
        let only_theirs = hidden
            .iter()
            .filter_map(|name| slot(name))
            .filter(|(_, pattern)| model.rules.conditional_fields().all(|ours| ours != pattern));
        self.concealed_by_server.set_value(only_theirs.map(|(slot, _)| slot).collect());

        for (slot, slug) in slugs.into_iter().filter_map(|(name, slug)| Some((slot(&name)?.0, slug))) {
            // Not under the hands of someone who has cleared it to type their own.
            let input =
                self.with_field(&slot, |index, _, _| format!("#{}:not(:focus)", self.control_id(slot.0, index)));
            if let Some(input) = input
                .filter(|_| self.suggested.read().contains(&slot))
                .and_then(|input| dom::find_all::<HtmlInputElement>(&input).pop())
            {
                input.set_value(&slug);
            }
        }
        self.read();
    }
}
