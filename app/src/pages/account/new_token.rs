use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::parts::{Secrets, secrets};
use crate::kit::form::{self, Form};
use crate::{Access, Page};

pub(super) struct NewToken;

#[derive(Serialize, Deserialize)]
pub(super) enum Step {
    Ask(Box<Form>),
    Keep(Secrets),
}

impl Page for NewToken {
    const ROUTE: &'static str = "/admin/profile/tokens/new";
    const ACCESS: Access = Access::SignedIn;
    type Model = Step;

    fn view(step: Step) -> AnyView {
        match step {
            Step::Ask(ask) => form::form(*ask),
            Step::Keep(token) => secrets(token),
        }
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show).post(server::create)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use std::time::Duration;

    use super::{NewToken, Secrets, Step};
    use crate::kit::form::{Control, Form, FormField};
    use crate::pages::account::Profile;
    use crate::pages::account::parts::{current_password, native, under_profile};
    use crate::{Error, Page, Reply, Result, Visit};

    const DAYS: [(&str, &str); 4] =
        [("30", "In 30 days"), ("90", "In 90 days"), ("365", "In a year"), ("never", "Never")];

    fn form() -> Form {
        let days = Control::Select(DAYS.map(|(value, label)| (value.into(), label.into())).into());
        let name = FormField::new("name", "Name", Control::Text).help("What it is for. It may do all that you may.");
        let fields =
            [name.required(), FormField::new("days", "Expires", days).value(90).required(), current_password()];
        native("Create token", fields).cancel(Profile::ROUTE)
    }

    fn ask(form: Form) -> Result<Reply> {
        Reply::show::<NewToken>(under_profile("New API token"), &Step::Ask(Box::new(form)))
    }

    pub async fn show(_: Visit) -> Result<Reply> {
        ask(form())
    }

    async fn token(visit: &Visit) -> Result<String> {
        let days = DAYS.into_iter().find(|known| known.0 == visit.posted("days"));
        let days = days.ok_or_else(|| Error::at("days", "Choose one of these"))?.0.parse::<u64>().ok();
        let (password, lifetime) = (visit.posted("current_password"), days.map(|days| Duration::from_hours(24 * days)));
        visit.actor()?.add_api_token(password, visit.address(), visit.posted("name"), lifetime).await
    }

    pub async fn create(visit: Visit) -> Result<Reply> {
        let lines = match token(&visit).await {
            Ok(token) => vec![token],
            Err(error) => return Ok(ask(form().again(&visit, &error))?.status(error.status())),
        };
        let advice = "Copy it now: it is not shown again. A script sends it as “Authorization: Bearer”.".into();
        let secrets = Secrets { advice, lines, onward: Profile::ROUTE.into() };
        Reply::show::<NewToken>(under_profile("Your new API token"), &Step::Keep(secrets))
    }
}
