//! Undoing a change set: its preview, its progress and its result.

#[cfg(feature = "ssr")]
mod server;

use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::timeline::{Line, card, titled};
use crate::kit::{Icon, Look, button};
use crate::pages::progress::watch_progress;
use crate::{Access, Button, Page};

pub(super) struct Undo;

#[derive(Serialize, Deserialize)]
pub(super) enum Model {
    Report(Box<Report>),
    Running { path: String, percent: u64 },
}

/// What an undo would do, or did.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Report {
    /// The change, in a preview.
    change: Vec<Line>,
    problem: Option<String>,
    sentences: Vec<String>,
    /// Whether it offers to undo.
    is_question: bool,
    buttons: Vec<Button>,
    passed_over: Vec<Line>,
    writes: Vec<Line>,
}

#[component]
fn UndoReport(report: Report) -> AnyView {
    let Report { change, problem, sentences, is_question, buttons, passed_over, writes } = report;
    let problem = problem.map(|problem| {
        view! { <div class="validation-summary" role="alert">{Icon::Alert.view()} <p>{problem}</p></div> }
    });
    let submit = is_question.then(|| view! { <button {..Look::primary_button().spread()}>"Undo"</button> });
    let section = |title, lines: Vec<Line>| (!lines.is_empty()).then(|| card(titled(title), lines, None));
    view! {
        <form {..Look::card("undo").spread()} method="post">
            <div class="step-body">
                {problem}
                {sentences.into_iter().map(|sentence| view! { <p>{sentence}</p> }).collect_view()}
            </div>
            <div class="card-foot">{submit} {buttons.into_iter().map(button).collect_view()}</div>
        </form>
        {section("Passed over", passed_over)}
        {section("What the undo does", writes)}
        {section("The change", change)}
    }
    .into_any()
}

#[component]
fn UndoProgress(path: String, percent: u64) -> AnyView {
    let done = watch_progress(percent, format!("{path}&progress"), path.clone());
    let label = move || format!("Undoing: {}%", done.get());
    view! {
        <section {..Look::card("step").spread()}>
            <div class="step-body">
                <label for="done">{label}</label>
                <progress id="done" max="100" value=done></progress>
                <p class="quiet">
                    "Nothing changes until all of it is done. It goes on if you leave this page. "
                    <a class="without-client" href=path>"Look again"</a>
                </p>
            </div>
        </section>
    }
    .into_any()
}

impl Page for Undo {
    const ROUTE: &'static str = "/admin/change-sets/{id}/undo";
    const ACCESS: Access = Access::SignedIn;
    type Model = Model;

    fn view(model: Model) -> AnyView {
        match model {
            Model::Report(report) => view! { <UndoReport report=*report /> }.into_any(),
            Model::Running { path, percent } => view! { <UndoProgress path percent /> }.into_any(),
        }
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show).post(server::undo)
    }
}
