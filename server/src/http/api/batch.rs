//! `POST /api/-/batch`: several writes in one transaction.

use axum::response::Response;
use bakehouse_core::{Actor, Error, Records, Result, Write};
use bakehouse_entity::url::decode_segment;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::records::{Object, versions};
use super::replies::{Links, Reply, refused_at};
use super::{Call, body, json};

const MAX_WRITES: usize = 1000;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Request<'a> {
    method: String,
    path: String,
    #[serde(borrow)]
    body: Option<&'a RawValue>,
    if_match: Option<String>,
}

#[derive(Serialize)]
struct Outcome<'a> {
    status: u16,
    data: Option<Object<'a>>,
}

fn write<'a>(actor: &'a Actor, request: &RawValue) -> Result<(Records<'a>, Write)> {
    let Request { method, path, body, if_match } = serde_json::from_str(request.get())
        .map_err(|error| Error::BadRequest(format!("A request cannot be read: {error}.")))?;
    let unknown =
        || Error::BadRequest("A batch takes POST /api/{entity}, and PUT, PATCH or DELETE /api/{entity}/{key}.".into());
    let rest = path.strip_prefix("/api/v1/").or(path.strip_prefix("/api/")).ok_or_else(unknown)?;
    let (entity, key) = rest.split_once('/').map_or((rest, None), |(entity, key)| (entity, Some(key)));
    let records = actor.records(&decode_segment(entity).ok_or_else(unknown)?)?;
    let inputs = || body::inputs(body.map_or("", RawValue::get).as_bytes());
    let versions = if_match.as_deref().and_then(versions).map(|tags| tags.into_iter().map(str::to_owned).collect());
    let write = match (method.to_uppercase().as_str(), key.filter(|key| !key.contains('/')), key) {
        ("POST", _, None) => Write::Create { inputs: inputs()? },
        ("PUT" | "PATCH", Some(key), _) => Write::Update { key: records.key(key)?, inputs: inputs()?, versions },
        ("DELETE", Some(key), _) => Write::Delete { key: records.key(key)?, versions },
        _ => return Err(unknown()),
    };
    Ok((records, write))
}

pub async fn run(call: Call) -> Result<Response> {
    let requests = body::object(&call.body)?
        .get("requests")
        .and_then(|list| serde_json::from_str::<Vec<&RawValue>>(list.get()).ok());
    let requests = requests.filter(|requests| requests.len() <= MAX_WRITES);
    let requests = requests.ok_or_else(|| {
        Error::BadRequest(format!("The body must have \"requests\", a list of at most {MAX_WRITES}."))
    })?;
    let mut writes = Vec::new();
    for (index, request) in requests.into_iter().enumerate() {
        match write(call.actor()?, request) {
            Ok(write) => writes.push(write),
            Err(error) => return Ok(refused_at(&error.into(), Some(index))),
        }
    }
    let records = match call.actor()?.batch(&writes).await {
        Ok(records) => records,
        Err(failure) => return Ok(refused_at(&failure.error.into(), failure.index)),
    };
    let status = |write: &Write| match write {
        Write::Create { .. } => 201,
        Write::Delete { .. } => 204,
        _ => 200,
    };
    let data: Vec<Outcome> = writes
        .iter()
        .zip(&records)
        .map(|((_, write), record)| Outcome { status: status(write), data: record.as_ref().map(Object) })
        .collect();
    Ok(json(&Reply { data, links: Links::default() }))
}
