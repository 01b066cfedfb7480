use leptos::ev;
use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::review::{Review, ReviewPanel};
use crate::client::dom;
use crate::kit::Look;
use crate::kit::form::{self, Form};
use crate::{Access, Page};

const PRESENT: &str = "Nothing is saved yet. With this move:";
const OUTDATED: &str = "Nothing is saved yet. Saving first shows what a move to this parent gains.";

pub(super) struct Edit;

#[derive(Serialize, Deserialize)]
pub(super) struct Model {
    #[serde(flatten)]
    form: Form,
    /// What the posted move would do. Nothing is saved until the form is posted again.
    review: Review,
}

impl Page for Edit {
    const ROUTE: &'static str = "/admin/roles/{id}/edit";
    const ACCESS: Access = Access::SignedIn;
    type Model = Model;

    fn view(Model { form: fields, review }: Model) -> AnyView {
        let is_outdated = RwSignal::new(false);
        let preview = (!review.0.is_empty()).then(|| {
            view! {
                <section {..Look::card("move-review").spread()}>
                    <div class="card-head" aria-live="polite"><h2>{move || if is_outdated.get() { OUTDATED } else { PRESENT }}</h2></div>
                    <div hidden=is_outdated><ReviewPanel review /></div>
                </section>
            }
        });
        let on_change = move |event: ev::Event| {
            if dom::closest(&event, "[name=parent]").is_some() {
                is_outdated.set(true);
            }
        };
        view! { {preview} <div on:change=on_change>{form::form(fields)}</div> }.into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show).post(server::save)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use bakehouse_access::{Impact, ROOT, Role, RoleId};

    use super::{Edit, Model};
    use crate::kit::form::Form;
    use crate::pages::roles::List;
    use crate::pages::roles::fields::{changeable_role, form, heading};
    use crate::pages::roles::resources::{Declared, Resources};
    use crate::pages::roles::review::{REVIEWED, Review};
    use crate::{Error, Page, Reply, Result, Visit};

    fn page(role: &Role, mut form: Form, review: Review) -> Result<Reply> {
        form.own.hidden.push((REVIEWED.into(), review.fingerprint()));
        Reply::show::<Edit>(heading(format!("Rename or move {}", role.name)), &Model { form, review })
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        let role = changeable_role(&visit)?;
        page(role, form(visit.actor()?.roles()?, Some(role), role.parent.unwrap_or(ROOT)), Review::default())
    }

    /// Empty when the role stays where it is, or when saving would be refused anyway.
    fn review_move(visit: &Visit, role: &Role, name: &str, parent: RoleId) -> Result<Review> {
        let actor = visit.actor()?;
        let (before, _) = actor.permissions()?;
        if role.parent == Some(parent) || before.roles.check(Some(role.id), name, parent).is_err() {
            return Ok(Review::default());
        }
        let mut moved = role.clone();
        moved.parent = Some(parent);
        let mut after = before.clone();
        after.roles.put(moved);
        Ok(Review::of(&Impact { before, after: &after, role: role.id }, &Resources::new(Declared::load(actor)?)))
    }

    fn outcome(visit: &Visit, role: &Role, name: &str, parent: RoleId) -> Result<String> {
        let parent_name = visit.actor()?.roles()?.name(parent);
        Ok(match (name != role.name, role.parent != Some(parent)) {
            (false, false) => "There were no changes to save.".to_owned(),
            (true, false) => format!("Renamed {} to {name}.", role.name),
            (false, true) => format!("Moved {name} under {parent_name}."),
            (true, true) => format!("Renamed {} to {name}, and moved it under {parent_name}.", role.name),
        })
    }

    pub async fn save(visit: Visit) -> Result<Reply> {
        let actor = visit.actor()?;
        let role = changeable_role(&visit)?;
        let stored_parent = role.parent.unwrap_or(ROOT);
        let mut form = form(actor.roles()?, Some(role), stored_parent);
        let refuse = |form: Form, error: Error| {
            Ok(page(role, form.again(&visit, &error), Review::default())?.status(error.status()))
        };
        let edits = match form.edits(&visit) {
            Ok(edits) => edits,
            Err(error) => return refuse(form, error),
        };
        let name = edits.get("name").unwrap_or(&role.name).trim();
        let parent = edits.get("parent").map_or(stored_parent, |parent| parent.parse().unwrap_or_default());

        let review = review_move(&visit, role, name, parent)?;
        if review.is_unseen(&visit) {
            form.keep_edits(&visit);
            form.submit = "Save and move".into();
            return page(role, form, review);
        }
        match actor.update_role(role.id, name, parent).await {
            Ok(()) => Ok(Reply::redirect(List::ROUTE).flash(outcome(&visit, role, name, parent)?).correctable()),
            Err(error) => refuse(form, error),
        }
    }
}
