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
        crate::Handlers::default().get(server::show).post(server::save)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use bakehouse_entity::{Key, words};

    use super::Edit;
    use crate::pages::data::editing::{Posted, RecordForm, VERSION};
    use crate::pages::data::{heading, paths, records};
    use crate::{Action, Record, Reply, Result, Visit};

    async fn find(visit: &Visit) -> Result<(Key, Record)> {
        let key = records(visit)?.key(visit.segment("key"))?;
        Ok((key.clone(), records(visit)?.get_for(Action::Edit, &key).await?))
    }

    async fn load<'a>(visit: &'a Visit, posted: &'a Posted, key: &Key, record: &'a Record) -> Result<RecordForm<'a>> {
        let records = records(visit)?;
        let title = heading(format!("Edit {}", words::in_sentence(&records.entity().singular)), &records, Some(record));
        RecordForm::load(visit, posted, records, Some(record), title, paths::record(&records.entity().name, key)).await
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        let (key, record) = find(&visit).await?;
        load(&visit, &Posted::default(), &key, &record).await?.show::<Edit>(None).await
    }

    pub async fn save(visit: Visit) -> Result<Reply> {
        let (records, (key, record), posted) = (records(&visit)?, find(&visit).await?, Posted(visit.form().to_vec()));
        let form = load(&visit, &posted, &key, &record).await?;
        if let Some(reply) = form.aside::<Edit>().await? {
            return Ok(reply);
        }
        let (inputs, done) = (form.inputs(), Reply::redirect(paths::record(&records.entity().name, &key)));
        if inputs.is_empty() {
            return Ok(done.flash("Saved. Nothing had changed."));
        }
        match records.update(&key, &inputs, posted.get(VERSION).as_ref().map(std::slice::from_ref)).await {
            Ok(saved) => Ok(done.flash(format!("Saved “{}”.", saved.title))),
            Err(error) => form.show::<Edit>(Some(error)).await,
        }
    }
}
