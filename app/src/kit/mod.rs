//! The components that pages are made of. Each takes default attributes from the [`Theme`].

pub(crate) mod combobox;
mod confirm;
pub(crate) mod form;
mod icon;
mod paging;
mod plain_field;
mod search;
mod table;
mod text_area;
mod theme;
mod upload;

pub use confirm::{Confirm, confirm};
pub use form::{Control, Form, FormField, form};
pub use icon::Icon;
use leptos::prelude::*;
pub(crate) use paging::Paging;
pub(crate) use plain_field::{PlainField, plain_field};
pub(crate) use search::SearchEvent;
pub use search::{ParameterKind, Search, SearchControl, SearchForm, search_form};
pub(crate) use table::{Cell, Table, cell, selectable_table, table};
#[cfg(feature = "ssr")]
pub(crate) use table::{Column, FileCell, Row};
#[cfg(feature = "ssr")]
pub(crate) use text_area::escape;
pub use text_area::text_area;
pub(crate) use text_area::text_area_with;
pub(crate) use theme::Look;
pub use theme::{Theme, themed};
pub(crate) use upload::{UploadForm, upload_form};

use crate::page::Tone;
use crate::{Button, Link};

/// Renders a link, or for one that posts, a form of its own.
pub fn button(Button { link: Link { label, href, icon }, tone, posts, attributes }: Button) -> AnyView {
    let look = match tone {
        Tone::Plain => Look::button(),
        Tone::Primary => Look::primary_button(),
        Tone::Danger => Look::button().also("danger-button", "danger"),
    };
    let (look, icon) = (look.given(attributes).spread(), icon.map(Icon::view));
    if posts {
        view! { <form method="post" action=href><button {..look}>{icon} {label}</button></form> }.into_any()
    } else {
        view! { <a {..look} href=href>{icon} {label}</a> }.into_any()
    }
}

/// What stands in place of content, with the next step.
pub fn empty_state(icon: Icon, title: String, advice: String, next: Option<Button>) -> AnyView {
    view! {
        <div {..Look::of("empty-state", "empty").spread()}>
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
    view! { <div {..Look::of("notice", "notice").spread()}>{Icon::Info.view()} <p>{text}</p></div> }.into_any()
}

/// A message at a field.
pub(crate) fn field_error(message: String, attributes: bakehouse_entity::Attributes) -> AnyView {
    let look = Look::of("error", "").hooks("error-message").given(attributes).spread();
    view! { <div class="field-error"><p {..look}>{message}</p></div> }.into_any()
}
