use leptos::prelude::*;

use crate::{Access, Page};

/// The switch between light and dark, for a browser with no live client.
pub(crate) struct Theme;

impl Page for Theme {
    const ROUTE: &'static str = "/admin/theme";
    const ACCESS: Access = Access::SignedIn;
    type Model = ();

    fn view((): ()) -> AnyView {
        ().into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().post(async |visit: crate::Visit| {
            let theme = ["light", "dark"].into_iter().find(|theme| *theme == visit.posted("theme"));
            Ok(crate::Reply::redirect(super::local_path(visit.posted("next")))
                .cookie(crate::page::Cookie::Theme(theme.map(str::to_owned))))
        })
    }
}
