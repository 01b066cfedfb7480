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
    use crate::pages::account::parts::native;
    use crate::pages::account::{SignIn, ask_new_password};
    use crate::{Heading, Page, Reply, Result, Visit};

    fn token(visit: &Visit) -> String {
        visit.queried("token").unwrap_or_default()
    }

    async fn screen(visit: &Visit) -> Result<(Heading, Form)> {
        let user = visit.office().user_of_link(&token(visit)).await?;
        let mut form = native("Set password", [FormField::new("email", "Email", Control::Fixed).value(user.email)]);
        ask_new_password(&mut form, if user.is_invited { "Password" } else { "New password" }, true);
        Ok((Heading::new("Choose a password"), form))
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        let (heading, form) = screen(&visit).await?;
        Reply::show::<ChoosePassword>(heading, &form)
    }

    pub async fn save(visit: Visit) -> Result<Reply> {
        let (heading, form) = screen(&visit).await?;
        match visit.office().use_link(&token(&visit), visit.posted("password"), visit.address()).await {
            Ok(()) => Ok(Reply::redirect(SignIn::ROUTE).flash("Your password is set. Sign in with it.")),
            Err(error) => form.retry::<ChoosePassword>(heading, &visit, &error),
        }
    }
}
