use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::chart::chart;
use super::{Summary, badge, badges, buttons, kept_fresh, time};
use crate::Page;
use crate::kit::{Icon, Look, Paging, empty_state};

/// One task, with its history. A post runs it.
pub(super) struct Show;

#[derive(Serialize, Deserialize)]
pub(super) struct Model {
    pub summary: Summary,
    /// Labels and values.
    pub facts: Vec<[String; 2]>,
    pub runs: Vec<Run>,
    pub paging: Paging,
    pub is_monitored: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Run {
    pub id: i64,
    pub status: String,
    pub time: String,
    pub about: String,
    pub reason: Option<String>,
    pub output: Option<String>,
}

/// A `<pre>` would lose a first line end between server and client.
fn output(text: Option<String>) -> AnyView {
    match text {
        Some(text) => {
            view! { <div class="run-output" tabindex="0" role="group" aria-label="Output">{text}</div> }.into_any()
        }
        None => view! { <p class="letter quiet">"No output."</p> }.into_any(),
    }
}

fn run(Run { status, time, about, reason, output: text, .. }: Run) -> AnyView {
    view! {
        <details class="fold">
            <summary>{badge(&status)} <span>{time}</span> <span class="quiet">{about}</span> {reason.map(|reason| view! { <span>{reason}</span> })}</summary>
            {output(text)}
        </details>
    }
    .into_any()
}

impl Page for Show {
    const ROUTE: &'static str = "/admin/tasks/{name}";
    type Model = Model;

    fn view(first: Model) -> AnyView {
        let (href, facts, is_monitored) = (first.summary.href.clone(), first.facts.clone(), first.is_monitored);
        let url = format!("{href}?data&page={}", first.paging.page);
        let model = kept_fresh(first, url);
        let (task, paging) =
            (Memo::new(move |_| model.read().summary.clone()), Memo::new(move |_| model.read().paging));
        let latest = Memo::new(move |_| {
            let model = model.read();
            let finished = model.runs.iter().find(|run| ["succeeded", "failed"].contains(&run.status.as_str()));
            finished.filter(|_| model.paging.page == 1).map(|run| (run.output.clone(), run.reason.clone()))
        });
        let latest_card = |(text, reason): (Option<String>, Option<String>)| {
            view! {
                <section id="latest" {..Look::card("").spread()}>
                    <div class="card-head"><h2>"Latest output"</h2> {reason.map(|reason| view! { <p class="run-failure">{reason}</p> })}</div>
                    {output(text)}
                </section>
            }
        };
        let empty = move || match is_monitored {
            true => {
                empty_state(Icon::Clock, "No runs yet".into(), "Each will show here, with its output.".into(), None)
            }
            false => {
                empty_state(Icon::Clock, "No history".into(), "Monitoring is turned off for this task.".into(), None)
            }
        };
        view! {
            <section {..Look::card("").spread()}>
                <div class="card-head"><h2>"Status" {move || badges(&task.read())}</h2> {buttons(task)}</div>
                <dl class="details task-facts">
                    <div><dt>"Next run"</dt> <dd>{move || time(task.read().next.clone())}</dd></div>
                    <div><dt>"Last run"</dt> <dd>{move || time(task.read().last.clone())}</dd></div>
                    <div><dt>"Recent runs"</dt> <dd>{move || chart(&task.read().bars)}</dd></div>
                    {facts.into_iter().map(|[label, value]| view! { <div><dt>{label}</dt> <dd class="text">{value}</dd></div> }).collect_view()}
                </dl>
            </section>
            {move || latest.get().map(latest_card)}
            <section {..Look::card("history").spread()}>
                <div class="card-head"><h2>"History"</h2></div>
                <For each=move || model.read().runs.clone() key=|run| (run.id, run.status.clone()) children=run />
                {move || model.read().runs.is_empty().then(empty)}
                {move || paging.get().view(&format!("{href}?"), None)}
            </section>
        }
        .into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(super::server::list).post(super::server::run_now)
    }
}

/// With `?resume`, it undoes that.
pub(super) struct Pause;

impl Page for Pause {
    const ROUTE: &'static str = "/admin/tasks/{name}/pause";
    type Model = ();

    fn view((): ()) -> AnyView {
        ().into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().post(super::server::pause)
    }
}
