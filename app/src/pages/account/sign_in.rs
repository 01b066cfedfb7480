use leptos::prelude::*;

use crate::kit::form::{self, Form};
use crate::{Access, Page};

pub(crate) struct SignIn;

impl Page for SignIn {
    const ROUTE: &'static str = "/admin/login";
    const ACCESS: Access = Access::Public;
    type Model = Form;

    fn view(model: Form) -> AnyView {
        view! { {form::form(model)} <p class="aside"><a href=super::forgot::Forgot::ROUTE>"Forgot your password?"</a></p> }.into_any()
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
    use crate::pages::account::{Verify, onward, with_next};
    use crate::{Error, Heading, Page, Reply, Result, Visit};

    fn form() -> Form {
        let fields = vec![
            FormField::new("email", "Email", Control::Email("username".into())).required(),
            FormField::new("password", "Password", Control::Password("current-password".into())).required(),
        ];
        Form { is_native: true, ..Form::new("Sign in", fields) }
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        if visit.actor().is_ok() {
            return Ok(Reply::redirect(onward(&visit)));
        } else if visit.unfinished_sign_in().await?.is_some() {
            return Ok(Reply::redirect(with_next(Verify::ROUTE, &visit)));
        }
        let advice = "There are no users yet. Open the link that the server printed when it started, or run “bakehouse user add”.";
        let problem = visit.office().setup_token().await?.map(|_| advice.to_owned());
        Reply::show::<SignIn>(Heading::new("Sign in"), &Form { problem, ..form() })
    }

    pub async fn sign_in(visit: Visit) -> Result<Reply> {
        match visit.office().sign_in(visit.posted("email"), visit.posted("password"), visit.caller()).await {
            Ok((cookie, is_unfinished)) => {
                let next = if is_unfinished { with_next(Verify::ROUTE, &visit) } else { onward(&visit) };
                Ok(Reply::redirect(next).cookie(Cookie::SignIn(Some(cookie))))
            }
            Err(error @ Error::Internal(_)) => Err(error),
            Err(error) => form().retry::<SignIn>(Heading::new("Sign in"), &visit, &error),
        }
    }
}
