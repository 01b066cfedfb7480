//! Ticking rows for a bulk action.
//!
//! The form is sent with a `key` for each, or with `all`, which holds the list's query, and the rows that are unticked.

use bakehouse_entity::words;
use leptos::ev;
use leptos::prelude::*;
use web_sys::HtmlInputElement;

use super::Model;
use crate::client::dom;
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

/// Brings the exceptions and the tick for the whole page in line with the rows, and gives how many are selected.
fn count_selected(matches: u64) -> u64 {
    let ticked = inputs("[name=key]:checked").len();
    let unticked = Vec::from_iter(inputs("[name=key]:not(:checked)").iter().map(HtmlInputElement::value));
    let takes_all = !inputs("[name=all]:checked").is_empty();
    for page in inputs(".select-page") {
        page.set_checked(unticked.is_empty());
        page.set_indeterminate(ticked > 0 && !unticked.is_empty());
    }
    for exceptions in inputs(&format!("[name={EXCEPT}]")) {
        exceptions.set_value(&if takes_all { unticked.join(" ") } else { String::new() });
    }
    if takes_all { matches.saturating_sub(unticked.len() as u64) } else { ticked as u64 }
}

pub(super) fn selectable(Model { path, table, query, count, bulk, .. }: &Model) -> AnyView {
    let matches = count.unwrap_or_default();
    let selected = RwSignal::new(0);
    let recount = move || selected.set(count_selected(matches));
    Effect::new(move || {
        // It may have been ticked before the client was live.
        if !inputs("[name=all]:checked").is_empty() {
            set_ticks("[name=key]", true);
        }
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
