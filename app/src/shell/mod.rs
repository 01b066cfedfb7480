//! What surrounds every page: the document, the sidebar, the top bar and toasts.

mod bell;
#[cfg(feature = "ssr")]
mod document;
#[cfg(feature = "ssr")]
mod form_key;
mod frame;

use std::sync::Arc;

#[cfg(feature = "ssr")]
pub use document::{Assets, PLUGINS_STYLE, SITE_STYLE, document};
#[cfg(feature = "ssr")]
pub use form_key::with_form_key;
use leptos::prelude::*;

use crate::client::{Live, Navigator, Toast};
use crate::kit::{Icon, button};
use crate::page::Screen;
use crate::{Heading, Layout, Pages};

/// The contents of `<body>`, on the server and in the browser alike.
pub(crate) fn shell(pages: Arc<Pages>, screen: Arc<Screen>) -> AnyView {
    let mut theme = pages.theme.clone();
    screen.theme.iter().for_each(|(part, attributes)| _ = theme.set(part, attributes));
    provide_context(Arc::new(theme));
    provide_context(screen.forms);
    let navigator = Navigator::start(pages.clone(), screen);
    let live = Live::start(navigator);
    // Keyed by visit, so that a new page never inherits the old one's inputs.
    let page = move |(_, screen): (u32, Arc<Screen>)| {
        Effect::new(move || navigator.settle());
        view! {
            {heading(screen.heading.clone())}
            {pages.render(&screen)}
        }
    };
    let standing = Memo::new(move |_| (navigator.screen().layout, navigator.screen().user.is_some()));
    let top = move || match standing.get() {
        (Layout::Public, is_signed_in) => frame::masthead(navigator, is_signed_in),
        (_, true) => frame::frame(navigator),
        (_, false) => frame::banner(navigator),
    };
    view! {
        <div class="layout" class:bare=move || standing.get() == (Layout::Admin, false) class:public=move || standing.get().0 == Layout::Public>
            <div class="progress" class:running=move || navigator.is_busy()></div>
            {top}
            <main id="main">
                <div class="change-notice" aria-live="polite">{move || changed(navigator, live)}</div>
                <For each=move || [navigator.visit()] key=|visit| visit.0 children=page />
            </main>
            <div class="toasts" role="status">
                <For each=move || navigator.toast.get() key=|toast| toast.serial children=move |shown| toast(navigator, shown) />
            </div>
        </div>
    }
    .into_any()
}

/// Says that someone else has changed what the page shows. Reloading is left to the viewer, who may be typing.
fn changed(navigator: Navigator, live: Live) -> Option<AnyView> {
    let (action, screen) = (live.changed.get()?, navigator.screen());
    let text = match (&screen.heading.watch.entity, &screen.heading.watch.key) {
        (None, _) => return None,
        (_, None) => "Someone else has changed this list. ",
        _ if action == "deleted" => "Someone else has deleted this record. ",
        _ => "Someone else has changed this record. ",
    };
    let location = window().location();
    let here = location.pathname().ok()? + &location.search().ok()?;
    let notice = view! {
        <div class="notice">
            {Icon::Info.view()}
            <p>{text} <a href=here>"Reload"</a></p>
            <button type="button" class="icon-button" aria-label="Dismiss" on:click=move |_| live.watch()>{Icon::Close.view()}</button>
        </div>
    };
    Some(notice.into_any())
}

fn heading(Heading { title, crumbs, actions, .. }: Heading) -> AnyView {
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

fn toast(navigator: Navigator, Toast { message, is_problem, undo, .. }: Toast) -> AnyView {
    let undo = undo.map(|path| view! { <form action=path><input class="undo" type="submit" value="Undo" /></form> });
    view! {
        <div class="toast" class:problem=is_problem>
            {if is_problem { Icon::Alert } else { Icon::Check }.view()}
            <p>{message}</p>
            {undo}
            <button type="button" class="icon-button needs-client" aria-label="Dismiss" on:click=move |_| navigator.toast.set(None)>
                {Icon::Close.view()}
            </button>
        </div>
    }
    .into_any()
}
