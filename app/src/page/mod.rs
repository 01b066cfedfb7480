//! The page layer. A handler makes a model, and a view renders that model and nothing else.
//!
//! The server sends a rendered page with its model inside. The live client asks the same URL for the model alone.

#[cfg(feature = "ssr")]
mod assembly;
#[cfg(feature = "ssr")]
mod files;
#[cfg(feature = "ssr")]
mod handlers;
#[cfg(feature = "ssr")]
mod once;
mod pages;
#[cfg(feature = "ssr")]
mod reply;
#[cfg(feature = "ssr")]
mod return_path;
mod screen;
#[cfg(feature = "ssr")]
mod site;
#[cfg(feature = "ssr")]
mod visit;

use leptos::prelude::*;
pub use pages::Pages;
#[cfg(feature = "ssr")]
pub(crate) use return_path::from_list;
pub(crate) use screen::{BellLook, FORM_KEY, FROM_LIST, MenuGroup, SENT_AGAIN, Tone, Watch};
pub use screen::{Button, Heading, Link, SCREEN_HEADER, Screen, THEME_COOKIE};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
#[cfg(feature = "ssr")]
pub(crate) use site::undo_path;
#[cfg(feature = "ssr")]
pub use {
    assembly::Assembly,
    files::{Download, DownloadContent, UploadedFile},
    handlers::{Handler, Handlers, Mark, Route},
    reply::{Cookie, Reply},
    site::{Answer, Call, Content, Site},
    visit::Visit,
};

/// One route, with its handlers and its view.
///
/// ```
/// use bakehouse_app::{Page, leptos::prelude::*};
///
/// struct Soups;
///
/// impl Page for Soups {
///     const ROUTE: &'static str = "/reports/soups";
///     type Model = u64;
///
///     fn view(count: u64) -> AnyView {
///         view! { <p>{count} " recipes"</p> }.into_any()
///     }
///
///     #[cfg(feature = "ssr")]
///     fn handlers() -> bakehouse_app::Handlers {
///         bakehouse_app::Handlers::default().get(async |visit: bakehouse_app::Visit| {
///             let count = visit.actor()?.records("recipes")?.count().await?;
///             bakehouse_app::Reply::show::<Soups>(bakehouse_app::Heading::new("Soups"), &count)
///         })
///     }
/// }
/// ```
pub trait Page: 'static {
    /// The path, with a parameter written `{name}`.
    ///
    /// Left empty, a page in the module `books::add` is at `/books/add`, and one in `books::index` also at `/books`.
    const ROUTE: &'static str = "";
    /// Who may call the handlers that no `#[resource]` marks.
    const ACCESS: Access = Access::Default;
    const LAYOUT: Layout = Layout::Admin;
    /// The label of a link in the sidebar, for those who may open the page.
    const MENU: Option<&'static str> = None;

    /// All that the view receives. It is sent to the browser, so it must hold nothing that the user may not see.
    type Model: Serialize + DeserializeOwned;

    /// Runs on the server and in the browser, and must give the same on both.
    fn view(model: Self::Model) -> AnyView;

    /// Any other method gets 405.
    #[cfg(feature = "ssr")]
    fn handlers() -> Handlers {
        Handlers::default()
    }
}

/// Who may call a handler that no `#[resource]` marks.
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

/// What surrounds a page.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Layout {
    /// The sidebar and the top bar, for a visitor who is signed in.
    Admin,
    /// Only the site's name, for anyone.
    Public,
}
