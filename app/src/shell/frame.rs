//! The sidebar and the top bar. The drawer and the user menu are popovers, so they open before the client is live.

use leptos::prelude::*;

use crate::client::{Navigator, dom};
use crate::kit::{Icon, Look};
use crate::page::MenuGroup;
use crate::pages::account::{Profile, SignOut, Theme};
use crate::pages::history::OwnChanges;
use crate::pages::search::Everywhere;
use crate::{Link, Page};

fn brand(navigator: Navigator) -> impl IntoView {
    view! {
        <span class="brand-mark">{Icon::Loaf.view()}</span>
        <span class="brand-name">{move || navigator.screen().site_name.clone()}</span>
    }
}

/// The site's name, above a page that has no user.
pub(super) fn banner(navigator: Navigator) -> AnyView {
    view! { <header class="brand">{brand(navigator)}</header> }.into_any()
}

/// Above a public page.
pub(super) fn masthead(navigator: Navigator, is_signed_in: bool) -> AnyView {
    view! {
        <header class="masthead">
            <span class="brand">{brand(navigator)}</span>
            <a {..Look::button().spread()} href="/admin">{if is_signed_in { "Back office" } else { "Sign in" }}</a>
        </header>
    }
    .into_any()
}

pub(super) fn frame(navigator: Navigator) -> AnyView {
    let menu = Memo::new(move |_| navigator.screen().menu.clone());
    let path = Memo::new(move |_| navigator.screen().path.clone());
    let user = Memo::new(move |_| navigator.screen().user.clone().unwrap_or_default());
    let group = move |MenuGroup { label, links }: MenuGroup| {
        view! {
            {label.map(|label| view! { <p class="menu-label">{label}</p> })}
            <ul>{links.into_iter().map(|link| menu_link(link, path)).collect_view()}</ul>
        }
    };
    view! {
        <header class="top-bar">
            <a class="skip" href="#main">"Skip to the page"</a>
            <button type="button" class="icon-button drawer-button" popovertarget="sidebar" aria-label="Menu">{Icon::Menu.view()}</button>
            <a class="brand" href="/admin" aria-label=move || navigator.screen().site_name.clone()>{brand(navigator)}</a>
            <form class="top-search" role="search" aria-label="Everywhere" action=Everywhere::ROUTE>
                <span class="search">{Icon::Search.view()} <input {..Look::search("Find anything").with("maxlength", "500").spread()} type="text" name="q" /></span>
            </form>
            {untrack(|| navigator.screen().bell.clone()).map(super::bell::bell)}
            <button type="button" class="user-button" popovertarget="user-menu" aria-label=move || format!("Account: {}", user.get().0)>
                <span class="avatar" aria-hidden="true">{move || user.get().0.chars().take(1).flat_map(char::to_uppercase).collect::<String>()}</span>
                <span class="user-email">{move || user.get().0}</span>
                {Icon::Down.view()}
            </button>
            <div id="user-menu" class="user-menu" popover="auto">
                <p><strong>{move || user.get().0}</strong> <span class="quiet">{move || user.get().1}</span></p>
                {themes(path)}
                <a href=Profile::ROUTE>{Icon::User.view()} "Profile"</a>
                <a href=OwnChanges::ROUTE>{Icon::History.view()} "Your changes"</a>
                <form method="post" action=SignOut::ROUTE data-native="">
                    <button>{Icon::SignOut.view()} "Sign out"</button>
                </form>
            </div>
        </header>
        <nav id="sidebar" class="sidebar" popover="auto" aria-label="Main">
            {move || menu.get().into_iter().map(group).collect_view()}
        </nav>
    }
    .into_any()
}

fn menu_link(Link { label, href, icon }: Link, path: Memo<String>) -> AnyView {
    let target = href.clone();
    let current = move || {
        let is_within = |rest: &str| rest.is_empty() || (rest.starts_with('/') && target != "/admin");
        path.read().strip_prefix(&target).is_some_and(is_within).then_some("page")
    };
    view! { <li><a href=href aria-current=current>{icon.unwrap_or(Icon::Table).view()} <span>{label}</span></a></li> }
        .into_any()
}

fn themes(path: Memo<String>) -> AnyView {
    let choice = |(theme, label, icon): (&'static str, &'static str, Icon)| {
        let choose = move |event: leptos::ev::MouseEvent| {
            event.prevent_default();
            dom::set_theme(theme);
        };
        view! { <button name="theme" value=theme on:click=choose>{icon.view()} {label}</button> }
    };
    view! {
        <form class="themes" method="post" action=Theme::ROUTE aria-label="Theme">
            <input type="hidden" name="next" value=path />
            {[("light", "Light", Icon::Sun), ("dark", "Dark", Icon::Moon), ("system", "System", Icon::Screen)].map(choice)}
        </form>
    }
    .into_any()
}
