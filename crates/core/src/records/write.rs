//! Creating and updating a record, with its children, in one transaction.

use std::collections::{BTreeMap, BTreeSet};

use bakehouse_access::Action;
use bakehouse_db::DataConnection;
use bakehouse_entity::Key;
use serde::Serialize;

use super::children::ListDraft;
use super::draft::{Draft, Setting, Texts};
use super::read::Fetched;
use super::unique::Claimed;
use super::{Input, Record, Records};
use crate::unit_of_work::UnitOfWork;
use crate::{Error, FieldErrors, Result};

/// What a save would meet. A child row's field is named as in `lines.0.quantity`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Checked {
    pub errors: FieldErrors,
    /// The fields that `show_when` hides.
    pub hidden: BTreeSet<String>,
    /// What each blank slug would become.
    pub slugs: BTreeMap<String, String>,
}

/// A record's whole change, judged.
struct Prepared<'a> {
    draft: Draft,
    lists: Vec<ListDraft<'a>>,
    checked: Checked,
}

pub(super) struct Saved {
    key: Key,
    children: Vec<(String, Vec<Record>)>,
}

impl<'a> Records<'a> {
    /// Stores a new record. It comes back unless the actor may not view the entity.
    pub async fn create(&self, inputs: &[(String, Input)]) -> Result<Option<Record>> {
        self.require(Action::Create)?;
        let mut transaction = self.brief_transaction().await?;
        let created = self.save(&mut transaction, None, inputs).await?;
        transaction.commit().await.map_err(|error| error.explain(|error| self.refused(error, &[])))?;
        Ok(created)
    }

    /// Writes the inputs that differ from what is stored, and nothing else.
    ///
    /// # Errors
    /// [`Error::Stale`] when `versions` is given and the record's [`Record::version`] is not among them.
    pub async fn update(&self, key: &Key, inputs: &[(String, Input)], versions: Option<&[&str]>) -> Result<Record> {
        self.require(Action::Edit)?;
        let mut transaction = self.brief_transaction().await?;
        let before = self.fetch_for(&mut transaction, Action::Edit, key, true).await?;
        require_version(&before.record, versions)?;
        let saved =
            self.save(&mut transaction, Some(&before), inputs).await?.ok_or_else(|| self.outside(Action::Edit))?;
        transaction.commit().await.map_err(|error| error.explain(|error| self.refused(error, &[])))?;
        Ok(saved)
    }

    /// Runs every rule on a change, those that need the database too, and writes nothing. With no key it is a new record.
    pub async fn check(&self, key: Option<&Key>, inputs: &[(String, Input)]) -> Result<Checked> {
        self.require(if key.is_some() { Action::Edit } else { Action::Create })?;
        let mut connection = self.connection().await?;
        let before = match key {
            Some(key) => Some(self.fetch_for(&mut connection, Action::Edit, key, true).await?),
            None => None,
        };
        Ok(self.prepare(&mut connection, before.as_ref(), inputs, true).await?.checked)
    }

    pub(super) async fn save(
        &self,
        transaction: &mut UnitOfWork,
        before: Option<&Fetched>,
        inputs: &[(String, Input)],
    ) -> Result<Option<Record>> {
        let (Saved { key, children }, _) = self.save_unseen(transaction, before, inputs).await?;
        // Read last, since a trigger on the children may have changed it.
        Ok(self.fetch_one(transaction, &key, false).await?.map(|saved| Record { children, ..saved.record }))
    }

    /// Without reading the record back. Also gives whether any of its own fields was written.
    pub(super) async fn save_unseen(
        &self,
        transaction: &mut UnitOfWork,
        before: Option<&Fetched>,
        inputs: &[(String, Input)],
    ) -> Result<(Saved, bool)> {
        let Prepared { draft: Draft { values, .. }, lists, checked } =
            self.prepare(transaction, before, inputs, false).await?;
        if !checked.errors.is_empty() {
            return Err(Error::in_fields(checked.errors));
        }
        let (key, stored) = match before {
            Some(before) => self.store_change(transaction, before, &values).await?,
            None => self.store_new(transaction, &values).await?,
        };
        if let Some(before) = before.filter(|_| lists.iter().any(ListDraft::is_changed)) {
            if before.stored == stored {
                self.note_parent(transaction, &key, &stored).await?;
            }
            self.tell_pages(transaction, Action::Edit, &key, Vec::new()).await?;
        }
        let mut children = Vec::new();
        for list in lists {
            children.push(list.store(transaction, &stored).await?);
        }
        Ok((Saved { key, children }, !values.is_empty()))
    }

    async fn prepare(
        &self,
        connection: &mut DataConnection,
        before: Option<&Fetched>,
        inputs: &[(String, Input)],
        asks_ahead: bool,
    ) -> Result<Prepared<'a>> {
        let validators = &self.access.described.validators;
        let mut setting = Setting { before, validators, list: None, around: Texts::new(), implied: Texts::new() };
        let own = inputs.iter().filter(|(name, _)| self.whole().children_named(name).is_none());
        let mut sent = self.read_inputs(own, setting.stored())?;

        // The rows' rules read the parent, and then the parent's rules read the rows.
        let (mut lists, mut claimed) = (Vec::new(), Claimed::new());
        for children in &self.whole().children {
            let input = inputs.iter().find(|(name, _)| *name == children.entity).map(|(_, input)| input);
            if input.is_none()
                && !validators.create.concerns(&children.entity)
                && !validators.update.concerns(&children.entity)
            {
                continue;
            }
            let mut list = ListDraft::load(*self, children, connection, setting.stored()).await?;
            setting.around.insert(children.entity.clone(), list.as_read());
            if let Some(input) = input {
                list.change(connection, input, &self.judge(&sent, &setting)?.after, &mut claimed, asks_ahead).await?;
            }
            if list.is_changed() || before.is_none() {
                setting.implied.insert(children.entity.clone(), list.as_read());
            }
            lists.extend(input.map(|_| list));
        }
        let mut draft = self.draft(connection, &mut sent, &setting, &mut claimed).await?;
        if asks_ahead {
            self.check_unique(connection, &mut draft, &setting).await?;
        }

        lists.retain(|list| !draft.hidden.contains(list.name()));
        let mut checked = Checked::default();
        self.report(&draft, str::to_owned, &mut checked);
        lists.iter().for_each(|list| list.report(&mut checked));
        Ok(Prepared { draft, lists, checked })
    }

    /// Adds what the actor may know of a draft.
    pub(super) fn report(&self, draft: &Draft, path: impl Fn(&str) -> String, checked: &mut Checked) {
        checked.errors.extend(draft.errors.iter().map(|(field, message)| (path(field), message.clone())));
        checked.hidden.extend(draft.hidden.iter().filter(|field| self.may_name(field)).map(|field| path(field)));
        checked.slugs.extend(
            draft
                .slugs
                .iter()
                .filter(|(field, _)| self.may_name(field))
                .map(|(field, slug)| (path(field), slug.clone())),
        );
    }
}

pub(super) fn require_version(record: &Record, versions: Option<&[&str]>) -> Result<()> {
    if versions.is_none_or(|versions| versions.contains(&record.version.as_str())) { Ok(()) } else { Err(Error::Stale) }
}
