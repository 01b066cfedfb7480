use std::collections::BTreeMap;

use bakehouse_access::Action;
use bakehouse_db::{DataConnection, Lookup, Select, Shortened};
use bakehouse_entity::{Condition, Entity, Key, Value, words};

use super::preview::POLICY_BYTES;
use super::{Records, value_of};
use crate::{Error, Result};

const MAX_TITLE_LENGTH: usize = 120;

/// A row, with only what its reader may see.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// `None` in a view or a table with no key.
    pub key: Option<Key>,
    pub title: String,
    pub values: Vec<(String, Value)>,
    /// By relation name, after [`Records::with_references`].
    pub references: BTreeMap<String, Reference>,
    /// Each included record that this one refers to, by the name that asked for it.
    pub parents: Vec<(String, Option<Record>)>,
    /// Each list that was included, or that was sent with a save.
    pub children: Vec<(String, Vec<Record>)>,
    pub may_edit: bool,
    pub may_delete: bool,
    /// A keyed hash of the values. Empty in lists.
    pub version: String,
    /// The values of which only the start was read.
    pub(super) shortened: Vec<Shortened>,
}

impl Record {
    /// `None` for a field that was not read.
    pub fn value(&self, field: &str) -> Option<&Value> {
        value_of(&self.values, field)
    }

    /// Any value in its text form. `None` for NULL, and for a field that was not read.
    pub fn text(&self, field: &str) -> Option<String> {
        self.value(field)?.text().map(Into::into)
    }

    /// A value as a Rust type, such as `i64` or `bool`. Also `None` when it is no such thing.
    pub fn parsed<T: std::str::FromStr>(&self, field: &str) -> Option<T> {
        self.value(field)?.text()?.parse().ok()
    }
}

/// The record that a foreign key leads to.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reference {
    pub entity: String,
    pub key: Key,
    pub title: String,
}

/// A record, and what the service needs beside it.
pub(super) struct Fetched {
    pub record: Record,
    /// Every field, hidden ones included. Empty unless the row was locked, or is a single one that a policy needed.
    pub stored: Vec<(String, Value)>,
    /// Whether the row meets the row condition of `edit`, and of `delete`.
    pub within: [bool; 2],
    pub cursor: Option<String>,
}

impl Fetched {
    pub fn key(&self) -> Result<&Key> {
        self.record.key.as_ref().ok_or_else(|| Error::Conflict("A row whose key is NULL cannot be changed.".into()))
    }
}

pub(super) fn title<'a>(entity: &Entity, key: Option<&Key>, parts: impl Iterator<Item = &'a Value>) -> String {
    let parts: Vec<_> = parts.filter_map(Value::text).filter(|part| !part.trim().is_empty()).collect();
    let title = match key {
        _ if !parts.is_empty() => parts.join(" "),
        Some(key) => format!("{} {key}", entity.singular),
        None => entity.singular.clone(),
    };
    words::shortened(&title, MAX_TITLE_LENGTH)
}

impl Records<'_> {
    /// # Errors
    /// [`Error::NotFound`] also for a record outside the actor's row condition.
    pub async fn get(&self, key: &Key) -> Result<Record> {
        self.require(Action::View)?;
        Ok(self.fetch_one(&mut self.connection().await?, key, false).await?.ok_or_else(|| self.not_found())?.record)
    }

    /// Like [`Records::get`], for a record that the actor is about to edit or delete. It refuses as that would.
    pub async fn get_for(&self, action: Action, key: &Key) -> Result<Record> {
        self.require(action)?;
        Ok(self.fetch_for(&mut self.connection().await?, action, key, false).await?.record)
    }

    /// Reads a key from a still-encoded path segment.
    pub fn key(&self, segment: &str) -> Result<Key> {
        Key::from_segment(segment, self.entity().key.len()).ok_or_else(|| self.not_found())
    }

    fn not_found(&self) -> Error {
        Error::NotFound(format!(
            "There is no such {}. It may have been deleted.",
            words::in_sentence(&self.entity().singular)
        ))
    }

    pub(super) async fn fetch_for(
        &self,
        connection: &mut DataConnection,
        action: Action,
        key: &Key,
        lock: bool,
    ) -> Result<Fetched> {
        let fetched = self.fetch_one(connection, key, lock).await?.ok_or_else(|| self.not_found())?;
        if !fetched.within[usize::from(action == Action::Delete)] {
            let singular = words::in_sentence(&self.entity().singular);
            return Err(Error::NotFound(format!(
                "This {singular} is not among those that your role may {}.",
                action.name()
            )));
        }
        self.check_policies(action, &fetched.stored)?;
        Ok(fetched)
    }

    /// With `lock`, for a write, it reads every field.
    pub(super) async fn fetch_one(
        &self,
        connection: &mut DataConnection,
        key: &Key,
        lock: bool,
    ) -> Result<Option<Fetched>> {
        let mut select =
            Select::new(self.name(), Vec::new(), Condition::Key(key.clone()).and(self.rows(Action::View)), 1);
        select.lock = lock;
        let whole = Self { max_bytes: None, ..*self };
        Ok(self.with_versions(whole.fetch(connection, select, &names(self.entity())).await?)?.pop())
    }

    /// The rows must have been read with every field that the actor can see.
    pub(super) fn with_versions(&self, mut rows: Vec<Fetched>) -> Result<Vec<Fetched>> {
        for Fetched { record, .. } in &mut rows {
            let mut hasher = blake3::Hasher::new_keyed(&self.actor.office().0.version_key);
            serde_json::to_writer(&mut hasher, &(self.name(), &record.values))
                .map_err(|error| Error::Internal(error.to_string()))?;
            record.version = hasher.finalize().to_hex()[..32].to_owned();
        }
        Ok(rows)
    }

    /// Runs `select` for the `wanted` fields, adding what titles, references and policies need.
    pub(super) async fn fetch(
        &self,
        connection: &mut DataConnection,
        mut select: Select,
        wanted: &[String],
    ) -> Result<Vec<Fetched>> {
        let entity = self.entity();
        // A row with no key can be neither edited nor deleted, so no policy is asked about it.
        let has_policies = !self.access.described.policies.is_empty() && !self.whole().key.is_empty();
        let reads_all = select.lock || has_policies;
        if reads_all {
            select.fields = names(self.whole());
        } else {
            select.titles = entity.title.iter().filter(|field| !wanted.contains(field)).cloned().collect();
            select.fields = [wanted, &select.titles].concat();
        }
        // Rows that are to be written, and a single one, are needed whole.
        let may_shorten = !select.lock && (select.limit > 1 || self.max_bytes.is_some());
        select.max_bytes = self.max_bytes.or(has_policies.then_some(POLICY_BYTES)).filter(|_| may_shorten);
        select.looks_up_titles = true;
        select.flags = [Action::Edit, Action::Delete]
            .map(|action| if self.may(action) { self.own_condition(action) } else { Condition::NEVER })
            .into();
        let mut targets = Vec::new();
        for relation in entity
            .relations
            .iter()
            .filter(|relation| self.with_references && relation.fields.iter().all(|field| wanted.contains(field)))
        {
            let target = self.other(&relation.entity)?;
            select.lookups.push(Lookup {
                relation: relation.clone(),
                fields: target.entity().title.clone(),
                condition: target.rows(Action::View),
            });
            targets.push((&relation.name, target.entity()));
        }

        let rows = connection.select(self.schema(), &select).await.map_err(|error| self.failed(error))?;
        let mut fetched = Vec::with_capacity(rows.len());
        for mut row in rows {
            let named = |values: Vec<Value>| Vec::from_iter(select.fields.iter().cloned().zip(values));
            let mut whole = if has_policies { self.whole_values(connection, &select, &row).await? } else { None };
            if let Some(values) = whole.take_if(|_| self.max_bytes.is_none()) {
                row.values = values;
                row.shortened.clear();
            }
            let whole = whole.map(named);
            let mut stored = named(row.values);
            let key = row.key.filter(|_| !entity.key.is_empty());
            let references = targets.iter().zip(row.lookups).filter_map(|(&(relation, target), found)| {
                let found = found?;
                let title = title(target, Some(&found.key), found.values.iter());
                Some((relation.clone(), Reference { entity: target.name.clone(), key: found.key, title }))
            });
            let may = |within: bool, action: Action| {
                within && key.is_some() && self.check_policies(action, whole.as_ref().unwrap_or(&stored)).is_ok()
            };
            let title = title(entity, key.as_ref(), entity.title.iter().filter_map(|field| value_of(&stored, field)));
            let (may_edit, may_delete) = (may(row.flags[0], Action::Edit), may(row.flags[1], Action::Delete));
            let values = if reads_all {
                wanted.iter().filter_map(|field| Some((field.clone(), value_of(&stored, field)?.clone()))).collect()
            } else {
                stored.truncate(wanted.len());
                std::mem::take(&mut stored)
            };
            row.shortened.retain(|shortened| wanted.contains(&shortened.field));
            let record = Record {
                shortened: row.shortened,
                title,
                values,
                references: references.collect(),
                may_edit,
                may_delete,
                version: String::new(),
                children: Vec::new(),
                parents: Vec::new(),
                key,
            };
            if !select.lock && select.limit > 1 {
                stored = Vec::new();
            }
            fetched.push(Fetched { record, stored, within: [row.flags[0], row.flags[1]], cursor: row.cursor });
        }
        Ok(fetched)
    }
}

pub(super) fn names(entity: &Entity) -> Vec<String> {
    entity.fields.iter().map(|field| field.name.clone()).collect()
}
