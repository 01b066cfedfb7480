//! One entity, through its layers.

use bakehouse_entity::{Entity, Field, FieldType, FilterKind, SearchFilter};
use bakehouse_rules::{Check, Operators, RuleSet};

use super::{Builder, Described, Validators, narrowed};
use crate::config::EntitySettings;

impl<'a> Builder<'a> {
    pub(super) fn settings(&self, entity: &str) -> Option<&'a EntitySettings> {
        self.config.entities.iter().map(|settings| &settings.value).find(|settings| settings.name == entity)
    }

    /// Where a mistake in an entity's declaration is to be mended.
    pub(super) fn place(&self, entity: &Entity) -> String {
        let configured = self
            .config
            .entities
            .iter()
            .find(|settings| settings.value.name == entity.name)
            .map(|settings| settings.place.clone());
        configured.unwrap_or_else(|| format!("The plugin {}", entity.plugin.as_deref().unwrap_or_default()))
    }

    fn is_shown(&self, entity: &str, field: &Field) -> bool {
        !self.settings(entity).and_then(|settings| settings.hides(&field.name)).unwrap_or_else(|| field.looks_secret())
    }

    /// All that does not depend on other entities.
    pub(super) fn describe(&mut self, mut entity: Entity) -> Entity {
        let (name, settings) = (entity.name.clone(), self.settings(&entity.name));
        entity.filters = entity.guess_filters();
        for extension in self.extensions {
            for (_, filter, _) in extension.filters.iter().filter(|(table, ..)| *table == name) {
                entity.add_filter(SearchFilter::new(filter, FilterKind::Custom));
            }
            for (_, describe) in extension.entities.iter().filter(|(table, _)| *table == name) {
                entity.plugin = Some(extension.name.clone());
                describe(&mut entity);
            }
        }
        for field in entity.fields.iter().filter(|field| {
            field.looks_secret() && settings.is_none_or(|settings| settings.hides(&field.name).is_none())
        }) {
            self.notes.push(format!("\"{name}\".\"{}\" looks like a secret, so it is hidden", field.name));
        }
        if let Some(settings) = settings {
            let shown: Vec<String> = entity
                .fields
                .iter()
                .filter(|field| self.is_shown(&name, field))
                .map(|field| field.name.clone())
                .collect();
            settings.apply(&mut entity, &shown, &mut self.problems);
        }
        self.settle_slugs(&mut entity);

        let declared = std::mem::take(&mut entity.rules);
        entity.rules = column_rules(&entity);
        entity.rules.merge(declared);
        for field in &mut entity.fields {
            field.asks_server = field.slug.is_some()
                || entity.unique.iter().chain([&entity.key]).any(|unique| unique.contains(&field.name));
        }
        entity
    }

    fn settle_slugs(&mut self, entity: &mut Entity) {
        let (place, whole) = (self.place(entity), entity.clone());
        for field in &mut entity.fields {
            let Some(slug) = &mut field.slug else { continue };
            let problem = match field.ty {
                FieldType::Text { max_length } | FieldType::LongText { max_length } => {
                    slug.max = slug.max.min(max_length.map_or(usize::MAX, |most| most as usize));
                    match &slug.from {
                        Some(from) if whole.field(from).is_none() || *from == field.name => {
                            format!("is made from \"{from}\", which is not another field")
                        }
                        _ if !(1..=slug.max).contains(&slug.min) => {
                            format!("cannot be {} to {} characters long", slug.min, slug.max)
                        }
                        _ => continue,
                    }
                }
                _ => "is not a text column".to_owned(),
            };
            self.problems.push(format!("{place}: the slug \"{}\" {problem}.", field.name));
            field.slug = None;
        }
    }

    pub(super) fn finish(&mut self, entity: Entity) -> Described {
        let name = &entity.name;
        let mut compile = |rules: &RuleSet| {
            let [create, update] = ["create", "update"].map(|set| {
                rules.for_set(set).compile(&Operators::default()).unwrap_or_else(|error| {
                    self.problems.push(format!("In \"{name}\", on {set}, {error}."));
                    Default::default()
                })
            });
            Validators { create, update }
        };
        let validators = compile(&entity.rules);
        let row_validators = entity
            .children
            .iter()
            .map(|children| (children.entity.clone(), compile(&entity.rules.rows_of(&children.entity))))
            .collect();
        let policies =
            self.extensions.iter().flat_map(|extension| &extension.policies).filter(|(table, _)| table == name);
        let is_hidden = self.settings(name).is_some_and(|settings| settings.hidden);
        Described {
            shown: (!is_hidden).then(|| narrowed(&entity, |field| self.is_shown(name, field))),
            policies: policies.map(|(_, policy)| policy.clone()).collect(),
            validators,
            row_validators,
            whole: entity,
        }
    }
}

fn column_rules(entity: &Entity) -> RuleSet {
    let mut rules = RuleSet::default();
    for field in &entity.fields {
        rules.set_kind(&field.name, field.ty.kind());
        if field.refuses_blank() && !field.is_generated_slug() && !matches!(field.ty, FieldType::Unknown { .. }) {
            rules.add(
                &field.name,
                if field.needs_value() { Check::not_empty() } else { Check::not_empty().on("update") },
            );
        }
        for check in field.slug.iter().map(|slug| Check::slug(slug.min, slug.max)).chain(field.column_checks()) {
            rules.add(&field.name, check);
        }
    }
    rules
}
