use leptos::prelude::*;

use crate::kit::form::{self, Form};
use crate::{Access, Page};

pub(super) struct SecondFactor;

impl Page for SecondFactor {
    const ROUTE: &'static str = "/admin/roles/{id}/second-factor";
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
    use bakehouse_access::{Role, RoleTree};
    use bakehouse_entity::words;

    use super::SecondFactor;
    use crate::kit::form::{Control, Form, FormField};
    use crate::pages::roles::List;
    use crate::pages::roles::fields::{heading, role};
    use crate::{Error, Heading, Page, Reply, Result, Visit};

    fn tokens(count: u64) -> String {
        words::counted(count, "API token", "API tokens")
    }

    async fn screen(visit: &Visit) -> Result<(Heading, Form)> {
        let (roles, role) = (visit.actor()?.roles()?, role(visit)?);
        let inherited = role.parent.map(|parent| {
            let rule = if roles.needs_second_factor(parent) { "required" } else { "optional" };
            ("inherit".into(), format!("As for {} ({rule})", roles.name(parent)))
        });
        let own =
            [("optional", "Optional"), ("required", "Required")].map(|(value, label)| (value.into(), label.into()));
        let help = "Once it is required, whoever signed in without one is signed out, and sets one up at their next \
                    sign-in. API tokens that were made without one are refused for as long as it is required. The roles \
                    below inherit this.";
        let field =
            FormField::new("rule", "Second factor", Control::Select(inherited.into_iter().chain(own).collect()));
        let mut form = Form::new("Save", vec![field.value(role.second_factor_word()).help(help).required()]);
        let count = visit.actor()?.tokens_without_second_factor(role.id).await?;
        form.remark = (count > 0).then(|| match roles.needs_second_factor(role.id) {
            true => format!("Making it optional lets {} work again.", tokens(count)),
            false => format!("Requiring it stops {} made without a second factor.", tokens(count)),
        });
        Ok((heading(format!("Second factor for {}", role.name)), form.cancel(List::ROUTE).tracking_edits()))
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        let (heading, form) = screen(&visit).await?;
        Reply::show::<SecondFactor>(heading, &form)
    }

    fn outcome(before: &RoleTree, saved: Role, token_count: u64) -> String {
        let mut after = before.clone();
        after.put(saved.clone());
        let is_required = after.needs_second_factor(saved.id);
        let rule = if is_required { "required" } else { "optional" };
        if is_required == before.needs_second_factor(saved.id) {
            return format!("A second factor is still {rule} for {}.", saved.name);
        }
        let effect = match (token_count, is_required) {
            (0, _) => String::new(),
            (count, true) => format!(" That has stopped {}.", tokens(count)),
            (count, false) => format!(" That lets {} work again.", tokens(count)),
        };
        format!("A second factor is now {rule} for {}.{effect}", saved.name)
    }

    pub async fn save(visit: Visit) -> Result<Reply> {
        let (heading, form) = screen(&visit).await?;
        let mut saved = role(&visit)?.clone();
        let rule = form.edits(&visit).and_then(|edits| {
            let word = edits.get("rule").unwrap_or(saved.second_factor_word());
            Role::second_factor_named(word).ok_or_else(|| Error::at("rule", "Choose one of these"))
        });
        let rule = match rule {
            Ok(rule) => rule,
            Err(error) => return form.retry::<SecondFactor>(heading, &visit, &error),
        };
        let actor = visit.actor()?;
        saved.second_factor = rule;
        actor.set_second_factor(saved.id, rule).await?;
        let token_count = actor.tokens_without_second_factor(saved.id).await?;
        Ok(Reply::redirect(List::ROUTE).flash(outcome(actor.roles()?, saved, token_count)).correctable())
    }
}
