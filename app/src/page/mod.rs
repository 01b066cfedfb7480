//! The page layer. A handler makes a model, and a view renders that model and nothing else.
//!
//! The server sends a rendered page with its model inside. The live client asks the same URL for the model alone.

#[cfg(feature = "ssr")]
mod handlers;
#[cfg(feature = "ssr")]
mod reply;
mod screen;
#[cfg(feature = "ssr")]
mod site;
#[cfg(feature = "ssr")]
mod visit;

use leptos::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub use screen::{Button, Heading, Link, SCREEN_HEADER, Screen, THEME_COOKIE};
pub(crate) use screen::{MenuGroup, Tone};
#[cfg(feature = "ssr")]
pub use {
    handlers::{Handler, Handlers, Mark, Route},
    reply::{Cookie, Reply},
    site::{Answer, Call, Content, Site},
    visit::Visit,
};

use crate::Plugin;

/// One route, with its handlers and its view.
pub trait Page: 'static {
    /// The path, with a parameter written `{name}`.
    const ROUTE: &'static str;
    /// Who may call the handlers that no `#[resource]` marks.
    const ACCESS: Access = Access::Default;

    /// All that the view receives. It is sent to the browser, so it must hold nothing that the user may not see.
    type Model: Serialize + DeserializeOwned;

    fn view(model: Self::Model) -> AnyView;

    /// Any other method gets 405.
    #[cfg(feature = "ssr")]
    fn handlers() -> Handlers {
        Handlers::default()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access {
    /// Signed-in users, unless `access.default` is `deny`.
    Default,
    /// All signed-in users. For handlers that only call services, which check for themselves.
    SignedIn,
    /// Anyone.
    Public,
}

/// The pages of every plugin.
#[derive(Default)]
pub struct Pages {
    entries: Vec<Entry>,
    pub(crate) theme: crate::kit::Theme,
    #[cfg(feature = "ssr")]
    plugin: &'static str,
}

struct Entry {
    route: &'static str,
    view: fn(&str) -> serde_json::Result<AnyView>,
    #[cfg(feature = "ssr")]
    served: site::Served,
}

impl Pages {
    pub fn add<P: Page>(&mut self) -> &mut Self {
        self.entries.push(Entry {
            route: P::ROUTE,
            view: |model| serde_json::from_str(model).map(P::view),
            #[cfg(feature = "ssr")]
            served: site::Served { plugin: self.plugin, access: P::ACCESS, handlers: P::handlers() },
        });
        self
    }

    pub(crate) fn of(plugins: &[Box<dyn Plugin>]) -> Self {
        let mut pages = Self::default();
        for plugin in plugins {
            #[cfg(feature = "ssr")]
            {
                pages.plugin = plugin.name();
            }
            plugin.pages(&mut pages);
            plugin.theme(&mut pages.theme);
        }
        pages
    }

    /// `None` for a page that this build lacks, or a model that is not that page's.
    pub(crate) fn render(&self, screen: &Screen) -> Option<AnyView> {
        (self.entries.iter().find(|entry| entry.route == screen.page)?.view)(screen.model.get()).ok()
    }

    pub(crate) fn has(&self, route: &str) -> bool {
        self.entries.iter().any(|entry| entry.route == route)
    }
}
