//! Following foreign keys: the records that refer to one, and the choices for a picker.

use bakehouse_access::Action;
use bakehouse_db::Select;
use bakehouse_entity::{Condition, Filter, ListQuery, Relation, Sort};
use serde::Serialize;

use super::{Record, Records, filter};
use crate::{Error, Result};

const MAX_CHOICES: u64 = 20;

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

    /// Whether [`Records::choices`] will answer for this field.
    pub fn has_choices(&self, field: &str) -> bool {
        self.target(field).is_ok_and(|(target, _)| target.may(Action::List))
    }

    /// The first records, by title, that match `search` and that the foreign key `field` may be set to.
    pub async fn choices(&self, field: &str, search: &str) -> Result<Vec<Choice>> {
        let (target, _) = self.target(field)?;
        target.require(Action::List)?;
        let entity = target.entity();
        let matching = filter::search(entity, search, |field| {
            entity.title.is_empty() || entity.title.contains(&field.name) || entity.is_key(&field.name)
        });
        self.choices_where(field, target.rows(Action::List).and(matching)).await
    }

    /// The record that the foreign key `field` would lead to if it held `value`, when the actor may view it.
    pub async fn choice(&self, field: &str, value: &str) -> Result<Option<Choice>> {
        let Ok((target, reference)) = self.target(field) else { return Ok(None) };
        let Some(value) = target.entity().field(reference).and_then(|reference| reference.ty.parse(value)) else {
            return Ok(None);
        };
        Ok(self.choices_where(field, target.rows(Action::View).and(Condition::equals(reference, value))).await?.pop())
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

    async fn choices_where(&self, field: &str, condition: Condition) -> Result<Vec<Choice>> {
        let (target, reference) = self.target(field)?;
        let mut select = Select::new(target.name(), Vec::new(), condition, MAX_CHOICES);
        select.sort = target.entity().title.iter().map(Sort::ascending).collect();
        let rows = target.fetch(&mut self.connection().await?, select, std::slice::from_ref(reference)).await?;
        let choice =
            |record: Record| Some(Choice { value: record.value(reference)?.text()?.into_owned(), title: record.title });
        Ok(rows.into_iter().filter_map(|row| choice(row.record)).collect())
    }
}
