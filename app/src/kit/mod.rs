//! The components that pages are made of.

mod confirm;
pub(crate) mod form;
mod icon;
mod table;
mod text_area;

pub(crate) use confirm::{Confirm, confirm};
pub use icon::Icon;
use leptos::prelude::*;
pub(crate) use table::{Cell, Table, cell, table};
#[cfg(feature = "ssr")]
pub(crate) use table::{Column, Row};
pub use text_area::TextArea;
#[cfg(feature = "ssr")]
pub(crate) use text_area::escape;

use crate::page::Tone;
use crate::{Button, Link};

pub fn button(Button { link: Link { label, href, icon }, tone, posts }: Button) -> AnyView {
    let class = match tone {
        Tone::Plain => "button",
        Tone::Primary => "button primary",
        Tone::Danger => "button danger",
    };
    let icon = icon.map(Icon::view);
    if posts {
        view! { <form method="post" action=href><button class=class>{icon} {label}</button></form> }.into_any()
    } else {
        view! { <a class=class href=href>{icon} {label}</a> }.into_any()
    }
}

/// What stands in place of content, with the next step.
pub fn empty_state(icon: Icon, title: String, advice: String, next: Option<Button>) -> AnyView {
    view! {
        <div class="empty">
            <span class="empty-icon">{icon.view()}</span>
            <h2>{title}</h2>
            <p>{advice}</p>
            {next.map(button)}
        </div>
    }
    .into_any()
}

/// A sentence that the reader should not miss.
pub fn notice(text: String) -> AnyView {
    view! { <div class="notice">{Icon::Info.view()} <p>{text}</p></div> }.into_any()
}
