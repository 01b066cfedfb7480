use bakehouse_rules::RuleSet;
use serde::{Deserialize, Serialize};

use crate::{Children, Field, FieldType, SearchFilter, SearchFlow, Sort, words};

/// A table or view, as Bakehouse presents it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Entity {
    /// The table's name, exactly.
    pub name: String,
    /// The name of the collection in words: "Invoice lines".
    pub label: String,
    /// The name of one record in words: "Invoice line".
    pub singular: String,
    /// The plugin that owns the table, if one does.
    pub plugin: Option<String>,
    /// True for views, for tables with no key, and where configured.
    pub read_only: bool,
    pub fields: Vec<Field>,
    /// The primary key's fields, in order. Empty when there is none.
    pub key: Vec<String>,
    /// The fields of each unique index that covers every row.
    pub unique: Vec<Vec<String>>,
    /// The foreign keys that this table holds.
    pub relations: Vec<Relation>,
    /// The fields that, joined by spaces, name a record.
    pub title: Vec<String>,
    /// The columns of the list page.
    pub list: Vec<String>,
    /// The order of a list that asks for none.
    pub sort: Vec<Sort>,
    pub filters: Vec<SearchFilter>,
    pub search: SearchFlow,
    /// The lists that are edited with a record.
    pub children: Vec<Children>,
    pub rules: RuleSet,
}

impl Entity {
    /// An entity with no fields, labelled after its name.
    pub fn new(name: impl Into<String>) -> Self {
        let name = name.into();
        Self { label: words::plural_label(&name), singular: words::singular_label(&name), name, ..Self::default() }
    }

    /// By its column's name.
    pub fn field(&self, name: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.name == name)
    }

    /// The same, to change it.
    pub fn field_mut(&mut self, name: &str) -> Option<&mut Field> {
        self.fields.iter_mut().find(|field| field.name == name)
    }

    /// Messages by field, as sentences that name each field.
    #[doc(hidden)]
    pub fn explain(&self, errors: &std::collections::BTreeMap<String, String>) -> String {
        let sentence = |(name, message): (&String, &String)| {
            format!("{}: {message}.", self.field(name).map_or(name, |field| &field.label))
        };
        Vec::from_iter(errors.iter().map(sentence)).join(" ")
    }

    /// Whether a field is a part of the primary key.
    pub fn is_key(&self, field: &str) -> bool {
        self.key.iter().any(|part| part == field)
    }

    /// The relation whose only column is `field`.
    pub fn relation_of(&self, field: &str) -> Option<&Relation> {
        self.relations.iter().find(|relation| relation.fields == [field])
    }

    /// The child rows that are edited with it, by their table.
    pub fn children_named(&self, name: &str) -> Option<&Children> {
        self.children.iter().find(|children| children.entity == name)
    }

    /// The fields that most likely name a record. Empty when only the key does.
    pub fn guess_title(&self) -> Vec<String> {
        let texts: Vec<&Field> =
            self.fields.iter().filter(|field| field.ty.is_text() && self.relation_of(&field.name).is_none()).collect();
        let spelled = |field: &Field| words::split(&field.name).concat().to_lowercase();
        let named = |wanted: &str| texts.iter().find(|field| spelled(field) == wanted).map(|field| field.name.clone());

        if let (Some(first), Some(last)) = (named("firstname"), named("lastname")) {
            return vec![first, last];
        }
        ["name", "title", "fullname", "displayname", "label", "subject", "username", "email", "number", "code", "slug"]
            .into_iter()
            .find_map(named)
            .or_else(|| {
                let required = |field: &Field| !field.nullable && matches!(field.ty, FieldType::Text { .. });
                let likely = |field: &Field| spelled(field).ends_with("name") || spelled(field).ends_with("title");
                let found = texts.iter().find(|field| likely(field));
                found.or_else(|| texts.iter().find(|field| required(field))).map(|field| field.name.clone())
            })
            .into_iter()
            .collect()
    }

    /// The columns that fit a list page: key and title first, then the short fields.
    pub fn guess_list(&self) -> Vec<String> {
        const MOST_COLUMNS: usize = 9;
        let leads = |field: &&Field| self.is_key(&field.name) || self.title.contains(&field.name);
        let is_short =
            |field: &&Field| !matches!(field.ty, FieldType::Binary | FieldType::Json | FieldType::LongText { .. });
        let rest = self.fields.iter().filter(|field| !leads(field));
        let mut chosen: Vec<&Field> = self.fields.iter().filter(leads).chain(rest.clone().filter(is_short)).collect();
        if chosen.len() < 4 {
            chosen.extend(rest.filter(|field| !is_short(field)).take(4 - chosen.len()));
        }
        chosen.into_iter().take(MOST_COLUMNS).map(|field| field.name.clone()).collect()
    }
}

/// A foreign key: `fields` of one entity hold the `references` of another. The references are unique there.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Relation {
    /// A short name for URLs: `support_rep` for `SupportRepId`.
    pub name: String,
    pub fields: Vec<String>,
    pub entity: String,
    pub references: Vec<String>,
    pub on_delete: OnDelete,
}

impl Relation {
    /// A relation named after its column, or after the other table when it has several columns.
    pub fn new(fields: Vec<String>, entity: String, references: Vec<String>, on_delete: OnDelete) -> Self {
        let label = match fields.as_slice() {
            [field] => words::reference_label(field),
            _ => words::singular_label(&entity),
        };
        Self { name: label.to_lowercase().replace(' ', "_"), fields, entity, references, on_delete }
    }
}

/// What deleting a record does to the rows that refer to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum OnDelete {
    /// They block the delete: SQL's `RESTRICT` and `NO ACTION`.
    Block,
    /// They are deleted too.
    Cascade,
    /// They stay, with the reference set to NULL or to its default.
    Detach,
}

#[cfg(test)]
mod tests {
    use super::*;

    fn entity(columns: &[(&str, bool)]) -> Entity {
        let mut entity = Entity::new("things");
        for &(name, nullable) in columns {
            let mut field = Field::new(name, FieldType::Text { max_length: None });
            field.nullable = nullable;
            entity.fields.push(field);
        }
        entity
    }

    #[test]
    fn a_title_is_guessed_from_column_names() {
        assert_eq!(
            entity(&[("Title", true), ("LastName", false), ("FirstName", false)]).guess_title(),
            ["FirstName", "LastName"]
        );
        assert_eq!(entity(&[("code", false), ("Name", true)]).guess_title(), ["Name"]);
        assert_eq!(entity(&[("city", false), ("company_name", true)]).guess_title(), ["company_name"]);
        assert!(entity(&[("BillingAddress", true)]).guess_title().is_empty());
    }
}
