//! A program's plugins, asked for what they add and checked, before any database is open.

use std::collections::BTreeMap;
use std::sync::Arc;

use bakehouse_access::Resource;

use super::Mark;
use crate::{Error, Extension, Pages, Plugin, Result, pages};

/// Served by the host beside the pages, and as much in a slug's way.
const API: &str = "/api";

pub struct Assembly {
    pub(super) plugins: Vec<Box<dyn Plugin>>,
    pub(super) pages: Arc<Pages>,
    pub(super) resources: BTreeMap<Mark, Resource>,
    /// The plugins' style sheets, joined, with its hash.
    pub(super) style: (String, String),
    pub extensions: Arc<[Extension]>,
}

impl Assembly {
    /// # Errors
    /// With every mistake in the plugins' names, routes and themes.
    pub fn of(plugins: Vec<Box<dyn Plugin>>) -> Result<Self> {
        let plugins = pages::with_built_in(plugins);
        let pages = Pages::of(&plugins);
        let problems = problems(&plugins, &pages);
        if !problems.is_empty() {
            return Err(Error::Problems(problems));
        }
        let (mut extensions, mut resources) = (Vec::new(), BTreeMap::new());
        for plugin in &plugins {
            let mut extension = Extension::new(plugin.name());
            plugin.extend(extension.route(API));
            pages.theme.parameters.keys().for_each(|kind| _ = extension.parameter_kind(kind));
            for entry in pages.entries.iter().filter(|entry| entry.served.plugin == plugin.name()) {
                extension.route(&entry.route);
                for mark in entry.served.handlers.routes.iter().filter_map(|(_, route)| route.mark) {
                    let resource = Resource::site().child(plugin.name()).child(mark.group()).child(mark.action);
                    if resources.insert(mark, resource).is_none() {
                        extension.resource(mark.group(), mark.action, &mark.label());
                    }
                }
            }
            extensions.push(extension);
        }
        let style: String = plugins.iter().map(|plugin| plugin.style()).collect();
        let hash = blake3::hash(style.as_bytes()).to_hex()[..16].to_owned();
        Ok(Self { plugins, pages: Arc::new(pages), resources, style: (style, hash), extensions: extensions.into() })
    }
}

fn problems(plugins: &[Box<dyn Plugin>], pages: &Pages) -> Vec<String> {
    let mut problems = Vec::new();
    for (index, name) in plugins.iter().map(|plugin| plugin.name()).enumerate() {
        let mut taken = plugins[..index].iter().map(|earlier| earlier.name()).chain(["", "Data"]);
        problems.extend(
            taken
                .any(|taken| taken.eq_ignore_ascii_case(name))
                .then(|| format!("A plugin is named \"{name}\", which is taken.")),
        );
    }
    let shape = |route: &str| {
        route.split('/').map(|part| if part.starts_with('{') { "{}" } else { part }).collect::<Vec<_>>().join("/")
    };
    let is_sound = |part: &str| {
        let name = part.strip_prefix('{').and_then(|part| part.strip_suffix('}')).filter(|name| !name.is_empty());
        !name.unwrap_or(part).contains(['{', '}', '*', ':', '?', '#', ' '])
    };
    for (index, entry) in pages.entries.iter().enumerate().filter(|(_, entry)| !entry.served.handlers.routes.is_empty())
    {
        let (plugin, route) = (entry.served.plugin, &entry.route);
        let is_reserved = route.starts_with("/-/") && plugin != bakehouse_core::SYSTEM;
        if !route.starts_with('/') || is_reserved || !route.split('/').all(is_sound) {
            problems.push(format!(
                "The plugin {plugin} adds the route {route}. Write one such as /books/{{id}}, outside /-/."
            ));
        } else if pages.entries[..index].iter().any(|earlier| shape(&earlier.route) == shape(route)) {
            problems.push(format!("The plugin {plugin} adds a second page at {route}."));
        }
    }
    let unknown = pages
        .theme
        .unknown_parts()
        .map(|part| format!("A plugin's theme names the part \"{part}\", which the kit does not have."));
    problems.into_iter().chain(unknown).collect()
}
