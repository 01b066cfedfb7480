//! From a list's search and filters to a condition.

use std::collections::BTreeMap;

use bakehouse_entity::{
    Comparison, Condition, Entity, Field, FieldType, Filter, FilterOperator, ListQuery, QueryError, TextMatch,
};
use bakehouse_rules::parse;

use crate::toml_reader::nearest;

/// Further words are not looked for. Each costs a comparison with every text column.
const MAX_SEARCH_WORDS: usize = 12;

pub(super) fn field<'a>(entity: &'a Entity, parameter: &str, name: &str) -> Result<&'a Field, QueryError> {
    entity.field(name).ok_or_else(|| {
        let hint = nearest(name, entity.fields.iter().map(|field| field.name.as_str()))
            .map(|near| format!(" (the nearest is \"{near}\")"));
        QueryError::new(parameter, format!("names the unknown field \"{name}\"{}", hint.unwrap_or_default()))
    })
}

pub(super) fn condition(entity: &Entity, query: &ListQuery) -> Result<Condition, QueryError> {
    let mut all = Vec::new();
    let mut any_of: BTreeMap<&str, Vec<Condition>> = BTreeMap::new();
    for filter in &query.filters {
        let condition = filtered(field(entity, &filter.parameter(), &filter.field)?, filter)?;
        match filter.operator {
            FilterOperator::Equal => any_of.entry(&filter.field).or_default().push(condition),
            _ => all.push(condition),
        }
    }
    all.extend(any_of.into_values().map(Condition::Any));
    Ok(Condition::All(all).and(search(entity, &query.search, |_| true)))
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

fn filtered(field: &Field, filter: &Filter) -> Result<Condition, QueryError> {
    let refuse = |problem: &str| QueryError::new(filter.parameter(), problem);
    let name = || field.name.clone();
    let compare = |comparison: Comparison| {
        let value =
            field.ty.parse(&filter.value).ok_or_else(|| refuse(&format!("must be {}", field.ty.expectation())))?;
        Ok(Condition::Compare { field: name(), comparison, value })
    };
    let matches = |position: TextMatch| match field.ty {
        FieldType::Binary => Err(refuse("cannot look for text in a binary field")),
        _ => Ok(Condition::Matches { field: name(), position, text: filter.value.clone() }),
    };
    // People who ask for "is not Rock" mean the rows with no genre too.
    let unless =
        |condition: Condition| Condition::Any(vec![Condition::Not(Box::new(condition)), Condition::IsNull(name())]);
    match filter.operator {
        FilterOperator::Equal => compare(Comparison::Equal),
        FilterOperator::NotEqual => compare(Comparison::Equal).map(unless),
        FilterOperator::Less => compare(Comparison::Less),
        FilterOperator::LessOrEqual => compare(Comparison::LessOrEqual),
        FilterOperator::Greater => compare(Comparison::Greater),
        FilterOperator::GreaterOrEqual => compare(Comparison::GreaterOrEqual),
        FilterOperator::Contains => matches(TextMatch::Anywhere),
        FilterOperator::NotContains => matches(TextMatch::Anywhere).map(unless),
        FilterOperator::Starts => matches(TextMatch::Start),
        FilterOperator::Ends => matches(TextMatch::End),
        FilterOperator::Null => match parse::boolean(&filter.value) {
            Some(true) => Ok(Condition::IsNull(name())),
            Some(false) => Ok(Condition::Not(Box::new(Condition::IsNull(name())))),
            None => Err(refuse("must be true or false")),
        },
        _ => Err(refuse("has an operator that is not supported")),
    }
}
