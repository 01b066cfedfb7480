use leptos::prelude::*;

use crate::kit::form::{self, Form};
use crate::{Access, Page};

pub(super) struct Create;

impl Page for Create {
    const ROUTE: &'static str = "/admin/roles/-/new";
    const ACCESS: Access = Access::SignedIn;
    type Model = Form;

    fn view(model: Form) -> AnyView {
        form::form(model)
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show).post(server::create)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use bakehouse_access::ROOT;

    use super::Create;
    use crate::kit::form::{Control, Form, FormField};
    use crate::pages::roles::fields::{self, heading, posted_parent};
    use crate::pages::roles::path;
    use crate::{Reply, Result, Visit};

    fn form(visit: &Visit) -> Result<Form> {
        let parent = visit.queried("parent").and_then(|parent| parent.parse().ok()).unwrap_or(ROOT);
        let mut form = fields::form(visit.actor()?.roles()?, None, parent);
        let start = FormField::new("nothing_allowed", "Start from nothing allowed", Control::Checkbox);
        form.add(start.help("Denies everything, so that you allow only what this role needs."));
        Ok(form)
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        Reply::show::<Create>(heading("New role"), &form(&visit)?)
    }

    pub async fn create(visit: Visit) -> Result<Reply> {
        let (form, name) = (form(&visit)?, visit.posted("name"));
        match visit.actor()?.add_role(name, posted_parent(&visit), visit.posted("nothing_allowed") == "true").await {
            Ok(id) => Ok(Reply::redirect(path(id, "permissions")).flash(format!("Created {}.", name.trim()))),
            Err(error) => form.retry::<Create>(heading("New role"), &visit, &error),
        }
    }
}
