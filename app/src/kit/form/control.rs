//! One field: its label, its control, its help and its error.

use leptos::attr::Attribute;
use leptos::prelude::*;

use super::control_id;
use super::judge::Judge;
use super::model::{Control, FormField, KEEP_EMPTY, UNCHECKED};
use super::picker::picker;
use crate::kit::TextArea;

/// What every kind of control says about itself.
#[derive(Clone, Copy)]
pub(super) struct Wiring {
    pub index: usize,
    pub message: Memo<Option<String>>,
    pub is_required: bool,
    pub takes_focus: bool,
}

impl Wiring {
    pub fn attributes(self) -> impl Attribute {
        let Self { index, message, is_required, takes_focus } = self;
        view! {
            <{..}
                class:validation-error=move || message.read().is_some()
                aria-invalid=move || message.read().is_some().then_some("true")
                aria-required=is_required.then_some("true")
                aria-describedby=format!("about-{index}")
                autofocus=takes_focus
            />
        }
    }
}

pub(super) fn field(index: usize, field: FormField, judge: Judge, first_error: Option<usize>) -> AnyView {
    let name = StoredValue::new(field.name.clone());
    let message = Memo::new(move |_| judge.message(&name.read_value()));
    let is_sign_in = index == 0 && field.control == Control::Email("username".into());
    let takes_focus = first_error.map_or(is_sign_in, |first| first == index);
    let wiring = Wiring { index, message, is_required: field.is_required, takes_focus };
    let class = match field.control {
        Control::Lines | Control::Code => "field long",
        Control::Checkbox => "field tick",
        _ => "field",
    };
    let keep_empty = field.keeps_empty.map(|is_kept| {
        view! { <label class="keep-empty"><input type="checkbox" name=KEEP_EMPTY value=field.name.clone() checked=is_kept /> "Store empty text, not “no value”"</label> }
    });
    let leave = move |_| _ = name.try_get_value().map(|name| judge.left(name));
    view! {
        <div class=class on:input=move |_| judge.edited(name.get_value()) on:focusout=leave>
            <label class="label" class:required=field.is_required for=control_id(index)>{field.label.clone()}</label>
            {control(&field, wiring, judge)}
            {keep_empty}
            <div class="about" id=format!("about-{index}")>
                <div aria-live="polite">
                    {move || message.get().map(|message| view! { <div class="field-error"><p class="error-message">{message}</p></div> })}
                </div>
                {field.note.map(|note| view! { <p class="note">{note}</p> })}
                {field.help.map(|help| view! { <p class="help">{help}</p> })}
            </div>
        </div>
    }
    .into_any()
}

fn control(field: &FormField, wiring: Wiring, judge: Judge) -> AnyView {
    let (id, name, value) = (control_id(wiring.index), field.name.clone(), field.value.clone());
    // Never empty, so that the style sheet can tell when the control is.
    let placeholder = " ";
    let (kind, autocomplete) = match &field.control {
        Control::Fixed => {
            return view! { <output id=id class="fixed">{if value.is_empty() { "—".into() } else { value }}</output> }
                .into_any();
        }
        Control::Picker { url, title } => return picker(field, url, title, wiring, judge),
        Control::Lines | Control::Code => {
            let (rows, is_code) = (value.lines().count().clamp(3, 16) + 1, field.control == Control::Code);
            return view! {
                <TextArea text={value} {..} id=id name=name rows=rows placeholder=placeholder class:code={is_code} {..wiring.attributes()} />
            }
            .into_any();
        }
        Control::Checkbox => {
            return view! {
                <input type="hidden" name=UNCHECKED value=name.clone() />
                <input type="checkbox" id=id name=name value="true" checked={value == "true"} {..wiring.attributes()} />
            }
            .into_any();
        }
        Control::Select(options) => {
            let option = |(choice, label): &(String, String)| view! { <option value=choice.clone() selected=*choice == value>{label.clone()}</option> };
            return view! { <select id=id name={name} {..wiring.attributes()}>{options.iter().map(option).collect_view()}</select> }.into_any();
        }
        // Numbers are text too: a number input would round them, and hide what it cannot read from the rules.
        Control::Text => ("text", "off"),
        Control::Email(autocomplete) => ("text", autocomplete.as_str()),
        Control::Password(autocomplete) => ("password", autocomplete.as_str()),
        Control::Date => ("date", "off"),
        Control::Time => ("time", "off"),
        Control::DateTime => ("datetime-local", "off"),
    };
    let is_email = matches!(field.control, Control::Email(_));
    let has_seconds = matches!(field.control, Control::Time | Control::DateTime)
        && !field.control.normal(&value).ends_with(":00")
        && !value.is_empty();
    view! {
        <input
            type=kind
            id=id
            name=name
            value=value
            placeholder=placeholder
            autocomplete=autocomplete.to_owned()
            autocapitalize=is_email.then_some("none")
            inputmode=is_email.then_some("email")
            step={has_seconds.then_some("1")}
            {..wiring.attributes()}
        />
    }
    .into_any()
}
