//! Mistakes in the rules and the plugins' notifications, found at start.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Rule;
use super::deliver::BUILT_IN;
use super::rule::field_of;
use crate::access::Snapshot;
use crate::catalog::Described;
use crate::toml_reader::{Placed, suggestion};
use crate::{Config, Extension};

const VARIABLES: [&str; 5] = ["record", "before", "changed", "user", "link"];
const OF_USER: [&str; 3] = ["id", "email", "role"];

pub(crate) fn problems(
    config: &Config,
    extensions: &[Extension],
    entities: &BTreeMap<String, Arc<Described>>,
) -> Vec<String> {
    let added = extensions.iter().flat_map(|extension| &extension.notifying.channels).map(|channel| &channel.0);
    let channels: Vec<&str> = config.channels.named.keys().chain(added).map(String::as_str).chain(BUILT_IN).collect();
    let unknown = |name: &String| {
        let hint = || suggestion(name, channels.iter().copied());
        (!channels.contains(&name.as_str()))
            .then(|| format!("names the channel \"{name}\", which is not set up. Add [channels.{name}].{}", hint()))
    };
    let mut problems = Vec::new();
    for Placed { value: rule, place } in &config.rules {
        let has_nobody = rule.roles.is_empty() && rule.users.is_empty() && rule.field.is_none();
        let personal = rule.via.iter().find(|channel| has_nobody && BUILT_IN.contains(&channel.as_str()));
        let found = rule.via.iter().filter_map(unknown).chain(names(rule, entities));
        let found = found.chain(
            personal.map(|channel| format!("goes by \"{channel}\" to nobody. Give it to = {{ roles = [\"…\"] }}.")),
        );
        problems.extend(found.map(|problem| format!("{place}: the notification \"{}\" {problem}", rule.name)));
    }
    if let Some(Placed { value: channel, place }) = config.error_log.as_ref().map(|log| &log.channel) {
        let has_no_room = BUILT_IN.contains(&channel.as_str())
            || config
                .channels
                .named
                .get(channel)
                .is_some_and(|known| known.as_ref().is_some_and(|known| !known.has_shared_destination));
        let problem = unknown(channel)
            .or_else(|| has_no_room.then(|| "must name a channel that has a room or an address of its own.".into()));
        problems.extend(problem.map(|problem| format!("{place}: \"log.channel\" {problem}")));
    }
    let Placed { value: alerts, place } = &config.schedule.notify;
    problems.extend(alerts.iter().filter_map(unknown).map(|problem| format!("{place}: \"schedule.notify\" {problem}")));
    let types: Vec<&str> =
        extensions.iter().flat_map(|extension| &extension.notifying.types).map(|known| known.0).collect();
    let twice = types.iter().enumerate().filter(|(index, name)| types[..*index].contains(name));
    problems.extend(twice.map(|(_, name)| format!("Two notification types are named {name}.")));
    problems
}

/// What a rule reads that is not there.
fn names(rule: &Rule, entities: &BTreeMap<String, Arc<Described>>) -> Vec<String> {
    let Some(entity) = entities.get(&rule.entity).and_then(|described| described.shown.as_ref()) else {
        let hint = suggestion(&rule.entity, entities.keys().map(String::as_str).filter(|name| *name != rule.entity));
        return vec![format!("is on the table \"{}\", which is missing or hidden.{hint}", rule.entity)];
    };
    let to = rule.field.as_ref().map(|field| format!("record.{field}"));
    let problem = |path: &String| {
        let mut parts = path.split('.');
        let (name, known): (&str, Vec<&str>) = match (parts.next()?, field_of(path)) {
            (_, Some("")) => return None,
            (_, Some(field)) => (field, entity.fields.iter().map(|field| field.name.as_str()).collect()),
            ("user", _) => (parts.next()?, OF_USER.into()),
            (top, _) => (top, VARIABLES.into()),
        };
        (!known.contains(&name))
            .then(|| format!("reads \"{path}\", which is missing or hidden.{}", suggestion(name, known)))
    };
    let paths = std::collections::BTreeSet::from_iter(rule.template_paths().chain(rule.condition_paths()).chain(&to));
    paths.into_iter().filter_map(problem).collect()
}

/// A missing role is no error, since the command that adds it must be able to start.
pub(crate) fn notes(config: &Config, snapshot: &Snapshot) -> Vec<String> {
    let roles = config.rules.iter().flat_map(|rule| rule.value.roles.iter().map(move |role| (&rule.value.name, role)));
    let missing = roles.filter(|(_, role)| snapshot.rulebook.roles.named(role).is_none());
    missing
        .map(|(rule, role)| format!("The notification \"{rule}\" goes to the role \"{role}\", which does not exist"))
        .collect()
}
