use leptos::prelude::*;

use crate::kit::{Confirm, confirm};
use crate::{Access, Page};

pub(super) struct Delete;

impl Page for Delete {
    const ROUTE: &'static str = "/admin/roles/{id}/delete";
    const ACCESS: Access = Access::SignedIn;
    type Model = Confirm;

    fn view(model: Confirm) -> AnyView {
        confirm(model)
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show).post(server::delete)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use super::Delete;
    use crate::kit::Confirm;
    use crate::pages::roles::List;
    use crate::pages::roles::fields::{changeable_role, heading};
    use crate::{Error, Page, Reply, Result, Visit};

    fn refusal(reason: String) -> Result<Reply> {
        Reply::show::<Delete>(heading("Delete role"), &Confirm::refusal(reason, List::ROUTE))
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        let role = changeable_role(&visit)?;
        let question = format!("Delete {} and its permissions? This cannot be undone.", role.name);
        match visit.actor()?.check_role_is_unused(role.id).await {
            Ok(()) => Reply::show::<Delete>(heading("Delete role"), &Confirm::new(question, "Delete", List::ROUTE)),
            Err(Error::Conflict(reason)) => refusal(reason),
            Err(error) => Err(error),
        }
    }

    pub async fn delete(visit: Visit) -> Result<Reply> {
        let role = changeable_role(&visit)?;
        match visit.actor()?.remove_role(role.id).await {
            Ok(()) => Ok(Reply::redirect(List::ROUTE).flash(format!("Deleted {}.", role.name))),
            Err(Error::Conflict(reason)) => Ok(refusal(reason)?.status(409)),
            Err(error) => Err(error),
        }
    }
}
