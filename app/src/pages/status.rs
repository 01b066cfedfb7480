use leptos::prelude::*;

use serde::{Deserialize, Serialize};

use crate::kit::{Confirm, Look, button, confirm};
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
        let sentence = |text: String| {
            let stop = if text.ends_with(['.', '?']) { "" } else { "." };
            view! { <li>{format!("{text}{stop}")}</li> }.into_any()
        };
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
        crate::Handlers::default().get(server::view).post(server::confirm_rename)
    }
}

/// It asks first, since a stray click would open what was hidden.
pub(super) struct ReleaseHold;

impl Page for ReleaseHold {
    const ROUTE: &'static str = "/admin/status/release";
    type Model = Confirm;

    fn view(model: Confirm) -> AnyView {
        confirm(model)
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::ask_to_release).post(server::release)
    }
}

#[cfg(feature = "ssr")]
pub(super) mod server {
    use bakehouse_core::Hold;

    use super::{Model, ReleaseHold, Status};
    use crate::kit::Confirm;
    use crate::kit::combobox::encoded;
    use crate::{Button, Heading, Link, Page, Reply, Result, Visit, resource};

    /// With more than this, the command is the way to name one.
    const MAX_OFFERED: usize = 8;

    fn ways_to_settle(hold: &Hold) -> Vec<Button> {
        let address = format!("{}?hold={}", Status::ROUTE, encoded(&hold.name()));
        let successors = hold.successors.iter().filter(|_| !hold.is_confirmed).take(MAX_OFFERED);
        let renames = successors.map(|name| {
            Button::post(format!("It was renamed to {name}"), format!("{address}&to={}", encoded(name))).primary()
        });
        let label = if hold.is_confirmed { "Stop applying that" } else { "It was dropped" };
        let release = Button::link(label, format!("{}?hold={}", ReleaseHold::ROUTE, encoded(&hold.name())));
        renames.chain([release]).collect()
    }

    // Only Root may use these three, which the record service sees to.

    pub async fn confirm_rename(visit: Visit) -> Result<Reply> {
        let name = visit.queried("hold").unwrap_or_default();
        let to = visit.queried("to").unwrap_or_default();
        let followed = if visit.actor()?.settle_rename(&name, &to).await? {
            "Its permissions, history and saved views have followed."
        } else {
            "Its permissions were copied. History and saved views stay with the old name, which is in use again."
        };
        let done = format!("“{name}” is now “{to}”. {followed}");
        Ok(Reply::redirect(Status::ROUTE).flash(done))
    }

    pub async fn ask_to_release(visit: Visit) -> Result<Reply> {
        let hold = visit.actor()?.hold(&visit.queried("hold").unwrap_or_default())?;
        let question = format!("Release the hold for “{}”? What protected it then protects nothing else.", hold.name());
        let mut confirm = Confirm::new(question, "Release", Status::ROUTE);
        if !hold.successors.is_empty() {
            let opened = hold.successors.iter().map(|name| Link::new(name, ""));
            confirm.lists.push(("This opens:".into(), opened.collect()));
        }
        Reply::show::<ReleaseHold>(Heading::new("Release a hold").under("Status", Status::ROUTE), &confirm)
    }

    pub async fn release(visit: Visit) -> Result<Reply> {
        let name = visit.queried("hold").unwrap_or_default();
        visit.actor()?.release_hold(&name).await?;
        Ok(Reply::redirect(Status::ROUTE).flash(format!("Nothing is held for “{name}” any more.")))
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
