use std::time::Duration;

use bakehouse_entity::words;
use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use crate::client::{Latest, Navigator, fetch_json};
use crate::kit::{Icon, Look, PlainField, Table, button, plain_field, table};
use crate::{Access, Button, Page};

const POLL: Duration = Duration::from_millis(400);

pub(super) struct Steps;

#[derive(Serialize, Deserialize)]
pub(super) enum Model {
    Planning(Box<Plan>),
    Running { path: String, done: u64, rows: u64 },
    Done { outcome: Outcome, buttons: Vec<Button> },
}

#[derive(Serialize, Deserialize)]
pub(super) struct Plan {
    /// The file's name and size.
    pub title: String,
    pub notes: Vec<String>,
    /// Each column's field, with the column's first value.
    pub columns: Vec<(PlainField, Option<String>)>,
    pub choices: Vec<PlainField>,
    pub outcome: Outcome,
    pub start_again: String,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Outcome {
    pub summary: String,
    pub is_bad: bool,
    pub tables: Vec<Table>,
}

fn outcome(Outcome { summary, is_bad, tables }: Outcome) -> AnyView {
    let (class, icon) = if is_bad { ("validation-summary", Icon::Alert) } else { ("notice", Icon::Check) };
    let section = |rows: Table| {
        view! { <section {..Look::card("").spread()}><div class="card-head"><h2>{rows.label.clone()}</h2></div> {table(rows)}</section> }
    };
    view! { <div class=class role="status">{icon.view()} <p>{summary}</p></div> {tables.into_iter().map(section).collect_view()} }.into_any()
}

fn planning(Plan { title, notes, columns, choices, outcome: found, start_again }: Plan) -> AnyView {
    let column = |(field, example): (PlainField, Option<String>)| {
        view! { <div>{plain_field(field)} <p class="example quiet">{example.unwrap_or_else(|| "No values".into())}</p></div> }
    };
    let notes = (!notes.is_empty()).then(|| view! { <ul class="lines quiet">{notes.into_iter().map(|note| view! { <li>{note}</li> }).collect_view()}</ul> });
    view! {
        {outcome(found)}
        <form {..Look::card("import").spread()} method="post">
            <div class="card-head"><h2>{title}</h2> <a {..Look::button().spread()} href=start_again>"Choose another file"</a></div>
            <div class="plain-fields" role="group" aria-label="The field of each column">{columns.into_iter().map(column).collect_view()}</div>
            {notes}
            <div class="plain-fields wider">{choices.into_iter().map(plain_field).collect_view()}</div>
            <div class="card-foot">
                <button {..Look::button().spread()} name="step" value="preview">"Preview again"</button>
                <button {..Look::primary_button().spread()} name="step" value="import">"Import"</button>
            </div>
        </form>
    }
    .into_any()
}

fn running(path: String, done: u64, rows: u64) -> AnyView {
    let (done, latest, navigator) = (RwSignal::new(done), Latest::new(), expect_context::<Navigator>());
    let (asked, here) = (RwSignal::new(0_u32), path.clone());
    Effect::new(move || {
        asked.track();
        let (url, here) = (format!("{here}?progress"), here.clone());
        latest.run(POLL, async move { fetch_json::<Option<u64>>(&url).await }, move |answer| match answer {
            Some(None) => navigator.follow(here),
            answer => {
                answer.flatten().inspect(|now| done.set(*now));
                *asked.write() += 1;
            }
        });
    });
    view! {
        <section {..Look::card("step").spread()}>
            <div class="step-body">
                <label for="done">{move || format!("Importing: {} of {}", words::number(done.get()), words::counted(rows, "row", "rows"))}</label>
                <progress id="done" max=rows.max(1) value=done></progress>
                <p class="quiet">"Nothing shows in the list until it is done. It goes on if you leave this page. " <a class="without-client" href=path>"Look again"</a></p>
            </div>
        </section>
    }
    .into_any()
}

impl Page for Steps {
    const ROUTE: &'static str = "/admin/data/{entity}/-/import/{id}";
    const ACCESS: Access = Access::SignedIn;
    type Model = Model;

    fn view(model: Model) -> AnyView {
        match model {
            Model::Planning(plan) => planning(*plan),
            Model::Running { path, done, rows } => running(path, done, rows),
            Model::Done { outcome: found, buttons } => {
                view! { {outcome(found)} <div class="actions">{buttons.into_iter().map(button).collect_view()}</div> }
                    .into_any()
            }
        }
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(super::server::show).post(super::server::go_on).without_time_limit()
    }
}
