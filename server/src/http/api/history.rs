use axum::response::Response;
use bakehouse_core::{Error, HistoryEntry, Result};
use bakehouse_entity::{ListQuery, Value};
use serde::Serialize;

use super::replies::Links;
use super::{Call, json};

#[derive(Serialize)]
struct Page<'a> {
    data: Vec<Entry<'a>>,
    links: Links,
}

#[derive(Serialize)]
struct Entry<'a> {
    id: i64,
    at: String,
    user: Option<&'a str>,
    action: &'static str,
    source: Option<&'a str>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    unconfirmed: bool,
    changes: std::collections::BTreeMap<&'a str, Change<'a>>,
}

#[derive(Serialize)]
struct Change<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    before: Option<&'a Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    after: Option<&'a Value>,
}

fn entry(entry: &HistoryEntry) -> Entry<'_> {
    let changes = entry.changes.iter().map(|change| {
        (change.field.name.as_str(), Change { before: change.before.as_ref(), after: change.after.as_ref() })
    });
    Entry {
        id: entry.id,
        at: jiff::Timestamp::from_millisecond(entry.at).unwrap_or_default().to_string(),
        user: entry.by.as_deref(),
        action: entry.action.name(),
        source: entry.source.as_deref(),
        unconfirmed: entry.is_unconfirmed,
        changes: changes.collect(),
    }
}

pub async fn of_record(call: Call) -> Result<Response> {
    let (records, path) = (call.records()?, call.parts.uri.path());
    records.require(bakehouse_access::Action::View)?;
    let query = ListQuery::parse(call.query())?;
    let not_ours = |_| Error::BadRequest("The parameter \"cursor\" does not come from this history.".into());
    let cursor = query.cursor.as_deref().map(str::parse).transpose().map_err(not_ours)?;
    let page = records.history(&records.key(call.segment("{key}"))?, cursor, query.limit as usize).await?;
    let next = query.with(|query| query.cursor = page.next.map(|next| next.to_string())).href(path);
    let links =
        Links::default().with(true, "self", "GET", query.href(path)).with(page.next.is_some(), "next", "GET", next);
    Ok(json(&Page { data: page.entries.iter().map(entry).collect(), links }))
}
