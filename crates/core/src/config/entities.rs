//! `[entities.…]`: what the configuration lays over a table.

use bakehouse_entity::{Entity, FieldType, Sort, words};
use bakehouse_rules::{Check, Kinds, Logic, Operators, RuleSet};

use crate::toml_reader::{Entry, Placed, Section, suggestion};

#[derive(Clone)]
pub(crate) struct EntitySettings {
    pub name: String,
    pub hidden: bool,
    label: Option<String>,
    singular: Option<String>,
    read_only: bool,
    title: Option<Placed<Vec<String>>>,
    list: Option<Placed<Vec<String>>>,
    sort: Option<Placed<Vec<String>>>,
    fields: Vec<Placed<FieldSettings>>,
}

#[derive(Clone)]
struct FieldSettings {
    name: String,
    label: Option<String>,
    help: Option<String>,
    hidden: Option<bool>,
    read_only: bool,
    multiline: Option<bool>,
    rules: Vec<Placed<RuleSet>>,
}

pub(super) fn read(top: &mut Section) -> Vec<Placed<EntitySettings>> {
    let entity = |(name, entry): (String, Entry)| {
        entry.section(|table| {
            entry.placed(EntitySettings {
                name,
                hidden: table.boolean("hidden") == Some(true),
                label: table.text("label"),
                singular: table.text("singular"),
                read_only: table.boolean("read_only") == Some(true),
                title: table.get("title").and_then(|entry| entry.texts()),
                list: table.get("list").and_then(|entry| entry.texts()),
                sort: table.get("sort").and_then(|entry| entry.texts()),
                fields: table.entries("fields").into_iter().filter_map(read_field).collect(),
            })
        })
    };
    top.entries("entities").into_iter().filter_map(entity).collect()
}

fn read_field((name, entry): (String, Entry)) -> Option<Placed<FieldSettings>> {
    entry.section(|table| {
        let rules = table.get("rules").and_then(|rules| rules.items()).unwrap_or_default();
        entry.placed(FieldSettings {
            label: table.text("label"),
            help: table.text("help"),
            hidden: table.boolean("hidden"),
            read_only: table.boolean("read_only") == Some(true),
            multiline: table.boolean("multiline"),
            rules: rules.iter().filter_map(|rule| rule.section(|table| read_rule(&name, rule, table))).collect(),
            name,
        })
    })
}

fn read_rule(field: &str, entry: &Entry, table: &mut Section) -> Placed<RuleSet> {
    let message = table.text("message");
    let on = table.parsed("on", |on| {
        if on == "create" || on == "update" { Ok(on) } else { Err("must be \"create\" or \"update\"".into()) }
    });
    let mut rules = RuleSet::default();
    for name in Check::SETTING_NAMES {
        let Some(setting) = table.get(name) else { continue };
        let check = setting
            .json()
            .and_then(|value| Check::from_setting(name, &value).map_or_else(|problem| setting.refuse(&problem), Some));
        let Some(check) = check else { continue };
        let check = on.iter().fold(message.iter().fold(check, Check::message), Check::on);
        match RuleSet::default().add(field, check.clone()).compile(Kinds::new(), &Operators::default()) {
            Ok(_) => drop(rules.add(field, check)),
            Err(error) => drop(setting.refuse::<()>(&format!("cannot be used: {error}"))),
        }
    }
    entry.placed(rules)
}

impl EntitySettings {
    /// Whether the configuration hides a field, shows it, or does not say.
    pub fn hides(&self, field: &str) -> Option<bool> {
        self.fields.iter().find(|settings| settings.value.name == field)?.value.hidden
    }

    /// Lays these settings over `entity`, and adds a problem for each name that is not in `shown` or the entity.
    pub fn apply(&self, entity: &mut Entity, shown: &[String], problems: &mut Vec<String>) {
        let (table, all): (String, Vec<String>) =
            (entity.name.clone(), entity.fields.iter().map(|field| field.name.clone()).collect());
        let mut known = |name: &str, place: &str, among: &[String]| {
            let is_known = among.iter().any(|known| known == name);
            if !is_known && all.iter().any(|known| known == name) {
                problems
                    .push(format!("{place}: the field \"{name}\" is hidden. To show it, give it `hidden = false`."));
            } else if !is_known {
                problems.push(format!(
                    "{place}: \"{table}\" has no field \"{name}\".{}",
                    suggestion(name, all.iter().map(String::as_str))
                ));
            }
            is_known
        };
        if let Some(label) = &self.label {
            (entity.label, entity.singular) = (label.clone(), words::singular_of_label(label));
        }
        if let Some(singular) = &self.singular {
            entity.singular.clone_from(singular);
        }
        entity.read_only |= self.read_only;
        for (setting, names) in [(&self.title, &mut entity.title), (&self.list, &mut entity.list)] {
            if let Some(Placed { value, place }) = setting {
                *names = value.iter().filter(|name| known(name, place, shown)).cloned().collect();
            }
        }
        if let Some(Placed { value, place }) = &self.sort {
            entity.sort = value
                .iter()
                .flat_map(|text| Sort::parse_list(text))
                .filter(|sort| known(&sort.field, place, shown))
                .collect();
        }
        for Placed { value: settings, place } in &self.fields {
            known(&settings.name, place, &all);
            for Placed { value: rules, place } in &settings.rules {
                let read = rules
                    .iter()
                    .filter_map(|(_, rule)| Logic::load(&rule.rule, &Operators::default()).ok())
                    .flat_map(|logic| logic.fields());
                read.filter(|name| *name != settings.name).for_each(|name| _ = known(&name, place, &all));
                entity.rules.merge(rules.clone());
            }
            let Some(field) = entity.field_mut(&settings.name) else { continue };
            field.label = settings.label.clone().unwrap_or(field.label.clone());
            field.help = settings.help.clone().or(field.help.take());
            field.read_only |= settings.read_only;
            if let (Some(multiline), FieldType::Text { max_length } | FieldType::LongText { max_length }) =
                (settings.multiline, field.ty.clone())
            {
                field.ty = if multiline { FieldType::LongText { max_length } } else { FieldType::Text { max_length } };
            }
        }
    }
}
