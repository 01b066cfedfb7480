use bakehouse_entity::Attributes;
use leptos::attr::Attribute;
use leptos::prelude::*;

use super::Look;

/// A `<textarea>` that holds `text`. Leptos does not escape a textarea's children, so never write one by hand.
pub fn text_area(name: String, text: &str, attributes: Attributes) -> AnyView {
    text_area_with(text, (leptos::attr::name(name), Look::of("textarea", "").given(attributes).spread()))
}

pub(crate) fn text_area_with(text: &str, attributes: impl Attribute + 'static) -> AnyView {
    // Parsing a document drops a line break straight after the tag. Setting `innerHTML` does not.
    let lead = if cfg!(feature = "ssr") { "\n" } else { "" };
    view! { <textarea {..attributes} inner_html=format!("{lead}{}", escape(text))></textarea> }.into_any()
}

/// For the text of `<textarea>` and `<title>`.
pub(crate) fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;")
}
