//! The dashboard.

mod charts;
#[cfg(feature = "ssr")]
mod server;

use charts::{Chart, chart};
use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::history::{Line, timeline, titled};
use crate::kit::{Icon, Look, empty_state};
use crate::{Access, Link, Page};

pub(super) struct Home;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Model {
    /// Failing tasks and jobs.
    alerts: Vec<Link>,
    /// The tiles that are one number each, and then each entity's count. A count that did not come in time is `None`.
    numbers: Vec<(Link, Option<String>)>,
    entities: Vec<(Link, Option<String>)>,
    charts: Vec<Chart>,
    activity: Vec<Line>,
    more_activity: Option<String>,
    is_root: bool,
}

fn tiles(tiles: Vec<(Link, Option<String>)>, class: &'static str) -> AnyView {
    let tile = |(Link { label, href, .. }, amount): (Link, Option<String>)| {
        let amount = amount.unwrap_or_else(|| "Open".into());
        // A number must not wrap, so a long one gets a wider tile, and then smaller type.
        let size = match amount.len() {
            ..10 => None,
            10..21 => Some("long"),
            _ => Some("long longest"),
        };
        view! {
            <li class=size>
                <a {..Look::card("tile").spread()} href=href>
                    <span class="tile-label">{label}</span>
                    <span class="tile-count" title=size.map(|_| amount.clone())>{amount.clone()}</span>
                </a>
            </li>
        }
    };
    (!tiles.is_empty()).then(|| view! { <ul class=class>{tiles.into_iter().map(tile).collect_view()}</ul> }).into_any()
}

fn nothing_yet(is_root: bool) -> AnyView {
    let (title, advice) = match is_root {
        true => (
            "This database has no tables yet",
            "Start Bakehouse with --database and your database's URL, or with serve --demo to look around.",
        ),
        false => ("Nothing to work on yet", "Your role is not allowed any data. Ask an administrator."),
    };
    view! { <div {..Look::card("").spread()}>{empty_state(Icon::Table, title.into(), advice.into(), None)}</div> }
        .into_any()
}

impl Page for Home {
    const ROUTE: &'static str = "/admin";
    const ACCESS: Access = Access::SignedIn;
    type Model = Model;

    fn view(Model { alerts, numbers, entities, charts, activity, more_activity, is_root }: Model) -> AnyView {
        let alert = |Link { label, href, .. }: Link| view! { <a class="validation-summary" href=href>{Icon::Alert.view()} {label}</a> };
        view! {
            {alerts.into_iter().map(alert).collect_view()}
            {tiles(numbers, "tiles")}
            {(!charts.is_empty()).then(|| view! { <div class="charts">{charts.into_iter().map(chart).collect_view()}</div> }.into_any())}
            {if entities.is_empty() { nothing_yet(is_root) } else { tiles(entities, "tiles smaller") }}
            {(!activity.is_empty()).then(|| timeline(titled("Recent activity"), activity, more_activity))}
        }
        .into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show)
    }
}
