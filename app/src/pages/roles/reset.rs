use leptos::prelude::*;

use crate::kit::{Confirm, confirm};
use crate::{Access, Page};

pub(super) struct Reset;

impl Page for Reset {
    const ROUTE: &'static str = "/admin/roles/{id}/reset";
    const ACCESS: Access = Access::SignedIn;
    type Model = Confirm;

    fn view(model: Confirm) -> AnyView {
        confirm(model)
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show).post(server::reset)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use super::Reset;
    use crate::kit::Confirm;
    use crate::pages::roles::fields::{changeable_role, heading};
    use crate::pages::roles::path;
    use crate::{Reply, Result, Visit};

    pub async fn show(visit: Visit) -> Result<Reply> {
        let role = changeable_role(&visit)?;
        let question = format!(
            "Remove all of {}'s own permissions? It will then inherit everything, which may allow it more than now.",
            role.name
        );
        let back = path(role.id, "permissions");
        Reply::show::<Reset>(
            heading("Reset permissions").under(&role.name, &back),
            &Confirm::new(question, "Reset", back),
        )
    }

    pub async fn reset(visit: Visit) -> Result<Reply> {
        let role = changeable_role(&visit)?;
        visit.actor()?.reset_permissions(role.id).await?;
        Ok(Reply::redirect(path(role.id, "permissions")).flash(format!("{} now inherits everything.", role.name)))
    }
}
