//! A list as the API takes it: the whole new list, in which a row is known by its key.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use super::{ListDraft, MAX_ROWS};
use crate::records::read::Fetched;
use crate::records::value_of;
use crate::{Input, RowChange};

impl ListDraft<'_> {
    /// The error is a message for the list.
    pub(super) fn changes(&self, input: &Input) -> Result<Vec<RowChange>, String> {
        let too_many = || format!("A list of more than {MAX_ROWS} rows cannot be changed with its parent");
        let items: Vec<&RawValue> = match input {
            _ if self.current.len() > MAX_ROWS => return Err(too_many()),
            Input::Rows(changes) => {
                return if changes.len() > MAX_ROWS { Err(too_many()) } else { Ok(changes.clone()) };
            }
            Input::Json(json) => serde_json::from_str(json).map_err(|_| "Expected a list")?,
            _ => return Err("Expected a list".into()),
        };
        if items.len() > MAX_ROWS {
            return Err(too_many());
        }
        let mut changes: Vec<RowChange> = items.into_iter().map(|item| self.row(item)).collect::<Result<_, _>>()?;
        let is_kept = |key: &&bakehouse_entity::Key| {
            changes.iter().any(|change| matches!(change, RowChange::Keep { key: kept, .. } if kept == *key))
        };
        let absent = self.current.iter().filter_map(|row| row.record.key.as_ref()).filter(|key| !is_kept(key));
        let removals: Vec<RowChange> =
            absent.map(|key| RowChange::Remove { key: key.clone(), version: None }).collect();
        changes.extend(removals);
        Ok(changes)
    }

    fn row(&self, item: &RawValue) -> Result<RowChange, String> {
        let members: BTreeMap<String, &RawValue> = match (serde_json::from_str(item.get()), &self.children.link) {
            (Ok(members), _) => members,
            (Err(_), Some(link)) => BTreeMap::from([(link.clone(), item)]),
            (Err(_), None) => return Err("Expected an object for each row".into()),
        };
        let inputs: Vec<(String, Input)> =
            members.into_iter().map(|(field, value)| (field, Input::Json(value.get().to_owned()))).collect();

        let child = self.records.whole();
        let identity: Vec<&String> = match &self.children.link {
            Some(link) if inputs.iter().any(|(field, _)| field == link) => vec![link],
            _ => child.key.iter().filter(|part| !self.children.by.contains(part)).collect(),
        };
        let has_part = |row: &Fetched, part: &str| {
            let sent =
                inputs.iter().find(|(field, _)| field == part).zip(child.field(part)).zip(value_of(&row.stored, part));
            sent.is_some_and(|(((_, input), field), stored)| input.repeats(field, stored))
        };
        let key = self
            .current
            .iter()
            .find(|row| identity.iter().all(|part| has_part(row, part)))
            .and_then(|row| row.record.key.clone());
        Ok(match key {
            Some(key) => RowChange::Keep { key, version: None, inputs },
            None => RowChange::Add(inputs),
        })
    }
}
