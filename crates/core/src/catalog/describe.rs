//! One entity, through its layers.

use bakehouse_entity::{Entity, Field, FieldDefault, FieldType, FilterKind, SearchFilter, Stamp};
use bakehouse_rules::{Check, Operators, RuleSet};

use super::{Builder, Described, Validators, narrowed};
use crate::Extension;
use crate::config::EntitySettings;

impl<'a> Builder<'a> {
    pub(super) fn settings(&self, entity: &str) -> Option<&'a EntitySettings> {
        self.config.entity(entity).filter(|_| !self.is_off(entity))
    }

    /// Whether a table is that of a plugin that is not installed. With its permissions gone, it must not show.
    fn is_off(&self, table: &str) -> bool {
        let former_owners = self.holds.of_table(table).filter_map(|hold| hold.shape.plugin.as_deref());
        self.installed.owner(table).into_iter().chain(former_owners).any(|owner| !self.installed.has(owner))
    }

    /// Where a mistake in an entity's declaration is to be mended.
    pub(super) fn place(&self, entity: &Entity) -> String {
        let configured = self
            .config
            .entities
            .iter()
            .find(|settings| settings.value.name == entity.name)
            .map(|settings| settings.place.clone());
        let describer =
            self.extensions.iter().rfind(|extension| extension.entities.iter().any(|(table, _)| *table == entity.name));
        configured.unwrap_or_else(|| format!("The plugin {}", describer.map_or("", |extension| &extension.name)))
    }

    fn is_shown(&self, entity: &str, field: &Field) -> bool {
        let is_hidden = self.settings(entity).and_then(|settings| settings.hides(&field.name));
        !is_hidden.unwrap_or_else(|| field.looks_secret())
            && !self.holds.column_protection(entity, &field.name).is_hidden
    }

    /// All that does not depend on other entities.
    pub(super) fn describe(&mut self, mut entity: Entity) -> Entity {
        let (name, settings) = (entity.name.clone(), self.settings(&entity.name));
        entity.plugin = self.installed.owner(&name).or(self.holds.plugin_of(&name)).map(str::to_owned);
        entity.read_only |= self.holds.table_protection(&name).is_read_only;
        for field in &mut entity.fields {
            field.read_only |= self.holds.column_protection(&name, &field.name).is_read_only;
        }
        entity.filters = entity.guess_filters();
        // As `bake migration` makes them.
        let is_stamp = |field: &&mut Field| {
            field.ty == FieldType::DateTimeZoned
                && !field.nullable
                && matches!(field.default, Some(FieldDefault::Expression(_)))
        };
        entity.fields.iter_mut().filter(is_stamp).for_each(|field| field.stamp = Stamp::named(&field.name));
        for extension in self.extensions {
            for (_, filter, _) in extension.filters.iter().filter(|(table, ..)| *table == name) {
                entity.add_filter(SearchFilter::new(filter, FilterKind::Custom));
            }
            for (_, describe) in extension.entities.iter().filter(|(table, _)| *table == name) {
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
        let place = self.place(&entity);
        for field in entity.fields.iter_mut().filter(|field| field.stamp.is_some()) {
            field.read_only = true;
            if !matches!(field.ty, FieldType::DateTime | FieldType::DateTimeZoned) {
                self.problems.push(format!("{place}: the stamp \"{}\" is not a date-time column.", field.name));
            }
        }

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

    /// What the plugins add to a table.
    fn added<T: Clone>(&self, table: &str, list: impl Fn(&Extension) -> &Vec<(String, T)>) -> Vec<T> {
        self.extensions.iter().flat_map(list).filter(|(name, _)| name == table).map(|(_, item)| item.clone()).collect()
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
        let mut policies = self.added(name, |extension| &extension.policies);
        for hold in self.holds.of_table(name) {
            policies.extend(self.added(&hold.name, |extension| &extension.policies));
        }
        let inherited = self.holds.table_protection(name);
        let is_held = inherited.is_hidden || (inherited.has_policy && policies.is_empty());
        let is_hidden = is_held || self.is_off(name) || self.settings(name).is_some_and(|settings| settings.hidden);
        let former_names = entity.fields.iter().flat_map(|field| {
            self.holds.former_columns(name, &field.name).map(|(former, _)| (field.name.clone(), former.to_owned()))
        });
        Described {
            shown: (!is_hidden).then(|| narrowed(&entity, |field| self.is_shown(name, field))),
            policies,
            former_names: former_names.collect(),
            before_save: self.added(name, |extension| &extension.before_save),
            after_commit: self.added(name, |extension| &extension.after_commit),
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
