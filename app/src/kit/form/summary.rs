//! Why a form was refused, with a link to each field that is still wrong.

use leptos::ev;
use leptos::prelude::*;

use super::NOT_SAVED;
use super::judge::{Judge, OWN, SetId};
use super::model::Fieldset;
use crate::client::dom;
use crate::kit::{Icon, Look};

/// Each error in the order of the form, as the id to jump to and the text.
fn errors(judge: Judge) -> Vec<(String, String)> {
    let (model, mut errors) = (judge.model.read_value(), Vec::new());
    let of_set = |id: SetId, set: &Fieldset, lead: &str| {
        let fields = set.fields.iter().enumerate();
        let shown = fields.filter_map(|(index, field)| {
            Some((
                judge.control_id(id, index),
                format!("{lead}{}: {}", field.label, judge.message(&(id, field.name.clone()))?),
            ))
        });
        shown.collect::<Vec<_>>()
    };
    errors.extend(of_set(OWN, &model.own, ""));
    for (index, (list, rows)) in model.lists.iter().zip(judge.lists.get()).enumerate() {
        let list_id = format!("{}-list-{index}", judge.id());
        for ((id, row), number) in rows.iter().zip(1..) {
            errors.extend(of_set(*id, &row.set, &format!("{} {number}, ", list.singular)));
            errors.extend(
                judge
                    .message(&(*id, String::new()))
                    .map(|message| (list_id.clone(), format!("{} {number}: {message}", list.singular))),
            );
        }
        errors.extend(
            judge.message(&(OWN, list.name.clone())).map(|message| (list_id, format!("{}: {message}", list.label))),
        );
    }
    errors
}

pub(super) fn summary(judge: Judge) -> AnyView {
    let errors = Memo::new(move |_| {
        if judge.summary.read().is_some() && judge.options.summary != Some(false) { errors(judge) } else { Vec::new() }
    });
    // With no error to list, the bare "Nothing was saved" is no longer news.
    let sentence =
        Memo::new(move |_| judge.summary.get().filter(|sentence| sentence != NOT_SAVED || !errors.read().is_empty()));
    let item = |(id, text): (String, String)| {
        let href = format!("#{id}");
        let jump = move |event: ev::MouseEvent| {
            event.prevent_default();
            dom::focus(&format!("#{id}"));
        };
        view! { <li><a href=href on:click=jump>{text}</a></li> }
    };
    let summary = move |sentence: String| {
        view! {
            <div {..Look::of("summary", "").hooks("validation-summary").spread()} role="alert">
                {Icon::Alert.view()}
                <div><p>{sentence}</p> <ul class="error-list">{move || errors.get().into_iter().map(item).collect_view()}</ul></div>
            </div>
        }
    };
    (move || sentence.get().map(summary)).into_any()
}
