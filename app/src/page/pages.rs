use leptos::prelude::*;

#[cfg(feature = "ssr")]
use super::site::Served;
use super::{Page, Screen};
use crate::Plugin;

/// The pages of every plugin.
#[derive(Default)]
pub struct Pages {
    pub(super) entries: Vec<Entry>,
    pub(crate) theme: crate::kit::Theme,
    scope: String,
    #[cfg(feature = "ssr")]
    plugin: &'static str,
}

type View = fn(&str) -> serde_json::Result<AnyView>;

pub(super) struct Entry {
    /// With its scope.
    pub route: String,
    /// `None` for a route that answers with data.
    pub view: Option<View>,
    #[cfg(feature = "ssr")]
    pub served: Served,
}

/// From the last two modules of a type's name.
fn usual_routes(type_name: &str) -> Vec<String> {
    let mut modules = type_name
        .split('<')
        .next()
        .unwrap_or_default()
        .rsplit("::")
        .skip(1)
        .map(|name| name.trim_matches('_').replace('_', "-"));
    let (action, group) = (modules.next().unwrap_or_default(), modules.next().unwrap_or_default());
    (action == "index").then(|| format!("/{group}")).into_iter().chain([format!("/{group}/{action}")]).collect()
}

impl Pages {
    /// Mounts a page at its [`Page::ROUTE`].
    pub fn add<P: Page>(&mut self) -> &mut Self {
        let routes =
            if P::ROUTE.is_empty() { usual_routes(std::any::type_name::<P>()) } else { vec![P::ROUTE.to_owned()] };
        self.entries.extend(routes.into_iter().map(|route| Entry {
            route: format!("{}{route}", self.scope),
            view: Some(|model| serde_json::from_str(model).map(P::view)),
            #[cfg(feature = "ssr")]
            served: Served::of::<P>(self.plugin),
        }));
        self
    }

    /// Adds an ordinary route, which has no view. Its errors are problem JSON, as the API's are.
    #[cfg(feature = "ssr")]
    pub fn route(&mut self, route: &str, access: super::Access, handlers: super::Handlers) -> &mut Self {
        let served =
            Served { plugin: self.plugin, page: None, menu: None, layout: super::Layout::Admin, access, handlers };
        self.entries.push(Entry { route: format!("{}{route}", self.scope), view: None, served });
        self
    }

    /// Puts `prefix` before the routes that `add` adds.
    pub fn scope(&mut self, prefix: &str, add: impl FnOnce(&mut Self)) -> &mut Self {
        let outer = self.scope.len();
        self.scope.push_str(prefix.trim_end_matches('/'));
        add(self);
        self.scope.truncate(outer);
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
        (self.entries.iter().find(|entry| entry.route == screen.page)?.view?)(screen.model.get()).ok()
    }

    pub(crate) fn has(&self, route: &str) -> bool {
        self.entries.iter().any(|entry| entry.route == route)
    }

    /// Whether a path is that of a page, and so can be shown without a reload.
    pub(crate) fn serves(&self, path: &str) -> bool {
        let fits = |route: &str| {
            let mut parts = route.split('/').zip(path.split('/'));
            route.split('/').count() == path.split('/').count()
                && parts.all(|(part, segment)| part == segment || part.starts_with('{'))
        };
        self.entries.iter().any(|entry| entry.view.is_some() && fits(&entry.route))
    }
}
