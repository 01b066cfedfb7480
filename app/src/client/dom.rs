//! Small acts on the document. A failure in any of them is harmless, so none is reported.
//!
//! Forms are reached through the document and never through their own properties, which a column named `action` or
//! `elements` would replace.

use leptos::prelude::*;
use wasm_bindgen::JsCast;
use web_sys::{Element, Event, FormData, HtmlDocument, HtmlElement, HtmlFormElement};

use crate::page::{FORM_KEY, THEME_COOKIE};

pub fn find(selector: &str) -> Option<Element> {
    document().query_selector(selector).ok().flatten()
}

pub fn find_all<T: JsCast>(selector: &str) -> Vec<T> {
    let Ok(nodes) = document().query_selector_all(selector) else { return Vec::new() };
    (0..nodes.length()).filter_map(|index| nodes.get(index)?.dyn_into().ok()).collect()
}

/// Gives whether there was such an element.
pub fn focus(selector: &str) -> bool {
    find_all::<HtmlElement>(selector).first().is_some_and(|element| element.focus().is_ok())
}

/// The nearest element that matches, from an event's target upwards.
pub fn closest(event: &Event, selector: &str) -> Option<Element> {
    event.target()?.dyn_into::<Element>().ok()?.closest(selector).ok()?
}

/// What the form would post now, but for its one-time key.
pub fn form_pairs(form: &HtmlFormElement) -> Vec<(String, String)> {
    let entries = FormData::new_with_form(form).ok().and_then(|data| js_sys::try_iter(&data).ok()?);
    let pair = |entry: js_sys::Array| Some((entry.get(0).as_string()?, entry.get(1).as_string()?));
    let pairs = entries.into_iter().flatten().filter_map(|entry| pair(entry.ok()?.unchecked_into()));
    pairs.filter(|(name, _)| name != FORM_KEY).collect()
}

pub fn has_within(element: &Element, selector: &str) -> bool {
    element.query_selector(selector).ok().flatten().is_some()
}

pub fn here() -> String {
    window().location().href().unwrap_or_default()
}

/// Selects an element's text and copies it. Unlike the clipboard API, this also works on plain HTTP.
pub fn copy(selector: &str) -> bool {
    let selection = window().get_selection().ok().flatten().zip(find(selector));
    selection.is_some_and(|(selection, element)| selection.select_all_children(&element).is_ok())
        && document().unchecked_into::<HtmlDocument>().exec_command("copy").unwrap_or(false)
}

pub fn has_unsaved_changes() -> bool {
    find("[data-unsaved]").is_some()
}

/// Asks before typing is dropped, in any form but `sent`.
pub fn may_drop_typing(question: &str, sent: Option<&Element>) -> bool {
    let unsaved = find_all::<Element>("[data-unsaved]");
    unsaved.iter().all(|form| Some(form) == sent) || window().confirm_with_message(question).unwrap_or(true)
}

pub fn may_leave() -> bool {
    may_drop_typing("Leave this page? Your changes have not been saved.", None)
}

/// Before a real page load that the user has already agreed to.
pub fn forget_unsaved_changes() {
    for form in find_all::<Element>("[data-unsaved]") {
        _ = form.remove_attribute("data-unsaved");
    }
}

pub fn set_theme(theme: &str) {
    if let Some(root) = document().document_element() {
        _ = if theme == "system" {
            root.remove_attribute("data-theme")
        } else {
            root.set_attribute("data-theme", theme)
        };
    }
    _ = document()
        .unchecked_into::<HtmlDocument>()
        .set_cookie(&format!("{THEME_COOKIE}={theme}; Path=/; Max-Age=31536000; SameSite=Lax"));
}
