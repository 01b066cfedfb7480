use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use crate::kit::form::{self, Form};
use crate::kit::{Look, Table, button, table};
use crate::{Access, Button, Page};

pub(crate) struct Profile;

#[derive(Serialize, Deserialize)]
pub(crate) struct Model {
    #[serde(flatten)]
    account: Form,
    preferences: Form,
    security: Vec<List>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct List {
    pub title: String,
    pub table: Option<Table>,
    pub when_empty: String,
    pub buttons: Vec<Button>,
}

fn list(List { title, table: rows, when_empty, buttons }: List) -> AnyView {
    view! {
        <section {..Look::card("own-list").spread()}>
            <div class="card-head"><h2>{title}</h2> <div class="actions">{buttons.into_iter().map(button).collect_view()}</div></div>
            {rows.map_or_else(|| view! { <p class="quiet">{when_empty}</p> }.into_any(), table)}
        </section>
    }
    .into_any()
}

impl Page for Profile {
    const ROUTE: &'static str = "/admin/profile";
    const ACCESS: Access = Access::SignedIn;
    type Model = Model;

    fn view(Model { account, preferences, security }: Model) -> AnyView {
        view! {
            <div class="side-by-side profile">{form::form(account)} {form::form(preferences)}</div>
            {security.into_iter().map(list).collect_view()}
        }
        .into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show).post(server::save)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use super::{Model, Profile};
    use crate::kit::form::{Control, Form, FormField};
    use crate::pages::account::{ask_new_password, parts, preferences, security};
    use crate::pages::users::attribute_lines;
    use crate::{Actor, Heading, Page, Reply, Result, Visit};

    fn form(actor: &Actor) -> Form {
        let (email, attributes) =
            actor.user().map(|user| (user.email.clone(), attribute_lines(user))).unwrap_or_default();
        let fields = [
            Some(FormField::new("role", "Role", Control::Fixed).value(actor.role_name())),
            (!attributes.is_empty())
                .then(|| FormField::new("attributes", "Attributes", Control::Fixed).value(attributes)),
            Some(FormField::new("email", "Email", Control::Email("email".into())).value(email).required()),
            Some(parts::current_password().help("Needed to change your email or your password.")),
        ];
        let mut form = Form::new("Save", fields.into_iter().flatten().collect());
        ask_new_password(&mut form, "New password", false);
        form.tracking_edits()
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        page(&visit, form(visit.actor()?), preferences::form(visit.actor()?).await?).await
    }

    async fn page(visit: &Visit, account: Form, preferences: Form) -> Result<Reply> {
        let security = security::lists(visit.actor()?).await?;
        Reply::show::<Profile>(Heading::new("Your profile"), &Model { account, preferences, security })
    }

    pub async fn save(visit: Visit) -> Result<Reply> {
        let mut account = form(visit.actor()?);
        let mut notifications = preferences::form(visit.actor()?).await?;
        let is_notifications = notifications.is_posted(&visit);
        let saved = if is_notifications {
            preferences::save(&visit, &notifications).await
        } else {
            save_account(&visit, &account).await
        };
        let error = match saved {
            Ok(message) => return Ok(Reply::redirect(Profile::ROUTE).flash(message).correctable()),
            Err(error) => error,
        };
        if is_notifications {
            notifications = notifications.again(&visit, &error);
        } else {
            account = account.again(&visit, &error);
        }
        Ok(page(&visit, account, notifications).await?.status(error.status()))
    }

    /// Gives what to tell the user.
    async fn save_account(visit: &Visit, form: &Form) -> Result<&'static str> {
        let actor = visit.actor()?;
        let edits = form.edits(visit)?;
        let email = edits.get("email").or(actor.user().map(|user| user.email.as_str())).unwrap_or_default();
        let password = Some(visit.posted("password")).filter(|password| !password.is_empty());
        actor.update_profile(visit.posted("current_password"), visit.address(), email, password).await?;
        Ok(if password.is_some() {
            "Saved. Your other sign-ins and your tokens have ended."
        } else if edits.is_empty() {
            "There were no changes to save."
        } else {
            "Saved your profile."
        })
    }
}
