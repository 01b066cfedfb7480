use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use crate::kit::form::{self, Form};
use crate::{Access, Page};

pub(crate) struct Profile;

#[derive(Serialize, Deserialize)]
pub(crate) struct Model {
    #[serde(flatten)]
    account: Form,
    preferences: Form,
}

impl Page for Profile {
    const ROUTE: &'static str = "/admin/profile";
    const ACCESS: Access = Access::SignedIn;
    type Model = Model;

    fn view(Model { account, preferences }: Model) -> AnyView {
        view! { <div class="side-by-side profile">{form::form(account)} {form::form(preferences)}</div> }.into_any()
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
    use crate::pages::account::{ask_new_password, preferences};
    use crate::pages::users::attribute_lines;
    use crate::{Actor, Heading, Page, Reply, Result, Visit};

    fn form(actor: &Actor) -> Form {
        let (email, attributes) =
            actor.user().map(|user| (user.email.clone(), attribute_lines(user))).unwrap_or_default();
        let current =
            FormField::new("current_password", "Current password", Control::Password("current-password".into()));
        let fields = [
            Some(FormField::new("role", "Role", Control::Fixed).value(actor.role_name())),
            (!attributes.is_empty())
                .then(|| FormField::new("attributes", "Attributes", Control::Fixed).value(attributes)),
            Some(FormField::new("email", "Email", Control::Email("email".into())).value(email).required()),
            Some(current.help("Needed to change your email or your password.").required()),
        ];
        let mut form = Form::new("Save", fields.into_iter().flatten().collect());
        ask_new_password(&mut form, "New password", false);
        form
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        page(form(visit.actor()?), preferences::form(visit.actor()?).await?)
    }

    fn page(account: Form, preferences: Form) -> Result<Reply> {
        Reply::show::<Profile>(Heading::new("Your profile"), &Model { account, preferences })
    }

    pub async fn save(visit: Visit) -> Result<Reply> {
        let notifications = preferences::form(visit.actor()?).await?;
        if notifications.is_posted(&visit) {
            return match preferences::save(&visit).await {
                Ok(()) => Ok(Reply::redirect(Profile::ROUTE).flash("Saved how you are notified.")),
                Err(error) => {
                    Ok(page(form(visit.actor()?), notifications.again(&visit, &error))?.status(error.status()))
                }
            };
        }
        let (actor, password) =
            (visit.actor()?, Some(visit.posted("password")).filter(|password| !password.is_empty()));
        let saved =
            if password.is_some() { "Saved. You are signed out everywhere else." } else { "Saved your profile." };
        match actor
            .update_profile(visit.posted("current_password"), visit.address(), visit.posted("email"), password)
            .await
        {
            Ok(()) => Ok(Reply::redirect(Profile::ROUTE).flash(saved)),
            Err(error) => Ok(page(form(actor).again(&visit, &error), notifications)?.status(error.status())),
        }
    }
}
