use std::any::TypeId;
use std::net::IpAddr;
use std::sync::Arc;

use bakehouse_core::{Caller, Factors, Office};
use bakehouse_entity::url;

use super::once::EarlierPost;
use super::pages::Entry;
use super::site::Served;
use super::{Call, Site};
use crate::kit::Icon;
use crate::{Access, Actor, Error, Handler, Layout, Link, Page, Plugin, Result};

/// One request to a page.
pub struct Visit {
    pub(super) site: Site,
    pub(super) route: Option<usize>,
    pub(super) call: Arc<Call>,
    pub(super) earlier_post: Option<Arc<EarlierPost>>,
}

impl Visit {
    pub(super) fn new(site: &Site, route: Option<usize>, call: Call) -> Self {
        Self { site: site.clone(), route, call: Arc::new(call), earlier_post: None }
    }

    pub(super) fn duplicate(&self) -> Self {
        Self {
            site: self.site.clone(),
            route: self.route,
            call: self.call.clone(),
            earlier_post: self.earlier_post.clone(),
        }
    }

    /// The signed-in user, through whom all records are reached.
    ///
    /// # Errors
    /// Only on a public page.
    pub fn actor(&self) -> Result<&Actor> {
        self.call.actor.as_ref().ok_or_else(|| {
            Error::Unauthenticated("You are not signed in. Sign in on another tab, then try again here.".into())
        })
    }

    /// Root, for a page that shows records to people who have no account. What it shows is then the handler's to guard.
    pub async fn root(&self) -> Result<Actor> {
        self.office().root().await
    }

    /// GET, POST, PUT or DELETE, as it was sent.
    pub fn method(&self) -> &str {
        &self.call.method
    }

    /// The address of page `P`, with its scope. Each of its parameters is replaced by one of `segments`, in order.
    ///
    /// They must be percent-encoded, as `Key::to_segment` gives them.
    pub fn path_to<P: Page>(&self, segments: &[&str]) -> String {
        let (route, mut segments) = (
            self.site
                .entries()
                .iter()
                .find(|entry| entry.served.page == Some(TypeId::of::<P>()))
                .map_or("", |entry| &entry.route),
            segments.iter(),
        );
        route
            .split('/')
            .map(|part| if part.starts_with('{') { segments.next().copied().unwrap_or("-") } else { part })
            .collect::<Vec<_>>()
            .join("/")
    }

    /// The body, when it was sent as JSON.
    pub fn json<T: serde::de::DeserializeOwned>(&self) -> Result<T> {
        serde_json::from_slice(&self.call.json)
            .map_err(|error| Error::BadRequest(format!("The body must be JSON, sent as application/json: {error}.")))
    }

    /// Whether the visitor may use a handler that `#[resource]` marks. Use it to hide what they may not.
    pub fn may(&self, handler: impl Handler) -> bool {
        self.actor().is_ok_and(|actor| self.site.permits(actor, handler.into_route().mark))
    }

    /// A parameter of the route, decoded.
    pub fn param(&self, name: &str) -> Result<String> {
        url::decode_segment(self.segment(name)).ok_or_else(no_such_page)
    }

    /// A parameter of the route, still percent-encoded, as `Records::key` takes it.
    pub fn segment(&self, name: &str) -> &str {
        let is_it = |part: &str| part.strip_prefix('{').and_then(|part| part.strip_suffix('}')) == Some(name);
        self.entry()
            .map_or("", |entry| &entry.route)
            .split('/')
            .zip(self.call.path.split('/'))
            .find(|(part, _)| is_it(part))
            .map_or("", |(_, segment)| segment)
    }

    /// The query string, without its `?`.
    pub fn query(&self) -> &str {
        &self.call.query
    }

    /// One parameter of the query string.
    pub fn queried(&self, name: &str) -> Option<String> {
        form_urlencoded::parse(self.query().as_bytes())
            .find(|(key, _)| key == name)
            .map(|(_, value)| value.into_owned())
    }

    /// The posted form's fields, in order.
    pub fn form(&self) -> &[(String, String)] {
        &self.call.form
    }

    /// One field of the posted form, or "".
    pub fn posted(&self, name: &str) -> &str {
        self.form().iter().find(|(key, _)| key == name).map_or("", |(_, value)| value)
    }

    /// The saved post that this one corrects: its reply was lost, or the user typed on while it was under way.
    pub(crate) fn earlier_post(&self) -> Option<&EarlierPost> {
        self.earlier_post.as_deref()
    }

    /// Whether the live client sent this.
    pub(crate) fn is_live(&self) -> bool {
        self.call.is_live
    }

    pub(crate) fn upload(&self) -> Result<&super::UploadedFile> {
        self.call.upload.as_ref().ok_or_else(|| Error::invalid("Choose a file."))
    }

    pub(crate) fn id(&self) -> Result<i64> {
        self.segment("id").parse().map_err(|_| no_such_page())
    }

    pub(crate) fn office(&self) -> &Office {
        self.site.office()
    }

    /// The site's address, for examples.
    pub(crate) fn origin(&self) -> String {
        self.office().config().site_url.clone().unwrap_or_else(|| format!("http://{}", self.call.host))
    }

    pub(crate) fn address(&self) -> IpAddr {
        self.call.caller.address
    }

    pub(crate) fn caller(&self) -> &Caller {
        &self.call.caller
    }

    /// Of a visitor who has given their password, and no second factor yet.
    pub(crate) async fn unfinished_sign_in(&self) -> Result<Option<Factors>> {
        match (&self.call.actor, &self.call.cookie) {
            (None, Some(cookie)) => self.office().unfinished_sign_in(cookie).await,
            _ => Ok(None),
        }
    }

    pub(crate) fn path(&self) -> &str {
        &self.call.path
    }

    /// Those that are installed.
    pub(crate) fn plugins(&self) -> impl Iterator<Item = &dyn Plugin> {
        let all = self.site.assembly.plugins.iter().map(Box::as_ref);
        all.filter(|plugin| self.actor().is_ok_and(|actor| actor.has_plugin(plugin.name())))
    }

    /// To a plugin's pages that ask for a place in the sidebar, and that the visitor may open.
    pub(crate) fn page_links(&self, plugin: &dyn Plugin) -> Vec<Link> {
        let link = |Entry { route, served, .. }: &Entry| {
            let (label, (_, get)) = (served.menu?, served.handlers.routes.iter().find(|(method, _)| *method == "GET")?);
            let is_open = (get.mark.is_none() && served.access != Access::Default)
                || self.site.permits(self.actor().ok()?, get.mark);
            is_open.then(|| Link::new(label, route).icon(Icon::Page))
        };
        let mut links: Vec<Link> =
            self.site.entries().iter().filter(|entry| entry.served.plugin == plugin.name()).filter_map(link).collect();
        links.dedup_by(|later, earlier| later.label == earlier.label);
        links
    }

    pub(super) fn entry(&self) -> Option<&Entry> {
        self.site.entries().get(self.route?)
    }

    /// The nearest page of the public site above this address, to which an error leads back.
    pub(super) fn public_parent(&self) -> Option<&Entry> {
        let path = self.path();
        let is_admin = self.entry().map_or(path.starts_with("/admin"), |own| own.served.layout != Layout::Public);
        let is_above = |entry: &&Entry| {
            let Served { access, layout, plugin, .. } = entry.served;
            let is_prefix =
                path.strip_prefix(entry.route.trim_end_matches('/')).is_some_and(|rest| rest.starts_with('/'));
            let is_public = access == Access::Public && layout == Layout::Public;
            is_prefix && is_public && path != entry.route && self.office().had_plugin(plugin)
        };
        self.site.entries().iter().filter(|_| !is_admin).filter(is_above).max_by_key(|entry| entry.route.len())
    }

    /// Where a page is mounted, and by choice at this very route.
    pub(super) fn entry_of(&self, page: TypeId) -> Option<&Entry> {
        self.entry()
            .filter(|entry| entry.served.page == Some(page))
            .or_else(|| self.site.entries().iter().find(|entry| entry.served.page == Some(page)))
    }
}

pub(super) fn no_such_page() -> Error {
    Error::NotFound("There is no page at this address.".into())
}
