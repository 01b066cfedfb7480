use bakehouse_entity::words;
use leptos::prelude::*;

use serde::{Deserialize, Serialize};

use crate::kit::Look;
use crate::kit::{Icon, empty_state};
use crate::{Access, Link, Page};

pub(super) struct Home;

#[derive(Serialize, Deserialize)]
pub(super) struct Model {
    /// Each entity, with its count when that came in time.
    entities: Vec<(Link, Option<u64>)>,
    is_root: bool,
}

impl Page for Home {
    const ROUTE: &'static str = "/admin";
    const ACCESS: Access = Access::SignedIn;
    type Model = Model;

    fn view(Model { entities, is_root }: Model) -> AnyView {
        if entities.is_empty() {
            let (title, advice) = match is_root {
                true => (
                    "This database has no tables yet",
                    "Start Bakehouse with --database and your database's URL, or with serve --demo to look around.",
                ),
                false => ("Nothing to work on yet", "Your role is not allowed any data. Ask an administrator."),
            };
            return view! { <div {..Look::card("").spread()}>{empty_state(Icon::Table, title.into(), advice.into(), None)}</div> }
                .into_any();
        }
        let tile = |(Link { label, href, .. }, count): (Link, Option<u64>)| {
            view! {
                <li>
                    <a {..Look::card("tile").spread()} href=href>
                        <span class="tile-label">{label}</span>
                        <span class="tile-count">{count.map_or_else(|| "Open".into(), words::number)}</span>
                    </a>
                </li>
            }
        };
        view! { <ul class="tiles">{entities.into_iter().map(tile).collect_view()}</ul> }.into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use std::time::{Duration, Instant};

    use super::{Home, Model};
    use crate::pages::menu::entry;
    use crate::{Heading, Reply, Result, Visit};

    /// Past this, the remaining entities go uncounted, so that huge tables do not hold up the page.
    const COUNTING_TIME: Duration = Duration::from_secs(2);

    pub async fn show(visit: Visit) -> Result<Reply> {
        let (actor, started) = (visit.actor()?, Instant::now());
        let mut entities = Vec::new();
        for records in actor.entities() {
            let Some(link) = entry(&records) else { continue };
            entities.push((link, if started.elapsed() < COUNTING_TIME { records.count().await.ok() } else { None }));
        }
        Reply::show::<Home>(Heading::new("Home"), &Model { entities, is_root: actor.is_root() })
    }
}
