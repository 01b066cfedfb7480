use leptos::prelude::*;

use crate::{Access, Page};

/// Saves the query in its address as a view, or removes one.
pub(super) struct Views;

impl Page for Views {
    const ROUTE: &'static str = "/admin/data/{entity}/-/views";
    const ACCESS: Access = Access::SignedIn;
    type Model = ();

    fn view((): ()) -> AnyView {
        ().into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().post(change)
    }
}

#[cfg(feature = "ssr")]
async fn change(visit: crate::Visit) -> crate::Result<crate::Reply> {
    let (entity, query) = (visit.param("entity")?, bakehouse_entity::ListQuery::parse(visit.query())?.with(|_| {}));
    let (name, kept, done) = match visit.posted("remove") {
        "" => (visit.posted("view"), Some(&query), "Saved"),
        name => (name, None, "Removed"),
    };
    visit.actor()?.save_view(&entity, name, kept).await?;
    Ok(crate::Reply::redirect(query.href(&super::paths::list(&entity)))
        .flash(format!("{done} the view “{}”.", name.trim())))
}
