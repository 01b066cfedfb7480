use leptos::prelude::*;

use serde::{Deserialize, Serialize};

use crate::kit::{Look, button};
use crate::{Button, Page};

pub(super) struct Status;

#[derive(Serialize, Deserialize)]
pub(super) struct Model {
    facts: Vec<(String, String)>,
    warnings: Vec<String>,
    /// Each explanation, with the ways to settle it.
    holds: Vec<(String, Vec<Button>)>,
    notes: Vec<String>,
}

fn section(title: &'static str, lines: Vec<AnyView>) -> Option<impl IntoView> {
    (!lines.is_empty()).then(|| {
        view! {
            <section {..Look::card("").spread()}>
                <div class="card-head"><h2>{title}</h2></div>
                <ul class="lines">{lines}</ul>
            </section>
        }
    })
}

impl Page for Status {
    const ROUTE: &'static str = "/admin/status";
    type Model = Model;

    fn view(Model { facts, warnings, holds, notes }: Model) -> AnyView {
        let fact = |(name, value): (String, String)| view! { <div><dt>{name}</dt> <dd><span class="text">{value}</span></dd></div> };
        let notes =
            if notes.is_empty() { vec!["Nothing is hidden by default, left out or out of date".into()] } else { notes };
        let sentence = |text: String| view! { <li>{format!("{}.", text.trim_end_matches('.'))}</li> }.into_any();
        let hold = |(explanation, buttons): (String, Vec<Button>)| {
            view! {
                <li class="with-actions">
                    <span>{explanation}"."</span>
                    <div class="actions">{buttons.into_iter().map(button).collect_view()}</div>
                </li>
            }
            .into_any()
        };
        view! {
            {section("Held until Root settles it", holds.into_iter().map(hold).collect())}
            {section("Warnings", warnings.into_iter().map(sentence).collect())}
            <dl {..Look::card("details").spread()}>{facts.into_iter().map(fact).collect_view()}</dl>
            {section("Notes", notes.into_iter().map(sentence).collect())}
        }
        .into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::view).post(server::settle)
    }
}

#[cfg(feature = "ssr")]
pub(super) mod server {
    use bakehouse_core::Hold;

    use super::{Model, Status};
    use crate::kit::combobox::encoded;
    use crate::{Button, Heading, Page, Reply, Result, Visit, resource};

    /// With more than this, the command is the way to name one.
    const MAX_OFFERED: usize = 8;

    fn ways_to_settle(hold: &Hold) -> Vec<Button> {
        let address = format!("{}?hold={}", Status::ROUTE, encoded(&hold.name()));
        let successors = hold.successors.iter().filter(|_| !hold.is_confirmed).take(MAX_OFFERED);
        let renames = successors.map(|name| {
            Button::post(format!("It was renamed to {name}"), format!("{address}&to={}", encoded(name))).primary()
        });
        let release = match hold.successors.len() {
            0 => Button::post("It was dropped", &address),
            _ if hold.is_confirmed => Button::post("Stop applying that", &address).danger(),
            _ => Button::post("It was dropped: open what is held", &address).danger(),
        };
        renames.chain([release]).collect()
    }

    /// Only Root may, which the record service sees to.
    pub async fn settle(visit: Visit) -> Result<Reply> {
        let actor = visit.actor()?;
        let name = visit.queried("hold").unwrap_or_default();
        let done = match visit.queried("to") {
            Some(to) => {
                actor.confirm_rename(&name, &to).await?;
                format!("“{name}” is now “{to}”. Its permissions, history and saved views have followed.")
            }
            None => {
                actor.release_hold(&name).await?;
                format!("Nothing is held for “{name}” any more.")
            }
        };
        Ok(Reply::redirect(Status::ROUTE).flash(done))
    }

    #[resource(group = "status", label = "See the system's status")]
    pub async fn view(visit: Visit) -> Result<Reply> {
        let (status, config) = (visit.office().status().await?, visit.office().config());
        let facts = [
            ("Version", env!("CARGO_PKG_VERSION").to_owned()),
            ("Database", status.database),
            ("Records", if status.is_read_only { "Read-only" } else { "Can be changed" }.to_owned()),
            ("Bakehouse's own tables", status.state),
            (
                "Stored secrets",
                if status.encrypts_secrets { "Encrypted" } else { "Not encrypted: state.key is not set" }.to_owned(),
            ),
            ("Tables and views", status.entities.to_string()),
            ("Time zone", config.timezone.iana_name().unwrap_or("UTC").to_owned()),
        ];
        let is_root = visit.actor()?.is_root();
        let hold = |hold: Hold| {
            let buttons = if is_root { ways_to_settle(&hold) } else { Vec::new() };
            (hold.explanation, buttons)
        };
        let model = Model {
            facts: facts.map(|(name, value)| (name.to_owned(), value)).into(),
            warnings: [status.warnings, status.stale_settings].concat(),
            holds: status.holds.into_iter().map(hold).collect(),
            notes: status.notes,
        };
        Reply::show::<Status>(Heading::new("Status"), &model)
    }
}
