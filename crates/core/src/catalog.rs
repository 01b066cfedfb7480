//! The entities: what the database says, then each plugin, then the configuration.

use std::collections::BTreeMap;
use std::sync::Arc;

use bakehouse_access::ResourceNode;
use bakehouse_db::Schema;
use bakehouse_entity::{Entity, Field, Relation};
use bakehouse_rules::{Check, Logic, Operators, RuleSet, Validator};

use crate::config::EntitySettings;
use crate::toml_reader::suggestion;
use crate::{Config, Extension, Policy};

pub(crate) struct Catalog {
    pub schema: Schema,
    pub entities: BTreeMap<String, Arc<Described>>,
    pub resources: ResourceNode,
    /// What is left out or hidden, for the administrator.
    pub notes: Vec<String>,
}

pub(crate) struct Described {
    /// With every column. It never leaves the server.
    pub whole: Entity,
    /// Without the hidden columns, or `None` when the table is hidden.
    pub shown: Option<Entity>,
    pub on_create: Validator,
    pub on_update: Validator,
    pub policies: Vec<Arc<dyn Policy>>,
}

impl Catalog {
    /// Also gives the mistakes in the configuration and the plugins' declarations. Each is skipped.
    pub fn build(schema: Schema, config: &Config, extensions: &[Extension]) -> (Self, Vec<String>) {
        let mut builder = Builder { extensions, problems: Vec::new(), notes: schema.warnings().to_vec() };
        let names = || schema.entities().map(|entity| entity.name.as_str());
        let configured = config.entities.iter().map(|settings| (settings.place.clone(), &settings.value.name));
        let declared = extensions.iter().flat_map(|extension| {
            let tables = extension
                .entities
                .iter()
                .map(|entity| &entity.0)
                .chain(extension.policies.iter().map(|policy| &policy.0));
            tables.map(|table| (format!("The plugin {}", extension.name), table))
        });
        for (place, table) in configured.chain(declared).filter(|(_, table)| names().all(|name| name != *table)) {
            builder
                .problems
                .push(format!("{place}: the database has no table \"{table}\".{}", suggestion(table, names())));
        }

        let mut entities = BTreeMap::new();
        for entity in schema.entities() {
            let settings =
                config.entities.iter().map(|settings| &settings.value).find(|settings| settings.name == entity.name);
            entities.insert(entity.name.clone(), Arc::new(builder.describe(entity.clone(), settings)));
        }
        let mut resources = ResourceNode::site();
        entities
            .values()
            .filter_map(|described| described.shown.as_ref())
            .for_each(|entity| resources.add_entity(entity));
        for extension in extensions {
            for [group, action, label] in &extension.resources {
                if resources.add_marked(&extension.name, group, action, label).is_none() {
                    builder
                        .problems
                        .push(format!("The plugin {} declares the resource {group}/{action} twice.", extension.name));
                }
            }
        }
        (Self { schema, entities, resources, notes: builder.notes }, builder.problems)
    }

    /// Each foreign key that leads to `entity`, with the table that holds it.
    pub fn references_to<'a>(&'a self, entity: &'a str) -> impl Iterator<Item = (&'a Described, &'a Relation)> {
        let all = self
            .entities
            .values()
            .flat_map(|holder| holder.whole.relations.iter().map(move |relation| (&**holder, relation)));
        all.filter(move |(_, relation)| relation.entity == entity)
    }
}

struct Builder<'a> {
    extensions: &'a [Extension],
    problems: Vec<String>,
    notes: Vec<String>,
}

impl Builder<'_> {
    fn describe(&mut self, mut entity: Entity, settings: Option<&EntitySettings>) -> Described {
        let mut policies = Vec::new();
        let name = entity.name.clone();
        for extension in self.extensions {
            for (_, describe) in extension.entities.iter().filter(|(table, _)| *table == name) {
                entity.plugin = Some(extension.name.clone());
                describe(&mut entity);
            }
            policies.extend(
                extension.policies.iter().filter(|(table, _)| *table == name).map(|(_, policy)| policy.clone()),
            );
        }
        let mut shown_fields = Vec::new();
        for field in &entity.fields {
            match settings.and_then(|settings| settings.hides(&field.name)) {
                None if field.looks_secret() => {
                    self.notes.push(format!("\"{name}\".\"{}\" looks like a secret, so it is hidden", field.name))
                }
                Some(true) => {}
                _ => shown_fields.push(field.name.clone()),
            }
        }
        if let Some(settings) = settings {
            settings.apply(&mut entity, &shown_fields, &mut self.problems);
        }
        let declared_rules = std::mem::take(&mut entity.rules);
        entity.rules = column_rules(&entity);
        entity.rules.merge(declared_rules);

        let [on_create, on_update] = ["create", "update"].map(|set| {
            entity.rules.for_set(set).compile(entity.kinds(), &Operators::default()).unwrap_or_else(|error| {
                self.problems.push(format!("A {set} rule of \"{name}\" cannot be used: {error}."));
                Validator::default()
            })
        });
        let is_hidden = settings.is_some_and(|settings| settings.hidden);
        let shown = (!is_hidden).then(|| narrowed(&entity, |field| shown_fields.contains(&field.name)));
        Described { whole: entity, shown, on_create, on_update, policies }
    }
}

fn column_rules(entity: &Entity) -> RuleSet {
    let mut rules = RuleSet::default();
    for field in entity.fields.iter().filter(|field| !matches!(field.ty, bakehouse_entity::FieldType::Unknown { .. })) {
        if field.refuses_blank() && field.needs_value() {
            rules.add(&field.name, Check::required());
        } else if field.refuses_blank() {
            rules.add(&field.name, Check::required().on("update"));
        }
        for check in field.column_checks() {
            rules.add(&field.name, check);
        }
    }
    rules
}

/// The entity with no trace of the fields that `keep` refuses. Losing part of its key makes it read-only.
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
        let reads_only_these =
            |rule| Logic::load(&rule, &Operators::default()).is_ok_and(|logic| logic.fields().iter().all(has));
        entity.rules.retain(|field, rule| has(&field.to_owned()) && reads_only_these(rule.rule.clone()));
    }
    if entity.title.is_empty() {
        entity.title = entity.guess_title();
    }
    if entity.list.is_empty() {
        entity.list = entity.guess_list();
    }
    entity
}
