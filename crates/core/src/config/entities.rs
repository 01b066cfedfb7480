//! `[entities.…]`: what the configuration lays over a table.

use std::collections::BTreeMap;

use bakehouse_entity::{Children, Entity, Sort, words};
use bakehouse_rules::RuleSet;

use super::fields::{self, FieldSettings};
use super::filters::SearchSettings;
use crate::toml_reader::{Entry, Placed, Section, suggestion};

#[derive(Clone)]
pub(crate) struct EntitySettings {
    pub name: String,
    pub hidden: bool,
    pub many_to_many: bool,
    label: Option<String>,
    singular: Option<String>,
    pub read_only: bool,
    title: Option<Placed<Vec<String>>>,
    list: Option<Placed<Vec<String>>>,
    sort: Option<Placed<Vec<String>>>,
    children: Option<Vec<Children>>,
    fields: Vec<Placed<FieldSettings>>,
    search: SearchSettings,
}

pub(super) fn read(top: &mut Section) -> Vec<Placed<EntitySettings>> {
    let entity = |(name, entry): (String, Entry)| {
        entry.section(|table| {
            entry.placed(EntitySettings {
                name,
                search: SearchSettings::read(table),
                hidden: table.boolean("hidden") == Some(true),
                many_to_many: table.boolean("many_to_many") != Some(false),
                label: table.text("label"),
                singular: table.text("singular"),
                read_only: table.boolean("read_only") == Some(true),
                title: table.get("title").and_then(|entry| entry.texts()),
                list: table.get("list").and_then(|entry| entry.texts()),
                sort: table.get("sort").and_then(|entry| entry.texts()),
                children: table
                    .get("children")
                    .and_then(|entry| entry.items())
                    .map(|items| items.iter().filter_map(read_children).collect()),
                fields: table.entries("fields").into_iter().filter_map(fields::read).collect(),
            })
        })
    };
    top.entries("entities").into_iter().filter_map(entity).collect()
}

fn read_children(entry: &Entry) -> Option<Children> {
    if !entry.is_table() {
        return entry.text().map(Children::new);
    }
    entry.section(|table| {
        let mut children = Children::new(table.text("entity").unwrap_or_default());
        children.by = table.get("by").and_then(|by| by.texts()).map(|by| by.value).unwrap_or_default();
        (children.order, children.label) = (table.text("order"), table.text("label").unwrap_or_default());
        children
    })
}

fn field_names(entity: &Entity) -> impl Iterator<Item = &str> + Clone {
    entity.fields.iter().map(|field| field.name.as_str())
}

fn no_such_field<'a>(place: &str, table: &str, name: &str, known: impl Iterator<Item = &'a str>) -> String {
    format!("{place}: \"{table}\" has no field \"{name}\".{}", suggestion(name, known))
}

impl EntitySettings {
    /// Whether the configuration hides a field, shows it, or does not say.
    pub fn hides(&self, field: &str) -> Option<bool> {
        self.fields.iter().find(|settings| settings.value.name == field)?.value.hidden
    }

    /// Whether the configuration makes a field read-only.
    pub fn locks(&self, field: &str) -> bool {
        self.fields.iter().any(|settings| settings.value.name == field && settings.value.read_only)
    }

    /// Lays these settings over `entity`. A title, column or sort that is not in `shown` is a problem.
    pub fn apply(&self, entity: &mut Entity, shown: &[String], problems: &mut Vec<String>) {
        let bare = entity.clone();
        let mut is_shown = |name: &String, place: &str| {
            match (shown.contains(name), bare.field(name)) {
                (true, _) => return true,
                (_, Some(_)) => problems
                    .push(format!("{place}: the field \"{name}\" is hidden. To show it, give it `hidden = false`.")),
                (_, None) => problems.push(no_such_field(place, &bare.name, name, field_names(&bare))),
            }
            false
        };
        if let Some(label) = &self.label {
            (entity.label, entity.singular) = (label.clone(), words::singular_of_label(label));
        }
        if let Some(singular) = &self.singular {
            entity.singular.clone_from(singular);
        }
        if let Some(children) = &self.children {
            entity.children.clone_from(children);
        }
        entity.read_only |= self.read_only;
        self.search.apply(entity);
        for (setting, names) in [(&self.title, &mut entity.title), (&self.list, &mut entity.list)] {
            if let Some(Placed { value, place }) = setting {
                *names = value.iter().filter(|name| is_shown(name, place)).cloned().collect();
            }
        }
        if let Some(Placed { value, place }) = &self.sort {
            entity.sort = value
                .iter()
                .flat_map(|text| Sort::parse_list(text))
                .filter(|sort| is_shown(&sort.field, place))
                .collect();
        }
        self.fields.iter().for_each(|settings| settings.value.apply(entity));
    }

    /// Once the children are known: each configured name, and each that a rule reads, must be a field, a list or a pattern.
    pub fn check_rule_names(&self, entity: &mut Entity, all: &BTreeMap<String, Entity>, problems: &mut Vec<String>) {
        for Placed { value: settings, place } in &self.fields {
            if let Some((children, label)) =
                entity.children.iter_mut().find(|children| children.entity == settings.name).zip(settings.label.clone())
            {
                children.label = label;
            }
            let own = field_names(entity).chain(entity.children.iter().map(|children| children.entity.as_str()));
            let row = RuleSet::split_pattern(&settings.name)
                .and_then(|(list, field)| Some((all.get(&entity.children_named(list)?.entity)?, field)));
            match row {
                Some((child, field)) if child.field(field).is_none() => {
                    problems.push(no_such_field(place, &child.name, field, field_names(child)))
                }
                None if own.clone().all(|name| name != settings.name) => {
                    problems.push(no_such_field(place, &entity.name, &settings.name, own))
                }
                _ => {
                    let known = own.chain(row.iter().flat_map(|(child, _)| field_names(child)));
                    for Placed { value: rules, place } in &settings.rules {
                        let unknown = rules
                            .reads()
                            .flat_map(|(_, reads)| reads)
                            .filter(|name| known.clone().all(|known| known != name));
                        problems.extend(unknown.map(|name| no_such_field(place, &entity.name, &name, known.clone())));
                    }
                }
            }
        }
    }
}
