use leptos::prelude::*;

use serde::{Deserialize, Serialize};

use crate::Page;
use crate::kit::Look;

pub(super) struct Status;

#[derive(Serialize, Deserialize)]
pub(super) struct Model {
    facts: Vec<(String, String)>,
    notes: Vec<String>,
}

impl Page for Status {
    const ROUTE: &'static str = "/admin/status";
    type Model = Model;

    fn view(Model { facts, notes }: Model) -> AnyView {
        let fact = |(name, value): (String, String)| view! { <div><dt>{name}</dt> <dd><span class="text">{value}</span></dd></div> };
        let notes =
            if notes.is_empty() { vec!["Nothing is hidden by default, left out or out of date".into()] } else { notes };
        view! {
            <dl {..Look::card("details").spread()}>{facts.into_iter().map(fact).collect_view()}</dl>
            <section {..Look::card("").spread()}>
                <div class="card-head"><h2>"Notes"</h2></div>
                <ul class="lines">{notes.into_iter().map(|note| view! { <li>{format!("{note}.")}</li> }).collect_view()}</ul>
            </section>
        }
        .into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::view)
    }
}

#[cfg(feature = "ssr")]
pub(super) mod server {
    use super::{Model, Status};
    use crate::{Heading, Reply, Result, Visit, resource};

    #[resource(group = "status", label = "See the system's status")]
    pub async fn view(visit: Visit) -> Result<Reply> {
        let (status, config) = (visit.office().status().await?, visit.office().config());
        let facts = [
            ("Version", env!("CARGO_PKG_VERSION").to_owned()),
            ("Database", status.database),
            ("Tables and views", status.entities.to_string()),
            ("Time zone", config.timezone.iana_name().unwrap_or("UTC").to_owned()),
        ];
        let model = Model { facts: facts.map(|(name, value)| (name.to_owned(), value)).into(), notes: status.notes };
        Reply::show::<Status>(Heading::new("Status"), &model)
    }
}
