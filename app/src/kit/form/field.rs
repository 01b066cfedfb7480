//! One field: its label, its control, its help and its error.

use leptos::attr::Attribute;
use leptos::prelude::*;

use super::control::control;
use super::judge::{Judge, SetId, Slot};
use super::model::{Control, Fieldset, FormField, KEEP_EMPTY, SUGGESTED};
use crate::kit::{Look, field_error};

/// Where a set of fields is: in the form itself, or in a row.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub judge: Judge,
    pub set: SetId,
    /// Such as `lines[0]`. It changes when the row moves.
    pub prefix: Signal<String>,
}

impl Place {
    /// The `name` attribute of one of the set's inputs.
    pub fn name(self, field: &str) -> Signal<String> {
        let field = field.to_owned();
        Signal::derive(move || {
            if self.prefix.read().is_empty() { field.clone() } else { format!("{}[{field}]", self.prefix.read()) }
        })
    }
}

/// What every kind of control needs to know of its field.
#[derive(Clone, Copy)]
pub(super) struct Wiring {
    pub place: Place,
    pub slot: StoredValue<Slot>,
    index: usize,
    message: Memo<Option<String>>,
    is_required: bool,
    pub takes_focus: bool,
}

impl Wiring {
    pub fn id(self) -> String {
        self.place.judge.control_id(self.place.set, self.index)
    }

    pub fn edited(self) {
        self.place.judge.edited(self.slot.get_value());
    }

    pub fn is_invalid(self) -> bool {
        self.message.read().is_some()
    }

    /// The look of a control, with its state.
    pub fn attributes(self, look: Look) -> impl Attribute {
        let invalid = Look::of("invalid", "").hooks("validation-error").classes();
        let look = look.with(
            "aria-required",
            if self.is_required { "true".into() } else { bakehouse_entity::AttributeValue::Flag(false) },
        );
        let state = view! { <{..} aria-invalid=move || self.is_invalid().then_some("true") aria-describedby=format!("{}-about", self.id()) /> };
        (
            look.with("autofocus", self.takes_focus).spread_with(move || self.is_invalid().then(|| invalid.clone())),
            state,
        )
    }
}

pub(super) fn fieldset(set: &Fieldset, place: Place) -> AnyView {
    let hidden = set
        .hidden
        .iter()
        .map(|(name, value)| view! { <input type="hidden" name=place.name(name) value=value.clone() /> });
    let fields = set.fields.iter().enumerate().map(|(index, one)| field(index, one, place));
    view! { {hidden.collect_view()} {fields.collect_view()} }.into_any()
}

fn field(index: usize, field: &FormField, place: Place) -> AnyView {
    let (judge, slot) = (place.judge, StoredValue::new((place.set, field.name.clone())));
    let message = Memo::new(move |_| judge.message(&slot.read_value()));
    let is_concealed = Memo::new(move |_| judge.is_concealed(&slot.read_value()));
    let takes_focus = judge.takes_focus(&slot.read_value()) || field.control == Control::Email("username".into());
    let wiring = Wiring { place, slot, index, message, is_required: field.is_required, takes_focus };
    let (id, part) =
        (wiring.id(), |part: &'static str, class: &str| Look::of(part, class).given(field.attributes.of_part(part)));

    let class = match field.control {
        Control::Lines | Control::Code | Control::Many(_) => "field long",
        Control::Checkbox => "field tick",
        _ => "field",
    };
    let container = part("input-container", class).spread_with(move || is_concealed.get().then(|| "concealed".into()));
    let keep_empty = field.keeps_empty.map(|is_kept| {
        view! {
            <label class="keep-empty">
                <input type="checkbox" name=place.name(KEEP_EMPTY) value=field.name.clone() checked=is_kept data-held="empty" />
                "Store empty text, not “no value”"
            </label>
        }
    });
    let suggested = field.slug_from.as_ref().map(|_| {
        view! { <input type="hidden" name=place.name(SUGGESTED) value=field.name.clone() disabled=move || !judge.suggested.read().contains(&*slot.read_value()) /> }
    });
    let leave = move |_| {
        if let Some(slot) = slot.try_get_value() {
            if judge.suggested.try_with_untracked(|suggested| suggested.contains(&slot)) == Some(true) {
                judge.ask();
            }
            judge.left(slot);
        }
    };
    let error = field.attributes.of_part("error");
    let is_group = matches!(field.control, Control::Many(_)) && field.search.is_none();
    view! {
        <div {..container} id=format!("{id}-field") on:input=move |_| wiring.edited() on:focusout=leave>
            <label {..part("label", if field.is_required { "label required" } else { "label" }).spread()} id=format!("{id}-label") for=(!is_group).then(|| id.clone())>
                {field.label.clone()}
            </label>
            {control(field, wiring)}
            {keep_empty}
            {suggested}
            <div class="about" id=format!("{id}-about")>
                <div aria-live="polite">{move || message.get().map(|message| field_error(message, error.clone()))}</div>
                {field.note.clone().map(|note| view! { <p class="note">{note}</p> })}
                {field.help.clone().map(|help| view! { <p {..part("help", "help").spread()}>{help}</p> })}
            </div>
        </div>
    }
    .into_any()
}
