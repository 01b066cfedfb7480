use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;

use bakehouse_access::Resource;
use bakehouse_core::{Config, Database, Office};

use super::reply::Body;
use super::visit::no_such_page;
use super::{Cookie, Mark, Screen};
use crate::kit::form::Options;
use crate::pages::{self, problem};
use crate::{Access, Actor, Error, Extension, Handlers, Page, Pages, Plugin, Reply, Result, Visit};

/// Served by the host beside the pages, and as much in a slug's way.
const API: &str = "/api";

/// The pages of one installation, ready to answer. Clones share it.
#[derive(Clone)]
pub struct Site(Arc<Shared>);

struct Shared {
    office: Office,
    plugins: Vec<Box<dyn Plugin>>,
    pages: Arc<Pages>,
    resources: BTreeMap<Mark, Resource>,
}

pub(super) struct Served {
    pub plugin: &'static str,
    pub access: Access,
    pub handlers: Handlers,
}

/// A request, with HTTP already taken apart.
pub struct Call {
    pub method: String,
    /// Still percent-encoded.
    pub path: String,
    pub query: String,
    pub form: Vec<(String, String)>,
    pub actor: Option<Actor>,
    pub address: IpAddr,
    /// The `Host` header.
    pub host: String,
    pub flash: Option<String>,
    /// Whether the live client sent it.
    pub is_live: bool,
    /// Names the client that the server has.
    pub client: &'static str,
}

pub struct Answer {
    pub status: u16,
    pub body: Content,
    pub cookies: Vec<Cookie>,
    /// For a 405, the methods that would do.
    pub allow: Vec<&'static str>,
}

pub enum Content {
    Screen(Box<Screen>),
    Redirect(String),
    Json(Box<serde_json::value::RawValue>),
}

impl Site {
    /// Opens the database with the plugins' migrations, entities and resources.
    pub async fn open(config: Config, database: Database, plugins: Vec<Box<dyn Plugin>>) -> Result<Self> {
        let plugins = pages::with_built_in(plugins);
        let pages = Pages::of(&plugins);
        let mut problems = Vec::new();
        for (index, entry) in pages.entries.iter().enumerate() {
            if pages.entries[..index].iter().any(|earlier| earlier.route == entry.route) {
                problems.push(format!("The plugin {} adds a second page at {}.", entry.served.plugin, entry.route));
            }
        }
        problems.extend(
            pages
                .theme
                .unknown_parts()
                .map(|part| format!("A plugin's theme names the part \"{part}\", which the kit does not have.")),
        );
        if !problems.is_empty() {
            return Err(Error::Problems(problems));
        }

        let (mut extensions, mut resources) = (Vec::new(), BTreeMap::new());
        for plugin in &plugins {
            let mut extension = Extension::new(plugin.name());
            plugin.extend(&mut extension);
            pages.theme.parameters.keys().for_each(|kind| _ = extension.parameter_kind(kind));
            for route in pages
                .entries
                .iter()
                .filter(|entry| entry.served.plugin == plugin.name())
                .map(|entry| entry.route)
                .chain([API])
            {
                extension.route(route);
            }
            let served =
                pages.entries.iter().map(|entry| &entry.served).filter(|served| served.plugin == plugin.name());
            for mark in served.flat_map(|served| &served.handlers.0).filter_map(|(_, route)| route.mark) {
                if resources
                    .insert(mark, Resource::site().child(plugin.name()).child(mark.group()).child(mark.action))
                    .is_none()
                {
                    extension.resource(mark.group(), mark.action, &mark.label());
                }
            }
            extensions.push(extension);
        }
        let office = Office::open(config, database, extensions).await?;
        Ok(Self(Arc::new(Shared { office, plugins, pages: Arc::new(pages), resources })))
    }

    pub fn office(&self) -> &Office {
        &self.0.office
    }

    /// Each route that has handlers, with their methods.
    pub fn routes(&self) -> Vec<(&'static str, Vec<&'static str>)> {
        let all = self.0.pages.entries.iter().map(|entry| (entry.route, methods(&entry.served)));
        all.filter(|(_, methods)| !methods.is_empty()).collect()
    }

    /// Authorises a call, runs its handler, and frames what that shows. `route` is `None` for an unknown path.
    pub async fn answer(&self, route: Option<&'static str>, call: Call) -> Answer {
        let call = Arc::new(call);
        let visit = || Visit { site: self.clone(), route: route.unwrap_or_default(), call: call.clone() };
        let served = self.0.pages.entries.iter().find(|entry| Some(entry.route) == route).map(|entry| &entry.served);
        let reply = match self.run(served, visit()).await {
            Ok(reply) => reply,
            // The live client keeps a form whose post is refused, so it is told rather than sent away.
            Err(Error::Unauthenticated(_)) if call.method == "GET" || !call.is_live => {
                Reply::redirect(sign_in_path(&call))
            }
            Err(error) => problem::reply(&error),
        };
        let allow = served.filter(|_| reply.status == 405).map(methods).unwrap_or_default();
        Answer { allow, ..self.framed(reply, &visit()) }
    }

    /// The error page for a call that never reached a handler.
    pub fn refuse(&self, error: &Error, status: u16, call: Call) -> Answer {
        self.framed(
            problem::reply(error).status(status),
            &Visit { site: self.clone(), route: "", call: Arc::new(call) },
        )
    }

    async fn run(&self, served: Option<&Served>, visit: Visit) -> Result<Reply> {
        if served.is_none_or(|served| served.access != Access::Public) {
            visit.actor()?;
        }
        let served = served.ok_or_else(no_such_page)?;
        let Some((_, route)) = served.handlers.0.iter().find(|(method, _)| *method == visit.call.method) else {
            return Err(Error::ReadOnly(format!("This page does not take a {} request.", visit.call.method)));
        };
        if (route.mark.is_some() || served.access == Access::Default) && !self.permits(visit.actor()?, route.mark) {
            let what = route
                .mark
                .map_or_else(|| "use this page".into(), |mark| bakehouse_entity::words::in_sentence(&mark.label()));
            return Err(Error::Forbidden(format!("Your role may not {what}.")));
        }
        (route.run)(visit).await
    }

    fn framed(&self, Reply { body, status, mut cookies }: Reply, visit: &Visit) -> Answer {
        let call = &visit.call;
        let body = match body {
            Body::Redirect(path) => Content::Redirect(path),
            Body::Json(json) => Content::Json(json),
            Body::Show { page, heading, model, problem } => {
                if call.flash.is_some() {
                    cookies.insert(0, Cookie::Flash(None));
                }
                let looks = &self.office().config().looks;
                Content::Screen(Box::new(Screen {
                    theme: looks.theme.clone(),
                    forms: Options {
                        summary: looks.error_summary,
                        summary_timeout: looks.error_summary_timeout,
                        focus_first_error: looks.focus_first_error,
                    },
                    page: page.to_owned(),
                    path: call.path.clone(),
                    site_name: self.office().config().site_name.clone(),
                    user: call
                        .actor
                        .as_ref()
                        .and_then(|actor| Some((actor.user()?.email.clone(), actor.role_name().to_owned()))),
                    menu: pages::menu(visit),
                    flash: call.flash.clone(),
                    client: call.client.to_owned(),
                    model,
                    heading,
                    problem,
                }))
            }
        };
        Answer { status, body, cookies, allow: Vec::new() }
    }

    pub(super) fn permits(&self, actor: &Actor, mark: Option<Mark>) -> bool {
        match mark {
            Some(mark) => self.0.resources.get(&mark).is_some_and(|resource| actor.may(resource)),
            None => actor.may_by_default(),
        }
    }

    pub(super) fn plugins(&self) -> &[Box<dyn Plugin>] {
        &self.0.plugins
    }

    pub(crate) fn pages(&self) -> Arc<Pages> {
        self.0.pages.clone()
    }
}

impl Reply {
    /// Marks this as an error page.
    pub(crate) fn with_problem(mut self, message: String) -> Self {
        if let Body::Show { problem, .. } = &mut self.body {
            *problem = Some(message);
        }
        self
    }
}

fn methods(served: &Served) -> Vec<&'static str> {
    served.handlers.0.iter().map(|(method, _)| *method).collect()
}

fn sign_in_path(call: &Call) -> String {
    let route = pages::account::SignIn::ROUTE;
    if call.method != "GET" || call.path == "/admin" {
        return route.to_owned();
    }
    let here = if call.query.is_empty() { call.path.clone() } else { format!("{}?{}", call.path, call.query) };
    format!("{route}?{}", form_urlencoded::Serializer::new(String::new()).append_pair("next", &here).finish())
}
