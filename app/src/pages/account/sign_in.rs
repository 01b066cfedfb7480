use leptos::prelude::*;

use crate::kit::form::{self, Form};
use crate::{Access, Page};

pub(crate) struct SignIn;

impl Page for SignIn {
    const ROUTE: &'static str = "/admin/login";
    const ACCESS: Access = Access::Public;
    type Model = Form;

    fn view(model: Form) -> AnyView {
        form::form(model)
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show).post(server::sign_in)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use super::SignIn;
    use crate::kit::form::{Control, Form, FormField};
    use crate::page::Cookie;
    use crate::pages::account::local_path;
    use crate::{Error, Heading, Reply, Result, Visit};

    fn form() -> Form {
        let fields = vec![
            FormField::new("email", "Email", Control::Email("username".into())).required(),
            FormField::new("password", "Password", Control::Password("current-password".into())).required(),
        ];
        Form { is_native: true, ..Form::new("Sign in", fields) }
    }

    fn onward(visit: &Visit) -> Reply {
        Reply::redirect(local_path(&visit.queried("next").unwrap_or_default()))
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        if visit.actor().is_ok() {
            return Ok(onward(&visit));
        }
        let advice = "There are no users yet. Open the link that the server printed when it started, or run “bakehouse user add”.";
        let problem = visit.office().setup_token().await?.map(|_| advice.to_owned());
        Reply::show::<SignIn>(Heading::new("Sign in"), &Form { problem, ..form() })
    }

    pub async fn sign_in(visit: Visit) -> Result<Reply> {
        match visit.office().sign_in(visit.posted("email"), visit.posted("password"), visit.address()).await {
            Ok(cookie) => Ok(onward(&visit).cookie(Cookie::SignIn(Some(cookie)))),
            Err(error @ Error::Internal(_)) => Err(error),
            Err(error) => form().retry::<SignIn>(Heading::new("Sign in"), &visit, &error),
        }
    }
}
