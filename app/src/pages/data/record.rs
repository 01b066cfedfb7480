use bakehouse_entity::words;
use leptos::prelude::*;

use serde::{Deserialize, Serialize};

use crate::kit::Look;
use crate::kit::{Cell, Table, button, cell, table};
use crate::pages::history::{Line, timeline, titled};
use crate::{Access, Button, Page};

pub(super) struct Show;

#[derive(Serialize, Deserialize)]
pub(super) struct Model {
    /// Each label and value, and whether it needs the whole width.
    details: Vec<(String, Cell, bool)>,
    related: Vec<Related>,
    history: Vec<Line>,
    older: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Related {
    count: u64,
    table: Table,
    actions: Vec<Button>,
}

impl Page for Show {
    const ROUTE: &'static str = "/admin/data/{entity}/{key}";
    const ACCESS: Access = Access::SignedIn;
    type Model = Model;

    fn view(Model { details, related, history, older }: Model) -> AnyView {
        let detail = |(label, value, is_long): (String, Cell, bool)| view! { <div class:long=is_long><dt>{label}</dt> <dd>{cell(value)}</dd></div> };
        let section = |Related { count, table: rows, actions }: Related| {
            view! {
                <section {..Look::card("").spread()}>
                    <div class="card-head">
                        <h2>{rows.label.clone()} <span {..Look::of("badge", "badge").spread()}>{words::number(count)}</span></h2>
                        <div class="actions">{actions.into_iter().map(button).collect_view()}</div>
                    </div>
                    {(count > 0).then(|| table(rows))}
                </section>
            }
        };
        view! {
            <dl {..Look::card("details").spread()}>{details.into_iter().map(detail).collect_view()}</dl>
            {related.into_iter().map(section).collect_view()}
            {(!history.is_empty()).then(|| timeline(titled("History"), history, older))}
        }
        .into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use bakehouse_entity::{FieldType, words};
    use jiff::tz::TimeZone;

    use super::{Model, Related, Show};
    use crate::kit::{Cell, Icon};
    use crate::pages::data::{display, editing, file, heading, paths, records};
    use crate::pages::history::{Setting, lines};
    use crate::{Action, Button, Reply, Result, Visit};

    const RELATED_ROWS: u32 = 10;
    const RECENT_CHANGES: usize = 5;

    pub async fn show(visit: Visit) -> Result<Reply> {
        let (records, zone) = (records(&visit)?, &visit.office().config().timezone);
        let (entity, key) = (records.entity(), records.key(visit.segment("key"))?);
        let record = records.get(&key).await?;

        let fields = entity.fields.iter().map(|field| {
            let value = file::cell(&entity.name, &record, field)
                .unwrap_or_else(|| display::cell(entity, field, &record, zone, usize::MAX));
            let is_long = matches!(field.ty, FieldType::LongText { .. } | FieldType::Json) && value != Cell::Null;
            (field.label.clone(), value, is_long)
        });
        // A foreign key of several columns has no one field to stand in.
        let composites = entity.relations.iter().filter(|relation| relation.fields.len() > 1).filter_map(|relation| {
            let reference = record.references.get(&relation.name)?;
            Some((
                words::label(&relation.name),
                Cell::Link(reference.title.clone(), paths::record(&reference.entity, &reference.key)),
                false,
            ))
        });
        let past = records.previewed().history_of(&record, None, RECENT_CHANGES).await?;
        let (history, older) = (
            lines(&visit, past.entries, Setting::Record).await?,
            past.next.map(|_| format!("{}/history", paths::record(&entity.name, &key))),
        );
        let mut model = Model { details: fields.chain(composites).collect(), related: Vec::new(), history, older };
        for related in records.related(&record) {
            model.related.push(section(related, &entity.name, zone).await?);
        }

        let added = visit.plugins().flat_map(|plugin| plugin.record_actions(&visit, &entity.name, &record));
        let delete = record
            .may_delete
            .then(|| Button::link("Delete", paths::delete(&entity.name, &key)).icon(Icon::Trash).danger());
        let edit = (record.may_edit && editing::is_editable(entity))
            .then(|| Button::link("Edit", paths::edit(&entity.name, &key)).icon(Icon::Edit).primary());
        Reply::show::<Show>(
            heading(&record.title, &records, None)
                .watching(&entity.name, Some(&key))
                .actions(added.chain(delete).chain(edit)),
            &model,
        )
    }

    async fn section(related: bakehouse_core::Related<'_>, parent: &str, zone: &TimeZone) -> Result<Related> {
        let (records, relation) = (related.records.with_references().previewed(), related.relation);
        let entity = records.entity();
        let columns: Vec<String> =
            entity.list.iter().filter(|column| !relation.fields.contains(column)).cloned().collect();
        let listing = records
            .list(&related.query.with(|query| (query.limit, query.fields) = (RELATED_ROWS, columns.clone())))
            .await?;

        let mut table = display::table(entity, &columns, &listing.records, zone);
        if entity.name == parent || entity.relations.iter().filter(|other| other.entity == parent).count() > 1 {
            table.label = format!("{} by {}", entity.label, words::in_sentence(&words::label(&relation.name)));
        }
        let all = listing.has_more.then(|| Button::link("View all", related.query.href(&paths::list(&entity.name))));
        let add = records.may(Action::Create).then(|| {
            let values = related.query.filters.iter().map(|filter| (&filter.field, &filter.value));
            let href = format!(
                "{}?{}",
                paths::create(&entity.name),
                form_urlencoded::Serializer::new(String::new()).extend_pairs(values).finish()
            );
            Button::link(format!("Add {}", words::in_sentence(&entity.singular)), href).icon(Icon::Plus)
        });
        Ok(Related { count: listing.count.unwrap_or_default(), table, actions: all.into_iter().chain(add).collect() })
    }
}
