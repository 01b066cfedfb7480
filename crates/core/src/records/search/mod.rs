//! The one place where a list's query becomes a condition.

mod choices;
mod compare;
mod options;

use std::collections::BTreeMap;

use bakehouse_access::Action;
use bakehouse_entity::{
    Condition, Entity, Field, FieldType, Filter, FilterKind, FilterOperator, ListQuery, QueryError, SearchFilter,
    TextMatch,
};
use bakehouse_rules::parse;
pub(super) use choices::ChoicePage;
pub(super) use choices::ChoiceQuery;
pub use options::{Asked, Suggest};

use super::Records;
use crate::Actor;
use crate::catalog::{Path, Reach};
use crate::toml_reader::nearest;

/// Further words are not looked for. Each costs a comparison with every text column.
const MAX_SEARCH_WORDS: usize = 12;

/// A filter that makes its own condition. A closure of the same form is one too.
pub trait CustomFilter: Send + Sync + 'static {
    /// `values` is never empty. [`Records::through`] reaches related tables.
    ///
    /// # Errors
    /// What the value must be, as in "must be a number of days".
    fn condition(&self, records: &Records, values: &[&str], query: &ListQuery) -> Result<Condition, String>;
}

impl<F: Fn(&Records, &[&str], &ListQuery) -> Result<Condition, String> + Send + Sync + 'static> CustomFilter for F {
    fn condition(&self, records: &Records, values: &[&str], query: &ListQuery) -> Result<Condition, String> {
        self(records, values, query)
    }
}

fn unknown(parameter: &str, what: &str, name: &str, known: impl Iterator<Item = String>) -> QueryError {
    let known: Vec<String> = known.collect();
    let hint = nearest(name, known.iter().map(String::as_str)).map(|near| format!(" (the nearest is \"{near}\")"));
    QueryError::new(parameter, format!("names the unknown {what} \"{name}\"{}", hint.unwrap_or_default()))
}

pub(super) fn field<'a>(entity: &'a Entity, parameter: &str, name: &str) -> Result<&'a Field, QueryError> {
    entity
        .field(name)
        .ok_or_else(|| unknown(parameter, "field", name, entity.fields.iter().map(|field| field.name.clone())))
}

/// Each word must be in a text field, or be a part of the key.
pub(super) fn search(entity: &Entity, text: &str, among: impl Fn(&Field) -> bool) -> Condition {
    let somewhere = |word: &str| {
        let places = entity.fields.iter().filter_map(|field| match field.ty {
            FieldType::Text { .. } | FieldType::LongText { .. } | FieldType::Enum { .. } if among(field) => {
                Some(Condition::Matches {
                    field: field.name.clone(),
                    position: TextMatch::Anywhere,
                    text: word.to_owned(),
                })
            }
            _ if entity.is_key(&field.name) => field.ty.parse(word).map(|value| Condition::equals(&field.name, value)),
            _ => None,
        });
        Condition::Any(places.collect())
    };
    Condition::All(text.split_whitespace().take(MAX_SEARCH_WORDS).map(somewhere).collect())
}

impl Actor {
    pub(crate) fn reach(&self) -> Reach<'_> {
        self.view().reach()
    }
}

impl<'a> Records<'a> {
    fn path(&self, path: &str) -> Option<Path<'a>> {
        match self.entity().field(path) {
            Some(field) => Some(Path { steps: Vec::new(), entity: self.entity(), field }),
            None => self.actor.reach().path(self.entity(), path),
        }
    }

    /// The field that a name or a path such as `author.name` leads to, with its entity.
    pub fn field_at(&self, path: &str) -> Option<(&'a Entity, &'a Field)> {
        self.path(path).map(|path| (path.entity, path.field))
    }

    /// The records from which a path leads to a record that the actor may view and that meets `test`. Each counts once.
    ///
    /// # Errors
    /// From `test`, or when the path leads to no field that the actor may read.
    pub fn through(
        &self,
        path: &str,
        test: impl FnOnce(&Field) -> Result<Condition, String>,
    ) -> Result<Condition, String> {
        let Path { steps, field, .. } = self.path(path).ok_or("needs a field that your role may not read")?;
        Ok(steps.iter().rev().fold(test(field)?, |inner, step| {
            let visible = self.other(&step.to.name).map_or(Condition::NEVER, |records| records.rows(Action::View));
            let (relation, condition) = (step.relation.clone(), Box::new(inner.and(visible)));
            if step.is_backwards {
                Condition::ReferredBy { entity: step.to.name.clone(), relation, condition }
            } else {
                Condition::RefersTo { relation, condition }
            }
        }))
    }

    /// Every parameter of the query that cannot be used. [`Records::list`] refuses with the first.
    pub fn query_errors(&self, query: &ListQuery) -> Vec<QueryError> {
        self.tests(query).into_iter().filter_map(Result::err).collect()
    }

    pub(super) fn matching(&self, query: &ListQuery) -> Result<Condition, QueryError> {
        let tests = self.tests(query).into_iter().collect::<Result<_, _>>()?;
        Ok(Condition::All(tests).and(search(self.entity(), &query.search, |_| true)))
    }

    fn tests(&self, query: &ListQuery) -> Vec<Result<Condition, QueryError>> {
        let (entity, mut tests) = (self.entity(), Vec::new());
        let mut any_of: BTreeMap<&str, Vec<Condition>> = BTreeMap::new();
        for filter in &query.filters {
            match self.filtered(filter) {
                Ok(test) if filter.operator == FilterOperator::Equal => {
                    any_of.entry(&filter.field).or_default().push(test)
                }
                test => tests.push(test),
            }
        }
        tests.extend(any_of.into_values().map(|any| Ok(Condition::Any(any))));
        let names = || entity.filters.iter().flat_map(SearchFilter::names);
        for (name, _) in query.named.iter().filter(|(name, _)| names().all(|known| known != *name)) {
            tests.push(Err(unknown(name, "filter", name, names().chain(ListQuery::RESERVED.map(str::to_owned)))));
        }
        let given =
            entity.filters.iter().filter(|filter| filter.names().any(|name| query.values(&name).next().is_some()));
        tests.extend(given.map(|filter| self.named(filter, query)));
        tests
    }

    fn filtered(&self, filter: &Filter) -> Result<Condition, QueryError> {
        if self.path(&filter.field).is_none() {
            field(self.entity(), &filter.parameter(), &filter.field)?;
        }
        let is_null = || parse::boolean(&filter.value).ok_or("must be true or false");
        // People who ask for "is not Rock" mean the rows with no genre too, so each negative is the rest of its positive.
        let (operator, is_negated) = match filter.operator {
            FilterOperator::NotEqual => (FilterOperator::Equal, true),
            FilterOperator::NotContains => (FilterOperator::Contains, true),
            FilterOperator::Null => {
                (FilterOperator::Null, is_null().map_err(|problem| QueryError::new(filter.parameter(), problem))?)
            }
            operator => (operator, false),
        };
        let test = |field: &Field| {
            let has_value = Condition::Not(Box::new(Condition::IsNull(field.name.clone())));
            match operator {
                FilterOperator::Null => Ok(has_value),
                _ => self
                    .compare(field, operator, &filter.value)
                    .map(|test| if is_negated { test.and(has_value) } else { test }),
            }
        };
        let test = self.through(&filter.field, test).map_err(|problem| QueryError::new(filter.parameter(), problem))?;
        Ok(if is_negated { Condition::Not(Box::new(test)) } else { test })
    }

    fn named(&self, filter: &SearchFilter, query: &ListQuery) -> Result<Condition, QueryError> {
        let values: Vec<&str> = query.values(&filter.name).collect();
        let any = |path: &String, operator: FilterOperator| {
            self.through(path, |field| {
                values
                    .iter()
                    .map(|value| self.compare(field, operator, value))
                    .collect::<Result<_, _>>()
                    .map(Condition::Any)
            })
        };
        let each = |operator: FilterOperator| {
            filter.fields.iter().map(|path| any(path, operator)).collect::<Result<Vec<_>, _>>()
        };
        let mut at_fault = filter.name.clone();
        let test = match &filter.kind {
            FilterKind::Value => each(FilterOperator::Equal).map(Condition::All),
            FilterKind::Like | FilterKind::Multiple { all: true } => each(FilterOperator::Contains).map(Condition::All),
            FilterKind::Multiple { all: false } => each(FilterOperator::Contains).map(Condition::Any),
            // Both ends are one test, so that across a to-many relation one record must lie between them.
            FilterKind::Range { .. } => self.through(filter.fields.first().map_or("", String::as_str), |field| {
                let mut ends = Vec::new();
                for (name, operator) in
                    filter.names().zip([FilterOperator::GreaterOrEqual, FilterOperator::LessOrEqual])
                {
                    at_fault.clone_from(&name);
                    ends.extend(
                        query
                            .values(&name)
                            .map(|value| self.compare(field, operator, value))
                            .collect::<Result<Vec<_>, _>>()?,
                    );
                }
                Ok(Condition::All(ends))
            }),
            _ => {
                let mut coded =
                    self.actor.snapshot().catalog.extensions.iter().flat_map(|extension| &extension.filters);
                let custom = coded.find(|coded| coded.0 == self.name() && coded.1 == filter.name);
                custom.map_or(Ok(Condition::NEVER), |custom| custom.2.condition(self, &values, query))
            }
        };
        test.map_err(|problem| QueryError::new(at_fault, problem))
    }
}
