//! Who changed what: a record's timeline, the activity page, and going back.

mod activity;
#[cfg(feature = "ssr")]
mod lines;
mod of_record;
mod restore;

use leptos::prelude::*;
use serde::{Deserialize, Serialize};
#[cfg(feature = "ssr")]
pub(super) use {
    activity::{Activity, server::list},
    lines::{Setting, lines},
};

use crate::kit::{Cell, Look, button, cell};
use crate::{Button, Link};

pub(super) fn add_pages(pages: &mut crate::Pages) {
    pages.add::<activity::Activity>().add::<of_record::OfRecord>().add::<restore::Restore>();
}

#[derive(Serialize, Deserialize)]
pub(super) struct Line {
    /// Such as "ana@example.com changed".
    what: String,
    /// `create`, `edit` or `delete`.
    action: String,
    /// With no address when there is nowhere to go.
    subject: Option<Link>,
    /// In words, and on the clock.
    when: [String; 2],
    changes: Vec<Change>,
    restore: Option<Button>,
}

/// A field's label, and its values before and after.
type Change = (String, Option<Cell>, Option<Cell>);

fn changes(changes: Vec<Change>) -> AnyView {
    let change = |(label, before, after): Change| {
        let (arrow, before) = match after.is_some() {
            true => (before.is_some(), before.map(|before| view! { <del>{cell(before)}</del> }.into_any())),
            false => (false, before.map(cell)),
        };
        let arrow = arrow.then(|| view! { <span class="quiet" role="img" aria-label="became">"→"</span> });
        view! { <div><dt>{label}</dt> <dd>{before} {arrow} {after.map(cell)}</dd></div> }.into_any()
    };
    view! { <dl class="changes">{changes.into_iter().map(change).collect_view()}</dl> }.into_any()
}

fn line(Line { what, action, subject, when: [relative, local], changes: changed, restore }: Line) -> AnyView {
    let subject = subject.map(|Link { label, href, .. }| match href.is_empty() {
        true => view! { <strong>{label}</strong> }.into_any(),
        false => view! { <a class="title" href=href>{label}</a> }.into_any(),
    });
    let changed = (!changed.is_empty()).then(|| match action.as_str() {
        "edit" => changes(changed),
        _ => view! { <details class="more"><summary>"Its values"</summary> {changes(changed)}</details> }.into_any(),
    });
    view! {
        <li data-action=action>
            <div><p>{what} " " {subject} " " <span class="quiet" title=local>{relative}</span></p> {changed}</div>
            {restore.map(button)}
        </li>
    }
    .into_any()
}

/// A card, with `head` above its lines and a link to older ones below.
pub(super) fn timeline(head: AnyView, lines: Vec<Line>, older: Option<String>) -> AnyView {
    let shown = match lines.is_empty() {
        true => view! { <p class="timeline-note quiet">"No changes to show."</p> }.into_any(),
        false => view! { <ol class="timeline">{lines.into_iter().map(line).collect_view()}</ol> }.into_any(),
    };
    let older = older.map(|href| view! { <div class="pager">{button(Button::link("Older changes", href))}</div> });
    view! { <section {..Look::card("past").spread()}>{head} {shown} {older}</section> }.into_any()
}

pub(super) fn titled(title: &'static str) -> AnyView {
    view! { <div class="card-head"><h2>{title}</h2></div> }.into_any()
}
