use leptos::prelude::*;

use crate::kit::form::{self, Form};
use crate::{Access, Page};

pub(super) struct Edit;

impl Page for Edit {
    const ROUTE: &'static str = "/admin/data/{entity}/{key}/edit";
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
    use super::{editing, heading, paths};

    let records = super::records(&visit)?;
    let (entity, key) = (records.entity(), records.key(visit.segment("key"))?);
    let (record, back) = (records.get_for(crate::Action::Edit, &key).await?, paths::record(&entity.name, &key));
    let title =
        heading(format!("Edit {}", bakehouse_entity::words::in_sentence(&entity.singular)), &records, Some(&record))
            .watching(&entity.name, Some(&key));
    editing::answer::<Edit>(&visit, records, Some(&record), title, back.clone(), |_| back).await
}
