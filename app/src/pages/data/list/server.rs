use bakehouse_entity::{Filter, FilterOperator, ListQuery, Sort, words};

use super::{List, Model};
use crate::kit::Icon;
use crate::pages::data::{display, paths, records};
use crate::{Action, Button, Heading, Link, Records, Reply, Result, Visit};

pub async fn show(visit: Visit) -> Result<Reply> {
    let records = records(&visit)?;
    records.require(Action::List)?;
    let (entity, query) = (records.entity(), ListQuery::parse(visit.query())?);
    let (path, mut read) = (paths::list(&entity.name), query.clone());
    if read.fields.is_empty() {
        read.fields.clone_from(&entity.list);
    }
    let listing = records.list(&read).await?;

    let mut table = display::table(entity, &read.fields, &listing.records, &visit.office().config().timezone);
    let sorted = query.sort.first().or(entity.sort.first());
    for (column, field) in table.columns.iter_mut().zip(&read.fields) {
        column.descending = sorted.filter(|sort| sort.field == *field).map(|sort| sort.descending);
        let sort = Sort { field: field.clone(), descending: column.descending == Some(false) };
        column.sort_href = Some(query.with(|query| query.sort = vec![sort]).href(&path));
    }
    let mut chips = Vec::new();
    for (index, filter) in query.filters.iter().enumerate() {
        chips.push(Link::new(
            in_words(&records, filter).await?,
            query.with(|query| _ = query.filters.remove(index)).href(&path),
        ));
    }
    let create = records.may(Action::Create).then(|| {
        Button::link(format!("New {}", words::in_sentence(&entity.singular)), paths::create(&entity.name))
            .icon(Icon::Plus)
    });

    let heading = Heading::new(&entity.label).actions(create.clone().map(Button::primary));
    let may_view = records.may(Action::View);
    Reply::show::<List>(
        heading,
        &Model { path, query, table, count: listing.count, has_more: listing.has_more, chips, create, may_view },
    )
}

async fn in_words(records: &Records<'_>, Filter { field, operator, value }: &Filter) -> Result<String> {
    let label = records.entity().field(field).map_or(field, |field| &field.label);
    let verb = match operator {
        FilterOperator::Null if bakehouse_rules::parse::boolean(value) == Some(true) => {
            return Ok(format!("{label} has no value"));
        }
        FilterOperator::Null => return Ok(format!("{label} has a value")),
        FilterOperator::Equal => {
            return Ok(format!(
                "{label}: {}",
                records.choice(field, value).await?.map_or(value.clone(), |choice| choice.title)
            ));
        }
        FilterOperator::NotEqual => "is not",
        FilterOperator::Less => "<",
        FilterOperator::LessOrEqual => "≤",
        FilterOperator::Greater => ">",
        FilterOperator::GreaterOrEqual => "≥",
        FilterOperator::NotContains => "does not contain",
        FilterOperator::Starts => "starts with",
        FilterOperator::Ends => "ends with",
        _ => "contains",
    };
    Ok(format!("{label} {verb} {value}"))
}
