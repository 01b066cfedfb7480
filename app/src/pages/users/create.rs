use leptos::prelude::*;

use crate::kit::form::{self, Form};
use crate::{Access, Page};

pub(super) struct Create;

impl Page for Create {
    const ROUTE: &'static str = "/admin/users/-/new";
    const ACCESS: Access = Access::SignedIn;
    type Model = Form;

    fn view(model: Form) -> AnyView {
        form::form(model)
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show).post(server::create)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use super::Create;
    use crate::pages::users::List;
    use crate::pages::users::fields::{form, heading, posted_user};
    use crate::{Page, Reply, Result, Visit};

    pub async fn show(visit: Visit) -> Result<Reply> {
        Reply::show::<Create>(heading("New user"), &form(visit.actor()?.roles()?, None))
    }

    pub async fn create(visit: Visit) -> Result<Reply> {
        let actor = visit.actor()?;
        let form = form(actor.roles()?, None);
        match async { actor.add_user(&posted_user(&visit)?, visit.posted("password")).await }.await {
            Ok(user) => Ok(Reply::redirect(List::ROUTE).flash(format!("Created {}.", user.email))),
            Err(error) => form.retry::<Create>(heading("New user"), &visit, &error),
        }
    }
}
