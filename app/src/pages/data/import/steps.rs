use bakehouse_entity::words;
use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::changes::{Changes, OVERWRITE, changes};
use crate::kit::{Icon, Look, PlainField, Table, button, plain_field, table};
use crate::pages::progress::watch_progress;
use crate::{Access, Button, Page};

/// The hidden input that names the preview which the form stands under.
pub(super) const PREVIEW_ID: &str = "preview";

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
    pub hints: Vec<PlainField>,
    pub preview_id: String,
    /// The held rows that the user has chosen to import, and that are now among the changes.
    pub ticked_rows: Vec<u64>,
    pub all_changes: Option<Button>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Outcome {
    pub summary: String,
    pub is_bad: bool,
    pub sections: Vec<Section>,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Section {
    Changes(Changes),
    Table(Table),
}

fn summary(text: String, is_bad: bool) -> AnyView {
    let (class, icon) = if is_bad { ("validation-summary", Icon::Alert) } else { ("notice", Icon::Check) };
    view! { <div class=class role="status">{icon.view()} <p>{text}</p></div> }.into_any()
}

fn section(section: Section) -> AnyView {
    match section {
        Section::Changes(group) => changes(group),
        Section::Table(rows) => view! {
            <section {..Look::card("import-table").spread()}>
                <div class="card-head"><h2>{rows.label.clone()}</h2></div>
                {table(rows)}
            </section>
        }
        .into_any(),
    }
}

/// Folded away while every column fills a field.
fn columns(columns: Vec<(PlainField, Option<String>)>, hints: Vec<PlainField>, is_unread: bool) -> AnyView {
    let used = columns.iter().filter(|(field, _)| !field.value.is_empty()).count();
    let lead = format!("Columns: {used} of {} used", columns.len());
    let is_open = is_unread || used < columns.len();
    let column = |(field, example): (PlainField, Option<String>)| {
        view! { <div>{plain_field(field)} <p class="example quiet">{example.unwrap_or_else(|| "No values".into())}</p></div> }
    };
    view! {
        <details class="import-columns" open=is_open>
            <summary>{lead}</summary>
            <div class="plain-fields" role="group" aria-label="The field of each column">{columns.into_iter().map(column).collect_view()}</div>
            <div class="plain-fields" role="group" aria-label="If the file is read wrongly">{hints.into_iter().map(plain_field).collect_view()}</div>
        </details>
    }
    .into_any()
}

fn ticked_rows(rows: Vec<u64>) -> AnyView {
    if rows.is_empty() {
        return ().into_any();
    }
    let tick = |row: u64| {
        view! { <label class="inline"><input {..Look::of("checkbox", "").spread()} type="checkbox" name=OVERWRITE value=row checked /> {format!("Row {row}")}</label> }
    };
    view! {
        <div class="ticked-rows" role="group" aria-label="Imported anyway">
            <p>"Imported anyway:"</p>
            {rows.into_iter().map(tick).collect_view()}
        </div>
    }
    .into_any()
}

fn planning(plan: Plan) -> AnyView {
    let Outcome { summary: text, is_bad, sections } = plan.outcome;
    let notes = (!plan.notes.is_empty()).then(|| {
        view! { <ul class="lines quiet">{plan.notes.into_iter().map(|note| view! { <li>{note}</li> }).collect_view()}</ul> }
    });
    let is_edited = RwSignal::new(false);
    view! {
        <form class="import-plan" method="post" data-unsaved=move || is_edited.get().then_some("") on:input=move |_| is_edited.set(true)>
            <input type="hidden" name=PREVIEW_ID value=plan.preview_id />
            {summary(text, is_bad)}
            <section {..Look::card("import").spread()}>
                <div class="card-head"><h2>{plan.title}</h2> <a {..Look::button().spread()} href=plan.start_again>"Choose another file"</a></div>
                <div class="plain-fields wider">{plan.choices.into_iter().map(plain_field).collect_view()}</div>
                {ticked_rows(plan.ticked_rows)}
                {notes}
                {columns(plan.columns, plan.hints, sections.is_empty())}
            </section>
            {sections.into_iter().map(section).collect_view()}
            {plan.all_changes.map(|link| view! { <div class="actions">{button(link)}</div> })}
            <div {..Look::card("card-foot").spread()} id="import-buttons" tabindex="-1">
                <button {..Look::button().spread()} name="step" value="preview">"Preview again"</button>
                <button {..Look::primary_button().spread()} name="step" value="import">"Import"</button>
            </div>
        </form>
    }
    .into_any()
}

fn running(path: String, done: u64, rows: u64) -> AnyView {
    let done = watch_progress(done, format!("{path}?progress"), path.clone());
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
            Model::Done { outcome, buttons } => view! {
                {summary(outcome.summary, outcome.is_bad)}
                <div class="actions">{buttons.into_iter().map(button).collect_view()}</div>
                {outcome.sections.into_iter().map(section).collect_view()}
            }
            .into_any(),
        }
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(super::server::show).post(super::server::go_on).without_time_limit()
    }
}
