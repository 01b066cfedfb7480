//! Telling from the rows whether a write was committed.

use bakehouse_access::Action;
use bakehouse_db::{Select, TransactionFate};
use bakehouse_entity::{Condition, Key, Value};
use serde::{Deserialize, Serialize};

use crate::history::{self, Stored, Values};
use crate::records::value_of;
use crate::{Change, Office, Result};

/// One row on either side of a write, as hashes of the fields that differ. `None` where there is no row.
#[derive(Serialize, Deserialize)]
pub(super) struct Evidence {
    entity: String,
    key: Vec<String>,
    fields: Vec<String>,
    before: Option<String>,
    after: Option<String>,
}

fn digest(fields: &[String], row: &[(String, Value)]) -> Option<String> {
    let mut hasher = blake3::Hasher::new();
    for field in fields {
        _ = serde_json::to_writer(&mut hasher, &[value_of(row, field)]);
    }
    (!row.is_empty()).then(|| hasher.finalize().to_hex()[..32].to_owned())
}

impl Evidence {
    pub fn of(entity: &str, change: &Change) -> Option<Self> {
        let fields: Vec<String> = match change.action {
            Action::Delete => change.before.iter().map(|(name, _)| name.clone()).collect(),
            _ => change.changed_fields().map(str::to_owned).collect(),
        };
        (!fields.is_empty() && !change.key.parts().is_empty()).then(|| Self {
            entity: entity.to_owned(),
            key: change.key.parts().into(),
            before: digest(&fields, &change.before),
            after: digest(&fields, &change.after),
            fields,
        })
    }

    /// The row as the write left it: as the next entry of the history found it, or else as it is now.
    async fn row(&self, office: &Office, write: i64, first_entry: Option<i64>) -> Result<Option<Values>> {
        let key = Key::new(self.key.clone());
        let snapshot = office.snapshot().await?;
        let entity = snapshot.catalog.entities.get(&self.entity).map(|described| &described.whole);
        if entity.is_none_or(|entity| self.fields.iter().any(|field| entity.field(field).is_none())) {
            return Ok(None);
        }
        // Read first: a write that comes after this has its entry by the time that the history is asked.
        let select = Select::new(&self.entity, self.fields.clone(), Condition::Key(key.clone()), 1);
        let mut rows =
            office.0.data.acquire(Some(&self.entity)).await?.select(&snapshot.catalog.schema, &select).await?;
        if let Some(first_entry) = first_entry {
            let mut state = office.0.state.acquire().await?;
            let record = history::of_record(&self.entity, &key.to_segment());
            if let Some(next) = Stored::next_after(&mut state, record, first_entry, write).await? {
                let is_kept = |field: &String| {
                    value_of(&next.before, field).is_some() && !next.shortened_before.contains_key(field)
                };
                let is_whole = next.before.is_empty() || self.fields.iter().all(is_kept);
                return Ok(is_whole.then_some(next.before));
            }
        }
        let values = rows.pop().map(|row| row.values).unwrap_or_default();
        Ok(Some(self.fields.iter().cloned().zip(values).collect()))
    }
}

/// [`TransactionFate::Ended`] when the rows disagree, or have all been changed since.
pub(super) async fn weigh(
    office: &Office,
    evidence: &[Evidence],
    write: i64,
    first_entry: Option<i64>,
) -> Result<TransactionFate> {
    let mut is_as_before = false;
    let mut is_as_after = false;
    for one in evidence {
        let Some(row) = one.row(office, write, first_entry).await? else { continue };
        let found = digest(&one.fields, &row);
        is_as_before |= found == one.before;
        is_as_after |= found == one.after;
    }
    Ok(match (is_as_before, is_as_after) {
        (false, true) => TransactionFate::Committed,
        (true, false) => TransactionFate::RolledBack,
        _ => TransactionFate::Ended,
    })
}
