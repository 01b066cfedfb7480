use leptos::prelude::*;

use crate::kit::form::{self, Form};
use crate::{Access, Page};

pub(super) struct Edit;

impl Page for Edit {
    const ROUTE: &'static str = "/admin/roles/{id}/edit";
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
    use bakehouse_access::ROOT;

    use super::Edit;
    use crate::kit::form::Form;
    use crate::pages::roles::List;
    use crate::pages::roles::fields::{changeable_role, form, heading, posted_parent};
    use crate::{Heading, Page, Reply, Result, Visit};

    fn screen(visit: &Visit) -> Result<(Heading, Form)> {
        let role = changeable_role(visit)?;
        Ok((
            heading(format!("Rename or move {}", role.name)),
            form(visit.actor()?.roles()?, Some(role), role.parent.unwrap_or(ROOT)),
        ))
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        let (heading, form) = screen(&visit)?;
        Reply::show::<Edit>(heading, &form)
    }

    pub async fn save(visit: Visit) -> Result<Reply> {
        let ((heading, form), name) = (screen(&visit)?, visit.posted("name"));
        match visit.actor()?.update_role(visit.id()?, name, posted_parent(&visit)).await {
            Ok(()) => Ok(Reply::redirect(List::ROUTE).flash(format!("Saved {}.", name.trim()))),
            Err(error) => form.retry::<Edit>(heading, &visit, &error),
        }
    }
}
