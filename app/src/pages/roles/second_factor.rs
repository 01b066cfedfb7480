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
    use bakehouse_access::Role;

    use super::SecondFactor;
    use crate::kit::form::{Control, Form, FormField};
    use crate::pages::roles::List;
    use crate::pages::roles::fields::{heading, role};
    use crate::{Error, Heading, Page, Reply, Result, Visit};

    fn screen(visit: &Visit) -> Result<(Heading, Form)> {
        let (roles, role) = (visit.actor()?.roles()?, role(visit)?);
        let inherited = role.parent.map(|parent| {
            let rule = if roles.needs_second_factor(parent) { "required" } else { "optional" };
            ("inherit".into(), format!("As for {} ({rule})", roles.name(parent)))
        });
        let own =
            [("optional", "Optional"), ("required", "Required")].map(|(value, label)| (value.into(), label.into()));
        let help = "Once it is required, whoever signed in without one is signed out, and sets one up at their next sign-in. The roles below inherit this.";
        let field =
            FormField::new("rule", "Second factor", Control::Select(inherited.into_iter().chain(own).collect()));
        let form = Form::new("Save", vec![field.value(role.second_factor_word()).help(help).required()]);
        Ok((heading(format!("Second factor for {}", role.name)), form.cancel(List::ROUTE)))
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        let (heading, form) = screen(&visit)?;
        Reply::show::<SecondFactor>(heading, &form)
    }

    pub async fn save(visit: Visit) -> Result<Reply> {
        let (heading, form) = screen(&visit)?;
        let Some(rule) = Role::second_factor_named(visit.posted("rule")) else {
            return form.retry::<SecondFactor>(heading, &visit, &Error::at("rule", "Choose one of these"));
        };
        visit.actor()?.set_second_factor(visit.id()?, rule).await?;
        Ok(Reply::redirect(List::ROUTE).flash(format!("Saved {}.", role(&visit)?.name)))
    }
}
