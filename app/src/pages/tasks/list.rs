use leptos::prelude::*;

use super::chart::chart;
use super::{Summary, badges, buttons, kept_fresh, time};
use crate::Page;
use crate::kit::Look;

pub(in crate::pages) struct List;

impl Page for List {
    const ROUTE: &'static str = "/admin/tasks";
    type Model = Vec<Summary>;

    fn view(tasks: Vec<Summary>) -> AnyView {
        let tasks = kept_fresh(tasks, format!("{}?data", Self::ROUTE));
        let row = move |first: Summary| {
            let (href, title) = (first.href.clone(), first.title);
            let task = Memo::new(move |_| {
                tasks.read().iter().find(|task| task.href == first.href).cloned().unwrap_or_default()
            });
            view! {
                <tr>
                    <td><span class="two-lines long-text"><a class="title" href=href>{title}</a> <span class="quiet">{move || task.read().schedule.clone()}</span></span></td>
                    <td>{move || badges(&task.read())}</td>
                    <td>{move || time(task.read().next.clone())}</td>
                    <td>{move || chart(&task.read().bars)}</td>
                    <td>{buttons(task)}</td>
                </tr>
            }
            .into_any()
        };
        let header = |label: &'static str| view! { <th scope="col">{label}</th> };
        view! {
            <div {..Look::card("").spread()}>
                <div {..Look::of("table", "table").spread()} role="group" tabindex="0" aria-label="Tasks">
                    <table>
                        <thead><tr>{["Task", "Status", "Next run", "Recent runs", "Actions"].map(header)}</tr></thead>
                        <tbody><For each=move || tasks.get() key=|task| task.href.clone() children=row /></tbody>
                    </table>
                </div>
            </div>
        }
        .into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(super::server::list)
    }
}
