//! Lets pages on the listed origins call the API. They do it with a token, and never with a visitor's cookie.

use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use bakehouse_core::Config;

use crate::http::set_header;

/// The request's origin, when it is listed. What would tie the request to a browser's sign-in is then taken off it.
pub fn admit(config: &Config, headers: &mut HeaderMap) -> Option<String> {
    let origin = config
        .cors
        .iter()
        .find(|listed| headers.get(header::ORIGIN).is_some_and(|origin| origin == listed.as_str()))?;
    if headers.get("sec-fetch-site").is_none_or(|site| site != "same-origin") {
        for name in ["cookie", "origin", "sec-fetch-site"] {
            headers.remove(name);
        }
    }
    Some(origin.clone())
}

pub fn preflight() -> Response {
    let headers = [
        (header::ACCESS_CONTROL_ALLOW_METHODS, "GET, POST, PUT, PATCH, DELETE"),
        (header::ACCESS_CONTROL_ALLOW_HEADERS, "authorization, content-type, idempotency-key, if-match"),
        (header::ACCESS_CONTROL_MAX_AGE, "600"),
    ];
    (StatusCode::NO_CONTENT, headers).into_response()
}

pub fn allow(response: &mut Response, origin: Option<&str>) {
    set_header(response, header::VARY, "origin");
    if let Some(origin) = origin {
        set_header(response, header::ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        set_header(
            response,
            header::ACCESS_CONTROL_EXPOSE_HEADERS,
            "bakehouse-change-set, etag, idempotent-replayed, location, retry-after",
        );
    }
}
