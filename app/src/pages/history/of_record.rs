use leptos::prelude::*;

use super::{Line, timeline};
use crate::{Access, Page};

pub(super) struct OfRecord;

impl Page for OfRecord {
    const ROUTE: &'static str = "/admin/data/{entity}/{key}/history";
    const ACCESS: Access = Access::SignedIn;
    /// With the address of the older ones.
    type Model = (Vec<Line>, Option<String>);

    fn view((lines, older): Self::Model) -> AnyView {
        timeline(().into_any(), lines, older)
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use super::OfRecord;
    use crate::pages::data::{heading, records};
    use crate::pages::history::{Setting, lines};
    use crate::{Action, Reply, Result, Visit};

    pub async fn show(visit: Visit) -> Result<Reply> {
        let records = records(&visit)?;
        records.require(Action::View)?;
        let key = records.key(visit.segment("key"))?;
        let page = records
            .previewed()
            .history(&key, visit.queried("cursor").and_then(|cursor| cursor.parse().ok()), 25)
            .await?;
        let record = records.get(&key).await.ok();
        let title = match (&record, page.entries.first()) {
            (None, Some(newest)) => format!("History of {}", newest.title),
            _ => "History".into(),
        };
        let older = page.next.map(|next| format!("{}?cursor={next}", visit.path()));
        let model = (lines(&visit, page.entries, Setting::Record).await?, older);
        Reply::show::<OfRecord>(heading(title, &records, record.as_ref()), &model)
    }
}
