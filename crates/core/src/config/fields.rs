//! `[entities.….fields.…]`.

use bakehouse_entity::{Attributes, Entity, FieldType, Slug, Stamp};
use bakehouse_rules::{Check, Operators, RuleSet};

use super::looks;
use crate::toml_reader::{Entry, Placed, Section};

#[derive(Clone)]
pub(super) struct FieldSettings {
    /// A column, a list of children, or a pattern such as `lines.*.quantity`.
    pub name: String,
    pub label: Option<String>,
    pub hidden: Option<bool>,
    /// One for each rule, and one for `show_when`, so that each has its line.
    pub rules: Vec<Placed<RuleSet>>,
    help: Option<String>,
    pub read_only: bool,
    multiline: Option<bool>,
    slug: Option<Slug>,
    /// `Some(None)` turns one off.
    stamp: Option<Option<Stamp>>,
    attributes: Attributes,
}

pub(super) fn read((name, entry): (String, Entry)) -> Option<Placed<FieldSettings>> {
    entry.section(|table| {
        let listed = table.get("rules").and_then(|rules| rules.items()).unwrap_or_default();
        let mut rules: Vec<_> =
            listed.iter().filter_map(|rule| rule.section(|table| read_rule(&name, rule, table))).collect();
        if let Some((condition, entry)) =
            table.parsed("show_when", |json| Check::read_logic(&json)).zip(table.get("show_when"))
        {
            let mut shown = RuleSet::default();
            shown.show_when(&name, condition);
            rules.push(entry.placed(shown));
        }
        entry.placed(FieldSettings {
            label: table.text("label"),
            help: table.text("help"),
            hidden: table.boolean("hidden"),
            read_only: table.boolean("read_only") == Some(true),
            multiline: table.boolean("multiline"),
            slug: table.get("slug").and_then(|slug| read_slug(&slug)),
            stamp: table.get("stamp").and_then(|stamp| match stamp.json()? {
                serde_json::Value::Bool(false) => Some(None),
                other => other
                    .as_str()
                    .and_then(Stamp::named)
                    .map(Some)
                    .or_else(|| stamp.refuse("must be \"created\", \"modified\" or false")),
            }),
            attributes: looks::attributes(table, "attributes"),
            rules,
            name,
        })
    })
}

fn read_slug(entry: &Entry) -> Option<Slug> {
    let mut slug = Slug::default();
    if !entry.is_table() {
        return entry
            .json()?
            .as_bool()
            .or_else(|| entry.refuse("must be true, or a table such as { from = \"title\" }"))?
            .then_some(slug);
    }
    entry.section(|table| {
        slug.from = table.text("from");
        (slug.min, slug.max) = (table.count("min").unwrap_or(slug.min), table.count("max").unwrap_or(slug.max));
        slug
    })
}

fn read_rule(field: &str, entry: &Entry, table: &mut Section) -> Placed<RuleSet> {
    let (message, when) = (table.text("message"), table.parsed("when", |json| Check::read_logic(&json)));
    let on = table.parsed("on", |on| {
        if on == "create" || on == "update" { Ok(on) } else { Err("must be \"create\" or \"update\"".into()) }
    });
    let settings: Vec<(&str, Entry)> =
        Check::setting_names().filter_map(|name| Some((name, table.get(name)?))).collect();
    if settings.is_empty() && !table.has_unknown_keys() {
        entry.refuse::<()>("has an entry that names no rule");
    }
    let mut rules = RuleSet::default();
    for (name, setting) in settings {
        let check = setting
            .json()
            .and_then(|value| Check::from_setting(name, &value).map_or_else(|problem| setting.refuse(&problem), Some));
        let Some(check) = check else { continue };
        let check = when
            .iter()
            .cloned()
            .fold(on.iter().fold(message.iter().fold(check, Check::message), Check::on), Check::when);
        match RuleSet::default().add("tried", check.clone()).compile(&Operators::default()) {
            Ok(_) => drop(rules.add(field, check)),
            Err(error) => drop(setting.refuse::<()>(&format!("cannot be used: {}", error.cause))),
        }
    }
    entry.placed(rules)
}

impl FieldSettings {
    pub fn apply(&self, entity: &mut Entity) {
        self.rules.iter().for_each(|rules| entity.rules.merge(rules.value.clone()));
        let Some(field) = entity.field_mut(&self.name) else { return };
        field.label = self.label.clone().unwrap_or(field.label.clone());
        field.help = self.help.clone().or(field.help.take());
        field.slug = self.slug.clone().or(field.slug.take());
        field.stamp = self.stamp.unwrap_or(field.stamp);
        field.attributes = field.attributes.merged(&self.attributes);
        field.read_only |= self.read_only;
        if let (Some(multiline), FieldType::Text { max_length } | FieldType::LongText { max_length }) =
            (self.multiline, field.ty.clone())
        {
            field.ty = if multiline { FieldType::LongText { max_length } } else { FieldType::Text { max_length } };
        }
    }
}
