use std::sync::Arc;

use leptos::nonce::use_nonce;
use leptos::prelude::*;

use crate::client::SCREEN_ELEMENT;
use crate::page::{Screen, Site};

/// Where the host serves `site.stylesheet`.
pub const SITE_STYLE: &str = "/-/site.css";

pub const PLUGINS_STYLE: &str = "/-/plugins.css";

/// The URLs of the embedded files.
#[derive(Clone, Copy)]
pub struct Assets {
    pub style: &'static str,
    pub icon: &'static str,
    /// The script and the wasm, unless the server was built without a client.
    pub client: Option<(&'static str, &'static str)>,
}

/// A whole HTML document for a screen. One that `follows_click` ignores the pointer for a moment.
pub fn document(
    site: &Site,
    screen: Arc<Screen>,
    assets: Assets,
    theme: Option<&'static str>,
    follows_click: bool,
) -> AnyView {
    let client = assets.client.map(|(script, wasm)| {
        // A script's text is raw, so stored text could otherwise close the element.
        let json = serde_json::to_string(&*screen).unwrap_or_default().replace('<', "\\u003c");
        let start = format!("import start from \"{script}\"; start({{ module_or_path: \"{wasm}\" }});");
        view! {
            <script type="application/json" id=SCREEN_ELEMENT inner_html=json></script>
            <script type="module" nonce=use_nonce() inner_html=start></script>
        }
    });
    view! {
        <!DOCTYPE html>
        <html lang="en" data-theme=theme>
            <head>
                <meta charset="utf-8" />
                <meta name="viewport" content="width=device-width, initial-scale=1" />
                <title inner_html=crate::kit::escape(&screen.title())></title>
                <link rel="icon" type="image/svg+xml" href=assets.icon />
                <link rel="stylesheet" href=assets.style />
                {(!site.style().0.is_empty()).then(|| view! { <link rel="stylesheet" href=format!("{PLUGINS_STYLE}?{}", site.style().1) /> })}
                {site.office().config().looks.stylesheet.as_ref().map(|_| view! { <link rel="stylesheet" href=SITE_STYLE /> })}
                {client}
            </head>
            <body class=follows_click.then_some("after-click")>{super::shell(site.pages(), screen)}</body>
        </html>
    }
    .into_any()
}
