//! Shows a name and keeps an id. The id is a plain input, and the live client adds a combobox that searches for one.

mod source;
mod state;

use leptos::attr::Attribute;
use leptos::ev;
use leptos::prelude::*;
pub(crate) use source::{Choice, Found, Source, encoded};
use state::{MAX_SHOWN, State};
pub(crate) use state::{TYPED, UNMATCHED};

use super::Icon;
use crate::client::Latest;

/// More choices are asked for when the list is scrolled to within this many pixels of its end.
const NEAR_THE_END: i32 = 80;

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
    /// Told why a text that was typed and left stands for no one record.
    pub on_mismatch: Callback<String>,
}

pub(crate) fn combobox(
    spec: Combobox,
    search_look: impl Attribute + 'static,
    key_look: impl Attribute + 'static,
) -> AnyView {
    let Combobox { id, name, value, title, source, is_live, is_disabled, hands_over, on_choose, on_mismatch } = spec;
    let (list_id, sent) = (format!("{id}-choices"), value.clone());
    let state = State {
        id: StoredValue::new(id),
        source: StoredValue::new(source),
        key: NodeRef::new(),
        search: NodeRef::new(),
        title: StoredValue::new(title.clone()),
        found: RwSignal::new(None),
        asked: StoredValue::default(),
        has_moved: StoredValue::default(),
        remark: RwSignal::default(),
        active: RwSignal::new(None),
        searches: Latest::new(),
        titles: Latest::new(),
        hands_over,
        on_choose,
        on_mismatch,
    };
    Effect::new(move || {
        let held = state.key.get_untracked().map(|key| key.value());
        if let Some(typed_early) = held.filter(|key| *key != sent) {
            state.find_title(&typed_early);
        }
    });
    let on_key = move |event: ev::KeyboardEvent| {
        let is_searching = state.found.read_untracked().is_some() || state.is_typed();
        match (event.key().as_str(), state.active_choice()) {
            (key @ ("ArrowDown" | "ArrowUp"), _) => state.step(key == "ArrowDown"),
            ("Tab", Some(choice)) if state.has_moved.get_value() => return state.choose(choice),
            ("Enter", Some(choice)) => state.choose(choice),
            // Half a search is not a value, so Enter must not send the form.
            ("Enter", None) if is_searching => state.resolve(),
            ("Escape", _) if is_searching => state.revert(),
            _ => return,
        }
        event.prevent_default();
    };
    let on_click = move |_| {
        if let Some(search) = state.search.get_untracked().filter(|_| state.found.read_untracked().is_none()) {
            search.select();
            state.open();
        }
    };
    let on_blur = move |_| {
        // It is also left when its page is taken away.
        if state.title.try_get_value().is_some() {
            state.resolve();
        }
    };
    let on_scroll = move |event: ev::Event| {
        let list: web_sys::Element = event_target(&event);
        if list.scroll_height() - list.scroll_top() - list.client_height() < NEAR_THE_END {
            state.load_more();
        }
    };
    let option = move |(position, choice): (usize, Choice)| {
        let Choice { value, title, detail } = choice.clone();
        let value = (value != title).then_some(value);
        let detail = (!detail.is_empty()).then(|| view! { <span class="detail">{detail}</span> });
        let is_active = move || (state.active.get() == Some(position)).to_string();
        view! {
            <li id=state.option_id(position) role="option" aria-selected=is_active on:click=move |_| state.choose(choice.clone())>
                <span>{title}</span> <span class="quiet">{value}</span> {detail}
            </li>
        }
    };
    let options = move || {
        let Found { choices, has_more } = state.found.get().unwrap_or_default();
        let more = if choices.len() < MAX_SHOWN {
            "Scroll for more, or type to narrow the list"
        } else {
            "Type to find the others"
        };
        view! {
            {choices.into_iter().enumerate().map(option).collect_view()}
            {has_more.then(|| view! { <li class="more" role="presentation">{more}</li> })}
        }
    };
    let is_open = move || state.found.read().as_ref().is_some_and(|found| !found.choices.is_empty());
    let is_fruitless = move || state.found.read().as_ref().is_some_and(|found| found.choices.is_empty());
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
                on:input=move |_| state.typed()
                on:keydown=on_key
                on:click=on_click
                on:blur=on_blur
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
            <ul class="choices" id=list_id role="listbox" aria-label="Choices" tabindex="-1" hidden=move || !is_open() on:mousedown=|event| event.prevent_default() on:scroll=on_scroll>
                {options}
            </ul>
            <div role="status">{move || is_fruitless().then(|| view! { <p class="choices quiet">{state.remark.get()}</p> })}</div>
        </div>
    }
    .into_any()
}
