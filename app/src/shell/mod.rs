//! What surrounds every page: the document, the sidebar, the top bar and toasts.

#[cfg(feature = "ssr")]
mod document;
mod frame;

use std::sync::Arc;

#[cfg(feature = "ssr")]
pub use document::{Assets, SITE_STYLE, document};
use leptos::prelude::*;

use crate::client::{Navigator, Toast};
use crate::kit::{Icon, button};
use crate::page::Screen;
use crate::{Heading, Pages};

/// The contents of `<body>`, on the server and in the browser alike.
pub(crate) fn shell(pages: Arc<Pages>, screen: Arc<Screen>) -> AnyView {
    let mut theme = pages.theme.clone();
    screen.theme.iter().for_each(|(part, attributes)| _ = theme.set(part, attributes));
    provide_context(Arc::new(theme));
    provide_context(screen.forms);
    let navigator = Navigator::start(pages.clone(), screen);
    // Keyed by visit, so that a new page never inherits the old one's inputs.
    let page = move |(_, screen): (u32, Arc<Screen>)| {
        Effect::new(move || navigator.settle());
        view! {
            {heading(screen.heading.clone())}
            {pages.render(&screen)}
        }
    };
    let is_signed_in = Memo::new(move |_| navigator.screen().user.is_some());
    view! {
        <div class="layout" class:bare=move || !is_signed_in.get()>
            <div class="progress" class:running=move || navigator.is_busy()></div>
            {move || if is_signed_in.get() { frame::frame(navigator) } else { frame::banner(navigator) }}
            <main id="main">
                <For each=move || [navigator.visit()] key=|visit| visit.0 children=page />
            </main>
            <div class="toasts" role="status">
                <For each=move || navigator.toast.get() key=|toast| toast.serial children=move |shown| toast(navigator, shown) />
            </div>
        </div>
    }
    .into_any()
}

fn heading(Heading { title, crumbs, actions }: Heading) -> AnyView {
    let crumbs = (!crumbs.is_empty()).then(|| {
        let crumbs = crumbs.into_iter().map(|crumb| view! { <li><a href=crumb.href>{crumb.label}</a></li> });
        view! { <nav class="crumbs" aria-label="Breadcrumbs"><ol>{crumbs.collect_view()}</ol></nav> }
    });
    view! {
        <div class="heading">
            <div class="heading-text">{crumbs} <h1 tabindex="-1">{title}</h1></div>
            <div class="actions">{actions.into_iter().map(button).collect_view()}</div>
        </div>
    }
    .into_any()
}

fn toast(navigator: Navigator, Toast { message, is_problem, .. }: Toast) -> AnyView {
    view! {
        <div class="toast" class:problem=is_problem>
            {if is_problem { Icon::Alert } else { Icon::Check }.view()}
            <p>{message}</p>
            <button type="button" class="icon-button needs-client" aria-label="Dismiss" on:click=move |_| navigator.toast.set(None)>
                {Icon::Close.view()}
            </button>
        </div>
    }
    .into_any()
}
