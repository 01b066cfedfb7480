use bakehouse_entity::words;

use super::data::paths;
use super::{api, history, home, jobs, outbox, plugins, roles, slugs, status, tasks, users};
use crate::kit::Icon;
use crate::page::MenuGroup;
use crate::{Action, Link, Page, Records, Visit};

/// The sidebar, with only what the visitor may open.
pub(crate) fn menu(visit: &Visit) -> Vec<MenuGroup> {
    let Ok(actor) = visit.actor() else { return Vec::new() };
    let entities = actor.entities();
    let group = |plugin: Option<&str>, more: Vec<Link>| {
        let owned = entities.iter().filter(|records| records.entity().plugin.as_deref() == plugin);
        MenuGroup {
            label: Some(words::label(plugin.unwrap_or("Data"))),
            links: owned.filter_map(entry).chain(more).collect(),
        }
    };
    let administration = [
        visit.may(history::list).then(|| Link::new("Activity", history::Activity::ROUTE).icon(Icon::History)),
        actor.is_root().then(|| Link::new("Users", users::List::ROUTE).icon(Icon::User)),
        actor.is_root().then(|| Link::new("Roles", roles::List::ROUTE).icon(Icon::Shield)),
        visit.may(tasks::server::list).then(|| Link::new("Tasks", tasks::List::ROUTE).icon(Icon::Clock)),
        visit.may(jobs::server::list).then(|| Link::new("Jobs", jobs::Jobs::ROUTE).icon(Icon::Queue)),
        (actor.is_root() && actor.has_outbox()).then(|| Link::new("Outbox", outbox::Outbox::ROUTE).icon(Icon::Mail)),
        visit.may(slugs::server::list).then(|| Link::new("Reserved slugs", slugs::Slugs::ROUTE).icon(Icon::Lock)),
        visit.may(plugins::server::list).then(|| Link::new("Plugins", plugins::Plugins::ROUTE).icon(Icon::Plug)),
        Some(Link::new("API", api::Api::ROUTE).icon(Icon::Code)),
        visit.may(status::server::view).then(|| Link::new("Status", status::Status::ROUTE).icon(Icon::Pulse)),
    ];

    let mut menu = vec![MenuGroup { label: None, links: vec![Link::new("Home", home::Home::ROUTE).icon(Icon::Home)] }];
    menu.extend(
        visit
            .plugins()
            .map(|plugin| group(Some(plugin.name()), [visit.page_links(plugin), plugin.menu(visit)].concat())),
    );
    menu.push(group(None, Vec::new()));
    menu.push(MenuGroup { label: Some("System".into()), links: administration.into_iter().flatten().collect() });
    menu.retain(|group| !group.links.is_empty());
    menu
}

/// The way into an entity: its list, or its form for a role that may only create.
pub(super) fn entry(records: &Records) -> Option<Link> {
    let entity = records.entity();
    if records.may(Action::List) {
        Some(Link::new(&entity.label, paths::list(&entity.name)))
    } else {
        let label = format!("New {}", words::in_sentence(&entity.singular));
        records.may(Action::Create).then(|| Link::new(label, paths::create(&entity.name)).icon(Icon::Plus))
    }
}
