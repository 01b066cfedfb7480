use leptos::prelude::*;

use crate::kit::form::{self, Form};
use crate::{Access, Page};

pub(super) struct Create;

impl Page for Create {
    const ROUTE: &'static str = "/admin/data/{entity}/-/new";
    const ACCESS: Access = Access::SignedIn;
    type Model = Form;

    fn view(model: Form) -> AnyView {
        form::form(model)
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(answer).post(answer)
    }
}

#[cfg(feature = "ssr")]
async fn answer(visit: crate::Visit) -> crate::Result<crate::Reply> {
    use bakehouse_entity::{Key, words};

    use super::{editing, heading, paths, way_out};

    let records = super::records(&visit)?;
    let (name, title) = (&records.entity().name, format!("New {}", words::in_sentence(&records.entity().singular)));
    let done = |key: Option<&Key>| key.map_or_else(|| paths::create(name), |key| paths::record(name, key));
    editing::answer::<Create>(&visit, records, None, heading(title, &records, None), way_out(&records), done).await
}
