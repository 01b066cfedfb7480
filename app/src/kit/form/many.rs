//! A multi-select: a tick for each option, and a picker that adds more where there are too many to list.

use leptos::prelude::*;

use super::field::Wiring;
use super::model::FormField;
use super::picker::picker;
use crate::client::dom;
use crate::kit::Look;
use crate::kit::combobox::Choice;

pub(super) fn many(field: &FormField, options: &[(String, String)], wiring: Wiring) -> AnyView {
    let (name, id) = (format!("{}[]", field.name), wiring.id());
    let options = options.iter().map(|(value, title)| {
        (Choice { value: value.clone(), title: title.clone(), detail: String::new() }, field.chosen.contains(value))
    });
    let options = RwSignal::new(options.collect::<Vec<_>>());
    let ticks = format!("#{id}-field [data-held=ticked]");
    let add = Callback::new(move |choice: Choice| {
        match dom::find_all::<web_sys::HtmlInputElement>(&ticks).iter().find(|tick| tick.value() == choice.value) {
            Some(listed) => listed.set_checked(true),
            None => options.write().push((choice, true)),
        }
        // By then the new tick is on the page.
        set_timeout(move || _ = wiring.slot.try_get_value().map(|_| wiring.edited()), std::time::Duration::ZERO);
    });
    let search = field
        .search
        .as_ref()
        .map(|(url, _)| picker(&FormField { name: name.clone(), ..field.clone() }, url, "", wiring, Some(add)));
    let tick = move |(Choice { value, title, .. }, is_chosen): (Choice, bool)| {
        view! {
            <label class="option">
                <input {..Look::of("checkbox", "").spread()} type="checkbox" name=name.clone() value=value checked=is_chosen data-held="ticked" />
                <span>{title}</span>
            </label>
        }
    };
    view! {
        <div
            class="options"
            role="group"
            id=search.is_none().then(|| id.clone())
            tabindex="-1"
            aria-labelledby=format!("{id}-label")
            aria-describedby=format!("{id}-about")
            data-invalid=move || wiring.is_invalid().then_some("")
        >
            <For each=move || options.get() key=|option| option.0.value.clone() children=tick />
        </div>
        {search}
    }
    .into_any()
}
