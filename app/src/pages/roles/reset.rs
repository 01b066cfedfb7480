use leptos::prelude::*;

use crate::kit::{Confirm, confirm};
use crate::{Access, Page};

pub(super) struct Reset;

impl Page for Reset {
    const ROUTE: &'static str = "/admin/roles/{id}/reset";
    const ACCESS: Access = Access::SignedIn;
    type Model = Confirm;

    fn view(model: Confirm) -> AnyView {
        confirm(model)
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show).post(server::reset)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use bakehouse_access::{Impact, Role};

    use super::Reset;
    use crate::kit::Confirm;
    use crate::pages::roles::fields::{changeable_role, heading};
    use crate::pages::roles::path;
    use crate::pages::roles::resources::{Declared, Resources};
    use crate::pages::roles::review::{REVIEWED, Review};
    use crate::{Link, Reply, Result, Visit};

    fn review(visit: &Visit, role: &Role) -> Result<Review> {
        let actor = visit.actor()?;
        let (before, _) = actor.permissions()?;
        let mut after = before.clone();
        after.records.remove(&role.id);
        Ok(Review::of(&Impact { before, after: &after, role: role.id }, &Resources::new(Declared::load(actor)?)))
    }

    fn ask(role: &Role, review: Review) -> Result<Reply> {
        let outcome = if review.0.is_empty() { ", which allows it the same as now" } else { "" };
        let question =
            format!("Remove all of {}'s own permissions? It will then inherit everything{outcome}.", role.name);
        let back = path(role.id, "permissions");
        let mut confirm = Confirm::new(question, "Reset", &back);
        confirm.hidden.push((REVIEWED.into(), review.fingerprint()));
        for section in review.0 {
            confirm.lists.push((section.title(), section.lines.into_iter().map(|line| Link::new(line, "")).collect()));
        }
        Reply::show::<Reset>(heading("Reset permissions").under(&role.name, &back), &confirm)
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        let role = changeable_role(&visit)?;
        ask(role, review(&visit, role)?)
    }

    pub async fn reset(visit: Visit) -> Result<Reply> {
        let role = changeable_role(&visit)?;
        let review = review(&visit, role)?;
        if review.is_unseen(&visit) {
            return ask(role, review);
        }
        visit.actor()?.reset_permissions(role.id).await?;
        Ok(Reply::redirect(path(role.id, "permissions")).flash(format!("{} now inherits everything.", role.name)))
    }
}
