use leptos::prelude::*;

use crate::kit::form::{self, Form};
use crate::{Access, Page};

/// Where an invitation and a reset both lead.
pub(super) struct ChoosePassword;

impl Page for ChoosePassword {
    const ROUTE: &'static str = "/admin/password";
    const ACCESS: Access = Access::Public;
    type Model = Form;

    fn view(model: Form) -> AnyView {
        form::form(model)
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show).post(server::save)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use super::ChoosePassword;
    use crate::kit::form::{Control, Form, FormField};
    use crate::page::Cookie;
    use crate::pages::account::parts::native;
    use crate::pages::account::{SignIn, ask_new_password};
    use crate::{Heading, Page, Reply, Result, Visit};

    fn token(visit: &Visit) -> String {
        visit.queried("token").unwrap_or_default()
    }

    async fn screen(visit: &Visit) -> Result<(Heading, Form)> {
        let user = visit.office().user_of_link(&token(visit)).await?;
        let mut form = native("Set password", [FormField::new("email", "Email", Control::Fixed).value(&user.email)]);
        let other = visit.actor().ok().and_then(|actor| actor.user()).filter(|other| other.id != user.id);
        form.remark = other.map(|other| {
            format!("This link is for {}. Setting the password signs {} out of this browser.", user.email, other.email)
        });
        ask_new_password(&mut form, if user.is_invited { "Password" } else { "New password" }, true);
        Ok((Heading::new("Choose a password"), form))
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        let (heading, form) = screen(&visit).await?;
        Reply::show::<ChoosePassword>(heading, &form)
    }

    /// Whoever was signed in here is signed out, or the sign-in page would lead straight to their Home.
    async fn to_sign_in(visit: &Visit) -> Result<Reply> {
        let reply = Reply::redirect(SignIn::ROUTE).flash("Your password is set. Sign in with it.");
        if let Ok(actor) = visit.actor() {
            actor.sign_out().await?;
        } else if let Some(unfinished) = visit.unfinished_sign_in().await? {
            unfinished.give_up().await?;
        } else {
            return Ok(reply);
        }
        Ok(reply.cookie(Cookie::SignIn(None)))
    }

    pub async fn save(visit: Visit) -> Result<Reply> {
        let (heading, form) = screen(&visit).await?;
        match visit.office().use_link(&token(&visit), visit.posted("password"), visit.address()).await {
            Ok(()) => to_sign_in(&visit).await,
            Err(error) => form.retry::<ChoosePassword>(heading, &visit, &error),
        }
    }
}
