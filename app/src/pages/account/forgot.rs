use leptos::prelude::*;

use super::SignIn;
use crate::kit::Look;
use crate::kit::form::{self, Form};
use crate::{Access, Page};

pub(super) struct Forgot;

impl Page for Forgot {
    const ROUTE: &'static str = "/admin/forgot";
    const ACCESS: Access = Access::Public;
    /// `None` once it has been asked.
    type Model = Option<Form>;

    fn view(model: Option<Form>) -> AnyView {
        let asked = || {
            let answer = "If that address has an account, a link is on its way to it. It works for an hour.";
            view! { <div {..Look::card("step").spread()}><p class="step-body">{answer}</p></div> }.into_any()
        };
        view! { {model.map_or_else(asked, form::form)} <p class="aside"><a href=SignIn::ROUTE>"Back to sign-in"</a></p> }.into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show).post(server::ask)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use super::Forgot;
    use crate::kit::form::{Control, Form, FormField};
    use crate::pages::account::parts::native;
    use crate::{Heading, Reply, Result, Visit};

    const TITLE: &str = "Reset your password";

    fn form() -> Form {
        native("Mail me a link", [FormField::new("email", "Email", Control::Email("username".into())).required()])
    }

    pub async fn show(_: Visit) -> Result<Reply> {
        Reply::show::<Forgot>(Heading::new(TITLE), &Some(form()))
    }

    pub async fn ask(visit: Visit) -> Result<Reply> {
        let asking = async {
            form().validate(&visit)?;
            visit.office().ask_for_reset(visit.posted("email"), visit.address()).await
        };
        match asking.await {
            Ok(()) => Reply::show::<Forgot>(Heading::new("Check your mail"), &None),
            Err(error) => {
                Ok(Reply::show::<Forgot>(Heading::new(TITLE), &Some(form().again(&visit, &error)))?
                    .status(error.status()))
            }
        }
    }
}
