use leptos::prelude::*;

use crate::{Access, Page};

pub(crate) struct SignOut;

impl Page for SignOut {
    const ROUTE: &'static str = "/admin/logout";
    const ACCESS: Access = Access::SignedIn;
    type Model = ();

    fn view((): ()) -> AnyView {
        ().into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().post(async |visit: crate::Visit| {
            visit.actor()?.sign_out().await?;
            Ok(crate::Reply::redirect(super::SignIn::ROUTE).cookie(crate::page::Cookie::SignIn(None)))
        })
    }
}
