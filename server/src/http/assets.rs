//! The files inside the binary.

use axum::extract::State;
use axum::http::{Extensions, HeaderMap, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use bakehouse_app::host::{Assets, Site};

pub const ROUTE: &str = "/-/assets/{file}";
/// A fixed address for plain HTML pages to name. It imports the rest by their hashed ones.
pub const FORM_WATCHER: &str = "/-/form-watcher.js";

/// Name, URL, media type, and the bytes: plain, gzip and Brotli.
pub type File = (&'static str, &'static str, &'static str, &'static [u8], &'static [u8], Option<&'static [u8]>);

static FILES: &[File] = include!(concat!(env!("OUT_DIR"), "/assets.rs"));

/// An application's own client and static files. They come before ours.
#[derive(Clone, Copy, Default)]
pub struct Client(pub &'static [File]);

fn files(request: &Extensions) -> impl Iterator<Item = &'static File> + use<> {
    request.get::<Client>().copied().unwrap_or_default().0.iter().chain(FILES)
}

/// Its address holds its hash.
pub async fn plugins_style(State(site): State<Site>) -> Response {
    (
        [(header::CONTENT_TYPE, "text/css; charset=utf-8"), (header::CACHE_CONTROL, "max-age=86400")],
        site.style().0.clone(),
    )
        .into_response()
}

pub fn urls(request: &Extensions) -> Assets {
    let url = |name: &str| files(request).find(|file| file.0 == name).map(|file| file.1);
    Assets {
        style: url("style.css").unwrap_or_default(),
        icon: url("icon.svg").unwrap_or_default(),
        client: url("bakehouse.js").zip(url("bakehouse.wasm")),
    }
}

/// `site.stylesheet`.
pub async fn site_style(State(site): State<Site>) -> Response {
    let Some(css) = site.office().config().looks.stylesheet.clone() else {
        return StatusCode::NOT_FOUND.into_response();
    };
    ([(header::CONTENT_TYPE, "text/css; charset=utf-8"), (header::CACHE_CONTROL, "max-age=60")], css).into_response()
}

pub async fn serve(uri: Uri, headers: HeaderMap, request: Extensions) -> Response {
    let is_fixed = uri.path() == FORM_WATCHER;
    let is_wanted =
        |file: &&File| if is_fixed { FORM_WATCHER.ends_with(&format!("/{}", file.0)) } else { file.1 == uri.path() };
    let Some(&(_, _, media_type, plain, gzip, brotli)) = files(&request).find(is_wanted) else {
        return StatusCode::NOT_FOUND.into_response();
    };
    let offered =
        headers.get(header::ACCEPT_ENCODING).and_then(|value| value.to_str().ok()).unwrap_or_default().replace(' ', "");
    let accepts = |encoding: &str| {
        offered
            .split(',')
            .map(|offer| offer.split_once(";q=").unwrap_or((offer, "1")))
            .any(|(name, weight)| name == encoding && weight.parse() != Ok(0.0))
    };
    let (encoding, bytes) = match brotli {
        Some(brotli) if accepts("br") => (Some("br"), brotli),
        _ if accepts("gzip") => (Some("gzip"), gzip),
        _ => (None, plain),
    };
    let headers = [
        (header::CONTENT_TYPE, media_type),
        (header::CACHE_CONTROL, if is_fixed { "no-cache" } else { "public, max-age=31536000, immutable" }),
        // The files are public, and a page on another site may load the form watcher.
        (header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"),
        (header::VARY, "accept-encoding"),
    ];
    (headers, encoding.map(|encoding| [(header::CONTENT_ENCODING, encoding)]), bytes).into_response()
}
