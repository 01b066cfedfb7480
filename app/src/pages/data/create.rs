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
    use crate::pages::data::editing::{Posted, RecordForm};
    use crate::pages::data::{heading, paths, records, way_out};
    use crate::{Action, Reply, Result, Visit};

    async fn load<'a>(visit: &'a Visit, posted: &'a Posted) -> Result<RecordForm<'a>> {
        let records = records(visit)?;
        records.require(Action::Create)?;
        let title = heading(format!("New {}", words::in_sentence(&records.entity().singular)), &records, None);
        RecordForm::load(visit, posted, records, None, title, way_out(&records)).await
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        load(&visit, &Posted::default()).await?.show::<Create>(None).await
    }

    pub async fn create(visit: Visit) -> Result<Reply> {
        let (records, posted) = (records(&visit)?, Posted(visit.form().to_vec()));
        let (entity, form) = (records.entity(), load(&visit, &posted).await?);
        if let Some(reply) = form.aside::<Create>().await? {
            return Ok(reply);
        }
        match records.create(&form.inputs()).await {
            Ok(record) => Ok(match record.and_then(|record| Some((record.key?, record.title))) {
                Some((key, title)) => {
                    Reply::redirect(paths::record(&entity.name, &key)).flash(format!("Created “{title}”."))
                }
                None => Reply::redirect(paths::create(&entity.name))
                    .flash(format!("Created the {}.", words::in_sentence(&entity.singular))),
            }),
            Err(error) => form.show::<Create>(Some(error)).await,
        }
    }
}
