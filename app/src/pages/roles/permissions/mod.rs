//! The permission editor. It resolves the unsaved draft with the server's own resolver, as the admin clicks.

mod builder;
pub(super) mod clauses;
mod draft;
mod explain;
mod outline;
mod row;
#[cfg(feature = "ssr")]
mod server;

use std::collections::BTreeMap;

use bakehouse_access::{Permission, ROOT, Resource, RoleId, Rulebook};
use bakehouse_entity::words;
use leptos::ev;
use leptos::prelude::*;

use serde::{Deserialize, Serialize};

use super::path;
use super::resources::Declared;
use super::review::{REVIEWED, ReviewPanel};
use crate::client::dom;
use crate::kit::Look;
use crate::kit::{Icon, notice};
use crate::{Access, Page};
use draft::Draft;
use outline::Outline;

/// The draft as JSON, posted by the live client. Without one, the server compares the visible controls with `BASE`.
const CHANGES: &str = "changes";
const BASE: &str = "base";
/// Before a resource, these name its three-way control and its condition.
const EFFECT: &str = "effect:";
const CONDITION: &str = "where:";

type Changes = BTreeMap<Resource, Option<Permission>>;

/// The rulebook as it would be with a role's changes saved.
fn with_changes(saved: &Rulebook, role: RoleId, changes: &Changes) -> Rulebook {
    let mut rulebook = saved.clone();
    let own = rulebook.records.entry(role).or_default();
    for (resource, permission) in changes {
        match permission {
            Some(permission) => own.insert(resource.clone(), permission.clone()),
            None => own.remove(resource),
        };
    }
    rulebook
}

pub(super) struct Editor;

#[derive(Serialize, Deserialize)]
pub(super) struct Model {
    role: RoleId,
    rulebook: Rulebook,
    #[serde(flatten)]
    declared: Declared,
    /// The names of the attributes that users have.
    attributes: Vec<String>,
    open: Option<Resource>,
    search: String,
    /// Changes that the server refused, with its reason.
    changes: Changes,
    problem: Option<String>,
}

impl Page for Editor {
    const ROUTE: &'static str = "/admin/roles/{id}/permissions";
    const ACCESS: Access = Access::SignedIn;
    type Model = Model;

    fn view(mut model: Model) -> AnyView {
        let (role, problem, open, search) =
            (model.role, model.problem.take(), model.open.take(), std::mem::take(&mut model.search));
        let draft = Draft::new(model);
        let outline = Outline::new(draft, open, search.clone());
        let on_submit = move |event: ev::SubmitEvent| {
            if let Some(resource) = draft.first_fault() {
                event.prevent_default();
                outline.reveal(&resource);
                request_animation_frame(|| _ = dom::focus(".condition:has(.field-error) :is(select, textarea)"));
            }
        };
        view! {
            {(role == ROOT).then(|| notice("Root may do everything, and that cannot be changed. Make a role below it to restrict users.".into()))}
            {problem.map(|problem| view! { <div class="validation-summary" role="alert">{Icon::Alert.view()} <p>{problem}</p></div> })}
            <div {..Look::card("editor").spread()}>
                {toolbar(role, outline, search)}
                <form method="post" data-unsaved=move || (!draft.changes.read().is_empty()).then_some("") on:submit=on_submit>
                    <input type="hidden" name=BASE value=draft.saved_json() />
                    <input type="hidden" name=CHANGES value=move || draft.changes_json() />
                    <input type="hidden" name=REVIEWED value=move || draft.review.read().fingerprint() />
                    <ul class="nodes">
                        <For each=move || outline.rows.get() key=|node| node.resource.clone() children=move |node| row::row(node, draft, outline) />
                    </ul>
                    <div role="status">{move || outline.remark().map(|remark| view! { <p class="nodes-remark">{remark}</p> })}</div>
                    {(role != ROOT).then(|| foot(role, draft))}
                </form>
                <datalist id="attributes">{draft.attributes().into_iter().map(|name| view! { <option value=name></option> }).collect_view()}</datalist>
            </div>
        }
        .into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show).post(server::save)
    }
}

fn toolbar(role: RoleId, outline: Outline, search: String) -> AnyView {
    let input = NodeRef::<leptos::html::Input>::new();
    let follow = move || outline.search.set(input.get_untracked().map(|input| input.value()).unwrap_or_default());
    Effect::new(follow);
    view! {
        <form id="browse" class="toolbar" role="search" action=path(role, "permissions") on:submit=|event| event.prevent_default()>
            <span class="search">
                {Icon::Search.view()}
                <input
                    {..Look::search("Find a table, action or field").spread()}
                    type="search"
                    name="search"
                    node_ref=input
                    value=search
                    on:input=move |_| follow()
                />
            </span>
            <button {..Look::button().hooks("without-client").spread()}>"Search"</button>
            <label class="inline needs-client">
                <input type="checkbox" on:change=move |event| outline.show_only_own(event_target_checked(&event)) />
                "Only this role's own"
            </label>
            <button {..Look::button().hooks("needs-client push").spread()} type="button" on:click=move |_| outline.collapse()>"Collapse"</button>
        </form>
    }
    .into_any()
}

fn foot(role: RoleId, draft: Draft) -> AnyView {
    let summary = move || match (draft.changes.read().len(), draft.affected(&Resource::site())) {
        (0, _) => "No unsaved changes.".to_owned(),
        (count, roles) => {
            let affected =
                if roles.is_empty() { String::new() } else { format!(" Also affects {}.", words::and_list(&roles)) };
            format!("{}.{affected}", words::counted(count as u64, "unsaved change", "unsaved changes"))
        }
    };
    view! {
        <div class="card-foot">
            <div class="review-place" aria-live="polite">{move || view! { <ReviewPanel review=draft.review.get() /> }}</div>
            <button {..Look::primary_button().spread()} type="submit">"Save"</button>
            <a {..Look::button().spread()} href=path(role, "permissions")>"Discard"</a>
            <p class="needs-client quiet" role="status">{summary}</p>
        </div>
    }
    .into_any()
}
