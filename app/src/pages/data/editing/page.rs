//! A record's form as a whole page: showing it, and saving what it posts.

use bakehouse_entity::{Key, words};

use super::correction::Receipt;
use super::{Posted, RecordForm, VERSION};
use crate::kit::Form;
use crate::{Action, Error, Heading, Page, Record, Records, Reply, Result, Visit, paths};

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
    let earlier =
        visit.earlier_post().and_then(|post| Some((serde_json::from_str::<Receipt>(&post.receipt).ok()?, post)));
    // With no client the user has gone back to the form, perhaps to add another record.
    if let Some((receipt, first)) = earlier.as_ref().filter(|_| visit.is_live()) {
        let saved = records.get_for(Action::Edit, &records.key(&receipt.key)?).await?;
        let correction = receipt.correction(records.entity(), &Posted(first.form.clone()), &posted);
        let mut form = RecordForm::load(visit, &correction, records, Some(&saved), heading, cancel).await?;
        form.action =
            saved.key.as_ref().filter(|_| record.is_none()).map(|key| paths::edit(&records.entity().name, key));
        return save::<P>(&form, earlier.map(|(receipt, _)| receipt), done).await;
    }
    let form = RecordForm::load(visit, &posted, records, record, heading, cancel).await?;
    if visit.method() == "GET" {
        return form.show::<P>(None).await;
    }
    if let Some(reply) = form.aside::<P>().await? {
        return Ok(reply);
    }
    if let Some((receipt, _)) = earlier.filter(|_| record.is_none()) {
        let problem = format!("This form has already created “{}”. Press Create again to add another.", receipt.title);
        return form.show::<P>(Some(Error::Conflict(problem))).await;
    }
    save::<P>(&form, None, done).await
}

async fn save<P: Page<Model = Form>>(
    form: &RecordForm<'_>,
    earlier: Option<Receipt>,
    done: impl FnOnce(Option<&Key>) -> String,
) -> Result<Reply> {
    let records = form.own.records;
    let inputs = form.inputs();
    let versions = form.posted.get(VERSION).map(|version| [version]);
    let stored = form.own.record.and_then(|record| Some((record, record.key.as_ref()?)));
    let saved = match stored {
        Some((record, _)) if inputs.is_empty() => Ok(Some(record.clone())),
        Some((_, key)) => records.update(key, &inputs, versions.as_ref().map(|versions| &versions[..])).await.map(Some),
        None => records.create(&inputs).await,
    };
    let saved = match saved {
        Ok(saved) => saved.filter(|saved| saved.key.is_some()),
        Err(error) => return form.show::<P>(Some(error)).await,
    };
    let message = match (&saved, stored.is_some()) {
        (_, true) if inputs.is_empty() && earlier.is_none() => "Saved. Nothing had changed.".to_owned(),
        (Some(saved), true) => format!("Saved “{}”.", saved.title),
        (Some(saved), false) => format!("Created “{}”.", saved.title),
        (None, _) => format!("Created the {}.", words::in_sentence(&records.entity().singular)),
    };
    let reply = Reply::redirect(done(saved.as_ref().and_then(|saved| saved.key.as_ref()))).flash(message);
    let receipt = saved.filter(|saved| saved.may_edit).and_then(|saved| Receipt::of(records.entity(), &saved, earlier));
    Ok(match receipt.and_then(|receipt| serde_json::to_string(&receipt).ok()) {
        Some(receipt) => reply.receipt(receipt),
        None => reply,
    })
}
