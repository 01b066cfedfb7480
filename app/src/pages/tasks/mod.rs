//! Scheduled tasks. They are declared in code or configuration; here they are watched, run and paused.

mod chart;
mod list;
#[cfg(feature = "ssr")]
pub(super) mod server;
mod task;

use std::time::Duration;

use leptos::prelude::*;
pub(super) use list::List;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::Button;
use crate::client::{Latest, Live, fetch_json};
use crate::kit::{Look, button};

/// A task that runs every second must not make the page ask more often than this.
const SETTLING: Duration = Duration::from_millis(300);
/// Times in words grow old, and there may be no socket.
const REFRESH: Duration = Duration::from_secs(10);

pub(super) fn add_pages(pages: &mut crate::Pages) {
    pages.add::<List>().add::<task::Show>().add::<task::Pause>();
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Summary {
    href: String,
    title: String,
    schedule: String,
    status: String,
    /// A failure that the status would hide, as when another run is asked for or under way.
    trouble: Option<String>,
    /// These two are in words, and on the site's clock.
    next: Option<[String; 2]>,
    last: Option<[String; 2]>,
    /// Each recent run's status and milliseconds, the oldest first.
    bars: Vec<(String, u64)>,
    actions: Vec<Button>,
}

/// The page's model, read again from `url` whenever a task changes.
fn kept_fresh<M: DeserializeOwned + Send + Sync + 'static>(first: M, url: String) -> RwSignal<M> {
    let (model, live, latest, url) =
        (RwSignal::new(first), expect_context::<Live>(), Latest::new(), StoredValue::new(url));
    let refresh = move || {
        let Some(url) = url.try_get_value() else { return };
        let fetched = async move {
            // Asked first, so that a change during the reading is told of.
            live.watch();
            fetch_json(&url).await
        };
        latest.run(SETTLING, fetched, move |fresh| _ = fresh.map(|fresh| model.try_set(fresh)));
    };
    Effect::new(move || {
        if live.changed.read().is_some() {
            refresh();
        }
    });
    Effect::new(move || {
        // Something may have happened between the page's rendering and its listening.
        refresh();
        let timer = set_interval_with_handle(refresh, REFRESH).ok();
        on_cleanup(move || timer.iter().for_each(IntervalHandle::clear));
    });
    model
}

fn badge(status: &str) -> AnyView {
    let tone = match status {
        "succeeded" => "badge good",
        "failed" | "overdue" => "badge bad",
        "running" | "requested" => "badge busy",
        _ => "badge",
    };
    view! { <span {..Look::of("badge", tone).spread()}>{status.to_owned()}</span> }.into_any()
}

fn badges(summary: &Summary) -> AnyView {
    view! { {badge(&summary.status)} " " {summary.trouble.as_deref().map(badge)} }.into_any()
}

fn time(time: Option<[String; 2]>) -> AnyView {
    match time {
        Some([words, clock]) => {
            view! { <span class="two-lines">{words} <span class="quiet">{clock}</span></span> }.into_any()
        }
        None => crate::kit::cell(crate::kit::Cell::Null),
    }
}

/// Only remade when they change, so that a refresh leaves the focus where it is.
fn buttons(summary: Memo<Summary>) -> AnyView {
    let actions = Memo::new(move |_| summary.read().actions.clone());
    view! { <div class="actions"><For each=move || actions.get() key=|action| action.link.href.clone() children=button /></div> }.into_any()
}
