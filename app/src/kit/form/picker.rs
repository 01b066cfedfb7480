//! A foreign key. The key itself is a plain input, and the live client adds a combobox that searches on the server.

use std::time::Duration;

use leptos::prelude::*;
use leptos::{ev, html};
use serde::Deserialize;
use web_sys::{ScrollIntoViewOptions, ScrollLogicalPosition};

use super::field::Wiring;
use super::model::FormField;
use crate::client::{Latest, dom, fetch_json};
use crate::kit::{Icon, Look};

const TYPING_PAUSE: Duration = Duration::from_millis(180);

#[derive(Clone, Default, Deserialize)]
pub(super) struct Choice {
    pub value: String,
    pub title: String,
}

#[derive(Deserialize)]
struct Choices {
    data: Vec<Choice>,
}

#[derive(Clone, Copy)]
struct Picker {
    wiring: Wiring,
    url: StoredValue<String>,
    key: NodeRef<html::Input>,
    search: NodeRef<html::Input>,
    /// Of the record that the key leads to.
    title: StoredValue<String>,
    /// `None` while the list is closed.
    choices: RwSignal<Option<Vec<Choice>>>,
    /// Said in place of an empty list.
    remark: RwSignal<&'static str>,
    active: RwSignal<Option<usize>>,
    searches: Latest,
    titles: Latest,
}

impl Picker {
    fn ask(self, parameter: &str, text: &str) -> impl Future<Output = Option<Vec<Choice>>> + use<> {
        let query = form_urlencoded::Serializer::new(String::new()).append_pair(parameter, text).finish();
        let url = format!("{}?{query}", self.url.read_value());
        async move { fetch_json::<Choices>(&url).await.map(|choices| choices.data) }
    }

    fn look_for(self, text: &str, pause: Duration) {
        let is_typed = !text.is_empty();
        // Until the answer comes, Enter must not pick from the list of an earlier search.
        self.active.set(None);
        self.searches.run(pause, self.ask("search", text), move |found| {
            self.remark.set(if found.is_some() { "No matches" } else { "The search failed. Try again" });
            self.active.set((is_typed && found.as_ref().is_some_and(|found| !found.is_empty())).then_some(0));
            self.choices.set(Some(found.unwrap_or_default()));
        });
    }

    /// Follows a key that was typed by hand.
    fn find_title(self, key: &str) {
        self.titles.run(TYPING_PAUSE, self.ask("value", key), move |found| {
            self.title
                .set_value(found.and_then(|mut found| found.pop()).map(|choice| choice.title).unwrap_or_default());
            self.close();
        });
    }

    fn close(self) {
        _ = self.searches.claim();
        self.choices.set(None);
        self.active.set(None);
        if let Some(search) = self.search.get_untracked() {
            search.set_value(&self.title.read_value());
        }
    }

    fn choose(self, choice: Choice) {
        _ = self.titles.claim();
        if let Some(key) = self.key.get_untracked() {
            key.set_value(&choice.value);
        }
        self.title.set_value(choice.title);
        self.close();
    }

    fn active_choice(self) -> Option<Choice> {
        self.choices.get_untracked()?.into_iter().nth(self.active.get_untracked()?)
    }

    fn step(self, forward: bool) {
        let Some(count) = self.choices.get_untracked().map(|choices| choices.len()).filter(|count| *count > 0) else {
            return self.look_for("", Duration::ZERO);
        };
        let next = match (self.active.get_untracked(), forward) {
            (None, true) => 0,
            (None, false) => count - 1,
            (Some(active), _) => (active + if forward { 1 } else { count - 1 }) % count,
        };
        self.active.set(Some(next));
        if let Some(option) = dom::find(&format!("#{}", self.option_id(next))) {
            let options = ScrollIntoViewOptions::new();
            options.set_block(ScrollLogicalPosition::Nearest);
            option.scroll_into_view_with_scroll_into_view_options(&options);
        }
    }

    fn option_id(self, position: usize) -> String {
        format!("{}-choice-{position}", self.wiring.id())
    }
}

/// With `add`, a choice is handed over and the picker stays empty, for a multi-select.
pub(super) fn picker(
    field: &FormField,
    url: &str,
    title: &str,
    wiring: Wiring,
    add: Option<Callback<Choice>>,
) -> AnyView {
    let is_live = wiring.place.judge.is_live;
    let picker = Picker {
        wiring,
        url: StoredValue::new(url.to_owned()),
        key: NodeRef::new(),
        search: NodeRef::new(),
        title: StoredValue::new(title.to_owned()),
        choices: RwSignal::new(None),
        remark: RwSignal::new(""),
        active: RwSignal::new(None),
        searches: Latest::new(),
        titles: Latest::new(),
    };
    let sent = field.value.clone();
    Effect::new(move || {
        if let Some(typed_early) = picker.key.get_untracked().map(|key| key.value()).filter(|key| *key != sent) {
            picker.find_title(&typed_early);
        }
    });
    let choose = move |choice: Choice| {
        match add.filter(|_| !choice.value.is_empty()) {
            Some(add) => {
                picker.choose(Choice::default());
                add.run(choice);
            }
            None => picker.choose(choice),
        }
        wiring.edited();
    };
    let on_search = move |event: ev::Event| {
        let text = event_target_value(&event);
        if text.is_empty() {
            choose(Choice::default());
        }
        picker.look_for(&text, TYPING_PAUSE);
    };
    let on_key = move |event: ev::KeyboardEvent| {
        let is_searching =
            picker.choices.read_untracked().is_some() || event_target_value(&event) != *picker.title.read_value();
        match (event.key().as_str(), picker.active_choice()) {
            (key @ ("ArrowDown" | "ArrowUp"), _) => picker.step(key == "ArrowDown"),
            ("Tab", Some(choice)) => return choose(choice),
            ("Enter", Some(choice)) => choose(choice),
            // Half a search is not a value, so Enter must not save the form.
            ("Enter", None) if is_searching => {}
            ("Escape", _) => picker.close(),
            _ => return,
        }
        event.prevent_default();
    };
    let on_click = move |_| {
        if let Some(search) = picker.search.get_untracked().filter(|_| picker.choices.read_untracked().is_none()) {
            search.select();
            picker.look_for("", Duration::ZERO);
        }
    };
    let option = move |(position, choice): (usize, Choice)| {
        let (title, value) = (choice.title.clone(), choice.value.clone());
        let is_active = move || (picker.active.get() == Some(position)).to_string();
        view! {
            <li id=picker.option_id(position) role="option" aria-selected=is_active on:click=move |_| choose(choice.clone())>
                <span>{title}</span> <span class="quiet">{value}</span>
            </li>
        }
    };
    let is_open = move || picker.choices.read().as_ref().is_some_and(|choices| !choices.is_empty());
    let is_fruitless = move || picker.choices.read().as_ref().is_some_and(Vec::is_empty);
    // The label belongs to whichever of the two the user works in.
    let id = move |when_live: bool| move || (is_live.get() == when_live).then(|| wiring.id());
    let look = Look::of("input", "")
        .with("autocomplete", "off")
        .with("placeholder", if add.is_some() { "Search to add…" } else { "Search…" });
    let mut unfocused = wiring;
    unfocused.takes_focus = false;
    let search_look = unfocused.attributes(look.hooks("picker-search").given(field.attributes.clone()));
    let key_look = wiring
        .attributes(Look::of("input", "").with("autocomplete", "off").with("placeholder", "ID").hooks("picker-key"));
    view! {
        <div class="picker">
            <input
                {..search_look}
                type="text"
                id=id(true)
                node_ref=picker.search
                value=title.to_owned()
                disabled=move || !is_live.get()
                role="combobox"
                aria-label=move || (!is_live.get()).then_some("Chosen record")
                aria-autocomplete="list"
                aria-controls=format!("{}-choices", wiring.id())
                aria-expanded=move || is_open().to_string()
                aria-activedescendant=move || picker.active.get().map(|active| picker.option_id(active))
                on:input=on_search
                on:keydown=on_key
                on:click=on_click
                on:blur=move |_| _ = picker.title.try_get_value().map(|_| picker.close())
            />
            <span class="picker-arrow needs-client">{Icon::Down.view()}</span>
            <input
                {..key_look}
                type="text"
                id=id(false)
                node_ref=picker.key
                name=wiring.place.name(&field.name)
                value=field.value.clone()
                data-held=""
                aria-label=move || is_live.get().then_some("Key")
                tabindex=move || is_live.get().then_some("-1")
                on:input=move |event| picker.find_title(&event_target_value(&event))
            />
            // Keeping focus in the input keeps the list open until the click lands.
            <ul
                class="choices"
                id=format!("{}-choices", wiring.id())
                role="listbox"
                aria-label="Choices"
                tabindex="-1"
                hidden=move || !is_open()
                on:mousedown=|event| event.prevent_default()
            >
                {move || picker.choices.get().unwrap_or_default().into_iter().enumerate().map(option).collect_view()}
            </ul>
            <div role="status">{move || is_fruitless().then(|| view! { <p class="choices quiet">{picker.remark.get()}</p> })}</div>
        </div>
    }
    .into_any()
}
