//! Hosts the page layer: from HTTP to a call, and from its answer to a document or a screen.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::Request;
use axum::http::request::Parts;
use axum::http::{HeaderValue, header};
use axum::response::{IntoResponse, Response};
use bakehouse_app::host::{Answer, Call, Content, SCREEN_HEADER, Screen, Site, THEME_COOKIE, document, with_form_key};
use bakehouse_core::BodyRoom;
use futures_util::{FutureExt, StreamExt, stream};
use leptos::prelude::{RenderHtml, provide_context, use_context};
use leptos_axum::ResponseOptions;

use super::request::{self, Refusal};
use super::{api, assets, caller, cookies, set_header, status, transfer};

const MAX_FORM_FIELDS: usize = 10_000;

#[derive(Clone, Default)]
struct FormKey(String);

pub async fn serve(site: Site, route: Option<usize>, request: Request) -> Response {
    let (parts, body) = request.into_parts();
    let mut call = Call {
        method: request::method(&parts).to_owned(),
        path: parts.uri.path().to_owned(),
        query: parts.uri.query().unwrap_or_default().to_owned(),
        form: Vec::new(),
        json: Vec::new(),
        upload: None,
        actor: None,
        caller: caller::of(site.office().config(), &parts),
        cookie: cookies::read(&parts.headers, cookies::SIGN_IN),
        host: request::header(&parts, "host").unwrap_or("localhost").to_owned(),
        flash: cookies::read(&parts.headers, cookies::FLASH).filter(|flash| !flash.is_empty() && parts.method == "GET"),
        undo: cookies::read(&parts.headers, cookies::UNDO).filter(|id| !id.is_empty()),
        idempotency_key: request::header(&parts, request::IDEMPOTENCY_KEY).map(str::to_owned),
        is_live: parts.headers.contains_key(SCREEN_HEADER),
        client: assets::urls(&parts.extensions).client.map_or("", |(_, wasm)| wasm),
    };
    let (is_live, mut lookups) = (call.is_live, String::new());
    let traffic = site.office().traffic();
    let mut room = traffic.strangers_body_room();
    let filled = fill(&site, route, &parts, body, &mut room, &mut call).await;
    let Answer { status: code, body, cookies, allow } = match filled.and_then(|()| Ok(traffic.admit()?)) {
        Ok(_place) => {
            lookups = call.actor.as_ref().filter(|_| !is_live).map(lookup_origins).unwrap_or_default();
            site.answer(route, call).await
        }
        Err(refusal) => site.refuse(&refusal.error, refusal.status, call),
    };
    let mut response = match body {
        Content::Json(json) => (status(code), api::json(&json)).into_response(),
        Content::File(download) => transfer::send(download).unwrap_or_else(|error| api::problem(&error)),
        Content::Problem(error) => api::problem(&error),
        Content::Redirect(path) => {
            let mut response = status(code).into_response();
            set_header(&mut response, header::LOCATION, &path);
            response
        }
        // Always 200: the screen says what happened, and a browser logs any other status as an error.
        Content::Screen(screen) if is_live => api::json(&screen),
        Content::Screen(screen) => (status(code), render(&site, *screen, &parts, lookups).await).into_response(),
    };
    for cookie in cookies {
        set_header(
            &mut response,
            header::SET_COOKIE,
            &cookies::write(cookie, caller::is_https(site.office().config(), &parts)),
        );
    }
    if !allow.is_empty() {
        set_header(&mut response, header::ALLOW, &allow.join(", "));
    }
    set_header(&mut response, header::VARY, SCREEN_HEADER);
    response
}

async fn fill<'a>(
    site: &'a Site,
    route: Option<usize>,
    parts: &Parts,
    body: Body,
    room: &mut BodyRoom<'a>,
    call: &mut Call,
) -> Result<(), Refusal> {
    call.actor = request::actor(site.office(), parts).await?;
    *room = request::body_room(site.office(), call.actor.as_ref());
    let multipart = request::header(parts, "content-type")
        .filter(|kind| kind.starts_with("multipart/form-data") && call.method == "POST");
    if let Some((kind, limit)) = multipart.zip(route.and_then(|route| site.upload_limit(route))) {
        request::check_origin(site.office(), parts)?;
        // A stranger's file is never read. The page sends them to sign in.
        return if call.actor.is_some() { transfer::receive(kind, body, limit, call).await } else { Ok(()) };
    }
    let body = request::checked_body(site.office(), parts, body, room).await?;
    let is_json = request::header(parts, "content-type").is_some_and(|kind| kind.starts_with("application/json"));
    if is_json && route.is_some_and(|route| site.takes_json(route)) {
        call.json = body;
        return Ok(());
    }
    let is_form =
        request::header(parts, "content-type").is_none_or(|kind| kind.starts_with("application/x-www-form-urlencoded"));
    call.form = match multipart {
        Some(kind) => text_parts(kind, body).await?,
        None if is_form || body.is_empty() => {
            form_urlencoded::parse(&body).into_owned().take(MAX_FORM_FIELDS + 1).collect()
        }
        None => return Err(Refusal::new(415, "A page takes only a URL-encoded form. For JSON, use the API.")),
    };
    if call.form.len() > MAX_FORM_FIELDS {
        return Err(Refusal::new(413, format!("The form has more than {MAX_FORM_FIELDS} fields.")));
    }
    Ok(())
}

/// The fields of a multipart form, for a page that takes no file.
async fn text_parts(content_type: &str, body: Vec<u8>) -> Result<Vec<(String, String)>, Refusal> {
    let unreadable = |error: multer::Error| Refusal::new(400, format!("The form cannot be read: {error}."));
    let boundary = multer::parse_boundary(content_type).map_err(unreadable)?;
    let mut parts = multer::Multipart::new(stream::iter([Ok::<_, std::io::Error>(body)]), boundary);
    let mut fields = Vec::new();
    while let Some(part) = parts.next_field().await.map_err(unreadable)? {
        let name = part.name().unwrap_or_default().to_owned();
        match part.file_name() {
            None => fields.push((name, part.text().await.map_err(unreadable)?)),
            // No file was chosen.
            Some("") => {}
            Some(_) => return Err(Refusal::new(415, "This page takes no file, so nothing was saved.")),
        }
    }
    Ok(fields)
}

/// The other sites that this user's lookups ask, each after a space. The document outlives its page, so it allows them all.
fn lookup_origins(actor: &bakehouse_core::Actor) -> String {
    let filters = actor.entities().into_iter().flat_map(|records| &records.entity().filters);
    let origins = filters.filter_map(|filter| {
        if let Some(bakehouse_entity::Parameter::Lookup(lookup)) = &filter.parameter { lookup.origin() } else { None }
    });
    origins.collect::<std::collections::BTreeSet<_>>().into_iter().flat_map(|origin| [" ", origin]).collect()
}

async fn render(site: &Site, screen: Screen, parts: &Parts, lookups: String) -> Response {
    let chosen = cookies::read(&parts.headers, THEME_COOKIE);
    let theme = ["light", "dark"].into_iter().find(|theme| Some(*theme) == chosen.as_deref());
    let (site, screen, assets) = (site.clone(), Arc::new(screen), assets::urls(&parts.extensions));
    let form_targets = String::from_iter(site.office().config().form_targets.iter().flat_map(|origin| [" ", origin]));
    let follows_click = parts.method == "POST" || request::header(parts, "sec-fetch-site") == Some("same-origin");
    let form_key = screen.form_key().to_owned();
    let app = move || {
        let nonce = leptos::nonce::use_nonce().map(|nonce| nonce.to_string()).unwrap_or_default();
        let policy = format!(
            "default-src 'none'; script-src 'self' 'nonce-{nonce}' 'wasm-unsafe-eval'; style-src 'self'; img-src 'self' data:; \
             connect-src 'self'{lookups}; form-action 'self'{form_targets}; base-uri 'none'; frame-ancestors 'none'"
        );
        if let (Some(response), Ok(policy)) = (use_context::<ResponseOptions>(), HeaderValue::from_str(&policy)) {
            response.insert_header(header::CONTENT_SECURITY_POLICY, policy);
        }
        document(&site, screen.clone(), assets, theme, follows_click)
    };
    // The view gets nothing from the request but its screen. So it never waits, and is written in one go.
    leptos_axum::handle_response_inner(
        move || provide_context(FormKey(form_key.clone())),
        app,
        Request::default(),
        |view, scripts, _| {
            let html = with_form_key(&view.to_html(), &use_context::<FormKey>().unwrap_or_default().0);
            async { stream::iter([html]).chain(scripts()).boxed() }.boxed()
        },
    )
    .await
}
