use std::collections::BTreeMap;

use axum::http::header;
use axum::response::{IntoResponse, Response};
use bakehouse_core::Error;
use serde::Serialize;

use crate::http::request::Refusal;
use crate::http::{set_header, status};

#[derive(Serialize)]
pub struct Link {
    href: String,
    method: &'static str,
}

/// By relation, only those that the user may follow.
#[derive(Default, Serialize)]
pub struct Links(BTreeMap<&'static str, Link>);

impl Links {
    pub fn with(
        mut self,
        is_offered: bool,
        relation: &'static str,
        method: &'static str,
        href: impl Into<String>,
    ) -> Self {
        if is_offered {
            self.0.insert(relation, Link { href: href.into(), method });
        }
        self
    }
}

#[derive(Serialize)]
pub struct Reply<T> {
    pub data: T,
    pub links: Links,
}

/// Marks a 405 that is for the entity, and not for the route.
#[derive(Clone)]
pub struct ReadOnly;

pub fn json_text(value: &impl Serialize) -> Result<String, Error> {
    serde_json::to_string(value).map_err(|error| Error::Internal(error.to_string()))
}

pub fn json(value: &impl Serialize) -> Response {
    match json_text(value) {
        Ok(body) => ([(header::CONTENT_TYPE, "application/json")], body).into_response(),
        Err(error) => problem(&error),
    }
}

pub fn problem(error: &Error) -> Response {
    refused(&error.clone().into())
}

pub fn refused(refusal: &Refusal) -> Response {
    refused_at(refusal, None)
}

/// RFC 9457 problem JSON. `index` names the write of a batch that failed.
pub fn refused_at(Refusal { status: code, error }: &Refusal, index: Option<usize>) -> Response {
    let status = status(*code);
    let mut body = serde_json::json!({ "type": "about:blank", "title": status.canonical_reason(), "status": code, "detail": error.public_message() });
    if let Some(index) = index {
        body["index"] = index.into();
    }
    if let Error::Invalid { fields, .. } = error {
        body["errors"] = fields.iter().map(|(field, message)| (field.clone(), serde_json::json!([message]))).collect();
    }
    let mut response = (status, [(header::CONTENT_TYPE, "application/problem+json")], body.to_string()).into_response();
    match error {
        Error::Unauthenticated(_) => set_header(&mut response, header::WWW_AUTHENTICATE, "Bearer"),
        Error::Throttled { seconds, .. } => set_header(&mut response, header::RETRY_AFTER, &seconds.to_string()),
        Error::ReadOnly(_) => _ = response.extensions_mut().insert(ReadOnly),
        _ => {}
    }
    response
}
