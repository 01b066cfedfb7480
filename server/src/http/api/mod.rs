//! The REST API. Every route needs a user, unless it is marked public here.

mod batch;
mod body;
mod change_sets;
mod cors;
mod entities;
mod history;
mod idempotency;
mod large_list;
mod notifications;
mod records;
mod replies;
mod sign_in;

use std::pin::Pin;
use std::sync::Arc;

use axum::extract::Request;
use axum::http::header;
use axum::http::request::Parts;
use axum::response::Response;
use bakehouse_app::host::Site;
use bakehouse_core::{Actor, Error, Records, Result};
use bakehouse_entity::url::decode_segment;
pub use replies::{json, problem};

use super::request::{self, Refusal};
use super::set_header;

type Handler = Box<dyn Fn(Call) -> Pin<Box<dyn Future<Output = Result<Response>> + Send>> + Send + Sync>;

pub struct Route {
    /// After `/api`.
    pub path: &'static str,
    is_public: bool,
    /// Whether `server.request_timeout` is lifted for its POST.
    takes_long: bool,
    handlers: Vec<(&'static str, Handler)>,
}

pub fn routes() -> Vec<Route> {
    let at = |path: &'static str| Route { path, is_public: false, takes_long: false, handlers: Vec::new() };
    vec![
        Route { is_public: true, ..at("/-/login") }.on("POST", sign_in::log_in),
        Route { is_public: true, ..at("/-/refresh") }.on("POST", sign_in::refresh),
        at("/-/logout").on("POST", sign_in::log_out),
        at("").on("GET", entities::list),
        at("/-/describe/{entity}").on("GET", entities::describe),
        at("/-/choices/{entity}/{field}").on("GET", entities::choices),
        at("/-/options/{entity}/{filter}").on("GET", entities::options),
        at("/-/openapi.json").on("GET", entities::openapi),
        at("/-/notifications").on("GET", notifications::list),
        at("/-/notifications/read").on("POST", notifications::read_all),
        at("/-/notifications/{id}/read").on("POST", notifications::read),
        at("/-/notifications/{id}").on("DELETE", notifications::delete),
        at("/-/batch").on("POST", batch::run),
        Route { takes_long: true, ..at("/-/change-sets/{id}/undo") }
            .on("GET", change_sets::preview_undo)
            .on("POST", change_sets::undo),
        at("/{entity}/{key}/{child}").on("GET", records::list_nested).on("POST", records::create_nested),
        at("/{entity}/{key}/-/history").on("GET", history::of_record),
        at("/-/check/{entity}").on("POST", records::check),
        at("/-/check/{entity}/{key}").on("POST", records::check),
        at("/{entity}").on("GET", records::list).on("POST", records::create),
        at("/{entity}/{key}")
            .on("GET", records::get)
            .on("PUT", records::update)
            .on("PATCH", records::update)
            .on("DELETE", records::delete),
    ]
}

impl Route {
    fn on<F: Future<Output = Result<Response>> + Send + 'static>(
        mut self,
        method: &'static str,
        handler: fn(Call) -> F,
    ) -> Self {
        self.handlers.push((method, Box::new(move |call| Box::pin(handler(call)))));
        self
    }

    pub fn methods(&self) -> Vec<&'static str> {
        self.handlers.iter().map(|(method, _)| *method).collect()
    }
}

/// One request to the API.
struct Call {
    site: Site,
    /// `/api` or `/api/v1`.
    prefix: &'static str,
    pattern: &'static str,
    parts: Parts,
    body: Vec<u8>,
    actor: Option<Actor>,
}

impl Call {
    fn actor(&self) -> Result<&Actor> {
        self.actor.as_ref().ok_or_else(not_signed_in)
    }

    /// A parameter of the route, still percent-encoded, as the commas of a composite key need.
    fn segment(&self, parameter: &str) -> &str {
        let segments = self.parts.uri.path().strip_prefix(self.prefix).unwrap_or_default().split('/');
        self.pattern.split('/').zip(segments).find(|(part, _)| *part == parameter).map_or("", |(_, segment)| segment)
    }

    fn param(&self, parameter: &str) -> Result<String> {
        decode_segment(self.segment(parameter)).ok_or_else(no_such_route)
    }

    fn query(&self) -> &str {
        self.parts.uri.query().unwrap_or_default()
    }

    fn records(&self) -> Result<Records<'_>> {
        self.actor()?.records(&self.param("{entity}")?)
    }
}

fn not_signed_in() -> Error {
    Error::Unauthenticated("Send a valid token as \"Authorization: Bearer\". POST /api/-/login gives one.".into())
}

fn no_such_route() -> Error {
    Error::NotFound("There is no such route. GET /api lists the entities.".into())
}

pub async fn serve(site: Site, prefix: &'static str, route: Option<Arc<Route>>, mut request: Request) -> Response {
    let origin = cors::admit(site.office().config(), request.headers_mut());
    let is_preflight = origin.is_some() && request.method() == "OPTIONS";
    let mut response = if is_preflight { cors::preflight() } else { respond(site, prefix, route, request).await };
    cors::allow(&mut response, origin.as_deref());
    response
}

async fn respond(site: Site, prefix: &'static str, route: Option<Arc<Route>>, request: Request) -> Response {
    let mut response =
        answer(site, prefix, route.as_deref(), request).await.unwrap_or_else(|refusal| replies::refused(&refusal));
    if let Some(route) = route.filter(|_| response.status() == 405) {
        let is_method_known = response.extensions().get::<replies::ReadOnly>().is_some();
        let allowed: Vec<&str> =
            route.methods().into_iter().filter(|method| !is_method_known || *method == "GET").collect();
        set_header(&mut response, header::ALLOW, &allowed.join(", "));
    }
    response
}

/// Runs a handler, and names the change set of what it wrote.
async fn run(route: &Route, handler: &Handler, call: Call) -> Result<Response> {
    let office = call.site.office().clone();
    let actor = call.actor.clone();
    let takes_long = route.takes_long && call.parts.method == "POST";
    let work = handler(call);
    let mut response = if takes_long { work.await } else { office.in_time(work).await }?;
    if let Some(id) = actor.and_then(|actor| actor.change_set_id()) {
        response.headers_mut().insert("bakehouse-change-set", id.into());
    }
    Ok(response)
}

async fn answer(
    site: Site,
    prefix: &'static str,
    route: Option<&Route>,
    request: Request,
) -> Result<Response, Refusal> {
    let (parts, body) = request.into_parts();
    let actor = request::actor(site.office(), &parts).await?;
    if actor.is_none() && !route.is_some_and(|route| route.is_public) {
        if let Some(token) = request::bearer(&parts) {
            let _place = site.office().traffic().admit()?;
            site.office().explain_refused_token(token).await?;
        }
        return Err(not_signed_in().into());
    }
    let (route, method) = (route.ok_or_else(no_such_route)?, request::method(&parts));
    let Some((_, handler)) = route.handlers.iter().find(|(known, _)| *known == method) else {
        return Err(Refusal::new(405, format!("This route does not take {method}.")));
    };
    let office = site.office().clone();
    let mut room = request::body_room(&office, actor.as_ref());
    let body = request::checked_body(&office, &parts, body, &mut room).await?;
    let _place = office.traffic().admit()?;
    let actor = actor.map(Actor::in_plain_change_set);
    let call = Call { site, prefix, pattern: route.path, parts, body, actor };
    let keyed = idempotency::KeyedCall::of(&call)?;
    let work = run(route, handler, call);
    Ok(match keyed {
        Some(keyed) => Box::pin(keyed.run(work)).await?,
        None => work.await?,
    })
}
