//! Shows a name and keeps an id. The id is a plain input, and the live client adds a combobox that searches for one.

use std::sync::Arc;
use std::time::Duration;

use leptos::attr::Attribute;
use leptos::prelude::*;
use leptos::{ev, html};
use serde_json::Value;
use web_sys::{ScrollIntoViewOptions, ScrollLogicalPosition};

use super::Icon;
use crate::client::{Latest, dom, fetch_json};

const MAX_SHOWN: usize = 100;

#[derive(Clone, Default)]
pub(crate) struct Choice {
    pub value: String,
    pub title: String,
}

/// The URL to ask for some text.
type Address = Arc<dyn Fn(&str) -> String + Send + Sync>;

/// Where choices come from: a JSON list, bare or under `data`.
#[derive(Clone)]
pub(crate) struct Source {
    /// The address that searches for a text.
    pub search: Address,
    /// The address that names an id, when there is one.
    pub name: Option<Address>,
    /// The members that hold an item's id and its name.
    pub members: (String, String),
    pub min_length: usize,
    pub pause: Duration,
}

pub(crate) fn encoded(text: &str) -> String {
    form_urlencoded::byte_serialize(text.as_bytes()).collect()
}

impl Source {
    /// One of our own routes, which take `search=` and `value=`.
    pub fn ours(url: &str) -> Self {
        let start = format!("{url}{}", if url.contains('?') { '&' } else { '?' });
        let with = |parameter: &'static str, start: String| {
            Arc::new(move |text: &str| format!("{start}{parameter}={}", encoded(text)))
        };
        let members = ("value".into(), "title".into());
        Self {
            search: with("search", start.clone()),
            name: Some(with("value", start)),
            members,
            min_length: 0,
            pause: Duration::from_millis(180),
        }
    }

    pub fn fetch(&self, url: String) -> impl Future<Output = Option<Vec<Choice>>> + use<> {
        let (id, name) = self.members.clone();
        async move {
            let reply = fetch_json::<Value>(&url).await?;
            let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            let choice = |item: &Value| {
                Some(Choice { value: text(item.get(&id)?), title: text(item.get(&name).or(item.get(&id))?) })
            };
            Some(reply.get("data").unwrap_or(&reply).as_array()?.iter().filter_map(choice).collect())
        }
    }
}

pub(crate) struct Combobox {
    /// Of whichever of the two inputs the user works in, for the label.
    pub id: String,
    pub name: Signal<String>,
    pub value: String,
    pub title: String,
    pub source: Source,
    pub is_live: Signal<bool>,
    pub is_disabled: bool,
    /// Whether it is emptied after each choice, as in a multi-select.
    pub hands_over: bool,
    /// Clearing it gives an empty choice.
    pub on_choose: Callback<Choice>,
}

#[derive(Clone, Copy)]
struct State {
    id: StoredValue<String>,
    source: StoredValue<Source>,
    key: NodeRef<html::Input>,
    search: NodeRef<html::Input>,
    /// Of the record that the key leads to.
    title: StoredValue<String>,
    /// `None` while the list is closed.
    choices: RwSignal<Option<Vec<Choice>>>,
    /// Said in place of an empty list.
    remark: RwSignal<String>,
    active: RwSignal<Option<usize>>,
    searches: Latest,
    titles: Latest,
}

impl State {
    fn look_for(self, text: &str, waits: bool) {
        let (source, is_typed) = (self.source.read_value(), !text.is_empty());
        // Until the answer comes, Enter must not pick from the list of an earlier search.
        self.active.set(None);
        if text.trim().chars().count() < source.min_length {
            _ = self.searches.claim();
            self.remark.set(format!("Type at least {} characters", source.min_length));
            return self.choices.set(Some(Vec::new()));
        }
        self.searches.run(
            if waits { source.pause } else { Duration::ZERO },
            source.fetch((source.search)(text)),
            move |found| {
                self.remark.set(if found.is_some() { "No matches" } else { "The search failed. Try again" }.into());
                self.active.set((is_typed && found.as_ref().is_some_and(|found| !found.is_empty())).then_some(0));
                self.choices.set(Some(found.into_iter().flatten().take(MAX_SHOWN).collect()));
            },
        );
    }

    /// Follows a key that was typed by hand.
    fn find_title(self, key: &str) {
        let source = self.source.read_value();
        let Some(name) = &source.name else { return };
        self.titles.run(source.pause, source.fetch(name(key)), move |found| {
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
            return self.look_for("", false);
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
        format!("{}-choice-{position}", self.id.read_value())
    }
}

pub(crate) fn combobox(
    spec: Combobox,
    search_look: impl Attribute + 'static,
    key_look: impl Attribute + 'static,
) -> AnyView {
    let Combobox { id, name, value, title, source, is_live, is_disabled, hands_over, on_choose } = spec;
    let (list_id, sent) = (format!("{id}-choices"), value.clone());
    let state = State {
        id: StoredValue::new(id),
        source: StoredValue::new(source),
        key: NodeRef::new(),
        search: NodeRef::new(),
        title: StoredValue::new(title.clone()),
        choices: RwSignal::new(None),
        remark: RwSignal::default(),
        active: RwSignal::new(None),
        searches: Latest::new(),
        titles: Latest::new(),
    };
    Effect::new(move || {
        let held = state.key.get_untracked().map(|key| key.value());
        if let Some(typed_early) = held.filter(|key| *key != sent) {
            state.find_title(&typed_early);
        }
    });
    let choose = move |choice: Choice| {
        state.choose(if hands_over { Choice::default() } else { choice.clone() });
        on_choose.run(choice);
    };
    let on_search = move |event: ev::Event| {
        let text = event_target_value(&event);
        if text.is_empty() {
            choose(Choice::default());
        }
        state.look_for(&text, true);
    };
    let on_key = move |event: ev::KeyboardEvent| {
        let is_searching =
            state.choices.read_untracked().is_some() || event_target_value(&event) != *state.title.read_value();
        match (event.key().as_str(), state.active_choice()) {
            (key @ ("ArrowDown" | "ArrowUp"), _) => state.step(key == "ArrowDown"),
            ("Tab", Some(choice)) => return choose(choice),
            ("Enter", Some(choice)) => choose(choice),
            // Half a search is not a value, so Enter must not send the form.
            ("Enter", None) if is_searching => {}
            ("Escape", _) => state.close(),
            _ => return,
        }
        event.prevent_default();
    };
    let on_click = move |_| {
        if let Some(search) = state.search.get_untracked().filter(|_| state.choices.read_untracked().is_none()) {
            search.select();
            state.look_for("", false);
        }
    };
    let option = move |(position, choice): (usize, Choice)| {
        let (title, value) = (choice.title.clone(), (choice.value != choice.title).then(|| choice.value.clone()));
        let is_active = move || (state.active.get() == Some(position)).to_string();
        view! {
            <li id=state.option_id(position) role="option" aria-selected=is_active on:click=move |_| choose(choice.clone())>
                <span>{title}</span> <span class="quiet">{value}</span>
            </li>
        }
    };
    let is_open = move || state.choices.read().as_ref().is_some_and(|choices| !choices.is_empty());
    let is_fruitless = move || state.choices.read().as_ref().is_some_and(Vec::is_empty);
    let id = move |when_live: bool| move || (is_live.get() == when_live).then(|| state.id.get_value());
    view! {
        <div class="picker">
            <input
                {..search_look}
                type="text"
                id=id(true)
                node_ref=state.search
                value=title
                disabled=move || is_disabled || !is_live.get()
                role="combobox"
                aria-label=move || (!is_live.get()).then_some("Chosen record")
                aria-autocomplete="list"
                aria-controls=list_id.clone()
                aria-expanded=move || is_open().to_string()
                aria-activedescendant=move || state.active.get().map(|active| state.option_id(active))
                on:input=on_search
                on:keydown=on_key
                on:click=on_click
                on:blur=move |_| _ = state.title.try_get_value().map(|_| state.close())
            />
            <span class="picker-arrow needs-client">{Icon::Down.view()}</span>
            <input
                {..key_look}
                type="text"
                id=id(false)
                node_ref=state.key
                name=name
                value=value
                disabled=is_disabled
                data-held=""
                aria-label=move || is_live.get().then_some("Key")
                tabindex=move || is_live.get().then_some("-1")
                on:input=move |event| state.find_title(&event_target_value(&event))
            />
            // Keeping focus in the input keeps the list open until the click lands.
            <ul class="choices" id=list_id role="listbox" aria-label="Choices" tabindex="-1" hidden=move || !is_open() on:mousedown=|event| event.prevent_default()>
                {move || state.choices.get().unwrap_or_default().into_iter().enumerate().map(option).collect_view()}
            </ul>
            <div role="status">{move || is_fruitless().then(|| view! { <p class="choices quiet">{state.remark.get()}</p> })}</div>
        </div>
    }
    .into_any()
}
