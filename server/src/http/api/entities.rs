//! What there is, as this user may see it.

use axum::response::Response;
use bakehouse_access::Action;
use bakehouse_core::{Choice, Records, Result};
use bakehouse_entity::url::encode_segment;
use bakehouse_entity::{Entity, ListQuery};
use serde::Serialize;
use serde_json::json;

use super::replies::{Links, Reply};
use super::{Call, json};

/// The path of an entity's list.
pub fn path(call: &Call, entity: &str) -> String {
    format!("{}/{}", if entity == "v1" { "/api/v1" } else { call.prefix }, encode_segment(entity))
}

fn links(call: &Call, records: &Records) -> Links {
    let name = &records.entity().name;
    Links::default()
        .with(records.may(Action::List), "list", "GET", path(call, name))
        .with(records.may(Action::Create), "create", "POST", path(call, name))
        .with(true, "describe", "GET", format!("{}/-/describe/{}", call.prefix, encode_segment(name)))
}

pub async fn list(call: Call) -> Result<Response> {
    let entry = |records: &Records| {
        let entity = records.entity();
        json!({ "name": entity.name, "label": entity.label, "read_only": entity.read_only, "links": links(&call, records) })
    };
    let data: Vec<_> = call.actor()?.entities().iter().map(entry).collect();
    Ok(json(&Reply { data, links: Links::default().with(true, "self", "GET", call.prefix) }))
}

pub async fn describe(call: Call) -> Result<Response> {
    #[derive(Serialize)]
    struct Description<'a> {
        #[serde(flatten)]
        entity: &'a Entity,
        actions: Vec<Action>,
    }
    let records = call.records()?;
    if !records.may(Action::Create) {
        records.require(Action::View)?;
    }
    let actions = [Action::List, Action::View, Action::Create, Action::Edit, Action::Delete]
        .into_iter()
        .filter(|action| records.may(*action));
    Ok(json(&Reply {
        data: Description { entity: records.entity(), actions: actions.collect() },
        links: links(&call, &records),
    }))
}

/// Our own pickers ask for the `_first` so many, and are told whether there are more.
fn first_count(call: &Call) -> Option<usize> {
    form_urlencoded::parse(call.query().as_bytes()).find(|(name, _)| name == "_first")?.1.parse().ok()
}

fn choice_page(choices: Vec<(Choice, String)>, has_more: bool) -> Response {
    let item =
        |(choice, detail): (Choice, String)| json!({ "value": choice.value, "title": choice.title, "detail": detail });
    json(&json!({ "data": Vec::from_iter(choices.into_iter().map(item)), "has_more": has_more }))
}

/// For a picker: `search=` finds records that the foreign key may be set to, and `value=` names one.
pub async fn choices(call: Call) -> Result<Response> {
    let (records, field) = (call.records()?, call.param("{field}")?);
    if let Some(count) = first_count(&call) {
        let page = records.first_choices(&field, &ListQuery::parse(call.query())?.search, count).await?;
        return Ok(choice_page(page.choices, page.has_more));
    }
    let data = match form_urlencoded::parse(call.query().as_bytes()).find(|(name, _)| name == "value") {
        Some((_, value)) => records.choice(&field, &value).await?.into_iter().collect(),
        None => records.choices(&field, &ListQuery::parse(call.query())?.search).await?,
    };
    Ok(json(&Reply { data, links: Links::default() }))
}

/// A filter's options, narrowed by `search=`, `value=` and `parent=`.
pub async fn options(call: Call) -> Result<Response> {
    let mut asked = bakehouse_core::Asked::default();
    let parameter = |name: &str| {
        form_urlencoded::parse(call.query().as_bytes())
            .find(|pair| pair.0 == name)
            .map(|pair| pair.1.chars().take(500).collect())
    };
    (asked.search, asked.value, asked.parent) = (parameter("search"), parameter("value"), parameter("parent"));
    if let Some(count) = first_count(&call) {
        let page = call.records()?.first_options(&call.param("{filter}")?, &asked, count).await?;
        return Ok(choice_page(page.choices, page.has_more));
    }
    Ok(json(&Reply { data: call.records()?.options(&call.param("{filter}")?, &asked).await?, links: Links::default() }))
}

pub async fn openapi(call: Call) -> Result<Response> {
    Ok(json(&bakehouse_core::openapi(call.actor()?)))
}
