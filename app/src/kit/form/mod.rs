//! A form that works as plain HTML, and checks its rules as the user types once the client is live.

mod control;
mod judge;
mod model;
mod picker;

use leptos::ev;
use leptos::prelude::*;
pub use model::Form;
#[cfg(feature = "ssr")]
pub(crate) use model::{Control, FormField, KEEP_EMPTY, UNCHECKED};

use super::Icon;
use crate::client::dom;
use judge::Judge;

const FORM_ID: &str = "form";

/// Column names may hold anything, so ids are by position.
fn control_id(index: usize) -> String {
    format!("field-{index}")
}

pub(crate) fn hidden_inputs(pairs: Vec<(String, String)>) -> AnyView {
    pairs
        .into_iter()
        .map(|(name, value)| view! { <input type="hidden" name=name value=value /> })
        .collect_view()
        .into_any()
}

pub(crate) fn form(model: Form) -> AnyView {
    let judge = Judge::new(&model);
    let Form { fields, hidden, problem, submit, cancel, is_native, is_wide, .. } = model;
    let first_error = fields.iter().position(|field| field.error.is_some());
    let labels: Vec<(String, String)> = fields.iter().map(|field| (field.name.clone(), field.label.clone())).collect();
    let fields = fields.into_iter().enumerate().map(|(index, field)| control::field(index, field, judge, first_error));
    let on_submit = move |event: ev::SubmitEvent| {
        if !judge.accepts_all() {
            event.prevent_default();
            request_animation_frame(|| _ = dom::focus("main [aria-invalid=true]"));
        }
    };
    view! {
        <form
            id=FORM_ID
            class="card form"
            class:wide=is_wide
            method="post"
            data-native=is_native.then_some("")
            data-unsaved=move || (judge.is_unsaved() && !is_native).then_some("")
            novalidate=move || judge.is_live.get()
            on:submit=on_submit
        >
            {hidden_inputs(hidden)}
            {summary(problem, labels, judge)}
            <div class="fields">{fields.collect_view()}</div>
            <div class="card-foot">
                <button type="submit" class="button primary">{submit}</button>
                {cancel.map(|href| view! { <a class="button" href=href>"Cancel"</a> })}
            </div>
        </form>
    }
    .into_any()
}

/// Why the server refused the form, with a link to each field that is still wrong.
fn summary(problem: Option<String>, labels: Vec<(String, String)>, judge: Judge) -> Option<AnyView> {
    let item = move |(index, (name, label)): (usize, (String, String))| {
        let jump = move |event: ev::MouseEvent| {
            event.prevent_default();
            dom::focus(&format!("#{}", control_id(index)));
        };
        move || {
            let text = format!("{label}: {}", judge.refusal(&name)?);
            Some(view! { <li><a href=format!("#{}", control_id(index)) on:click=jump>{text}</a></li> })
        }
    };
    let summary = |problem: String| {
        view! {
            <div class="validation-summary" role="alert">
                {Icon::Alert.view()}
                <div><p>{problem}</p> <ul class="error-list">{labels.into_iter().enumerate().map(item).collect_view()}</ul></div>
            </div>
        }
        .into_any()
    };
    problem.map(summary)
}
