use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Line, timeline};
use crate::Page;
use crate::kit::{Look, PlainField, plain_field};

pub(in crate::pages) struct Activity;

#[derive(Serialize, Deserialize)]
pub(in crate::pages) struct Model {
    filters: Vec<PlainField>,
    lines: Vec<Line>,
    older: Option<String>,
}

impl Page for Activity {
    const ROUTE: &'static str = "/admin/activity";
    type Model = Model;

    fn view(Model { filters, lines, older }: Model) -> AnyView {
        let filters = view! {
            <form class="plain-fields narrower" action=Self::ROUTE aria-label="Filters">
                {filters.into_iter().map(plain_field).collect_view()}
                <button {..Look::button().spread()}>"Filter"</button>
            </form>
        };
        timeline(filters.into_any(), lines, older)
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::list)
    }
}

#[cfg(feature = "ssr")]
pub(super) mod server {
    use bakehouse_core::HistoryQuery;
    use bakehouse_rules::parse;

    use super::{Activity, Model, PlainField};
    use crate::pages::history::{Setting, set_lines};
    use crate::{Action, Error, Heading, Page, Reply, Result, Visit, resource};

    const ACTIONS: [(Action, &str); 3] =
        [(Action::Create, "Created"), (Action::Edit, "Changed"), (Action::Delete, "Deleted")];

    #[resource(group = "activity", label = "See the activity page")]
    pub async fn list(visit: Visit) -> Result<Reply> {
        let (actor, given) =
            (visit.actor()?, |name: &str| visit.queried(name).filter(|value| !value.trim().is_empty()));
        let start_of = |name: &str, days_on: i64| {
            let instant = |text: String| {
                let day = parse::date(&text)?.saturating_add(jiff::Span::new().days(days_on));
                visit
                    .office()
                    .config()
                    .timezone
                    .to_timestamp(day.at(0, 0, 0, 0))
                    .ok()
                    .map(|instant| instant.as_millisecond())
            };
            given(name)
                .map(|text| {
                    instant(text)
                        .ok_or_else(|| Error::BadRequest(format!("\"{name}\" must be a date such as 2030-01-31.")))
                })
                .transpose()
        };
        let mut query = HistoryQuery::default();
        (query.entity, query.by, query.from, query.until) =
            (given("entity"), given("user"), start_of("from", 0)?, start_of("to", 1)?);
        query.action =
            ACTIONS.into_iter().map(|known| known.0).find(|action| given("action").as_deref() == Some(action.name()));
        (query.cursor, query.limit) = (given("cursor").and_then(|cursor| cursor.parse().ok()), 25);
        let page = actor.activity(&query).await?;

        let value = |name: &str| given(name).unwrap_or_default();
        let filters = vec![
            PlainField::select(
                "entity",
                "What",
                [("", "Everything")].into_iter().chain(actor.history_subjects()),
                value("entity"),
            ),
            PlainField::select(
                "action",
                "Action",
                [("", "Any")].into_iter().chain(ACTIONS.map(|(action, label)| (action.name(), label))),
                value("action"),
            ),
            PlainField::input("user", "Email contains", "text", value("user")),
            PlainField::input("from", "From", "date", value("from")),
            PlainField::input("to", "To", "date", value("to")),
        ];
        let older = page.next.map(|next| {
            let kept =
                filters.iter().filter(|filter| !filter.value.is_empty()).map(|filter| (&filter.name, &filter.value));
            format!(
                "{}?{}",
                Activity::ROUTE,
                form_urlencoded::Serializer::new(String::new())
                    .extend_pairs(kept)
                    .append_pair("cursor", &next.to_string())
                    .finish()
            )
        });
        let lines = set_lines(&visit, page.sets, Setting::Activity).await?;
        Reply::show::<Activity>(Heading::new("Activity"), &Model { filters, lines, older })
    }
}
