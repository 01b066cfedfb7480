//! Forms.

mod asking;
#[cfg(feature = "ssr")]
mod building;
mod control;
#[cfg(feature = "ssr")]
mod edits;
mod field;
mod judge;
mod many;
mod model;
mod picker;
mod reading;
mod rows;
mod summary;

use judge::{Judge, OWN};
use leptos::ev;
use leptos::prelude::*;
pub(crate) use model::Options;
#[cfg(feature = "ssr")]
pub(crate) use model::{Blank, CHECK, Fieldset, KEEP_EMPTY, ROW_ACTION, Row, RowList, SUGGESTED, UNCHECKED};
pub use model::{Control, Form, FormField};
#[cfg(feature = "ssr")]
pub(crate) use {
    building::WHICH_FORM,
    edits::{CONFLICT, Edits, SHOWN, conflict_note},
};

use super::Look;
use field::Place;

const NOT_SAVED: &str = "Nothing was saved.";

/// The row and the field that a name such as `lines.0.quantity` gives. The field is "" for the row itself.
fn row_path<'a>(name: &'a str, list: &str) -> Option<(usize, &'a str)> {
    let rest = name.strip_prefix(list)?.strip_prefix('.')?;
    let (index, field) = rest.split_once('.').unwrap_or((rest, ""));
    Some((index.parse().ok()?, field))
}

pub(crate) fn hidden_inputs(pairs: Vec<(String, String)>) -> AnyView {
    pairs
        .into_iter()
        .map(|(name, value)| view! { <input type="hidden" name=name value=value /> })
        .collect_view()
        .into_any()
}

/// Renders a form, which judges each field as it is left.
pub fn form(model: Form) -> AnyView {
    let judge = Judge::new(model.clone());
    let Form { own, lists, remark, submit, cancel, attributes, is_native, is_wide, .. } = model;
    let on_submit = move |event: ev::SubmitEvent| {
        if judge.waits_for_pickers() || !judge.accepts_all() {
            event.prevent_default();
        }
    };
    let button_look = Look::primary_button().given(attributes.of_part("primary-button"));
    let button =
        (!submit.is_empty()).then(|| view! { <button {..button_look.spread()} type="submit">{submit}</button> });
    let look =
        Look::of("card", "card").also("form", if is_wide { "form wide" } else { "form" }).given(attributes.clone());
    view! {
        <form
            {..look.spread()}
            id=judge.id()
            method="post"
            data-native=is_native.then_some("")
            data-unsaved=move || (judge.is_unsaved.get() && !is_native).then_some("")
            novalidate=move || judge.is_live.get()
            on:submit=on_submit
        >
            // Enter presses a form's first button, which must not be a row's.
            {(!lists.is_empty()).then(|| view! { <input type="submit" hidden /> })}
            {summary::summary(judge)}
            {remark.map(super::notice)}
            <div {..Look::of("fields", "fields").given(attributes.of_part("fields")).spread()}>
                {field::fieldset(&own, Place { judge, set: OWN, prefix: Signal::default() })}
            </div>
            {lists.into_iter().enumerate().map(|(index, list)| rows::list(judge, index, list)).collect_view()}
            <div class="card-foot">
                {button}
                {cancel.map(|href| view! { <a {..Look::button().spread()} href=href>"Cancel"</a> })}
            </div>
        </form>
    }
    .into_any()
}
