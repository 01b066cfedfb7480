use bakehouse_entity::{Condition, Filter, FilterOperator, ListQuery, Sort, words};

use super::{List, Model};
use crate::kit::{Cell, Icon, SearchForm, Table};
use crate::page::from_list;
use crate::pages::data::{display, editing, import, paths, records, views};
use crate::pages::history;
use crate::{Action, Button, Heading, Link, Page, Records, Reply, Result, Visit};

pub async fn search(visit: Visit) -> Result<Reply> {
    let records = records(&visit)?;
    records.require(Action::List)?;
    Ok(SearchForm::redirect(&records, &visit))
}

pub async fn show(visit: Visit) -> Result<Reply> {
    let records = records(&visit)?;
    records.require(Action::List)?;
    let (entity, query) = (records.entity(), ListQuery::parse(visit.query())?);
    let (path, search, mut read) =
        (paths::list(&entity.name), SearchForm::load(&records, &query).await?, query.clone());
    if read.fields.is_empty() {
        read.fields.clone_from(&entity.list);
    }
    // A wrong value has its message at its control, and the page shows no rows until it is mended.
    read.named.retain(|(name, _)| {
        search.errors.is_empty() || entity.filters.iter().flat_map(|filter| filter.names()).all(|known| known != *name)
    });
    read.include.clear();
    let listing = records
        .hurried()
        .previewed()
        .list_within(&read, if search.errors.is_empty() { Condition::ALWAYS } else { Condition::NEVER })
        .await?;

    let mut table = display::table(entity, &read.fields, &listing.records, &visit.office().config().timezone);
    lead_back(&mut table, &query.href(&path));
    let sorted = query.sort.first().or(entity.sort.first());
    for (column, field) in table.columns.iter_mut().zip(&read.fields) {
        column.descending = sorted.filter(|sort| sort.field == *field).map(|sort| sort.descending);
        let sort = Sort { field: field.clone(), descending: column.descending == Some(false) };
        column.sort_href = Some(query.with(|query| query.sort = vec![sort]).href(&path));
    }
    let mut chips = named_chips(&records, &query, &search, &path);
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
    let import = (!records.import_modes().is_empty())
        .then(|| Button::link("Import", import::path(&entity.name)).icon(Icon::Upload));
    let activity = (visit.may(history::list) && !entity.read_only).then(|| {
        let query = form_urlencoded::Serializer::new(String::new()).append_pair("entity", &entity.name).finish();
        Button::link("History", format!("{}?{query}", history::Activity::ROUTE)).icon(Icon::History)
    });
    let (heading, status) = (
        Heading::new(&entity.label)
            .watching(&entity.name, None)
            .actions([activity, import, create.clone().map(Button::primary)].into_iter().flatten()),
        if search.errors.is_empty() { 200 } else { 400 },
    );
    // The shown ones lead, so that choosing one more keeps their order.
    let mut columns: Vec<_> = entity
        .fields
        .iter()
        .map(|field| (field.name.clone(), field.label.clone(), read.fields.contains(&field.name)))
        .collect();
    columns.sort_by_key(|(name, ..)| read.fields.iter().position(|shown| shown == name).unwrap_or(usize::MAX));
    let model = Model {
        columns,
        views: views::tabs(visit.actor()?, &entity.name).await?,
        bulk: bulk_actions(&visit, &records, &path),
        may_view: records.may(Action::View),
        may_export: records.may(Action::Export),
        count: listing.count,
        has_more: listing.has_more,
        path,
        query,
        search,
        table,
        chips,
        create,
    };
    Ok(Reply::show::<List>(heading, &model)?.status(status))
}

/// Makes the pages of each row lead back to the list as it is now.
fn lead_back(table: &mut Table, list: &str) {
    for row in &mut table.rows {
        let titles =
            row.cells.iter_mut().filter_map(|cell| if let Cell::Title(_, href) = cell { Some(href) } else { None });
        for href in titles.chain(row.actions.iter_mut().map(|action| &mut action.href)) {
            *href = from_list(href, list);
        }
    }
}

fn bulk_actions(visit: &Visit, records: &Records, path: &str) -> Vec<Button> {
    let edit = (records.may(Action::Edit) && editing::is_editable(records.entity()))
        .then(|| Button::link("Change", format!("{path}/-/edit")).icon(Icon::Edit));
    let delete =
        records.may(Action::Delete).then(|| Button::link("Delete", format!("{path}/-/delete")).icon(Icon::Trash));
    let added = visit.plugins().flat_map(|plugin| plugin.bulk_actions(visit, &records.entity().name));
    added.chain(edit).chain(delete).filter(|_| !records.entity().key.is_empty()).collect()
}

/// Removing a filter also removes those that depend on it.
fn named_chips(records: &Records, query: &ListQuery, search: &SearchForm, path: &str) -> Vec<Link> {
    let filters = &records.entity().filters;
    let chip = |filter: &bakehouse_entity::SearchFilter| {
        let options = search
            .controls
            .iter()
            .find(|control| control.name == filter.name)
            .map_or(&[][..], |control| &control.options);
        let title =
            |value: &str| options.iter().find(|option| option.0 == value).map_or(value, |option| &option.1).to_owned();
        let start = query.values(&filter.name).map(title).collect::<Vec<_>>().join(", ");
        let text = match filter.end_name().map(|end| query.values(&end).collect::<String>()) {
            Some(end) if start.is_empty() && !end.is_empty() => format!("up to {end}"),
            Some(end) if !end.is_empty() => format!("{start} to {end}"),
            _ if start.is_empty() => return None,
            Some(_) => format!("from {start}"),
            None => start,
        };
        let mut gone: Vec<String> = filter.names().collect();
        for other in filters {
            gone.extend(
                other
                    .depends_on
                    .as_ref()
                    .is_some_and(|parent| gone.contains(parent))
                    .then(|| other.names())
                    .into_iter()
                    .flatten(),
            );
        }
        let label =
            filter.label_or(filter.fields.first().and_then(|path| records.field_at(path)).map(|(_, field)| field));
        Some(Link::new(
            format!("{label}: {text}"),
            query.with(|query| query.named.retain(|(name, _)| !gone.contains(name))).href(path),
        ))
    };
    filters.iter().filter_map(chip).collect()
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
        FilterOperator::Quoted if value == "\"\"" => return Ok(format!("{label} is empty")),
        FilterOperator::Quoted => "is",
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
