use leptos::prelude::*;

use crate::kit::form::{self, Form};
use crate::{Access, Page};

pub(super) struct ResetFactors;

impl Page for ResetFactors {
    const ROUTE: &'static str = "/admin/users/{id}/reset-2fa";
    const ACCESS: Access = Access::SignedIn;
    type Model = Form;

    fn view(model: Form) -> AnyView {
        form::form(model)
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show).post(server::reset)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use super::ResetFactors;
    use crate::kit::form::Form;
    use crate::pages::account::parts::{current_password, native};
    use crate::pages::users::List;
    use crate::pages::users::fields::heading;
    use crate::{Heading, Page, Reply, Result, Visit};

    async fn screen(visit: &Visit) -> Result<(Heading, Form)> {
        let user = visit.actor()?.find_user(visit.id()?).await?;
        let remark = format!(
            "{} loses every app, key and recovery code, and is signed out. Make sure that it is they who ask.",
            user.email
        );
        let form = native("Reset", [current_password().help("Your own.")]).cancel(List::ROUTE);
        Ok((heading("Reset second factors"), Form { remark: Some(remark), ..form }))
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        let (heading, form) = screen(&visit).await?;
        Reply::show::<ResetFactors>(heading, &form)
    }

    pub async fn reset(visit: Visit) -> Result<Reply> {
        let ((heading, form), actor) = (screen(&visit).await?, visit.actor()?);
        let user = actor.find_user(visit.id()?).await?;
        let done = if actor.users_with_factors().await?.contains(&user.id) {
            format!("Removed the second factors of {}, and signed them out.", user.email)
        } else {
            format!("{} had no second factor. They are signed out.", user.email)
        };
        let resetting = async {
            actor.factors()?.confirm(visit.posted("current_password"), visit.address()).await?;
            actor.reset_factors(visit.id()?).await
        };
        match resetting.await {
            Ok(()) => Ok(Reply::redirect(List::ROUTE).flash(done)),
            Err(error) => form.retry::<ResetFactors>(heading, &visit, &error),
        }
    }
}
