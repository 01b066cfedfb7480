//! A user's own changes, so that anyone can find an undo after its toast has gone.

use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Line, timeline};
use crate::{Access, Page};

pub(crate) struct OwnChanges;

#[derive(Serialize, Deserialize)]
pub(crate) struct Model {
    lines: Vec<Line>,
    older: Option<String>,
}

impl Page for OwnChanges {
    const ROUTE: &'static str = "/admin/profile/changes";
    const ACCESS: Access = Access::SignedIn;
    type Model = Model;

    fn view(Model { lines, older }: Model) -> AnyView {
        timeline(().into_any(), lines, older)
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use bakehouse_core::HistoryQuery;

    use super::{Model, OwnChanges};
    use crate::pages::history::{Setting, set_lines};
    use crate::{Heading, Page, Reply, Result, Visit};

    pub async fn show(visit: Visit) -> Result<Reply> {
        let mut query = HistoryQuery::default();
        query.cursor = visit.queried("cursor").and_then(|cursor| cursor.parse().ok());
        query.limit = 25;
        let page = visit.actor()?.own_activity(&query).await?;
        let older = page.next.map(|next| format!("{}?cursor={next}", OwnChanges::ROUTE));
        let lines = set_lines(&visit, page.sets, Setting::Activity).await?;
        Reply::show::<OwnChanges>(Heading::new("Your changes"), &Model { lines, older })
    }
}
