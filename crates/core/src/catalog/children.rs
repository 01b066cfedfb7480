//! The lists that are edited with a record: those declared, and a multi-select for each join table.

use std::collections::BTreeMap;

use bakehouse_entity::{Children, Entity, FieldType, Relation, words};

use super::Builder;
use crate::toml_reader::suggestion;

const ORDER_NAMES: [&str; 14] = [
    "position",
    "sortorder",
    "sort",
    "order",
    "ordering",
    "ordinal",
    "sequence",
    "seq",
    "displayorder",
    "orderindex",
    "sortindex",
    "lineno",
    "linenumber",
    "pos",
];

/// The other foreign key, when the table only joins two records: each pair once, and nothing else to fill in.
fn link<'a>(join: &'a Entity, by: &Relation) -> Option<&'a Relation> {
    let [first, second] = &join.relations[..] else { return None };
    let other = if first == by { second } else { first };
    let is_pair = |name: &String| by.fields.contains(name) || other.fields.contains(name);
    let is_bare = join.fields.iter().all(|field| {
        is_pair(&field.name) || field.read_only || field.default.as_ref().is_some_and(|default| !default.is_literal())
    });
    let is_each_once =
        join.unique.iter().chain([&join.key]).any(|unique| unique.len() == 2 && unique.iter().all(is_pair));
    (is_bare && is_each_once && by.fields.len() == 1 && other.fields.len() == 1 && !join.read_only).then_some(other)
}

fn resolve(mut children: Children, parent: &Entity, all: &BTreeMap<String, Entity>) -> Result<Children, String> {
    let name = &children.entity;
    let child =
        all.get(name).ok_or_else(|| format!("is no table.{}", suggestion(name, all.keys().map(String::as_str))))?;
    let is_wanted = |relation: &&Relation| {
        relation.entity == parent.name && (children.by.is_empty() || relation.fields == children.by)
    };
    let by = match child.relations.iter().filter(is_wanted).collect::<Vec<_>>()[..] {
        _ if parent.field(name).is_some() => return Err("has the name of one of its fields.".into()),
        _ if child.key.is_empty() => return Err("has no primary key.".into()),
        [by] => by,
        [] => return Err("has no such foreign key to it.".into()),
        [first, ..] => {
            return Err(format!(
                "has several foreign keys to it. Choose one, as in {{ entity = \"{name}\", by = \"{}\" }}.",
                first.fields[0]
            ));
        }
    };
    let can_order = |name: &String| {
        child.field(name).is_some_and(|field| {
            matches!(field.ty, FieldType::Integer { .. }) && !child.is_key(name) && child.relation_of(name).is_none()
        })
    };
    if let Some(order) = children.order.as_ref().filter(|order| !can_order(order)) {
        return Err(format!("cannot be ordered by \"{order}\", which must be an integer field outside its keys."));
    }
    let is_order_name = |name: &&String| ORDER_NAMES.contains(&words::split(name).concat().to_lowercase().as_str());
    let found = || {
        child
            .fields
            .iter()
            .filter(|field| !field.read_only)
            .map(|field| &field.name)
            .filter(is_order_name)
            .find(|name| can_order(name))
            .cloned()
    };
    let link = link(child, by);
    if children.label.is_empty() {
        let target = link.filter(|link| link.entity != parent.name).and_then(|link| all.get(&link.entity));
        children.label.clone_from(&target.unwrap_or(child).label);
    }
    (children.order, children.by, children.link) =
        (children.order.or_else(found), by.fields.clone(), link.map(|link| link.fields[0].clone()));
    Ok(children)
}

impl Builder<'_> {
    pub(super) fn with_children(&mut self, mut entity: Entity, all: &BTreeMap<String, Entity>) -> Entity {
        let settings = self.settings(&entity.name);
        for declared in std::mem::take(&mut entity.children) {
            let name = declared.entity.clone();
            match resolve(declared, &entity, all) {
                Ok(children) if entity.children_named(&name).is_none() => entity.children.push(children),
                Ok(_) => {}
                Err(problem) => self.problems.push(format!(
                    "{}: the child \"{name}\" of \"{}\" {problem}",
                    self.place(&entity),
                    entity.name
                )),
            }
        }
        if settings.is_none_or(|settings| settings.many_to_many) {
            let is_new = |join: &&Entity| {
                join.relations.iter().any(|relation| relation.entity == entity.name)
                    && entity.children_named(&join.name).is_none()
            };
            let joins =
                all.values().filter(is_new).filter_map(|join| resolve(Children::new(&join.name), &entity, all).ok());
            let joins: Vec<Children> = joins.filter(|children| children.link.is_some()).collect();
            entity.children.extend(joins);
        }

        if let Some(settings) = settings {
            settings.check_rule_names(&mut entity, all, &mut self.problems);
        }
        let declared = std::mem::take(&mut entity.rules);
        for children in &entity.children {
            entity.rules.merge(all[&children.entity].rules.clone().nested(&children.entity));
        }
        entity.rules.merge(declared);
        entity
    }
}
