//! A list of changes.

use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use crate::kit::{Cell, Look, button, cell};
use crate::{Button, Link};

#[derive(Default, Serialize, Deserialize)]
pub(in crate::pages) struct Line {
    /// Such as "ana@example.com changed".
    pub(super) what: String,
    /// `create`, `edit` or `delete`.
    pub(super) action: String,
    /// With no address when there is nowhere to go.
    pub(super) subject: Option<Link>,
    /// In words, and on the clock.
    pub(super) when: Option<String>,
    /// Such as "Undone".
    pub(super) badge: Option<String>,
    pub(super) changes: Vec<Change>,
    /// The child rows that were saved with it.
    pub(super) children: Vec<Line>,
    /// A sentence on the rest of its change set.
    pub(super) note: Option<String>,
    pub(super) parts: Option<Link>,
    pub(super) buttons: Vec<Button>,
}

/// A field's label, and its values before and after.
pub(super) type Change = (String, Option<Cell>, Option<Cell>);

pub(super) fn changes(changes: Vec<Change>) -> AnyView {
    let change = |(label, before, after): Change| {
        let is_replaced = before.is_some() && after.is_some();
        let before = before
            .map(|before| if is_replaced { view! { <del>{cell(before)}</del> }.into_any() } else { cell(before) });
        let arrow = is_replaced.then(|| view! { <span class="quiet" role="img" aria-label="became">"→"</span> });
        view! { <div><dt>{label}</dt> <dd>{before} {arrow} {after.map(cell)}</dd></div> }.into_any()
    };
    view! { <dl class="changes">{changes.into_iter().map(change).collect_view()}</dl> }.into_any()
}

fn title(Link { label, href, .. }: Link) -> AnyView {
    if href.is_empty() {
        view! { <strong>{label}</strong> }.into_any()
    } else {
        view! { <a class="title" href=href>{label}</a> }.into_any()
    }
}

#[component]
fn TimelineItem(line: Line) -> AnyView {
    let Line { what, action, subject, when, badge, changes: changed, children, note, parts, buttons } = line;
    let changed = (!changed.is_empty()).then(|| match action.as_str() {
        "edit" => changes(changed),
        _ => view! { <details class="more"><summary>"Its values"</summary> {changes(changed)}</details> }.into_any(),
    });
    let badge = badge.map(|badge| view! { <span class="badge">{badge}</span> });
    let when = when.map(|when| view! { <p class="quiet when">{when}</p> });
    let children = (!children.is_empty()).then(|| list("child-changes", children));
    let rest = (note.is_some() || parts.is_some()).then(|| view! { <p class="rest">{note} " " {parts.map(title)}</p> });
    let buttons = (!buttons.is_empty()).then(|| {
        view! { <div class="actions">{buttons.into_iter().map(button).collect_view()}</div> }
    });
    view! {
        <li data-action=action>
            <div>
                <p>{what} " " {subject.map(title)} " " {badge}</p>
                {when}
                {changed}
                {children}
                {rest}
            </div>
            {buttons}
        </li>
    }
    .into_any()
}

pub(super) fn list(class: &'static str, lines: Vec<Line>) -> AnyView {
    let items = lines.into_iter().map(|line| view! { <TimelineItem line /> }.into_any());
    view! { <ol class=class>{items.collect_view()}</ol> }.into_any()
}

/// A card, with `head` above its lines and a link to older ones below.
pub(in crate::pages) fn timeline(head: AnyView, lines: Vec<Line>, older: Option<String>) -> AnyView {
    card(head, lines, older.map(|href| Button::link("Older changes", href)))
}

pub(super) fn card(head: AnyView, lines: Vec<Line>, more: Option<Button>) -> AnyView {
    let shown = if lines.is_empty() {
        view! { <p class="timeline-note quiet">"No changes to show."</p> }.into_any()
    } else {
        list("timeline", lines)
    };
    let more = more.map(|more| view! { <div class="pager">{button(more)}</div> });
    view! { <section {..Look::card("past").spread()}>{head} {shown} {more}</section> }.into_any()
}

pub(in crate::pages) fn titled(title: &'static str) -> AnyView {
    view! { <div class="card-head"><h2>{title}</h2></div> }.into_any()
}
