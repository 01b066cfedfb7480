//! Cutting an entity down to what someone may know of.

use bakehouse_entity::{Entity, Field};
use bakehouse_rules::RuleSet;

/// The entity without the fields that `keep` refuses, but for its rules. Losing part of its key makes it read-only.
pub(crate) fn narrowed(entity: &Entity, keep: impl Fn(&Field) -> bool) -> Entity {
    let mut entity = entity.clone();
    let count = entity.fields.len();
    entity.fields.retain(keep);
    if entity.fields.len() < count {
        let names: Vec<String> = entity.fields.iter().map(|field| field.name.clone()).collect();
        let has = |name: &String| names.contains(name);
        if !entity.key.iter().all(has) {
            (entity.key, entity.read_only) = (Vec::new(), true);
        }
        entity.unique.retain(|fields| fields.iter().all(has));
        entity.relations.retain(|relation| relation.fields.iter().all(has));
        entity.title.retain(has);
        entity.list.retain(has);
        entity.sort.retain(|sort| has(&sort.field));
        // The slug is still made, but from what is not said.
        let sources = entity.fields.iter_mut().filter_map(|field| field.slug.as_mut()?.from.as_mut());
        sources.filter(|from| !has(from)).for_each(String::clear);
    }
    if entity.title.is_empty() {
        entity.title = entity.guess_title();
    }
    if entity.list.is_empty() {
        entity.list = entity.guess_list();
    }
    entity
}

/// Drops the rules that name what the entity no longer has, and marks the fields that must then ask the server.
///
/// `child_has` says whether a list's rows show a field, or `None` when their table has no such column.
pub(crate) fn narrow_rules(entity: &mut Entity, child_has: impl Fn(&str, &str) -> Option<bool>) {
    let mut rules = std::mem::take(&mut entity.rules);
    let has = |name: &str| entity.field(name).is_some() || entity.children_named(name).is_some();
    let weakened = rules.restrict(|owner, name| match RuleSet::split_pattern(owner) {
        Some((list, _)) => entity.children_named(list).is_some() && child_has(list, name).unwrap_or_else(|| has(name)),
        None => has(name),
    });
    entity.rules = rules;
    for name in &weakened {
        let (list, own) = RuleSet::split_pattern(name).unwrap_or((name, name));
        entity
            .children
            .iter_mut()
            .filter(|children| children.entity == list)
            .for_each(|children| children.asks_server = true);
        entity.field_mut(own).into_iter().for_each(|field| field.asks_server = true);
    }
}
