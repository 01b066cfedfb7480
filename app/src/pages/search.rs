use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use crate::kit::{Icon, Look, Table, button, empty_state, notice, table};
use crate::{Access, Button, Page};

/// The top bar's search, across every list that the user may see.
pub(crate) struct Everywhere;

#[derive(Serialize, Deserialize)]
pub(crate) struct Model {
    /// The first matches in each entity that has any, with the way to the rest.
    found: Vec<(Table, Button)>,
    is_blank: bool,
    /// Says which entities there was no time for.
    remark: Option<String>,
}

impl Page for Everywhere {
    const ROUTE: &'static str = "/admin/search";
    const ACCESS: Access = Access::SignedIn;
    type Model = Model;

    fn view(Model { found, is_blank, remark }: Model) -> AnyView {
        let (title, advice) = if is_blank {
            ("Search everything", "Type some words in the box above.")
        } else {
            ("No matches", "Try fewer or other words.")
        };
        let nothing = found.is_empty().then(|| view! { <div {..Look::card("").spread()}>{empty_state(Icon::Search, title.into(), advice.into(), None)}</div> });
        let section = |(rows, all): (Table, Button)| {
            view! { <section {..Look::card("").spread()}><div class="card-head"><h2>{rows.label.clone()}</h2> {button(all)}</div> {table(rows)}</section> }
        };
        view! { {remark.map(notice)} {nothing} {found.into_iter().map(section).collect_view()} }.into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use std::time::{Duration, Instant};

    use bakehouse_entity::{ListQuery, words};

    use super::{Everywhere, Model};
    use crate::pages::data::{display, paths};
    use crate::{Action, Button, Heading, Reply, Result, Visit};

    const ROWS_EACH: u32 = 5;
    const SEARCH_TIME: Duration = Duration::from_secs(4);

    pub async fn show(visit: Visit) -> Result<Reply> {
        let text: String = visit.queried("q").unwrap_or_default().replace('\0', " ").trim().chars().take(500).collect();
        let (query, started) = (ListQuery::default().with(|query| query.search.clone_from(&text)), Instant::now());
        let (mut found, mut skipped) = (Vec::new(), Vec::new());
        for records in
            visit.actor()?.entities().into_iter().filter(|records| !text.is_empty() && records.may(Action::List))
        {
            let entity = records.entity();
            let first =
                query.with(|query| (query.limit, query.count, query.fields) = (ROWS_EACH, false, entity.list.clone()));
            let listing = if started.elapsed() < SEARCH_TIME {
                records.with_references().previewed().list(&first).await.ok()
            } else {
                None
            };
            match listing {
                None => skipped.push(entity.label.as_str()),
                Some(listing) if listing.records.is_empty() => {}
                Some(listing) => {
                    let all = Button::link(
                        if listing.has_more { "More matches" } else { "Open the list" },
                        query.href(&paths::list(&entity.name)),
                    );
                    found.push((
                        display::table(entity, &entity.list, &listing.records, &visit.office().config().timezone),
                        all,
                    ));
                }
            }
        }
        let remark =
            (!skipped.is_empty()).then(|| format!("These were not searched in time: {}.", words::and_list(&skipped)));
        let title = if text.is_empty() { "Search".to_owned() } else { format!("Matches for “{text}”") };
        Reply::show::<Everywhere>(Heading::new(title), &Model { found, is_blank: text.is_empty(), remark })
    }
}
