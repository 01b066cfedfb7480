//! Ticking rows for a bulk action. The form is sent with a `key` for each, or with `all` and the list's query.

use bakehouse_entity::words;
use leptos::prelude::*;
use web_sys::HtmlInputElement;

use super::Model;
use crate::client::dom;
use crate::kit::{Look, selectable_table};
use crate::{Button, Link};

pub(super) fn selectable(Model { table, query, count, bulk, .. }: &Model) -> AnyView {
    let ticked = RwSignal::new(0);
    let recount = move || ticked.set(dom::find_all::<HtmlInputElement>(".selection [name=key]:checked").len() as u64);
    Effect::new(recount);
    let action = |Button { link: Link { label, href, icon }, posts, attributes, .. }: Button| {
        let look = Look::button().given(attributes).spread();
        view! { <button {..look} formaction=href formmethod=if posts { "post" } else { "get" }>{icon.map(|icon| icon.view())} {label}</button> }
    };
    let all = count.filter(|count| *count > table.rows.len() as u64).map(|count| {
        // Never empty, since an empty value is not sent.
        let matches = format!("?{}", query.with(|_| {}).href("").trim_start_matches('?'));
        view! { <label class="inline"><input {..Look::of("checkbox", "").spread()} type="checkbox" name="all" value=matches /> {format!("All {} matches", words::number(count))}</label> }
    });
    view! {
        <form class="selection" aria-label="Selected rows" on:change=move |_| recount()>
            {selectable_table(table.clone())}
            <div class="selection-bar">
                <strong class="needs-client" role="status">{move || format!("{} selected", words::number(ticked.get()))}</strong>
                {all}
                {bulk.iter().cloned().map(action).collect_view()}
            </div>
        </form>
    }
    .into_any()
}
