//! `Idempotency-Key`: a POST that is repeated gets the first answer.

use axum::body::{Body, to_bytes};
use axum::http::{HeaderName, header};
use axum::response::Response;
use bakehouse_core::idempotency::{self, Attempt, Claim, KeyedRequest, LIFETIME, SIGN_IN_LIFETIME};
use bakehouse_core::{Error, Result};
use serde::{Deserialize, Serialize};

use super::{Call, problem};
use crate::http::request::{self, IDEMPOTENCY_KEY};
use crate::http::{set_header, status};

const REPLAYED: HeaderName = HeaderName::from_static("idempotent-replayed");

#[derive(Serialize, Deserialize)]
struct StoredResponse {
    status: u16,
    headers: Vec<(String, String)>,
    body: String,
}

/// A call that came with a key.
pub(super) struct KeyedCall {
    request: KeyedRequest,
    is_signed_in: bool,
}

impl KeyedCall {
    pub fn of(call: &Call) -> Result<Option<Self>> {
        // A check writes nothing. A password must not be stored under a hash that is quick to guess from.
        let is_exempt = call.pattern == "/-/login" || call.pattern.starts_with("/-/check/");
        let header = request::header(&call.parts, IDEMPOTENCY_KEY);
        let Some(header) = header.filter(|_| call.parts.method == "POST" && !is_exempt) else { return Ok(None) };
        let key = idempotency::parse_key(header)?;
        // A refresh is known by the token in its body.
        let user = call.actor.as_ref().and_then(|actor| actor.user()).filter(|_| call.pattern != "/-/refresh");
        let owner = user.map_or_else(|| [b"body ", &call.body[..]].concat(), |user| user.id.to_string().into_bytes());
        let request = KeyedRequest::new(
            call.site.office(),
            &[b"api", &owner, key.as_bytes()],
            &[call.parts.uri.path().as_bytes(), call.query().as_bytes(), &call.body],
        );
        Ok(Some(Self { request, is_signed_in: user.is_some() }))
    }

    pub async fn run(self, work: impl Future<Output = Result<Response>>) -> Result<Response> {
        let claim = match self.request.attempt().await? {
            Attempt::First(claim) => claim,
            Attempt::Answered(earlier, answer) if earlier.is_same() => return replay(&answer),
            Attempt::Unfinished(earlier) if earlier.is_same() => return Err(idempotency::unfinished()),
            Attempt::Answered(..) | Attempt::Unfinished(_) => return Err(idempotency::key_reused()),
        };
        let (outcome, has_committed) = claim.run(work).await;
        let response = outcome.unwrap_or_else(|error| problem(&error));
        if !Claim::is_final(response.status().as_u16(), has_committed) {
            claim.release().await;
            return Ok(response);
        }
        let (head, body) = response.into_parts();
        let body = to_bytes(body, usize::MAX).await.map_err(internal)?;
        let headers = head.headers.iter().filter(|(name, _)| *name != header::CONTENT_LENGTH);
        let stored = StoredResponse {
            status: head.status.as_u16(),
            headers: headers
                .filter_map(|(name, value)| Some((name.to_string(), value.to_str().ok()?.into())))
                .collect(),
            body: String::from_utf8_lossy(&body).into_owned(),
        };
        let lifetime = if self.is_signed_in { LIFETIME } else { SIGN_IN_LIFETIME };
        claim.keep(&serde_json::to_vec(&stored).map_err(internal)?, lifetime).await;
        Ok(Response::from_parts(head, body.into()))
    }
}

fn replay(answer: &[u8]) -> Result<Response> {
    let stored: StoredResponse = serde_json::from_slice(answer).map_err(internal)?;
    let mut response = Response::new(Body::from(stored.body));
    *response.status_mut() = status(stored.status);
    for (name, value) in stored.headers {
        set_header(&mut response, name.parse().map_err(internal)?, &value);
    }
    set_header(&mut response, REPLAYED, "true");
    Ok(response)
}

fn internal(error: impl std::fmt::Display) -> Error {
    Error::Internal(error.to_string())
}
