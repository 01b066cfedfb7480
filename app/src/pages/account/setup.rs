use leptos::prelude::*;

use crate::kit::form::{self, Form};
use crate::{Access, Page};

/// Makes the first user, through the one-time link that the server prints.
pub(super) struct Setup;

impl Page for Setup {
    const ROUTE: &'static str = "/admin/setup";
    const ACCESS: Access = Access::Public;
    type Model = Form;

    fn view(model: Form) -> AnyView {
        form::form(model)
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show).post(server::create_root)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use super::Setup;
    use crate::kit::form::{Control, Form, FormField};
    use crate::page::Cookie;
    use crate::pages::account::ask_new_password;
    use crate::{Error, Heading, Reply, Result, Visit};

    const TITLE: &str = "Create the first user";

    fn form() -> Form {
        let email = FormField::new("email", "Email", Control::Email("username".into()))
            .help("This user is Root, and may do everything.");
        let mut form = Form { is_native: true, ..Form::new("Create and sign in", vec![email.required()]) };
        ask_new_password(&mut form, "Password", true);
        form
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        visit.office().check_setup_token(&visit.queried("token").unwrap_or_default()).await?;
        Reply::show::<Setup>(Heading::new(TITLE), &form())
    }

    pub async fn create_root(visit: Visit) -> Result<Reply> {
        let token = visit.queried("token").unwrap_or_default();
        match visit.office().set_up(&token, visit.posted("email"), visit.posted("password"), visit.caller()).await {
            Ok(cookie) => Ok(Reply::redirect("/admin")
                .cookie(Cookie::SignIn(Some(cookie)))
                .flash("Welcome. You are signed in as Root.")),
            Err(error @ Error::Invalid { .. }) => form().retry::<Setup>(Heading::new(TITLE), &visit, &error),
            Err(error) => Err(error),
        }
    }
}
