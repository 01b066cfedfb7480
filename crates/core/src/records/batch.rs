//! Several writes in one transaction, each under its own permission.

use bakehouse_access::Action;
use bakehouse_db::Select;
use bakehouse_entity::{Condition, Key, ListQuery};

use super::write::require_version;
use super::{Input, Record, Records};
use crate::unit_of_work::UnitOfWork;
use crate::{Actor, Error, Result};

/// The most records that one bulk action takes.
const MAX_SELECTED: usize = 5000;

/// One write of a batch. With `versions`, the record's must be among them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Write {
    Create { inputs: Vec<(String, Input)> },
    Update { key: Key, inputs: Vec<(String, Input)>, versions: Option<Vec<String>> },
    Delete { key: Key, versions: Option<Vec<String>> },
}

/// Why nothing of a batch was written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BatchError {
    /// The write that failed, unless the transaction itself did.
    pub index: Option<usize>,
    pub error: Error,
}

impl Actor {
    /// Does all of the writes in order, or none. Gives each record as its write left it.
    pub async fn batch(&self, writes: &[(Records<'_>, Write)]) -> Result<Vec<Option<Record>>, BatchError> {
        let whole = |error: Error| BatchError { index: None, error };
        // A refusal says more from the write that it stops.
        if let Some((records, _)) = writes.first().filter(|_| self.office().0.data.is_read_only()) {
            return Err(BatchError { index: Some(0), error: records.read_only() });
        }
        let table = writes.first().map(|(records, _)| records.name());
        let mut transaction = UnitOfWork::begin(self.office(), table).await.map_err(whole)?;
        let mut written = Vec::new();
        for (index, (records, write)) in writes.iter().enumerate() {
            written.push(
                records
                    .write(&mut transaction, write)
                    .await
                    .map_err(|error| BatchError { index: Some(index), error })?,
            );
        }
        transaction.commit().await.map_err(|error| whole(error.explain(Error::from)))?;
        Ok(written)
    }
}

impl Records<'_> {
    async fn write(&self, transaction: &mut UnitOfWork, write: &Write) -> Result<Option<Record>> {
        let (action, key, versions) = match write {
            Write::Create { inputs } => {
                self.require(Action::Create)?;
                return self.save(transaction, None, inputs).await;
            }
            Write::Update { key, versions, .. } => (Action::Edit, key, versions),
            Write::Delete { key, versions } => (Action::Delete, key, versions),
        };
        self.require(action)?;
        let before = self.fetch_for(transaction, action, key, true).await?;
        require_version(
            &before.record,
            versions.as_ref().map(|versions| versions.iter().map(String::as_str).collect::<Vec<_>>()).as_deref(),
        )?;
        match write {
            Write::Update { inputs, .. } => self.save(transaction, Some(&before), inputs).await,
            _ => self.remove(transaction, key).await.map(|_| None),
        }
    }

    /// The records with these keys, or with none every match of the query. Each says whether it may be edited or deleted.
    pub async fn selected(&self, keys: Option<&[Key]>, query: &ListQuery) -> Result<Vec<Record>> {
        self.require(Action::List)?;
        let too_many = || {
            Error::BadRequest(format!("At most {MAX_SELECTED} records can be changed at once. Narrow the list first."))
        };
        let chosen = match keys {
            Some(keys) if keys.len() > MAX_SELECTED => return Err(too_many()),
            Some(keys) => Condition::Any(keys.iter().cloned().map(Condition::Key).collect()),
            None => self.matching(query)?,
        };
        let select = Select::new(self.name(), Vec::new(), chosen.and(self.rows(Action::List)), MAX_SELECTED as u64 + 1);
        let rows = self.fetch(&mut self.connection().await?, select, &[]).await?;
        if rows.len() > MAX_SELECTED { Err(too_many()) } else { Ok(rows.into_iter().map(|row| row.record).collect()) }
    }

    /// Gives each of the records the same inputs, or with none deletes each. All or nothing; a refusal names its record.
    pub async fn write_each(&self, records: &[Record], inputs: Option<&[(String, Input)]>) -> Result<()> {
        match inputs {
            Some(inputs) => self.update_each(records, inputs).await.map(drop),
            None => self.delete_each(records).await,
        }
    }

    /// Gives how many of the records it changed.
    #[doc(hidden)]
    pub async fn update_each(&self, records: &[Record], inputs: &[(String, Input)]) -> Result<u64> {
        let mut transaction = self.transaction().await?;
        let mut changed = 0;
        for (record, key) in records.iter().filter_map(|record| Some((record, record.key.as_ref()?))) {
            let updating = async {
                self.require(Action::Edit)?;
                let before = self.fetch_for(&mut transaction, Action::Edit, key, true).await?;
                self.save_unseen(&mut transaction, Some(&before), inputs).await
            };
            let (_, is_changed) = updating.await.map_err(|error| naming(record, error))?;
            changed += u64::from(is_changed);
        }
        transaction.commit().await.map_err(|error| error.explain(Error::from))?;
        Ok(changed)
    }

    async fn delete_each(&self, records: &[Record]) -> Result<()> {
        let mut transaction = self.transaction().await?;
        for (record, key) in records.iter().filter_map(|record| Some((record, record.key.clone()?))) {
            // An earlier delete may have taken this record along.
            if self.count_where(&mut transaction, &Condition::Key(key.clone())).await? > 0 {
                let delete = Write::Delete { key, versions: None };
                self.write(&mut transaction, &delete).await.map_err(|error| naming(record, error))?;
            }
        }
        transaction.commit().await.map_err(|error| error.explain(Error::from))
    }
}

/// Says which of several records a refusal is for.
fn naming(record: &Record, error: Error) -> Error {
    let about = |message: String| format!("“{}”: {message}", record.title);
    match error {
        Error::Conflict(message) => Error::Conflict(about(message)),
        Error::Forbidden(message) | Error::NotFound(message) => Error::Forbidden(about(message)),
        Error::Invalid { detail, fields } => Error::Invalid {
            detail: about(detail),
            fields: fields.into_iter().map(|(field, message)| (field, about(message))).collect(),
        },
        error => error,
    }
}
