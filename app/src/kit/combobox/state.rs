//! What a combobox does as the user types, moves and leaves.

use std::time::Duration;

use leptos::html;
use leptos::prelude::*;
use web_sys::{ScrollIntoViewOptions, ScrollLogicalPosition};

use super::source::{Choice, Found, Source};
use crate::client::{Latest, dom};

/// Marks an input whose text has not yet been looked up. Its form waits for that.
pub(crate) const TYPED: &str = "data-typed";
/// Marks an input whose text stands for no one record, and holds the message.
pub(crate) const UNMATCHED: &str = "data-unmatched";

const PAGE: usize = 20;
pub(super) const MAX_SHOWN: usize = 500;
const FAILED: &str = "The search failed. Try again";

#[derive(Clone, Copy)]
pub(super) struct State {
    pub id: StoredValue<String>,
    pub source: StoredValue<Source>,
    pub key: NodeRef<html::Input>,
    pub search: NodeRef<html::Input>,
    /// Of the record that the key leads to.
    pub title: StoredValue<String>,
    /// `None` while the list is closed.
    pub found: RwSignal<Option<Found>>,
    /// What the list was found for, and how many were asked for.
    pub asked: StoredValue<(String, usize)>,
    /// Said in place of an empty list.
    pub remark: RwSignal<String>,
    pub active: RwSignal<Option<usize>>,
    /// Whether the user moved to the active choice, and it is not just the first.
    pub has_moved: StoredValue<bool>,
    pub searches: Latest,
    pub titles: Latest,
    pub hands_over: bool,
    pub on_choose: Callback<Choice>,
    pub on_mismatch: Callback<String>,
}

impl State {
    pub fn text(self) -> String {
        self.search.get_untracked().map(|search| search.value()).unwrap_or_default()
    }

    /// Whether the input holds something else than the name of what is chosen.
    pub fn is_typed(self) -> bool {
        self.text() != self.title.read_value().replace(['\r', '\n'], "")
    }

    fn mark(self, mark: Option<(&str, &str)>) {
        let Some(search) = self.search.get_untracked() else { return };
        _ = search.remove_attribute(TYPED);
        _ = search.remove_attribute(UNMATCHED);
        if let Some((name, value)) = mark {
            _ = search.set_attribute(name, value);
        }
    }

    pub fn typed(self) {
        let text = self.text();
        if text.is_empty() {
            self.choose(Choice::default());
        } else {
            _ = self.titles.claim();
            self.mark(self.is_typed().then_some((TYPED, "")));
        }
        self.look_for(text, self.source.read_value().pause);
    }

    /// Opens the list: of all, or of what matches a text that is still typed.
    pub fn open(self) {
        self.look_for(if self.is_typed() { self.text() } else { String::new() }, Duration::ZERO);
    }

    fn look_for(self, text: String, pause: Duration) {
        let source = self.source.read_value();
        // Until the answer comes, Enter must not pick from the list of an earlier search.
        self.active.set(None);
        self.has_moved.set_value(false);
        if text.trim().chars().count() < source.min_length {
            _ = self.searches.claim();
            self.remark.set(format!("Type at least {} characters", source.min_length));
            return self.found.set(Some(Found::default()));
        }
        self.asked.set_value((String::new(), usize::MAX));
        self.searches.run(pause, source.first(&text, PAGE), move |found| {
            self.remark.set(if found.is_some() { "No matches" } else { FAILED }.into());
            let mut found = found.unwrap_or_default();
            found.choices.truncate(MAX_SHOWN);
            let exact = found.choices.iter().position(|choice| choice.title.eq_ignore_ascii_case(text.trim()));
            self.active.set(exact.or(Some(0)).filter(|_| !text.is_empty() && !found.choices.is_empty()));
            self.asked.set_value((text, PAGE));
            self.found.set(Some(found));
        });
    }

    pub fn load_more(self) {
        let (text, asked) = self.asked.get_value();
        let is_needed = |found: &Found| found.has_more && found.choices.len() >= asked && asked < MAX_SHOWN;
        if !self.found.read_untracked().as_ref().is_some_and(is_needed) {
            return;
        }
        let count = (asked * 2).min(MAX_SHOWN);
        self.asked.update_value(|asked| asked.1 = count);
        self.searches.run(Duration::ZERO, self.source.read_value().first(&text, count), move |found| match found {
            Some(found) => self.found.set(Some(found)),
            None => self.asked.update_value(|last| last.1 = asked),
        });
    }

    /// Takes the one exact match of what was typed and not chosen, or has the field say that there is none.
    pub fn resolve(self) {
        self.close();
        if !self.is_typed() {
            return;
        }
        let text = self.text();
        if text.trim().is_empty() {
            return self.choose(Choice::default());
        }
        self.mark(Some((TYPED, "")));
        self.titles.run(Duration::ZERO, self.source.read_value().first(&text, PAGE), move |found| {
            match found.ok_or_else(|| FAILED.to_owned()).and_then(|found| found.exact(&text)) {
                Ok(choice) => self.choose(choice),
                Err(message) => {
                    self.mark(Some((UNMATCHED, &message)));
                    self.on_mismatch.run(message);
                }
            }
        });
    }

    /// Follows a key that was typed by hand.
    pub fn find_title(self, key: &str) {
        let source = self.source.read_value();
        let Some(name) = &source.name else { return };
        self.title.set_value(String::new());
        self.show_title();
        self.titles.run(source.pause, source.fetch(name(key)), move |found| {
            let choice = found.and_then(|mut found| found.choices.pop());
            self.title.set_value(choice.unwrap_or_default().title);
            self.show_title();
        });
    }

    fn close(self) {
        _ = self.searches.claim();
        self.found.set(None);
        self.active.set(None);
    }

    /// Drops what was typed, for the name of what is chosen.
    pub fn show_title(self) {
        self.close();
        self.mark(None);
        if let Some(search) = self.search.get_untracked() {
            search.set_value(&self.title.read_value());
        }
    }

    /// Keeps the value as it was.
    pub fn revert(self) {
        let value = self.key.get_untracked().map(|key| key.value()).unwrap_or_default();
        self.choose(Choice { value, title: self.title.get_value(), detail: String::new() });
    }

    pub fn choose(self, choice: Choice) {
        _ = self.titles.claim();
        let kept = if self.hands_over { Choice::default() } else { choice.clone() };
        if let Some(key) = self.key.get_untracked() {
            key.set_value(&kept.value);
        }
        self.title.set_value(kept.title);
        self.show_title();
        self.on_choose.run(choice);
    }

    pub fn active_choice(self) -> Option<Choice> {
        self.found.read_untracked().as_ref()?.choices.get(self.active.get_untracked()?).cloned()
    }

    pub fn step(self, forward: bool) {
        let Some(found) = self.found.get_untracked().filter(|found| !found.choices.is_empty()) else {
            return self.open();
        };
        let last = found.choices.len() - 1;
        let next = match (self.active.get_untracked(), forward) {
            (Some(active), true) if active < last => active + 1,
            (Some(_), true) if found.has_more => last,
            (_, true) => 0,
            (Some(active @ 1..), false) => active - 1,
            (_, false) => last,
        };
        self.active.set(Some(next));
        self.has_moved.set_value(true);
        if next == last {
            self.load_more();
        }
        if let Some(option) = dom::find(&format!("#{}", self.option_id(next))) {
            let options = ScrollIntoViewOptions::new();
            options.set_block(ScrollLogicalPosition::Nearest);
            option.scroll_into_view_with_scroll_into_view_options(&options);
        }
    }

    pub fn option_id(self, position: usize) -> String {
        format!("{}-choice-{position}", self.id.read_value())
    }
}
