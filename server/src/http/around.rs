//! What every request goes through: an id, a guard against panics, safe headers, the log and the metrics.

use std::hash::{BuildHasher, RandomState};
use std::panic::AssertUnwindSafe;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use axum::extract::{MatchedPath, Request, State};
use axum::http::{HeaderName, HeaderValue, header};
use axum::middleware::Next;
use axum::response::Response;
use bakehouse_app::host::Site;
use bakehouse_core::{Config, Error};
use futures_util::FutureExt;
use tracing::Instrument;

use super::assets::Client;
use super::{api, caller, set_header};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const METHODS: [&str; 7] = ["GET", "POST", "PATCH", "PUT", "DELETE", "HEAD", "OPTIONS"];

/// A proxy's own id is kept, so that one search finds a request in both logs.
fn request_id(config: &Config, request: &Request) -> String {
    static NEXT: LazyLock<AtomicU64> = LazyLock::new(|| RandomState::new().hash_one(0).into());
    let is_plain =
        |id: &&str| (1..=64).contains(&id.len()) && id.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
    let given = request.headers().get(REQUEST_ID).and_then(|id| id.to_str().ok()).filter(is_plain);
    given
        .filter(|_| config.is_proxy(caller::peer(request.extensions())))
        .map_or_else(|| format!("{:016x}", NEXT.fetch_add(1, Ordering::Relaxed)), str::to_owned)
}

pub async fn around(State((site, client)): State<(Site, Client)>, mut request: Request, next: Next) -> Response {
    let (office, started) = (site.office(), Instant::now());
    let (id, matched) = (request_id(office.config(), &request), request.extensions().get::<MatchedPath>().cloned());
    // The route and not the address, which can hold a token or someone's name.
    let route = matched.as_ref().map_or("unknown", MatchedPath::as_str);
    let method = METHODS.into_iter().find(|known| request.method() == *known).unwrap_or("OTHER");
    let span = tracing::error_span!("request", id, method, route);
    request.extensions_mut().insert(client);

    let is_write = !request.method().is_safe();
    let answering = AssertUnwindSafe(next.run(request)).catch_unwind().map(Result::ok).instrument(span.clone());
    let answering = bakehouse_core::with_route(method, route, answering);
    // A client that leaves must not stop a write between its commit and its hooks.
    let answer = if is_write { tokio::spawn(answering).await.ok().flatten() } else { answering.await };

    let _in_span = span.enter();
    let mut response = answer.unwrap_or_else(|| api::problem(&Error::Internal("a handler panicked".into())));
    let (status, time) = (response.status().as_u16(), started.elapsed());
    office.count_request(method, route, status, time);
    tracing::info!(status, ms = time.as_micros() as f64 / 1000.0, "answered");
    set_header(&mut response, REQUEST_ID, &id);
    let retry = (status == 503).then_some((header::RETRY_AFTER, "1"));
    let defaults = [
        (header::CONTENT_SECURITY_POLICY, "default-src 'none'; frame-ancestors 'none'"),
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "same-origin"),
    ];
    for (name, value) in defaults.into_iter().chain(retry) {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}
