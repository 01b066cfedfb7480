use leptos::prelude::*;

use crate::Page;
use crate::client::Live;
use crate::kit::Icon;
use crate::page::BellLook;
use crate::pages::inbox::{Inbox, Notifications};

pub(super) fn bell(look: BellLook) -> AnyView {
    let (unread, is_open) = (expect_context::<Live>().unread, RwSignal::new(false));
    let inbox = Inbox::new("bell", None, is_open.into());
    let label = move || match unread.get() {
        0 => "Notifications".to_owned(),
        count => format!("Notifications, {count} unread"),
    };
    let count = move || match unread.get() {
        0 => None,
        count => Some(
            view! { <span class="bell-count" aria-hidden="true">{if count > 99 { "99+".into() } else { count.to_string() }}</span> },
        ),
    };
    let toggled = move |_| is_open.set(crate::client::dom::find("#bell:popover-open").is_some());
    view! {
        <button type="button" class="icon-button bell-button" popovertarget="bell" aria-label=label>{Icon::Bell.view()} {count}</button>
        <span class="unseen" aria-live="polite">{move || (unread.get() > 0).then(label)}</span>
        <section id="bell" class="bell" class:panel=look.is_panel class:left=look.is_left data-theme=look.theme popover="auto" tabindex="-1" aria-label="Notifications" on:toggle=toggled>
            <div class="bell-head">
                <h2>"Notifications"</h2>
                {inbox.read_all()}
                <button type="button" class="icon-button" popovertarget="bell" popovertargetaction="hide" aria-label="Close">{Icon::Close.view()}</button>
            </div>
            <div class="bell-body">{inbox.list()}</div>
            <a class="bell-foot" href=Notifications::ROUTE>"See all"</a>
        </section>
    }
    .into_any()
}
