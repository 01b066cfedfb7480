//! The user's own inbox.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use bakehouse_core::{Error, ReadState, Result};
use serde_json::json;

use super::replies::Links;
use super::{Call, json, no_such_route};

pub async fn list(call: Call) -> Result<Response> {
    let (mut page, mut limit, mut state) = (1, 25, ReadState::Any);
    for (name, value) in form_urlencoded::parse(call.query().as_bytes()) {
        let number = |most: u64| {
            let refusal =
                || Error::BadRequest(format!("The parameter \"{name}\" must be a whole number from 1 to {most}."));
            value.parse().ok().filter(|number| (1..=most).contains(number)).ok_or_else(refusal)
        };
        match (&*name, &*value) {
            ("page", _) => page = number(1_000_000)?,
            ("limit", _) => limit = number(1000)?,
            ("read", "true") => state = ReadState::Read,
            ("read", "false") => state = ReadState::Unread,
            _ => {
                return Err(Error::BadRequest(
                    "The parameters are \"page\", \"limit\", and \"read\" as true or false.".into(),
                ));
            }
        }
    }
    let inbox = call.actor()?.inbox()?;
    let (data, count, unread) =
        (inbox.page(state, page, limit).await?, inbox.count(state).await?, inbox.unread_count().await?);
    let (path, pages) = (format!("{}/-/notifications", call.prefix), count.div_ceil(limit));
    let read = if state == ReadState::Any { String::new() } else { format!("&read={}", state == ReadState::Read) };
    let href = |page: u64| format!("{path}?page={page}&limit={limit}{read}");
    let links =
        Links::default().with(true, "self", "GET", href(page)).with(page < pages, "next", "GET", href(page + 1));
    let links = links.with(unread > 0, "read_all", "POST", format!("{path}/read"));
    let pagination = json!({ "page": page, "limit": limit, "pages": pages, "count": count, "next_cursor": null });
    Ok(json(&json!({ "data": data, "unread": unread, "pagination": pagination, "links": links })))
}

fn id(call: &Call) -> Result<i64> {
    call.segment("{id}").parse().map_err(|_| no_such_route())
}

pub async fn read_all(call: Call) -> Result<Response> {
    call.actor()?.inbox()?.mark_all_read().await?;
    Ok(StatusCode::NO_CONTENT.into_response())
}

pub async fn read(call: Call) -> Result<Response> {
    call.actor()?.inbox()?.mark_read(id(&call)?).await?;
    Ok(StatusCode::NO_CONTENT.into_response())
}

pub async fn delete(call: Call) -> Result<Response> {
    call.actor()?.inbox()?.delete(id(&call)?).await?;
    Ok(StatusCode::NO_CONTENT.into_response())
}
