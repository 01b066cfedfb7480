//! One change set, opened to its parts.

use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::timeline::{Line, card, titled};
use crate::{Access, Button, Page};

pub(super) struct Parts;

#[derive(Serialize, Deserialize)]
pub(super) struct Model {
    summary: Line,
    lines: Vec<Line>,
    more: Option<Button>,
}

impl Page for Parts {
    const ROUTE: &'static str = "/admin/change-sets/{id}";
    const ACCESS: Access = Access::SignedIn;
    type Model = Model;

    fn view(Model { summary, lines, more }: Model) -> AnyView {
        vec![card(().into_any(), vec![summary], None), card(titled("Its parts"), lines, more)].into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show)
    }
}

#[cfg(feature = "ssr")]
pub(super) mod server {
    use super::{Model, Parts};
    use crate::pages::history::lines::set_line;
    use crate::pages::history::{Activity, OwnChanges, Setting, lines, list, paths};
    use crate::{Button, Heading, Page, Reply, Result, Visit};

    const PER_PAGE: usize = 50;

    /// Under Activity for those who may see that, and else under their own changes.
    pub fn heading(visit: &Visit, title: &str) -> Heading {
        let heading = Heading::new(title);
        if visit.may(list) {
            heading.under("Activity", Activity::ROUTE)
        } else {
            heading.under("Your changes", OwnChanges::ROUTE)
        }
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        let cursor = visit.queried("cursor").and_then(|cursor| cursor.parse().ok());
        let (set, page) = visit.actor()?.change_set_parts(visit.id()?, cursor, PER_PAGE).await?;
        let undo = set.may_undo.then(|| Button::link("Undo", paths::undo(set.id)).primary());
        let model = Model {
            summary: set_line(&visit, &set, Setting::Glance).await?,
            lines: lines(&visit, page.entries, Setting::Part).await?,
            more: page.next.map(|next| Button::link("More parts", format!("{}?cursor={next}", visit.path()))),
        };
        Reply::show::<Parts>(heading(&visit, "Change").actions(undo), &model)
    }
}
