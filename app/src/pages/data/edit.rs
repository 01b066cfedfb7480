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
    use bakehouse_entity::words;

    use super::Edit;
    use crate::pages::data::editing::{Editing, Entries, VERSION};
    use crate::pages::data::{heading, paths, records};
    use crate::{Action, Error, Heading, Record, Records, Reply, Result, Visit};

    const CONFLICT: &str = "Someone else changed this record while you were editing it, so nothing was saved. \
                            Your typing is kept, and their changes are marked. Save again to store what you see here.";

    fn title(records: &Records, record: &Record) -> Heading {
        heading(format!("Edit {}", words::in_sentence(&records.entity().singular)), records, Some(record))
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        let records = records(&visit)?;
        let key = records.key(visit.segment("key"))?;
        let record = records.get_for(Action::Edit, &key).await?;
        let form = Editing::new(&visit, records, Some(&record)).form(&Entries::new()).await?;
        Reply::show::<Edit>(title(&records, &record), &form.cancel(paths::record(&records.entity().name, &key)))
    }

    pub async fn save(visit: Visit) -> Result<Reply> {
        let records = records(&visit)?;
        let key = records.key(visit.segment("key"))?;
        let (record, page) = (records.get_for(Action::Edit, &key).await?, paths::record(&records.entity().name, &key));
        let editing = Editing::new(&visit, records, Some(&record));
        let (edits, version) = (editing.edits(), [visit.posted(VERSION)]);
        if edits.is_empty() {
            return Ok(Reply::redirect(page).flash("Saved. Nothing had changed."));
        }
        match records.update(&key, &editing.inputs(&edits), Some(&version[..]).filter(|_| version != [""])).await {
            Ok(saved) => Ok(Reply::redirect(page).flash(format!("Saved “{}”.", saved.title))),
            Err(error) => {
                // The form takes the version that was read here. If that is not the posted one, the user must be told.
                let error = if version != [""] && version != [&record.version] { Error::Stale } else { error };
                let mut form = editing.form(&edits).await?.cancel(page);
                form.problem = (error == Error::Stale).then(|| CONFLICT.into());
                form.refused::<Edit>(title(&records, &record), &error)
            }
        }
    }
}
