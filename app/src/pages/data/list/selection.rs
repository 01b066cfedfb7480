//! Ticking rows for a bulk action.
//!
//! The form is sent with a `key` for each, or with `all`, which holds the list's query, and the rows that are unticked.

use bakehouse_entity::words;
use leptos::ev;
use leptos::prelude::*;
use web_sys::HtmlInputElement;

use super::Model;
use crate::client::{KeptSelection, Navigator, dom};
use crate::kit::{Look, selectable_table};
use crate::page::FROM_LIST;
use crate::{Button, Link};

/// Sent beside `all` with the keys that are left out, separated by spaces.
pub(in crate::pages::data) const EXCEPT: &str = "except";

fn inputs(selector: &str) -> Vec<HtmlInputElement> {
    dom::find_all(&format!(".selection {selector}"))
}

fn set_ticks(selector: &str, is_ticked: bool) {
    inputs(selector).iter().for_each(|tick| tick.set_checked(is_ticked));
}

fn keys(selector: &str) -> Vec<String> {
    inputs(selector).iter().map(HtmlInputElement::value).collect()
}

/// Ticks the rows as they were when the user last saw this list.
fn restore(kept: &KeptSelection) {
    if kept.exceptions.is_some() {
        set_ticks("[name=all]", true);
    }
    // All may also have been ticked before the client was live.
    let takes_all = !inputs("[name=all]:checked").is_empty();
    for tick in inputs("[name=key]") {
        let is_excepted = kept.exceptions.iter().flatten().any(|key| *key == tick.value());
        tick.set_checked(tick.checked() || kept.ticked.contains(&tick.value()) || (takes_all && !is_excepted));
    }
}

/// Brings the exceptions and the tick for the whole page in line with the rows, and gives how many are selected.
fn count_selected(kept: &mut KeptSelection, matches: u64) -> u64 {
    kept.ticked = keys("[name=key]:checked");
    let unticked = keys("[name=key]:not(:checked)");
    for page in inputs(".select-page") {
        page.set_checked(unticked.is_empty());
        page.set_indeterminate(!kept.ticked.is_empty() && !unticked.is_empty());
    }
    let on_this_page = keys("[name=key]");
    let elsewhere = kept.exceptions.take().into_iter().flatten().filter(|key| !on_this_page.contains(key));
    kept.exceptions = (!inputs("[name=all]:checked").is_empty()).then(|| elsewhere.chain(unticked).collect());
    for input in inputs(&format!("[name={EXCEPT}]")) {
        input.set_value(&kept.exceptions.as_deref().unwrap_or_default().join(" "));
    }
    match &kept.exceptions {
        Some(exceptions) => matches.saturating_sub(exceptions.len() as u64),
        None => kept.ticked.len() as u64,
    }
}

pub(super) fn selectable(Model { path, table, query, count, bulk, .. }: &Model) -> AnyView {
    let matches = count.unwrap_or_default();
    let selected = RwSignal::new(0);
    let kept = expect_context::<Navigator>().selection;
    let recount = move || {
        let count = count_selected(&mut kept.write_value(), matches);
        selected.set(count);
    };
    let none = KeptSelection { path: path.clone(), list: query.with(|_| {}).href(path), ..KeptSelection::default() };
    Effect::new(move || {
        if kept.read_value().list != none.list {
            kept.set_value(none.clone());
        }
        restore(&kept.read_value());
        recount();
    });
    let on_change = move |event: ev::Event| {
        let is_ticked = event_target_checked(&event);
        if dom::closest(&event, ".select-page").is_some() {
            set_ticks(if is_ticked { "[name=key]" } else { ":is([name=key], [name=all])" }, is_ticked);
        } else if is_ticked && dom::closest(&event, "[name=all]").is_some() {
            set_ticks("[name=key]", true);
        }
        recount();
    };
    // Enter on a tick would press the first button, unseen.
    let on_key = |event: ev::KeyboardEvent| {
        if event.key() == "Enter" && dom::closest(&event, "[type=checkbox]").is_some() {
            event.prevent_default();
            dom::focus(".selection-bar button");
        }
    };
    let action = |Button { link: Link { label, href, icon }, posts, attributes, .. }: Button| {
        let look = Look::button().given(attributes).spread();
        view! { <button {..look} formaction=href formmethod=if posts { "post" } else { "get" }>{icon.map(|icon| icon.view())} {label}</button> }
    };
    let all = (matches > table.rows.len() as u64).then(|| {
        // Never empty, since an empty value is not sent.
        let value = format!("?{}", query.with(|_| {}).href("").trim_start_matches('?'));
        view! {
            <label class="inline">
                <input {..Look::of("checkbox", "").spread()} type="checkbox" name="all" value=value />
                {format!("All {} matches", words::number(matches))}
            </label>
            <input type="hidden" name=EXCEPT />
        }
    });
    let here = Some(query.href(path)).filter(|here| here != path);
    let page =
        Look::of("checkbox", "").with("aria-label", "Select every row on this page").hooks("select-page needs-client");
    // The bar is shown below the rows, but Tab reaches it straight from the tick for the whole page.
    view! {
        <form class="selection" aria-label="Selected rows" on:change=on_change on:keydown=on_key>
            <input type="submit" hidden disabled />
            {here.map(|here| view! { <input type="hidden" name=FROM_LIST value=here /> })}
            <input {..page.spread()} type="checkbox" />
            <div class="selection-bar">
                <strong class="needs-client" role="status">{move || format!("{} selected", words::number(selected.get()))}</strong>
                {all}
                {bulk.iter().cloned().map(action).collect_view()}
            </div>
            {selectable_table(table.clone())}
        </form>
    }
    .into_any()
}
