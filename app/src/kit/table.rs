use leptos::prelude::*;

use serde::{Deserialize, Serialize};

use super::Icon;
use crate::Link;
use crate::kit::Look;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Table {
    /// Names the table for a screen reader.
    pub(crate) label: String,
    pub(crate) columns: Vec<Column>,
    pub(crate) rows: Vec<Row>,
}

#[cfg(feature = "ssr")]
impl Table {
    /// With no sorting, selecting or icons at the row's end.
    pub(crate) fn plain(label: &str, columns: &[&str], rows: impl Iterator<Item = Vec<Cell>>) -> Self {
        let columns = columns.iter().map(|label| Column { label: (*label).to_owned(), ..Column::default() }).collect();
        let rows = rows.map(|cells| Row { title: String::new(), key: None, cells, actions: Vec::new() }).collect();
        Self { label: label.to_owned(), columns, rows }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Column {
    pub label: String,
    pub is_number: bool,
    /// The list sorted by this column, or sorted the other way when it already is.
    pub sort_href: Option<String>,
    /// When the list is sorted by it, whether downwards.
    pub descending: Option<bool>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Row {
    pub title: String,
    /// For selecting it.
    pub key: Option<String>,
    pub cells: Vec<Cell>,
    pub actions: Vec<Link>,
}

/// A value, ready to show.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Cell {
    Null,
    Text(String),
    /// Said of a value that is not shown, such as "Empty text".
    Remark(String),
    Code(String),
    /// Wrapped, where other text is cut.
    Long(String),
    Buttons(Vec<crate::Button>),
    Badge(String),
    Truth(bool),
    /// The row's own record.
    Title(String, String),
    /// Another record.
    Link(String, String),
    File(Box<FileCell>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FileCell {
    pub about: String,
    /// Its address, and its text for those who cannot see it.
    pub image: Option<(String, String)>,
    pub buttons: Vec<crate::Button>,
}

/// A longer text is cut where a table lacks the room, and has a tooltip.
const NEVER_CUT: usize = 16;

fn text_cell(class: &'static str, text: String, href: Option<String>) -> AnyView {
    let tooltip = (text.chars().count() > NEVER_CUT).then(|| text.clone());
    match href {
        Some(href) => view! { <a class=class href=href title=tooltip>{text}</a> }.into_any(),
        None => view! { <span class=class title=tooltip>{text}</span> }.into_any(),
    }
}

pub(crate) fn cell(cell: Cell) -> AnyView {
    let span = |class: &'static str, text: String| view! { <span class=class>{text}</span> }.into_any();
    let badge =
        |class: &str, text: String| view! { <span {..Look::of("badge", class).spread()}>{text}</span> }.into_any();
    match cell {
        Cell::Null => view! { <span class="null" role="img" aria-label="No value">"—"</span> }.into_any(),
        Cell::Text(text) => text_cell("text", text, None),
        Cell::Remark(text) => span("remark", text),
        Cell::Code(text) => text_cell("text code", text, None),
        Cell::Long(text) => span("long-text", text),
        Cell::Buttons(buttons) => {
            view! { <div class="actions">{buttons.into_iter().map(super::button).collect_view()}</div> }.into_any()
        }
        Cell::File(file) => {
            let image = file.image.map(|(address, text)| view! { <img src=address alt=text /> });
            view! { <div class="file-cell">{image} {span("remark", file.about)} {self::cell(Cell::Buttons(file.buttons))}</div> }.into_any()
        }
        Cell::Badge(text) => badge("badge", text),
        Cell::Truth(true) => badge("badge good", "Yes".into()),
        Cell::Truth(false) => badge("badge", "No".into()),
        Cell::Title(text, href) => text_cell("text title", text, Some(href)),
        Cell::Link(text, href) => text_cell("text reference", text, Some(href)),
    }
}

pub(crate) fn table(model: Table) -> AnyView {
    render(model, false)
}

/// With a tick named `key` on each row. Put it in a form.
pub(crate) fn selectable_table(model: Table) -> AnyView {
    render(model, true)
}

fn render(Table { label, columns, rows }: Table, is_selectable: bool) -> AnyView {
    let numbers: Vec<bool> = columns.iter().map(|column| column.is_number).collect();
    let has_actions = rows.iter().any(|row| !row.actions.is_empty());
    let row = |Row { title, key, cells, actions }: Row| {
        let tick = |key: String| view! { <input {..Look::of("checkbox", "").with("aria-label", format!("Select {title}")).spread()} type="checkbox" name="key" value=key /> };
        let tick = is_selectable.then(|| view! { <td class="select">{key.map(tick)}</td> });
        let cells = cells
            .into_iter()
            .zip(&numbers)
            .map(|(value, &is_number)| view! { <td class=is_number.then_some("number")>{cell(value)}</td> });
        let action = |Link { label, href, icon }: Link| {
            view! { <a class="icon-button" href=href aria-label=format!("{label} {title}") title=label>{icon.map(Icon::view)}</a> }
        };
        let actions = has_actions
            .then(|| view! { <td class="row-actions">{actions.into_iter().map(action).collect_view()}</td> });
        view! { <tr>{tick} {cells.collect_view()} {actions}</tr> }.into_any()
    };
    let rows = rows.into_iter().map(row).collect_view();
    view! {
        <div {..Look::of("table", "table").spread()} role="group" tabindex="0" aria-label=label>
            <table>
                <thead>
                    <tr>
                        {is_selectable.then(|| view! { <td class="select heading-cell"></td> })}
                        {columns.into_iter().enumerate().map(header).collect_view()}
                        {has_actions.then(|| view! { <th scope="col" class="row-actions"><span class="unseen">"Actions"</span></th> })}
                    </tr>
                </thead>
                <tbody>{rows}</tbody>
            </table>
        </div>
    }
    .into_any()
}

fn header((index, Column { label, is_number, sort_href, descending }): (usize, Column)) -> AnyView {
    let order = descending.map(|descending| if descending { "descending" } else { "ascending" });
    let content = match sort_href {
        Some(href) => {
            view! { <a href=href data-keeps-focus=format!("sort-{index}")>{label} {if descending == Some(true) { Icon::Down } else { Icon::Up }.view()}</a> }
                .into_any()
        }
        None => label.into_any(),
    };
    view! { <th scope="col" class=is_number.then_some("number") aria-sort=order>{content}</th> }.into_any()
}
