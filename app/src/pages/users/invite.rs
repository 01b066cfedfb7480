use leptos::prelude::*;

use crate::kit::form::{self, Form};
use crate::{Access, Page};

pub(super) struct Invite;

impl Page for Invite {
    const ROUTE: &'static str = "/admin/users/-/invite";
    const ACCESS: Access = Access::SignedIn;
    type Model = Form;

    fn view(model: Form) -> AnyView {
        form::form(model)
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show).post(server::invite)
    }
}

/// Mails a user their invitation again, or a link to reset their password.
pub(super) struct MailLink;

impl Page for MailLink {
    const ROUTE: &'static str = "/admin/users/{id}/mail-link";
    const ACCESS: Access = Access::SignedIn;
    type Model = ();

    fn view((): ()) -> AnyView {
        ().into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().post(server::mail_link)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use bakehouse_core::User;

    use super::Invite;
    use crate::pages::users::List;
    use crate::pages::users::fields::{heading, invitation_form, posted_user};
    use crate::{Actor, Page, Reply, Result, Visit};

    const TITLE: &str = "Invite a user";

    fn mailed(actor: &Actor, user: &User) -> Reply {
        Reply::redirect(List::ROUTE).flash(match actor.has_outbox() {
            true => format!("No mail server is set up, so the link for {} is in the outbox.", user.email),
            false => format!("Queued a link for {}. This list will say if it cannot be delivered.", user.email),
        })
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        Reply::show::<Invite>(heading(TITLE), &invitation_form(visit.actor()?.roles()?))
    }

    pub async fn invite(visit: Visit) -> Result<Reply> {
        let actor = visit.actor()?;
        let form = invitation_form(actor.roles()?);
        match async { actor.invite_user(&posted_user(&visit)?).await }.await {
            Ok(user) => Ok(mailed(actor, &user)),
            Err(error) => form.retry::<Invite>(heading(TITLE), &visit, &error),
        }
    }

    pub async fn mail_link(visit: Visit) -> Result<Reply> {
        Ok(mailed(visit.actor()?, &visit.actor()?.mail_link(visit.id()?).await?))
    }
}
