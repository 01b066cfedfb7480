use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use crate::kit::{PlainField, UploadForm, plain_field, upload_form};
use crate::{Access, Page};

pub(super) struct Start;

#[derive(Serialize, Deserialize)]
pub(super) struct Model {
    form: UploadForm,
    hints: Vec<PlainField>,
}

impl Page for Start {
    const ROUTE: &'static str = "/admin/data/{entity}/-/import";
    const ACCESS: Access = Access::SignedIn;
    type Model = Model;

    fn view(Model { form, hints }: Model) -> AnyView {
        let hints = view! {
            <details class="more" open=form.problem.is_some()>
                <summary>"If the file is read wrongly"</summary>
                <div class="plain-fields">{hints.into_iter().map(plain_field).collect_view()}</div>
            </details>
        };
        upload_form(form, hints.into_any(), ().into_any())
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default()
            .get(server::show)
            .post(server::receive)
            .takes_upload(|config| config.max_import_bytes)
            .without_time_limit()
    }
}

#[cfg(feature = "ssr")]
mod server {
    use bakehouse_entity::words;

    use super::{Model, PlainField, Start, UploadForm};
    use crate::pages::data::import::choices::{HINTS, read_hints};
    use crate::pages::data::import::{heading, path, without_flags};
    use crate::pages::data::{records, way_out};
    use crate::{Action, Error, Reply, Result, Visit};

    fn page(visit: &Visit, refusal: Option<&Error>) -> Result<Reply> {
        let records = records(visit)?;
        records.require(Action::Import)?;
        if records.import_modes().is_empty() {
            records.require(Action::Create)?;
        }
        let labels =
            Vec::from_iter(records.import_fields().into_iter().take(4).map(|field| field.label.as_str())).join(", ");
        let limit = visit.office().config().max_import_bytes >> 20;
        let form = UploadForm {
            help: format!(
                "Excel (xlsx), CSV or JSON, up to {limit} MB, with column names such as {labels}. You will see a preview before anything is stored."
            ),
            accept: Some(".xlsx,.csv,.tsv,.txt,.json,.jsonl".into()),
            submit: "Continue".into(),
            back: way_out(&records),
            hidden: Vec::new(),
            problem: refusal.map(|error| without_flags(&error.public_message())),
        };
        let hints = HINTS.map(|(name, label, kind)| PlainField::input(name, label, kind, visit.posted(name))).into();
        Ok(Reply::show::<Start>(heading(&records), &Model { form, hints })?.status(refusal.map_or(200, Error::status)))
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        page(&visit, None)
    }

    pub async fn receive(visit: Visit) -> Result<Reply> {
        let records = records(&visit)?;
        let starting = async {
            let mut options = Default::default();
            read_hints(&visit, &mut options)?;
            let upload = visit.upload()?;
            records.start_upload(&words::shortened(&upload.name, 100), upload.path(), options).await
        };
        match starting.await {
            Ok(id) => Ok(Reply::redirect(format!("{}/{id}", path(&records.entity().name)))),
            Err(error) => page(&visit, Some(&error)),
        }
    }
}
