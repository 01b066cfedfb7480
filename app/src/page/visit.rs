use std::net::IpAddr;

use bakehouse_core::Office;
use bakehouse_entity::url;

use super::{Call, Site};
use crate::{Actor, Error, Handler, Result};

/// One request to a page.
pub struct Visit {
    pub(super) site: Site,
    pub(super) route: &'static str,
    pub(super) call: std::sync::Arc<Call>,
}

impl Visit {
    /// The signed-in user, through whom all records are reached.
    ///
    /// # Errors
    /// Only on a public page.
    pub fn actor(&self) -> Result<&Actor> {
        self.call.actor.as_ref().ok_or_else(|| {
            Error::Unauthenticated("You are not signed in. Sign in on another tab, then try again here.".into())
        })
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
        self.route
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
        self.call.address
    }

    pub(crate) fn plugins(&self) -> &[Box<dyn crate::Plugin>] {
        self.site.plugins()
    }
}

pub(super) fn no_such_page() -> Error {
    Error::NotFound("There is no page at this address.".into())
}
