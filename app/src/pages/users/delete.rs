use leptos::prelude::*;

use crate::kit::{Confirm, confirm};
use crate::{Access, Page};

pub(super) struct Delete;

impl Page for Delete {
    const ROUTE: &'static str = "/admin/users/{id}/delete";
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
    use crate::pages::users::List;
    use crate::pages::users::fields::heading;
    use crate::{Error, Page, Reply, Result, Visit};

    pub async fn show(visit: Visit) -> Result<Reply> {
        let user = visit.actor()?.find_user(visit.id()?).await?;
        let question = format!(
            "Delete {}? They are signed out everywhere, and this cannot be undone. Disabling them can be.",
            user.email
        );
        Reply::show::<Delete>(heading("Delete user"), &Confirm::new(question, "Delete", List::ROUTE))
    }

    pub async fn delete(visit: Visit) -> Result<Reply> {
        let user = visit.actor()?.find_user(visit.id()?).await?;
        match visit.actor()?.remove_user(user.id).await {
            Ok(()) => Ok(Reply::redirect(List::ROUTE).flash(format!("Deleted {}.", user.email))),
            Err(Error::Conflict(reason)) => {
                Ok(Reply::show::<Delete>(heading("Delete user"), &Confirm::refusal(reason, List::ROUTE))?.status(409))
            }
            Err(error) => Err(error),
        }
    }
}
