//! A record's form as a whole page: showing it, and saving what it posts.

use bakehouse_entity::{Key, words};

use super::{Posted, RecordForm, VERSION};
use crate::kit::Form;
use crate::{Action, Heading, Page, Record, Records, Reply, Result, Visit};

impl Visit {
    /// Answers both GET and POST with the entity's form: for the record with this key, or with none for a new one.
    ///
    /// Saving and cancelling both lead to `back`.
    pub async fn record_form<P: Page<Model = Form>>(
        &self,
        records: Records<'_>,
        key: Option<&Key>,
        heading: Heading,
        back: &str,
    ) -> Result<Reply> {
        let records = records.with_references();
        let record = match key {
            Some(key) => Some(records.get_for(Action::Edit, key).await?),
            None => None,
        };
        answer::<P>(self, records, record.as_ref(), heading, back.to_owned(), |_| back.to_owned()).await
    }
}

/// `done` gives where to go after a save, from the record's key when the user may view it.
pub async fn answer<P: Page<Model = Form>>(
    visit: &Visit,
    records: Records<'_>,
    record: Option<&Record>,
    heading: Heading,
    cancel: String,
    done: impl FnOnce(Option<&Key>) -> String,
) -> Result<Reply> {
    records.require(if record.is_some() { Action::Edit } else { Action::Create })?;
    let posted = Posted(visit.form().to_vec());
    let form = RecordForm::load(visit, &posted, records, record, heading, cancel).await?;
    if visit.method() == "GET" {
        return form.show::<P>(None).await;
    }
    if let Some(reply) = form.aside::<P>().await? {
        return Ok(reply);
    }
    let (inputs, version) = (form.inputs(), posted.get(VERSION));
    let (saved, verb) = match record.and_then(|record| record.key.as_ref()) {
        Some(key) if inputs.is_empty() => {
            return Ok(Reply::redirect(done(Some(key))).flash("Saved. Nothing had changed."));
        }
        Some(key) => {
            (records.update(key, &inputs, version.as_ref().map(std::slice::from_ref)).await.map(Some), "Saved")
        }
        None => (records.create(&inputs).await, "Created"),
    };
    match saved {
        Ok(Some(Record { key: Some(key), title, .. })) => {
            Ok(Reply::redirect(done(Some(&key))).flash(format!("{verb} “{title}”.")))
        }
        Ok(_) => Ok(Reply::redirect(done(None))
            .flash(format!("{verb} the {}.", words::in_sentence(&records.entity().singular)))),
        Err(error) => form.show::<P>(Some(error)).await,
    }
}
