//! A form that is posted again with other values, after its first post was saved.
//!
//! The first reply was lost, or the user typed on while it was under way. The second post becomes an edit of the
//! record that the first one saved, with what differs between the two.

use std::collections::BTreeMap;

use bakehouse_entity::{Entity, Key};
use serde::{Deserialize, Serialize};

use super::lists::{KEY, identity, shown_rows_name};
use super::posted::Posted;
use super::record::VERSION;
use crate::Record;
use crate::kit::form::{KEEP_EMPTY, SHOWN, SUGGESTED, UNCHECKED};

/// Each row's identity and version.
type Rows = Vec<(String, String)>;

/// The record as a save left it.
#[derive(Serialize, Deserialize)]
pub(super) struct Receipt {
    pub key: String,
    pub title: String,
    version: String,
    /// The lists that the save changed.
    lists: BTreeMap<String, Rows>,
}

impl Receipt {
    /// A list that this save left alone is as an `earlier` one left it.
    pub fn of(entity: &Entity, record: &Record, earlier: Option<Self>) -> Option<Self> {
        let mut lists = earlier.map(|earlier| earlier.lists).unwrap_or_default();
        for (name, rows) in &record.children {
            let children = entity.children_named(name)?;
            lists.insert(name.clone(), rows.iter().map(|row| (identity(children, row), row.version.clone())).collect());
        }
        Some(Self {
            key: record.key.as_ref().map(Key::to_segment)?,
            title: record.title.clone(),
            version: record.version.clone(),
            lists,
        })
    }

    /// What the record's own form would post, had the user made the same corrections there.
    pub fn correction(&self, entity: &Entity, first: &Posted, second: &Posted) -> Posted {
        let mut posted = Posted(vec![(VERSION.into(), self.version.clone())]);
        for field in &entity.fields {
            let corrected = of_field(second, &field.name);
            if corrected != of_field(first, &field.name) {
                posted.0.extend(corrected);
            }
        }
        for list in entity.children.iter().map(|children| &children.entity) {
            let corrected = of_list(second, list);
            if corrected == of_list(first, list) {
                continue;
            }
            match self.lists.get(list) {
                // The rows that the first post added are not in the second by their keys, so they are replaced.
                Some(rows) => {
                    posted.0.push((shown_rows_name(list), serde_json::to_string(rows).unwrap_or_default()));
                    posted.0.extend(with_versions(corrected, second, rows));
                }
                None => {
                    let name = shown_rows_name(list);
                    posted.0.extend(second.get(&name).map(|rows| (name.clone(), rows.to_owned())));
                    posted.0.extend(corrected);
                }
            }
        }
        posted
    }
}

/// A slug that is only suggested stays as the first save made it.
fn of_field(posted: &Posted, field: &str) -> Vec<(String, String)> {
    if posted.all(SUGGESTED).any(|name| name == field) {
        return Vec::new();
    }
    let is_its = |(name, value): &&(String, String)| {
        name == field || ([UNCHECKED, KEEP_EMPTY].contains(&name.as_str()) && value == field)
    };
    posted.0.iter().filter(is_its).cloned().collect()
}

fn of_list(posted: &Posted, list: &str) -> Vec<(String, String)> {
    let is_its = |(name, _): &&(String, String)| name.strip_prefix(list).is_some_and(|rest| rest.starts_with('['));
    posted.0.iter().filter(is_its).cloned().collect()
}

/// Gives each stored row its version after the save, and has its fields compared with what is stored.
fn with_versions(pairs: Vec<(String, String)>, posted: &Posted, rows: &Rows) -> Vec<(String, String)> {
    let rebased = |(name, value): (String, String)| {
        let Some(row) = name.strip_suffix(&format!("[{VERSION}]")) else { return (name, value) };
        let key = posted.get(&format!("{row}[{KEY}]"));
        let saved = rows.iter().find(|(identity, _)| Some(identity.as_str()) == key);
        (name, saved.map_or(value, |(_, version)| version.clone()))
    };
    pairs.into_iter().filter(|(name, _)| !name.ends_with(&format!("[{SHOWN}]"))).map(rebased).collect()
}
