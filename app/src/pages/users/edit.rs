use leptos::prelude::*;

use crate::kit::form::{self, Form};
use crate::{Access, Page};

pub(super) struct Edit;

impl Page for Edit {
    const ROUTE: &'static str = "/admin/users/{id}/edit";
    const ACCESS: Access = Access::SignedIn;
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
    use bakehouse_core::User;

    use super::Edit;
    use crate::kit::Icon;
    use crate::pages::users::fields::{edited_user, form, heading};
    use crate::pages::users::{List, link_status};
    use crate::{Button, Heading, Page, Reply, Result, Visit};

    async fn title(visit: &Visit, user: &User) -> Result<Heading> {
        let path = |page: &str| format!("/admin/users/{}/{page}", user.id);
        let mail = if user.is_invited { "Invite again" } else { "Mail a reset link" };
        let has_factors = visit.actor()?.users_with_factors().await?.contains(&user.id);
        let actions = [
            (!user.disabled).then(|| Button::post(mail, path("mail-link")).icon(Icon::Mail)),
            has_factors.then(|| Button::link("Reset second factors", path("reset-2fa")).icon(Icon::Key)),
            Some(Button::link("Delete", path("delete")).icon(Icon::Trash).danger()),
        ];
        Ok(heading(&user.email).actions(actions.into_iter().flatten()))
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        let user = visit.actor()?.find_user(visit.id()?).await?;
        let mut form = form(visit.actor()?.roles()?, Some(&user));
        form.remark = link_status::remark(visit.actor()?, &user).await?;
        Reply::show::<Edit>(title(&visit, &user).await?, &form)
    }

    fn outcome(before: &User, saved: &User, has_new_password: bool) -> String {
        if has_new_password {
            format!("Saved {}, with a new password.", saved.email)
        } else if saved == before {
            "There were no changes to save.".into()
        } else if saved.is_invited && saved.email != before.email {
            format!("Saved {}. Their invitation went to the old address, so invite them again.", saved.email)
        } else {
            format!("Saved {}.", saved.email)
        }
    }

    pub async fn save(visit: Visit) -> Result<Reply> {
        let actor = visit.actor()?;
        let user = actor.find_user(visit.id()?).await?;
        let password = Some(visit.posted("password")).filter(|password| !password.is_empty());
        let form = form(actor.roles()?, Some(&user));
        let update = async {
            let edits = form.edits(&visit)?;
            actor.update_user(user.id, password, edited_user(&edits)?).await
        };
        match update.await {
            Ok(()) => {
                let saved = actor.find_user(user.id).await?;
                Ok(Reply::redirect(List::ROUTE).flash(outcome(&user, &saved, password.is_some())).correctable())
            }
            Err(error) => form.retry::<Edit>(title(&visit, &user).await?, &visit, &error),
        }
    }
}
