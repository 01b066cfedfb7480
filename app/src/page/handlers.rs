use std::pin::Pin;
use std::sync::Arc;

use bakehouse_core::Config;
use bakehouse_entity::words;

use crate::{Reply, Result, Visit};

type Run = Arc<dyn Fn(Visit) -> Pin<Box<dyn Future<Output = Result<Reply>> + Send>> + Send + Sync>;

/// An `async fn(Visit) -> Result<Reply>`, with or without `#[resource]`.
pub trait Handler {
    #[doc(hidden)]
    fn into_route(self) -> Route;
}

impl<F, Answer> Handler for F
where
    F: Fn(Visit) -> Answer + Send + Sync + 'static,
    Answer: Future<Output = Result<Reply>> + Send + 'static,
{
    fn into_route(self) -> Route {
        Route { mark: None, run: Arc::new(move |visit| Box::pin(self(visit))) }
    }
}

#[doc(hidden)]
pub struct Route {
    pub(super) mark: Option<Mark>,
    pub(super) run: Run,
}

impl Route {
    pub fn marked(mark: Mark, handler: impl Handler) -> Self {
        Self { mark: Some(mark), ..handler.into_route() }
    }
}

/// What `#[resource]` says about a handler.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mark {
    module: &'static str,
    group: Option<&'static str>,
    pub(super) action: &'static str,
    label: Option<&'static str>,
}

impl Mark {
    pub const fn new(
        module: &'static str,
        group: Option<&'static str>,
        action: &'static str,
        label: Option<&'static str>,
    ) -> Self {
        Self { module, group, action, label }
    }

    pub(super) fn group(&self) -> &'static str {
        self.group.or(self.module.rsplit("::").next()).unwrap_or(self.module)
    }

    pub(super) fn label(&self) -> String {
        self.label.map_or_else(|| words::label(self.action), str::to_owned)
    }
}

/// A page's handler for each method.
#[derive(Default)]
pub struct Handlers {
    pub(super) routes: Vec<(&'static str, Route)>,
    pub(super) upload_limit: Option<fn(&Config) -> u64>,
    pub(super) takes_long: bool,
}

impl Handlers {
    /// It must change nothing: only the other methods are guarded against requests from other sites.
    #[must_use]
    pub fn get(self, handler: impl Handler) -> Self {
        self.on("GET", handler)
    }

    /// For a form, or for JSON.
    #[must_use]
    pub fn post(self, handler: impl Handler) -> Self {
        self.on("POST", handler)
    }

    /// A form reaches it by posting `_method=PUT`.
    #[must_use]
    pub fn put(self, handler: impl Handler) -> Self {
        self.on("PUT", handler)
    }

    /// A form reaches it by posting `_method=DELETE`.
    #[must_use]
    pub fn delete(self, handler: impl Handler) -> Self {
        self.on("DELETE", handler)
    }

    /// Lets a signed-in user post one file, of up to this many bytes.
    pub(crate) fn takes_upload(self, limit: fn(&Config) -> u64) -> Self {
        Self { upload_limit: Some(limit), ..self }
    }

    /// Frees them from `server.request_timeout`.
    #[must_use]
    pub fn without_time_limit(self) -> Self {
        Self { takes_long: true, ..self }
    }

    fn on(mut self, method: &'static str, handler: impl Handler) -> Self {
        self.routes.retain(|(earlier, _)| *earlier != method);
        self.routes.push((method, handler.into_route()));
        self
    }
}
