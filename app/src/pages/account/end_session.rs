use leptos::prelude::*;

use crate::{Access, Page};

/// Ends one of the user's sign-ins or tokens, or with the id `others` all their other sign-ins.
pub(super) struct EndSession;

impl Page for EndSession {
    const ROUTE: &'static str = "/admin/profile/sessions/{id}/end";
    const ACCESS: Access = Access::SignedIn;
    type Model = ();

    fn view((): ()) -> AnyView {
        ().into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().post(async |visit: crate::Visit| {
            let done = match visit.segment("id") {
                "others" => visit.actor()?.end_other_sign_ins().await.map(|_| "You are signed out everywhere else.")?,
                id => visit.actor()?.end_session(id).await.map(|()| "It no longer works.")?,
            };
            Ok(crate::Reply::redirect(super::Profile::ROUTE).flash(done))
        })
    }
}
