mod pager;
#[cfg(feature = "ssr")]
mod server;

use std::time::Duration;

use bakehouse_entity::{ListQuery, words};
use leptos::prelude::*;

use leptos::{ev, html};
use serde::{Deserialize, Serialize};

use crate::client::{Latest, Navigator, dom, fetch_model};
use crate::kit::Look;
use crate::kit::form::hidden_inputs;
use crate::kit::{Icon, Table, empty_state, table};
use crate::{Access, Button, Link, Page};

const TYPING_PAUSE: Duration = Duration::from_millis(200);

pub(super) struct List;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Model {
    path: String,
    query: ListQuery,
    table: Table,
    count: Option<u64>,
    has_more: bool,
    /// Each filter in words, with the list that lacks it.
    chips: Vec<Link>,
    create: Option<Button>,
    /// False for a role that may list but not view, and so sees no row.
    may_view: bool,
}

impl Page for List {
    const ROUTE: &'static str = "/admin/data/{entity}";
    const ACCESS: Access = Access::SignedIn;
    type Model = Model;

    fn view(model: Model) -> AnyView {
        let model = RwSignal::new(model);
        view! {
            <div {..Look::card("list").spread()}>
                {search_box(model)}
                {move || results(model.get())}
            </div>
        }
        .into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show)
    }
}

/// Results follow typing. Only they are replaced, so the box keeps its caret.
fn search_box(model: RwSignal<Model>) -> AnyView {
    let Model { path, query, table, .. } = model.get_untracked();
    let (latest, navigator, input) = (Latest::new(), expect_context::<Navigator>(), NodeRef::<html::Input>::new());
    let search = move |pause: Duration| {
        let Some(text) = input.get_untracked().map(|input| input.value()) else { return };
        let href = model
            .with_untracked(|model| model.query.with(|query| query.search = text.trim().to_owned()).href(&model.path));
        let found = async move { (fetch_model::<List>(&href).await, href) };
        latest.run(pause, found, move |found| match found {
            // The user has since followed a link, and that must win.
            _ if untrack(|| navigator.is_busy()) => {}
            (Some(found), href) => {
                dom::replace_address(&href);
                model.set(found);
            }
            (None, href) => navigator.follow(href),
        });
    };
    let sent = query.search.clone();
    Effect::new(move || {
        if input.get_untracked().is_some_and(|input| input.value() != sent) {
            search(Duration::ZERO);
        }
    });
    let on_submit = move |event: ev::SubmitEvent| {
        event.prevent_default();
        search(Duration::ZERO);
    };
    let label = format!("Search {}", words::in_sentence(&table.label));
    view! {
        <form class="toolbar" role="search" action=path on:submit=on_submit>
            {hidden_inputs(query.with(|query| query.search.clear()).pairs())}
            <span class="search">
                {Icon::Search.view()}
                <input
                    {..Look::search(&label).with("maxlength", "500").spread()}
                    type="search"
                    name="search"
                    node_ref=input
                    value=query.search
                    on:input=move |_| search(TYPING_PAUSE)
                />
            </span>
            <button {..Look::button().hooks("without-client").spread()}>"Search"</button>
            {move || model.read().chips.iter().cloned().map(chip).collect_view()}
        </form>
    }
    .into_any()
}

fn chip(Link { label, href, .. }: Link) -> AnyView {
    view! { <a class="chip" href=href aria-label=format!("Remove the filter: {label}")>{label.clone()} {Icon::Close.view()}</a> }.into_any()
}

fn results(model: Model) -> AnyView {
    if !model.table.rows.is_empty() {
        let pager = pager::pager(&model);
        return view! { {table(model.table)} {pager} }.into_any();
    }
    let (things, query) = (words::in_sentence(&model.table.label), &model.query);
    let (icon, title, advice, next) = if !model.may_view {
        (
            Icon::Lock,
            format!("No {things} to show"),
            "Your role may open this list, but may not view any record in it.",
            None,
        )
    } else if query.page > 1 {
        let first = Button::link("Go to the first page", query.with(|_| {}).href(&model.path));
        (Icon::Table, "Past the end".into(), "The list does not have this many pages.", Some(first))
    } else if !query.search.is_empty() || !query.filters.is_empty() {
        (
            Icon::Search,
            "No matches".into(),
            "Try fewer or other words.",
            Some(Button::link(format!("Show all {things}"), model.path)),
        )
    } else {
        let advice = if model.create.is_some() {
            "Create the first one to get started."
        } else {
            "They will show here once there are any."
        };
        (Icon::Table, format!("No {things} yet"), advice, model.create)
    };
    view! { <div role="status">{empty_state(icon, title, advice.into(), next)}</div> }.into_any()
}
