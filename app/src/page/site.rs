use std::any::TypeId;
use std::sync::Arc;

use bakehouse_core::{Caller, Config, Database, Office};

use super::once::OneTimeKey;
use super::pages::Entry;
use super::reply::{Body, flash_of};
use super::visit::no_such_page;
use super::{Assembly, BellLook, Cookie, Mark, Screen};
use crate::kit::form::Options;
use crate::pages::{self, problem};
use crate::{Access, Actor, Error, Handlers, Layout, Page, Pages, Reply, Result, Visit};

/// The pages of one installation, ready to answer. Clones share it.
#[derive(Clone)]
pub struct Site {
    office: Office,
    pub(super) assembly: Arc<Assembly>,
}

pub(super) struct Served {
    pub plugin: &'static str,
    pub page: Option<TypeId>,
    pub menu: Option<&'static str>,
    pub layout: Layout,
    pub access: Access,
    pub handlers: Handlers,
}

impl Served {
    pub fn of<P: Page>(plugin: &'static str) -> Self {
        Self {
            plugin,
            page: Some(TypeId::of::<P>()),
            menu: P::MENU,
            layout: P::LAYOUT,
            access: P::ACCESS,
            handlers: P::handlers(),
        }
    }

    /// The handler for a method. A form can only post, so it names PUT or DELETE in its field `_method`.
    fn handler(&self, method: &str, asked: &str) -> Option<&(&'static str, super::Route)> {
        let of = |method: &str| self.handlers.routes.iter().find(|(known, _)| known.eq_ignore_ascii_case(method));
        of(asked).filter(|(asked, _)| method == "POST" && *asked != "GET").or_else(|| of(method))
    }
}

/// A request, with HTTP already taken apart.
pub struct Call {
    pub method: String,
    /// Still percent-encoded.
    pub path: String,
    pub query: String,
    pub form: Vec<(String, String)>,
    /// The body, when it is JSON.
    pub json: Vec<u8>,
    pub upload: Option<super::UploadedFile>,
    pub actor: Option<Actor>,
    pub caller: Caller,
    /// The sign-in cookie, which may be of a sign-in that is unfinished.
    pub cookie: Option<String>,
    /// The `Host` header.
    pub host: String,
    pub flash: Option<String>,
    /// The change set that the flash tells of.
    pub undo: Option<String>,
    /// The `Idempotency-Key` header.
    pub idempotency_key: Option<String>,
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
    File(super::Download),
    Json(Box<serde_json::value::RawValue>),
    /// From a route that has no view.
    Problem(Error),
}

impl Site {
    /// Opens the database with the plugins' migrations, entities and resources.
    pub async fn open(config: Config, database: Database, assembly: Assembly) -> Result<Self> {
        Ok(Self {
            office: Office::open(config, database, assembly.extensions.clone()).await?,
            assembly: Arc::new(assembly),
        })
    }

    pub fn office(&self) -> &Office {
        &self.office
    }

    /// The plugins' CSS, and its hash.
    pub fn style(&self) -> &(String, String) {
        &self.assembly.style
    }

    /// Each route that has handlers, with their methods. The number names it to [`Site::answer`].
    pub fn routes(&self) -> impl Iterator<Item = (usize, &str, Vec<&'static str>)> {
        let all = self
            .entries()
            .iter()
            .enumerate()
            .map(|(place, entry)| (place, entry.route.as_str(), methods(&entry.served)));
        all.filter(|(.., methods)| !methods.is_empty())
    }

    /// Whether a route takes JSON as well as a form.
    pub fn takes_json(&self, route: usize) -> bool {
        self.entries()[route].served.plugin != bakehouse_core::SYSTEM
    }

    /// For a route that takes a file, its largest size in bytes.
    pub fn upload_limit(&self, route: usize) -> Option<u64> {
        self.entries()[route].served.handlers.upload_limit.map(|limit| limit(self.office.config()))
    }

    pub(super) fn entries(&self) -> &[Entry] {
        &self.assembly.pages.entries
    }

    /// Authorises a call, runs its handler, and frames what that shows. `route` is `None` for an unknown path.
    pub async fn answer(&self, route: Option<usize>, mut call: Call) -> Answer {
        let key = OneTimeKey::take(&mut call);
        if call.method != "GET" {
            call.actor = call.actor.map(Actor::in_change_set);
        }
        let visit = Visit::new(self, route, call);
        let call = &visit.call;
        let served = route.map(|route| &self.entries()[route].served);
        let allowed = |status: u16| served.filter(|_| status == 405).map(methods).unwrap_or_default();
        let reply = match self.run(served, visit.duplicate(), key).await {
            Ok(reply) => reply.with_return_paths(&visit),
            Err(error) if served.is_some_and(|served| served.page.is_none()) => {
                return Answer {
                    status: error.status(),
                    allow: allowed(error.status()),
                    body: Content::Problem(error),
                    cookies: Vec::new(),
                };
            }
            // The live client keeps a form whose post is refused, so it is told rather than sent away.
            Err(Error::Unauthenticated(_)) if call.method == "GET" || !call.is_live => {
                Reply::redirect(sign_in_path(call))
            }
            Err(error) => problem::reply(&error),
        };
        let mut answer = Answer { allow: allowed(reply.status), ..self.framed(reply, &visit) };
        if let (Content::Screen(screen), Some(actor)) = (&mut answer.body, &call.actor)
            && let (Some(bell), Ok(inbox)) = (&mut screen.bell, actor.inbox())
        {
            // The page is worth more than its count.
            bell.unread = inbox.unread_count().await.unwrap_or_default();
        }
        answer
    }

    /// The error page for a call that never reached a handler.
    pub fn refuse(&self, error: &Error, status: u16, call: Call) -> Answer {
        self.framed(problem::reply(error).status(status), &Visit::new(self, None, call))
    }

    async fn run(&self, served: Option<&Served>, visit: Visit, key: Option<OneTimeKey>) -> Result<Reply> {
        if served.map_or_else(|| visit.public_parent().is_none(), |served| served.access != Access::Public) {
            visit.actor()?;
        }
        let served = served.ok_or_else(no_such_page)?;
        if served.plugin != bakehouse_core::SYSTEM && !self.office.has_plugin(served.plugin).await? {
            return Err(no_such_page());
        }
        let Some((_, route)) = served.handler(&visit.call.method, visit.posted("_method")) else {
            return Err(Error::ReadOnly(format!("This page does not take a {} request.", visit.call.method)));
        };
        if (route.mark.is_some() || served.access == Access::Default) && !self.permits(visit.actor()?, route.mark) {
            let what = route
                .mark
                .map_or_else(|| "use this page".into(), |mark| bakehouse_entity::words::in_sentence(&mark.label()));
            return Err(Error::Forbidden(format!("Your role may not {what}.")));
        }
        if let Some(resource) = route.mark.and_then(|mark| self.assembly.resources.get(&mark)) {
            visit.actor()?.note_resource(resource);
        }
        let handler = |visit: Visit| async {
            let actor = visit.call.actor.clone();
            let running = (route.run)(visit);
            let reply = if served.handlers.takes_long { running.await } else { self.office.in_time(running).await };
            Ok(reply?.with_undo(actor.as_ref()))
        };
        match key {
            Some(key) => Box::pin(key.run(visit, handler)).await,
            None => handler(visit).await,
        }
    }

    fn framed(&self, Reply { body, status, mut cookies, .. }: Reply, visit: &Visit) -> Answer {
        let call = &visit.call;
        let body = match body {
            Body::Redirect(path) => Content::Redirect(path),
            Body::File(download) => Content::File(download),
            Body::Json(json) => Content::Json(json),
            Body::Show { page, mut heading, model, problem } => {
                if call.flash.is_some() {
                    cookies.insert(0, Cookie::Flash(None));
                    cookies.extend(call.undo.as_ref().map(|_| Cookie::Undo(None)));
                }
                let (own, looks) = (visit.entry(), &self.office().config().looks);
                let Some(shown) = visit.entry_of(page) else {
                    return self.framed(
                        problem::reply(&Error::Internal(format!(
                            "{} shows a page that no plugin has added",
                            call.path
                        ))),
                        visit,
                    );
                };
                let public_parent = visit.public_parent();
                if problem.is_some() {
                    heading.crumbs.extend(public_parent.map(way_back));
                }

                Content::Screen(Box::new(Screen {
                    theme: looks.theme.clone(),
                    forms: Options {
                        summary: looks.error_summary,
                        summary_timeout: looks.error_summary_timeout,
                        focus_first_error: looks.focus_first_error,
                    },
                    page: shown.route.clone(),
                    // An error on a public page is public too.
                    layout: own.or(public_parent).filter(|_| problem.is_some()).unwrap_or(shown).served.layout,
                    path: call.path.clone(),
                    site_name: self.office().config().site_name.clone(),
                    user: call
                        .actor
                        .as_ref()
                        .and_then(|actor| Some((actor.user()?.email.clone(), actor.role_name().to_owned()))),
                    menu: pages::menu(visit),
                    bell: call.actor.as_ref().map(|_| bell_look(&self.office().config().bell)),
                    flash: call.flash.clone(),
                    undo: call.undo.as_ref().filter(|_| call.flash.is_some()).map(|id| undo_path(id)),
                    form_key: bakehouse_core::random_token().unwrap_or_default(),
                    is_refusal: status >= 400,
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
            Some(mark) => self.assembly.resources.get(&mark).is_some_and(|resource| actor.may(resource)),
            None => actor.may_by_default(),
        }
    }

    pub(crate) fn pages(&self) -> Arc<Pages> {
        self.assembly.pages.clone()
    }
}

impl Reply {
    /// Lets the toast offer to undo what the request changed.
    fn with_undo(self, actor: Option<&Actor>) -> Self {
        match actor.and_then(Actor::change_set).filter(|_| flash_of(&self.cookies).is_some()) {
            Some(id) => self.cookie(Cookie::Undo(Some(id))),
            None => self,
        }
    }

    /// Marks this as an error page.
    pub(crate) fn with_problem(mut self, message: String) -> Self {
        if let Body::Show { problem, .. } = &mut self.body {
            *problem = Some(message);
        }
        self
    }
}

pub(crate) fn undo_path(change_set: &str) -> String {
    format!("/admin/change-sets/{}/undo", bakehouse_entity::url::encode_segment(change_set))
}

fn way_back(page: &Entry) -> crate::Link {
    let name = page.route.rsplit('/').next().filter(|name| !name.is_empty()).unwrap_or("home");
    crate::Link::new(bakehouse_entity::words::label(name), &page.route)
}

fn bell_look(bell: &bakehouse_core::Bell) -> BellLook {
    let (theme, poll) = (bell.theme.map(str::to_owned), bell.poll.as_secs().min(86_400) * 1000);
    BellLook { unread: 0, is_panel: bell.is_panel, is_left: bell.is_left, theme, poll, has_socket: bell.has_socket }
}

fn methods(served: &Served) -> Vec<&'static str> {
    served.handlers.routes.iter().map(|(method, _)| *method).collect()
}

fn sign_in_path(call: &Call) -> String {
    let route = pages::account::SignIn::ROUTE;
    if call.method != "GET" || call.path == "/admin" {
        return route.to_owned();
    }
    let here = if call.query.is_empty() { call.path.clone() } else { format!("{}?{}", call.path, call.query) };
    format!("{route}?{}", form_urlencoded::Serializer::new(String::new()).append_pair("next", &here).finish())
}
