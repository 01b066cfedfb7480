mod pager;
mod selection;
#[cfg(feature = "ssr")]
mod server;
mod tools;

use std::sync::Arc;
use std::time::Duration;

use bakehouse_entity::{ListQuery, words};
use leptos::prelude::*;
#[cfg(feature = "ssr")]
pub(super) use selection::EXCEPT;
use serde::{Deserialize, Serialize};

use crate::client::{Latest, Live, Navigator, fetch_model};
use crate::kit::{Icon, Look, Search, SearchEvent, SearchForm, Table, empty_state, table};
use crate::{Access, Button, Link, Page};

const TYPING_PAUSE: Duration = Duration::from_millis(200);

pub(super) struct List;

#[derive(Serialize, Deserialize)]
pub(super) struct Model {
    path: String,
    query: ListQuery,
    search: SearchForm,
    table: Table,
    count: Option<u64>,
    has_more: bool,
    /// Each filter in words, with the list that lacks it.
    chips: Vec<Link>,
    /// Each field's name and label, and whether it is a column.
    columns: Vec<(String, String, bool)>,
    /// The user's saved views, each with its address.
    views: Vec<Link>,
    /// What can be done to selected rows.
    bulk: Vec<Button>,
    create: Option<Button>,
    /// False for a role that may list but not view, and so sees no row.
    may_view: bool,
    may_export: bool,
}

impl Page for List {
    const ROUTE: &'static str = "/admin/data/{entity}";
    const ACCESS: Access = Access::SignedIn;
    type Model = Model;

    fn view(model: Model) -> AnyView {
        let (form, may_export) = (model.search.clone(), model.may_export);
        let shown = RwSignal::new((0_u32, Arc::new(model)));
        let search = following(form, shown);
        let chips = move || shown.read().1.chips.iter().cloned().map(chip).collect_view();
        // Keyed, so that new rows never inherit the ticks of the old ones.
        let each = move |render: fn(&Model) -> AnyView| view! { <For each=move || [shown.get()] key=|shown| shown.0 children=move |shown| render(&shown.1) /> };
        view! {
            <div {..Look::card("list").spread()}>
                {each(tools::views)}
                {search.whole(view! { {tools::buttons(may_export)} <div class="chips">{chips}</div> })}
                {each(tools::popovers)}
                {each(results)}
            </div>
        }
        .into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show).post(server::search)
    }
}

/// Makes the results follow the form. Only they are replaced, so the form keeps its caret.
fn following(form: SearchForm, shown: RwSignal<(u32, Arc<Model>)>) -> Search {
    if form.flow.target.is_some() {
        return Search::new(form);
    }
    let (latest, navigator, itself) = (Latest::new(), expect_context::<Navigator>(), StoredValue::new(None::<Search>));
    let live = expect_context::<Live>();
    let on_change = move |event: SearchEvent| {
        let Some(search) = itself.get_value() else { return };
        let found = async move {
            let href = search.href();
            let is_shown = shown.with_untracked(|(_, model)| {
                let queries = [model.query.with(|_| {}), model.query.clone()];
                queries.iter().any(|query| parameters(&query.href(&model.path)) == parameters(&href))
            });
            if is_shown { None } else { Some((fetch_model::<List>(&href).await, href)) }
        };
        latest.run(if event == SearchEvent::Submit { Duration::ZERO } else { TYPING_PAUSE }, found, move |found| {
            match found {
                None => {}
                // The user has since followed a link, and that must win.
                _ if untrack(|| navigator.is_busy()) => {}
                Some((Some(found), href)) => {
                    navigator.record(&href, event != SearchEvent::Start);
                    live.watch();
                    search.errors.set(found.search.errors.clone());
                    shown.update(|shown| *shown = (shown.0 + 1, Arc::new(found)));
                }
                Some((None, href)) => navigator.follow(href),
            }
        });
    };
    let search = Search::following(form, Some(Callback::new(on_change)));
    itself.set_value(Some(search));
    search
}

/// In an order of their own, since an address may have them in another than the form.
fn parameters(href: &str) -> Vec<&str> {
    let mut parameters = Vec::from_iter(href.split(['?', '&']));
    parameters.sort_unstable();
    parameters
}

fn chip(Link { label, href, .. }: Link) -> AnyView {
    view! { <a class="chip" href=href aria-label=format!("Remove the filter: {label}")>{label.clone()} {Icon::Close.view()}</a> }.into_any()
}

fn results(model: &Model) -> AnyView {
    if !model.table.rows.is_empty() {
        let pager = pager::pager(model);
        let rows = if model.bulk.is_empty() { table(model.table.clone()) } else { selection::selectable(model) };
        return view! { {rows} {pager} }.into_any();
    }
    let (things, query) = (words::in_sentence(&model.table.label), &model.query);
    let (icon, title, advice, next) = if !model.may_view {
        (
            Icon::Lock,
            format!("No {things} to show"),
            "Your role may open this list, but may not view any record in it.",
            None,
        )
    } else if !model.search.errors.is_empty() {
        (Icon::Alert, "A filter cannot be used".into(), "Fix or clear the one that is marked.", None)
    } else if query.page > 1 {
        let first = Button::link("Go to the first page", query.with(|_| {}).href(&model.path));
        (Icon::Table, "Past the end".into(), "The list does not have this many pages.", Some(first))
    } else if !query.search.is_empty() || !model.chips.is_empty() {
        (
            Icon::Search,
            "No matches".into(),
            "Try other words, or fewer filters.",
            Some(Button::link(format!("Show all {things}"), &model.path)),
        )
    } else {
        let advice = if model.create.is_some() {
            "Create the first one to get started."
        } else {
            "They will show here once there are any."
        };
        (Icon::Table, format!("No {things} yet"), advice, model.create.clone())
    };
    view! { <div role="status">{empty_state(icon, title, advice.into(), next)}</div> }.into_any()
}
