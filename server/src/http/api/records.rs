use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use bakehouse_access::Action;
use bakehouse_core::{Error, Input, Record, Records, Result};
use bakehouse_entity::{Condition, ListQuery, Value};
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use super::entities::path;
use super::replies::{Links, Reply, json_text};
use super::{Call, body, json, large_list};
use crate::http::{request, set_header};

/// A record's values as an object, in the table's order, and then what was included or sent with it.
///
/// An included record stands in place of a column of the same name.
pub struct Object<'a>(pub &'a Record);

impl Serialize for Object<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_map(None)?;
        let is_replaced = |field: &String| {
            self.0
                .parents
                .iter()
                .map(|parent| &parent.0)
                .chain(self.0.children.iter().map(|list| &list.0))
                .any(|name| name == field)
        };
        self.0
            .values
            .iter()
            .filter(|(field, _)| !is_replaced(field))
            .try_for_each(|(field, value)| object.serialize_entry(field, value))?;
        self.0
            .parents
            .iter()
            .try_for_each(|(name, parent)| object.serialize_entry(name, &parent.as_ref().map(Object)))?;
        self.0
            .children
            .iter()
            .try_for_each(|(list, rows)| object.serialize_entry(list, &rows.iter().map(Object).collect::<Vec<_>>()))?;
        object.end()
    }
}

#[derive(Serialize)]
struct Page<'a> {
    data: Vec<Object<'a>>,
    pagination: Pagination,
    links: Links,
}

#[derive(Serialize)]
struct Pagination {
    page: u32,
    limit: u32,
    pages: Option<u64>,
    count: Option<u64>,
    next_cursor: Option<String>,
}

pub async fn list(call: Call) -> Result<Response> {
    let records = call.records()?;
    page(&call, &records, path(&call, &records.entity().name), Condition::ALWAYS).await
}

/// The children's records, and their foreign key to the record in the path.
async fn nested(call: &Call) -> Result<(Records<'_>, Vec<(String, Value)>)> {
    let parents = call.records()?;
    parents.require(Action::View)?;
    parents.nested(&parents.get(&parents.key(call.segment("{key}"))?).await?, &call.param("{child}")?)
}

pub async fn list_nested(call: Call) -> Result<Response> {
    let (records, foreign_key) = nested(&call).await?;
    let theirs =
        Condition::All(foreign_key.into_iter().map(|(field, value)| Condition::equals(field, value)).collect());
    page(&call, &records, call.parts.uri.path().to_owned(), theirs).await
}

pub async fn create_nested(call: Call) -> Result<Response> {
    let (records, foreign_key) = nested(&call).await?;
    records.require(Action::Create)?;
    let mut inputs = body::inputs(&call.body)?;
    for (field, value) in foreign_key {
        let text = value.text().unwrap_or_default().into_owned();
        let agrees = [text.clone(), serde_json::json!(text).to_string(), "null".into()].map(Input::Json);
        if inputs.iter().any(|(sent, input)| *sent == field && !agrees.contains(input)) {
            return Err(Error::at(field, "This comes from the path. Leave it out"));
        }
        inputs.retain(|(sent, _)| *sent != field);
        inputs.push((field, Input::Text(text)));
    }
    created(&call, &records, &inputs).await
}

async fn page(call: &Call, records: &Records<'_>, path: String, within: Condition) -> Result<Response> {
    records.require(Action::List)?;
    let query = ListQuery::parse(call.query())?;
    let listing = records.bounded(&query).list_within(&query, within.clone()).await?;

    let pages = listing.count.map(|count| count.div_ceil(query.limit.into()));
    let page = |page: u32| query.with(|query| query.page = page).href(&path);
    let next = match query.cursor {
        Some(_) => query.with(|query| query.cursor.clone_from(&listing.next_cursor)).href(&path),
        None => page(query.page + 1),
    };
    let last = pages.and_then(|pages| u32::try_from(pages.max(1)).ok());
    let links = Links::default()
        .with(true, "self", "GET", query.href(&path))
        .with(true, "first", "GET", page(1))
        .with(query.page > 1 && query.cursor.is_none(), "prev", "GET", page(query.page - 1))
        .with(listing.has_more, "next", "GET", next)
        .with(last.is_some(), "last", "GET", page(last.unwrap_or(1)))
        .with(records.may(Action::Create), "create", "POST", &path);
    let pagination = Pagination {
        page: query.page,
        limit: query.limit,
        pages,
        count: listing.count,
        next_cursor: listing.next_cursor,
    };
    if listing.records.iter().any(Record::is_shortened) {
        let rest = json_text(&Page { data: Vec::new(), pagination, links })?;
        let list =
            large_list::List { actor: call.actor()?.clone(), entity: records.entity().name.clone(), query, within };
        return Ok(list.stream(listing.records, &rest));
    }
    Ok(json(&Page { data: listing.records.iter().map(Object).collect(), pagination, links }))
}

pub async fn get(call: Call) -> Result<Response> {
    let records = call.records()?;
    records.require(Action::View)?;
    let query = ListQuery::parse(call.query())?;
    let record = records.get_with(&records.key(call.segment("{key}"))?, &query).await?;
    Ok(reply(&call, &records, &record))
}

pub async fn create(call: Call) -> Result<Response> {
    let records = call.records()?;
    records.require(Action::Create)?;
    created(&call, &records, &body::inputs(&call.body)?).await
}

async fn created(call: &Call, records: &Records<'_>, inputs: &[(String, Input)]) -> Result<Response> {
    let response = match records.create(inputs).await? {
        Some(record) => {
            let mut response = reply(call, records, &record);
            set_header(&mut response, header::LOCATION, &href(call, records, &record));
            response
        }
        None => json(&Reply { data: serde_json::json!({}), links: Links::default() }),
    };
    Ok((StatusCode::CREATED, response).into_response())
}

pub async fn update(call: Call) -> Result<Response> {
    let records = call.records()?;
    records.require(Action::Edit)?;
    let key = records.key(call.segment("{key}"))?;
    let record = records.update(&key, &body::inputs(&call.body)?, expected_versions(&call).as_deref()).await?;
    Ok(reply(&call, &records, &record))
}

/// What creating, or with a key updating, would meet. Nothing is written.
pub async fn check(call: Call) -> Result<Response> {
    let records = call.records()?;
    let key = Some(call.segment("{key}")).filter(|key| !key.is_empty()).map(|key| records.key(key)).transpose()?;
    let checked = records.check(key.as_ref(), &body::inputs(&call.body)?).await?;
    let errors: std::collections::BTreeMap<_, _> =
        checked.errors.iter().map(|(field, message)| (field, [message])).collect();
    let data = serde_json::json!({ "errors": errors, "hidden": checked.hidden, "slugs": checked.slugs });
    Ok(json(&Reply { data, links: Links::default() }))
}

pub async fn delete(call: Call) -> Result<Response> {
    let records = call.records()?;
    records.require(Action::Delete)?;
    records.delete(&records.key(call.segment("{key}"))?, expected_versions(&call).as_deref()).await?;
    Ok(StatusCode::NO_CONTENT.into_response())
}

fn expected_versions(call: &Call) -> Option<Vec<&str>> {
    versions(request::header(&call.parts, "if-match")?)
}

/// From the value of `If-Match`. A proxy that compresses makes our tag weak, or adds an ending such as `-gzip` to it.
pub fn versions(tags: &str) -> Option<Vec<&str>> {
    fn version(tag: &str) -> &str {
        let tag = tag.trim().trim_start_matches("W/").trim_start_matches('"');
        tag.split(['"', '-', ':', ';']).next().unwrap_or_default()
    }
    (tags.trim() != "*").then(|| tags.split(',').map(version).collect())
}

fn href(call: &Call, records: &Records, record: &Record) -> String {
    format!(
        "{}/{}",
        path(call, &records.entity().name),
        record.key.as_ref().map(|key| key.to_segment()).unwrap_or_default()
    )
}

fn reply(call: &Call, records: &Records, record: &Record) -> Response {
    let href = href(call, records, record);
    let links = Links::default()
        .with(true, "self", "GET", &href)
        .with(record.may_edit, "edit", "PATCH", &href)
        .with(record.may_delete, "delete", "DELETE", &href)
        .with(records.may(Action::List), "list", "GET", path(call, &records.entity().name));
    let mut response = json(&Reply { data: Object(record), links });
    set_header(&mut response, header::ETAG, &format!("\"{}\"", record.version));
    response
}
