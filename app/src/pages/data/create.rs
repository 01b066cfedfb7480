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
        crate::Handlers::default().get(server::show).post(server::create)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use bakehouse_entity::words;

    use super::Create;
    use crate::pages::data::editing::Editing;
    use crate::pages::data::{heading, paths, records, way_out};
    use crate::{Action, Heading, Records, Reply, Result, Visit};

    fn title(records: &Records) -> Heading {
        heading(format!("New {}", words::in_sentence(&records.entity().singular)), records, None)
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        let records = records(&visit)?;
        records.require(Action::Create)?;
        let editing = Editing::new(&visit, records, None);
        Reply::show::<Create>(title(&records), &editing.form(&editing.initial()).await?.cancel(way_out(&records)))
    }

    pub async fn create(visit: Visit) -> Result<Reply> {
        let records = records(&visit)?;
        records.require(Action::Create)?;
        let (entity, editing) = (records.entity(), Editing::new(&visit, records, None));
        let edits = editing.edits();
        match records.create(&editing.inputs(&edits)).await {
            Ok(record) => Ok(match record.and_then(|record| Some((record.key?, record.title))) {
                Some((key, title)) => {
                    Reply::redirect(paths::record(&entity.name, &key)).flash(format!("Created “{title}”."))
                }
                None => Reply::redirect(paths::create(&entity.name))
                    .flash(format!("Created the {}.", words::in_sentence(&entity.singular))),
            }),
            Err(error) => {
                editing.form(&edits).await?.cancel(way_out(&records)).refused::<Create>(title(&records), &error)
            }
        }
    }
}
