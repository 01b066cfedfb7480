//! The live client. It compiles on the server too, where effects and event handlers never run.

pub(crate) mod dom;
mod double_click;
mod fetch;
mod listeners;
mod live;
mod navigator;
pub(crate) mod security_key;
mod submit;

pub(crate) use fetch::{Latest, fetch_json, fetch_model, post_json};
pub(crate) use live::Live;
pub(crate) use navigator::{KeptSelection, Navigator, Toast};
pub(crate) use submit::SENT;

/// The id of the script element that holds the first screen.
pub(crate) const SCREEN_ELEMENT: &str = "bh-screen";

/// Brings the server's HTML to life. Call it once, from the wasm entry point, with the server's plugins.
#[cfg(feature = "hydrate")]
pub fn hydrate(plugins: Vec<Box<dyn crate::Plugin>>) {
    use std::sync::Arc;

    use leptos::prelude::document;

    std::panic::set_hook(Box::new(|panic| leptos::logging::error!("{panic}")));
    let pages = Arc::new(crate::Pages::of(&crate::pages::with_built_in(plugins)));
    let json =
        document().get_element_by_id(SCREEN_ELEMENT).and_then(|script| script.text_content()).unwrap_or_default();
    match serde_json::from_str::<crate::page::Screen>(&json) {
        Ok(screen) if pages.has(&screen.page) => {
            leptos::mount::hydrate_body(move || crate::shell::shell(pages, Arc::new(screen)))
        }
        // The page goes on working as plain HTML.
        Ok(screen) => leptos::logging::warn!("The client has no page for {}", screen.page),
        Err(error) => leptos::logging::error!("The page's data cannot be read: {error}"),
    }
}
