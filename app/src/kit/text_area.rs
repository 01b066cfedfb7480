use leptos::prelude::*;

/// A `<textarea>` that holds `text`. Leptos does not escape a textarea's children, so never write one by hand.
///
/// Pass attributes with `attr:`.
#[component]
pub fn TextArea(text: String) -> impl IntoView {
    // Parsing a document drops a line break straight after the tag. Setting `innerHTML` does not.
    let lead = if cfg!(feature = "ssr") { "\n" } else { "" };
    view! { <textarea inner_html=format!("{lead}{}", escape(&text))></textarea> }
}

/// For the text of `<textarea>` and `<title>`.
pub(crate) fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;")
}
