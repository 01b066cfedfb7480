use leptos::prelude::*;

use crate::kit::form::{self, Form};
use crate::{Access, Page};

pub(super) struct RemoveFactor;

impl Page for RemoveFactor {
    const ROUTE: &'static str = "/admin/profile/factors/{id}/remove";
    const ACCESS: Access = Access::SignedIn;
    type Model = Form;

    fn view(model: Form) -> AnyView {
        form::form(model)
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show).post(server::remove)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use bakehouse_core::FactorKind;

    use super::RemoveFactor;
    use crate::kit::form::Form;
    use crate::pages::account::Profile;
    use crate::pages::account::parts::{current_password, native, under_profile};
    use crate::{Error, Heading, Page, Reply, Result, Visit};

    async fn screen(visit: &Visit) -> Result<(Heading, Form)> {
        let (id, mut all) = (visit.id()?, visit.actor()?.factors()?.list().await?);
        all.retain(|factor| factor.kind != FactorKind::RecoveryCode);
        let factor = all.iter().find(|factor| factor.id == id);
        let factor = factor.ok_or_else(|| Error::NotFound("You have no such second factor.".into()))?;
        let remark =
            (all.len() == 1).then(|| "This is your only second factor. Your recovery codes go with it.".into());
        let form = Form { remark, ..native("Remove", [current_password()]).cancel(Profile::ROUTE) };
        Ok((under_profile(&format!("Remove “{}”", factor.name)), form))
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        let (heading, form) = screen(&visit).await?;
        Reply::show::<RemoveFactor>(heading, &form)
    }

    pub async fn remove(visit: Visit) -> Result<Reply> {
        let ((heading, form), factors) = (screen(&visit).await?, visit.actor()?.factors()?);
        let removing = async {
            factors.confirm(visit.posted("current_password"), visit.address()).await?.remove(visit.id()?).await
        };
        match removing.await {
            Ok(()) => Ok(Reply::redirect(Profile::ROUTE).flash("Removed the second factor.")),
            Err(error) => form.retry::<RemoveFactor>(heading, &visit, &error),
        }
    }
}
