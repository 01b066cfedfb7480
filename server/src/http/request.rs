//! What pages and the API both do with a request: know who sent it, refuse it from other sites, and read its body.

use std::pin::Pin;

use axum::body::{Body, HttpBody};
use axum::http::request::Parts;
use axum::http::{Method, header};
use bakehouse_core::{Actor, BodyRoom, Error, Office};

use super::cookies;

pub const IDEMPOTENCY_KEY: &str = "idempotency-key";
const MAX_BODY_BYTES: usize = 2 * 1024 * 1024;
/// A client that is cut off while sending never sees the 413, so this much more is read and thrown away.
pub const MAX_DISCARDED_BYTES: usize = 32 * 1024 * 1024;

/// An error with its status, which may be one that only HTTP has.
pub struct Refusal {
    pub status: u16,
    pub error: Error,
}

impl Refusal {
    pub fn new(status: u16, message: impl Into<String>) -> Self {
        Self { status, error: Error::BadRequest(message.into()) }
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self { status: error.status(), error }
    }
}

pub fn header<'a>(parts: &'a Parts, name: &str) -> Option<&'a str> {
    parts.headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

/// HEAD is answered as GET, and its body dropped on the way out.
pub fn method(parts: &Parts) -> &str {
    if parts.method == Method::HEAD { "GET" } else { parts.method.as_str() }
}

pub fn bearer(parts: &Parts) -> Option<&str> {
    let (scheme, token) = header(parts, header::AUTHORIZATION.as_str())?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then_some(token.trim())
}

/// A token, when there is one, decides alone: a bad one does not fall back on the cookie.
pub async fn actor(office: &Office, parts: &Parts) -> Result<Option<Actor>, Error> {
    let _place = office.traffic().admit()?;
    match (bearer(parts), cookies::read(&parts.headers, cookies::SIGN_IN)) {
        (Some(token), _) => office.actor_of_token(token).await,
        (None, Some(cookie)) => office.actor_of_cookie(&cookie).await,
        (None, None) => Ok(None),
    }
}

fn is_ours(office: &Office, parts: &Parts, origin: &str) -> bool {
    let host = origin.split_once("://").map(|split| split.1);
    (host.is_some() && host == header(parts, "host")) || Some(origin) == office.config().site_url.as_deref()
}

/// A socket is not bound by the same-origin policy, so any other origin is refused, whatever else is sent.
pub fn check_socket_origin(office: &Office, parts: &Parts) -> Result<(), Error> {
    if header(parts, "origin").is_none_or(|origin| is_ours(office, parts, origin)) {
        Ok(())
    } else {
        Err(from_another_site())
    }
}

/// Refuses a change that a browser says another site asked for. A browser never adds a token by itself.
pub fn check_origin(office: &Office, parts: &Parts) -> Result<(), Error> {
    let is_ours = |origin: &str| is_ours(office, parts, origin);
    // With neither header it is no browser, and so holds nobody else's cookie.
    let is_same_origin = header(parts, "sec-fetch-site")
        .map_or_else(|| header(parts, "origin").is_none_or(is_ours), |site| site == "same-origin" || site == "none");
    if is_same_origin || bearer(parts).is_some() { Ok(()) } else { Err(from_another_site()) }
}

fn from_another_site() -> Error {
    Error::Forbidden(
        "This request came from another site. If Bakehouse is behind a proxy, set site.url to its address.".into(),
    )
}

/// The memory that a body may take. Strangers share a small budget of their own.
pub fn body_room<'a>(office: &'a Office, actor: Option<&Actor>) -> BodyRoom<'a> {
    if actor.is_some() { office.traffic().body_room() } else { office.traffic().strangers_body_room() }
}

/// The body of a request that changes something, once its origin has passed.
pub async fn checked_body(
    office: &Office,
    parts: &Parts,
    mut body: Body,
    room: &mut BodyRoom<'_>,
) -> Result<Vec<u8>, Refusal> {
    if method(parts) == "GET" {
        return Ok(Vec::new());
    }
    check_origin(office, parts)?;
    let too_large = || Refusal::new(413, "The request is larger than the limit of 2 MB.");
    let announced = body.size_hint().lower();
    if announced > MAX_DISCARDED_BYTES as u64
        || (announced > MAX_BODY_BYTES as u64 && parts.headers.contains_key(header::EXPECT))
    {
        return Err(too_large());
    }
    let read = async {
        let (mut kept, mut length) = (Ok::<_, Refusal>(Vec::new()), 0);
        while let Some(frame) = std::future::poll_fn(|context| Pin::new(&mut body).poll_frame(context)).await {
            let data = frame
                .map_err(|_| Refusal::new(400, "The request's body was cut off."))?
                .into_data()
                .unwrap_or_default();
            length += data.len();
            kept = if length > MAX_BODY_BYTES { Err(too_large()) } else { kept }.and_then(|mut bytes| {
                room.grow(data.len())?;
                bytes.extend_from_slice(&data);
                Ok(bytes)
            });
            if kept.is_err() {
                room.give_back();
            }
            if length >= MAX_DISCARDED_BYTES {
                break;
            }
        }
        kept
    };
    tokio::time::timeout(office.config().serving.client_timeout, read)
        .await
        .unwrap_or_else(|_| Err(Refusal::new(408, "The request's body did not arrive in time.")))
}
