//! HTTP: the router, and what every request goes through.

mod api;
mod around;
pub mod assets;
mod caller;
pub mod connections;
mod cookies;
mod live;
mod pages;
mod request;
mod transfer;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{any, get};
use bakehouse_app::host::Site;

/// Every route that [`router`] has, with its methods. `/api/v1` repeats `/api` and is left out.
pub fn routes(site: &Site) -> Vec<(String, Vec<&'static str>)> {
    let plain =
        plain_routes().map(|(path, _)| path).into_iter().chain(["/"]).map(|path| (path.to_owned(), vec!["GET"]));
    let pages = site.routes().map(|(_, path, methods)| (path.to_owned(), methods));
    plain
        .chain(pages)
        .chain(api::routes().iter().map(|route| (format!("/api{}", route.path), route.methods())))
        .collect()
}

fn plain_routes() -> [(&'static str, axum::routing::MethodRouter<Site>); 8] {
    [
        (bakehouse_app::host::PLUGINS_STYLE, get(assets::plugins_style)),
        ("/-/health", get(async || standing(true))),
        ("/-/ready", get(async |State(site): State<Site>| standing(site.office().is_ready().await))),
        ("/.well-known/jwks.json", get(public_keys)),
        (live::ROUTE, get(live::serve)),
        (assets::ROUTE, get(assets::serve)),
        (assets::FORM_WATCHER, get(assets::serve)),
        (bakehouse_app::host::SITE_STYLE, get(assets::site_style)),
    ]
}

/// The whole site: our routes, with `/` and an answer for any other path.
pub fn router(site: Site, client: assets::Client) -> Router {
    let mut router = own_routes(&site).fallback(unknown);
    if site.routes().all(|(_, path, _)| path != "/") {
        router = router.route("/", get(async || axum::response::Redirect::to("/admin")));
    }
    finished(router, site, client)
}

/// For merging into another router.
pub fn mountable(site: Site, client: assets::Client) -> Router {
    finished(own_routes(&site), site, client)
}

fn own_routes(site: &Site) -> Router<Site> {
    // It fails only when an executor is already set.
    _ = any_spawner::Executor::init_tokio();
    let mut router = Router::new();
    for (path, handler) in plain_routes() {
        router = router.route(path, handler);
    }
    for (route, path, _) in site.routes() {
        router = router.route(path, any(move |State(site), request| pages::serve(site, Some(route), request)));
    }
    for route in api::routes().into_iter().map(std::sync::Arc::new) {
        for prefix in ["/api", "/api/v1"] {
            let route = route.clone();
            router = router.route(
                &format!("{prefix}{}", route.path),
                any(move |State(site), request| api::serve(site, prefix, Some(route), request)),
            );
        }
    }
    router
}

fn finished(router: Router<Site>, site: Site, client: assets::Client) -> Router {
    router.layer(axum::middleware::from_fn_with_state((site.clone(), client), around::around)).with_state(site)
}

async fn unknown(State(site): State<Site>, request: Request) -> Response {
    if request.uri().path() == "/admin/" {
        return axum::response::Redirect::to("/admin").into_response();
    }
    if request.uri().path().starts_with("/api/") {
        api::serve(site, "/api", None, request).await
    } else {
        pages::serve(site, None, request).await
    }
}

fn standing(is_well: bool) -> Response {
    let (status, word) =
        if is_well { (StatusCode::OK, "ok") } else { (StatusCode::SERVICE_UNAVAILABLE, "unavailable") };
    (status, api::json(&serde_json::json!({ "status": word }))).into_response()
}

/// Never cached, since a new key signs from the moment that it is made.
async fn public_keys(State(site): State<Site>) -> Response {
    let mut response =
        site.office().public_keys().await.map_or_else(|error| api::problem(&error), |keys| api::json(&keys));
    set_header(&mut response, header::ACCESS_CONTROL_ALLOW_ORIGIN, "*");
    response
}

fn status(code: u16) -> StatusCode {
    StatusCode::from_u16(code).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
}

/// Sets a header, unless the value cannot be one.
fn set_header(response: &mut Response, name: header::HeaderName, value: &str) {
    if let Ok(value) = HeaderValue::from_str(value) {
        response.headers_mut().append(name, value);
    }
}
