//! Following foreign keys: the records that refer to one, and the choices for a picker.

use bakehouse_access::Action;
use bakehouse_entity::{Condition, Filter, ListQuery, Relation, Sort};
use serde::Serialize;

use super::search::{ChoicePage, ChoiceQuery};
use super::{Record, Records, search};
use crate::{Error, Result};

const MAX_CHOICES: usize = 20;

/// The records of another entity that refer to one record.
#[non_exhaustive]
pub struct Related<'a> {
    pub records: Records<'a>,
    pub relation: &'a Relation,
    /// Lists them.
    pub query: ListQuery,
}

/// A record that a foreign key may be set to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Choice {
    /// What the foreign key would hold.
    pub value: String,
    pub title: String,
}

impl Choice {
    pub fn new(value: impl Into<String>, title: impl Into<String>) -> Self {
        Self { value: value.into(), title: title.into() }
    }
}

impl<'a> Records<'a> {
    /// Each way in which records that the actor may list refer to `record`.
    pub fn related(&self, record: &Record) -> Vec<Related<'a>> {
        let mut related = Vec::new();
        for records in self.actor.entities().into_iter().filter(|records| records.may(Action::List)) {
            for relation in records.entity().relations.iter().filter(|relation| relation.entity == self.name()) {
                let pairs = relation.fields.iter().zip(&relation.references);
                let filters =
                    pairs.map(|(field, reference)| Some(Filter::equals(field, record.value(reference)?.text()?)));
                if let Some(filters) = filters.collect() {
                    related.push(Related {
                        records,
                        relation,
                        query: ListQuery::default().with(|query| query.filters = filters),
                    });
                }
            }
        }
        related
    }

    /// The records of `child` that refer to `record`, and the foreign key that they have.
    ///
    /// Of several foreign keys it takes the one that the list of children names, or else the first.
    pub fn nested(&self, record: &Record, child: &str) -> Result<(Self, Vec<(String, bakehouse_entity::Value)>)> {
        let records = self.actor.records(child)?;
        let by = self.entity().children_named(child).map(|children| &children.by);
        let relation = records
            .entity()
            .relations
            .iter()
            .find(|relation| relation.entity == self.name() && by.is_none_or(|by| *by == relation.fields));
        let part = |(field, reference): (&String, &String)| {
            Some((field.clone(), records.entity().field(field)?.ty.parse(&record.value(reference)?.text()?)?))
        };
        let foreign_key =
            relation.and_then(|relation| relation.fields.iter().zip(&relation.references).map(part).collect());
        foreign_key
            .map(|foreign_key| (records, foreign_key))
            .ok_or_else(|| Error::NotFound(format!("\"{child}\" does not refer to this record.")))
    }

    /// Whether [`Records::choices`] will answer for this field.
    pub fn has_choices(&self, field: &str) -> bool {
        self.target(field).is_ok_and(|(target, _)| target.may(Action::List))
    }

    /// The first 20 records that match `search` and that the foreign key `field` may be set to. Exact matches lead.
    pub async fn choices(&self, field: &str, search: &str) -> Result<Vec<Choice>> {
        Ok(self.first_choices(field, search, MAX_CHOICES).await?.without_details())
    }

    #[doc(hidden)]
    pub async fn first_choices(&self, field: &str, search: &str, count: usize) -> Result<ChoicePage> {
        let (target, _) = self.target(field)?;
        target.require(Action::List)?;
        let entity = target.entity();
        let matching = search::search(entity, search, |field| {
            entity.title.is_empty() || entity.title.contains(&field.name) || entity.is_key(&field.name)
        });
        self.choices_where(field, target.rows(Action::List).and(matching))?.first(search, count).await
    }

    /// The record that the foreign key `field` would lead to if it held `value`, when the actor may view it.
    pub async fn choice(&self, field: &str, value: &str) -> Result<Option<Choice>> {
        let Ok((target, reference)) = self.target(field) else { return Ok(None) };
        let Some(value) = target.entity().field(reference).and_then(|reference| reference.ty.parse(value)) else {
            return Ok(None);
        };
        let query = self.choices_where(field, target.rows(Action::View))?;
        Ok(query.read(Condition::equals(reference, value), 1).await?.pop().map(|(choice, _)| choice))
    }

    fn target(&self, field: &str) -> Result<(Self, &'a String)> {
        if !self.may(Action::Create) {
            self.require(Action::View)?;
        }
        let relation = self
            .entity()
            .relation_of(field)
            .ok_or_else(|| Error::NotFound(format!("There is no foreign key named \"{field}\".")))?;
        Ok((self.other(&relation.entity)?, &relation.references[0]))
    }

    fn choices_where(&self, field: &str, condition: Condition) -> Result<ChoiceQuery<'a>> {
        let (records, value) = self.target(field)?;
        let sort = records.entity().title.iter().map(Sort::ascending).collect();
        Ok(ChoiceQuery { records, value, by_record: true, condition, sort })
    }
}
