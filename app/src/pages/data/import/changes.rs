//! The cells that differ from their records: record, field, old and new.

use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use crate::kit::{Cell, Look, cell};

/// The name of the ticks that import a held row all the same.
pub(super) const OVERWRITE: &str = "overwrite";

/// The changes of one kind.
#[derive(Serialize, Deserialize)]
pub(super) struct Changes {
    pub label: String,
    /// Such as "100 of 2,000 are listed".
    pub count: String,
    pub advice: Option<String>,
    pub is_warning: bool,
    /// Whether the records keep their values.
    pub is_kept: bool,
    pub lines: Vec<Line>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Line {
    pub row: u64,
    pub record: String,
    pub field: String,
    /// The old one and the new. `None` for a row that has no record.
    pub values: Option<[Cell; 2]>,
    pub note: String,
    pub has_tick: bool,
}

fn line(Line { row, record, field, values, note, has_tick }: Line) -> AnyView {
    let tick = has_tick.then(|| {
        let look = Look::of("checkbox", "").with("aria-label", format!("Import anyway: row {row}, {record}"));
        view! { <label class="inline"><input {..look.spread()} type="checkbox" name=OVERWRITE value=row /> "Import anyway"</label> }
    });
    let [old, new] = values.map_or([None, None], |values| values.map(|value| Some(cell(value))));
    view! {
        <tr>
            <td class="row-number">{row}</td>
            <td class="record">{record}</td>
            <td class="changed-field">{(!field.is_empty()).then_some(field)}</td>
            <td class="old">{old}</td>
            <td class="new">{new}</td>
            <td class="remarks">{note} {tick}</td>
        </tr>
    }
    .into_any()
}

pub(super) fn changes(Changes { label, count, advice, is_warning, is_kept, lines }: Changes) -> AnyView {
    let skip = lines
        .iter()
        .any(|line| line.has_tick)
        .then(|| view! { <a class="skip" href="#import-buttons">"Skip to the buttons"</a> });
    let [old, new] = if is_kept { ["Stays", "In the file"] } else { ["Old", "New"] };
    let headers = ["Row", "Record", "Field", old, new, "Note"].map(|name| view! { <th scope="col">{name}</th> });
    view! {
        <section {..Look::card(if is_warning { "import-changes warning" } else { "import-changes" }).spread()}>
            <div class="card-head"><h2>{label.clone()}</h2> <p class="quiet">{count}</p></div>
            {advice.map(|advice| view! { <p class="advice">{advice}</p> })}
            {skip}
            <div {..Look::of("table", "table").spread()} role="group" tabindex="0" aria-label=label>
                <table class=is_kept.then_some("kept")>
                    <thead><tr>{headers}</tr></thead>
                    <tbody>{lines.into_iter().map(line).collect_view()}</tbody>
                </table>
            </div>
        </section>
    }
    .into_any()
}
