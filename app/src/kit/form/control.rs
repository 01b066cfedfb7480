//! The fitting element for each kind of control. `data-held` marks those that hold the field's value.

use leptos::prelude::*;

use super::field::Wiring;
use super::model::{Control, FormField, UNCHECKED};
use super::{many, picker};
use crate::kit::{Look, text_area_with};

pub(super) fn control(field: &FormField, wiring: Wiring) -> AnyView {
    let (id, name, value) = (wiring.id(), wiring.place.name(&field.name), field.value.clone());
    let look = |part: &'static str, class: &str| {
        Look::of(part, class).with("name", field.name.as_str()).given(field.attributes.clone())
    };
    // A placeholder is always there, so that the style sheet can tell when the control is empty.
    let blank = |look: Look| look.with("placeholder", " ");
    let (kind, autocomplete) = match (&field.control, &field.search) {
        (Control::Fixed, _) => {
            return view! { <output id=id class="fixed">{if value.is_empty() { "—".into() } else { value }}</output> }
                .into_any();
        }
        (Control::Many(options), _) => return many::many(field, options, wiring),
        (_, Some((url, title))) => return picker::picker(field, url, title, wiring, None),
        (Control::Lines | Control::Code, _) => {
            let rows = (value.lines().count().clamp(3, 16) + 1).to_string();
            let look =
                blank(look("textarea", if field.control == Control::Code { "code" } else { "" })).with("rows", rows);
            return text_area_with(&value, (wiring.attributes(look), view! { <{..} id=id name=name data-held="" /> }));
        }
        (Control::Checkbox, _) => {
            let attributes = wiring.attributes(look("checkbox", ""));
            return view! {
                <input type="hidden" name=wiring.place.name(UNCHECKED) value=field.name.clone() />
                <input {..attributes} type="checkbox" id=id name=name value="true" checked=value == "true" data-held="ticked" />
            }
            .into_any();
        }
        (Control::Select(options), _) => {
            let option = |(choice, label): &(String, String)| view! { <option value=choice.clone() selected=*choice == value>{label.clone()}</option> };
            let attributes = wiring.attributes(look("select", ""));
            return view! { <select {..attributes} id=id name=name data-held="">{options.iter().map(option).collect_view()}</select> }.into_any();
        }
        // Numbers are text too: a number input would round them, and hide what it cannot read from the rules.
        (Control::Text, _) => ("text", "off"),
        (Control::Email(autocomplete), _) => ("text", autocomplete.as_str()),
        (Control::Password(autocomplete), _) => ("password", autocomplete.as_str()),
        (Control::Date, _) => ("date", "off"),
        (Control::Time, _) => ("time", "off"),
        (Control::DateTime, _) => ("datetime-local", "off"),
    };
    let mut look = blank(look("input", "")).with("type", kind).with("autocomplete", autocomplete);
    if matches!(field.control, Control::Email(_)) {
        look = look.with("autocapitalize", "none").with("inputmode", "email");
    }
    if matches!(field.control, Control::Time | Control::DateTime)
        && !value.is_empty()
        && !field.control.normal(&value).ends_with(":00")
    {
        look = look.with("step", "1");
    }
    view! { <input {..wiring.attributes(look)} type=kind id=id name=name value=value data-held="" /> }.into_any()
}
