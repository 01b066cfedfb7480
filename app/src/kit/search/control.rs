use std::sync::Arc;
use std::time::Duration;

use bakehouse_entity::{Lookup, Parameter};
use leptos::attr::Attribute;
use leptos::prelude::*;

use super::{Search, SearchControl, SearchEvent};
use crate::client::Latest;
use crate::kit::combobox::{Combobox, Found, Source, combobox, encoded};
use crate::kit::{Look, Theme, field_error};

/// A control with its label and message. It is made anew, and empty, whenever the filter that it depends on changes.
pub(super) fn field(search: Search, control: SearchControl) -> AnyView {
    let names: Vec<String> =
        std::iter::once(control.name.clone()).chain(control.end.clone().map(|end| end.0)).collect();
    let message = Memo::new(move |_| {
        names.iter().find_map(|name| search.mismatches.read().get(name).or(search.errors.read().get(name)).cloned())
    });
    let depends_on = control.depends_on.clone();
    let parent = Memo::new(move |_| {
        depends_on.as_ref().map(|parent| search.values.read().get(parent).cloned().unwrap_or_default())
    });
    let (first, is_first) = (control.clone(), StoredValue::new(true));
    let make = move |parent: Option<Vec<String>>| {
        let mut control = first.clone();
        control.is_disabled = parent.as_ref().is_some_and(Vec::is_empty);
        let parent = parent.and_then(|values| values.into_iter().next());
        let is_reset = !std::mem::take(&mut *is_first.write_value());
        if is_reset {
            control.values.clear();
            control.end.iter_mut().for_each(|end| end.1.clear());
            // Its own dependants reset in turn, and the list follows.
            set_timeout(
                move || _ = search.model.try_with_value(|_| ()).map(|()| search.changed(SearchEvent::Input)),
                Duration::ZERO,
            );
        }
        input(search, control, parent, is_reset, message)
    };
    let (id, part) = (control.id.clone(), |part: &'static str, class: &str| {
        Look::of(part, class).given(control.attributes.of_part(part))
    });
    let (theme, error) = (use_context::<Arc<Theme>>().unwrap_or_default(), control.attributes.of_part("error"));
    let is_group = control.parameter == Parameter::Multiple;
    view! {
        <div {..part("input-container", if is_group { "field long" } else { "field" }).spread()}>
            <label {..part("label", "label").spread()} id=format!("{id}-label") for=(!is_group).then(|| id.clone())>{control.label.clone()}</label>
            <For each=move || [parent.get()] key=Clone::clone children=make />
            {theme.after_controls.iter().map(|hook| hook.control(&control)).collect_view()}
            <div id=format!("{id}-about") aria-live="polite">{move || message.get().map(|message| field_error(message, error.clone()))}</div>
        </div>
    }
    .into_any()
}

fn with_state(look: Look, control: &SearchControl, message: Memo<Option<String>>) -> impl Attribute + use<> {
    let invalid = Look::of("invalid", "").hooks("validation-error").classes();
    let state = view! { <{..} aria-invalid=move || message.read().is_some().then_some("true") aria-describedby=format!("{}-about", control.id) /> };
    (
        look.given(control.attributes.clone()).spread_with(move || message.read().is_some().then(|| invalid.clone())),
        state,
    )
}

fn lookup_source(lookup: &Lookup, parent: Option<(&String, &String)>) -> Source {
    let mut query = lookup.query.replace("%PARENT", &parent.map(|parent| encoded(parent.1)).unwrap_or_default());
    if let Some((name, value)) = parent.filter(|_| !lookup.query.contains("%PARENT")) {
        query = format!("{query}&{}={}", encoded(name), encoded(value));
    }
    let url = format!("{}{}{query}", lookup.url, if lookup.url.contains('?') { '&' } else { '?' });
    Source {
        search: Arc::new(move |text| url.replace("%QUERY", &encoded(text))),
        name: None,
        members: (lookup.id_name.clone(), lookup.value_name.clone()),
        min_length: lookup.min_length,
        pause: Duration::from_millis(lookup.delay.min(60_000) as u64),
    }
}

fn input(
    search: Search,
    control: SearchControl,
    parent: Option<String>,
    is_reset: bool,
    message: Memo<Option<String>>,
) -> AnyView {
    let SearchControl { id, input_name: name, values, is_disabled, .. } = control.clone();
    let value = values.first().cloned().unwrap_or_default();
    let url = parent
        .as_ref()
        .map_or(control.options_url.clone(), |parent| format!("{}?parent={}", control.options_url, encoded(parent)));
    let text = || Look::of("input", "").with("autocomplete", "off").with("maxlength", "500");
    let options = RwSignal::new(if is_reset { Vec::new() } else { control.options.clone() });
    if is_reset && !is_disabled && matches!(control.parameter, Parameter::Select | Parameter::Multiple) {
        let take = move |found: Option<Found>| {
            let choices = found.unwrap_or_default().choices.into_iter();
            options.set(choices.map(|choice| (choice.value, choice.title)).collect());
        };
        Latest::new().run(Duration::ZERO, Source::ours(&url).fetch(url.clone()), take);
    }
    match &control.parameter {
        Parameter::Select => {
            let option = move |(choice, label): (String, String)| view! { <option value=choice.clone() selected=choice == value>{label}</option> };
            view! {
                <select {..with_state(Look::of("select", ""), &control, message)} id=id name=name disabled=is_disabled>
                    <option value="">"Any"</option>
                    {move || options.get().into_iter().map(option.clone()).collect_view()}
                </select>
            }
            .into_any()
        }
        Parameter::Multiple => {
            let tick = move |(choice, label): (String, String)| {
                let is_chosen = values.contains(&choice);
                view! { <label class="option"><input {..Look::of("checkbox", "").spread()} type="checkbox" name=name.clone() value=choice checked=is_chosen disabled=is_disabled /> <span>{label}</span></label> }
            };
            view! { <div class="options" role="group" aria-labelledby=format!("{id}-label")>{move || options.get().into_iter().map(tick.clone()).collect_view()}</div> }.into_any()
        }
        Parameter::Autocomplete | Parameter::Lookup(_) => {
            let source = match &control.parameter {
                Parameter::Lookup(lookup) => lookup_source(lookup, control.depends_on.as_ref().zip(parent.as_ref())),
                _ => Source::ours(&url),
            };
            let title = control
                .options
                .iter()
                .find(|option| option.0 == value)
                .map_or(value.clone(), |option| option.1.clone());
            let filter = StoredValue::new(control.name.clone());
            let on_choose = Callback::new(move |_| {
                search.mismatches.write().remove(&*filter.read_value());
                search.changed(SearchEvent::Input);
            });
            let on_mismatch =
                Callback::new(move |message| _ = search.mismatches.write().insert(filter.get_value(), message));
            let spec = Combobox {
                id,
                name: name.into(),
                value,
                title,
                source,
                is_live: search.is_live.into(),
                is_disabled,
                hands_over: false,
                on_choose,
                on_mismatch,
            };
            let key = text().with("placeholder", "ID").hooks("picker-key").spread();
            combobox(spec, with_state(text().with("placeholder", "Any").hooks("picker-search"), &control, message), key)
        }
        Parameter::Custom(kind) => use_context::<Arc<Theme>>()
            .and_then(|theme| theme.parameters.get(kind).map(|kind| kind.control(&control)))
            .into_any(),
        _ => {
            let end = control.end.clone().map(|(end, value)| {
                let (look, name) = (text().with("placeholder", "To").with("aria-label", format!("{}, to", control.label)), search.model.read_value().flow.input_name(&end));
                view! { <input {..with_state(look, &control, message)} type=control.input_type.clone() name=name value=value disabled=is_disabled /> }
            });
            let look = if end.is_some() { text().with("placeholder", "From") } else { text() };
            view! { <div class="range"><input {..with_state(look, &control, message)} type=control.input_type.clone() id=id name=name value=value disabled=is_disabled /> {end}</div> }.into_any()
        }
    }
}
