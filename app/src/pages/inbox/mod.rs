//! The user's notifications, as a page and inside the bell.

#[cfg(feature = "ssr")]
mod server;

use std::time::Duration;

use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use crate::client::{Latest, Live, dom, fetch_json, post_json};
use crate::kit::{Icon, Look, Paging, button, empty_state};
use crate::{Access, Button, Page};

/// Many notifications at once are one reload.
const SETTLING: Duration = Duration::from_millis(60);

pub(crate) struct Notifications;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Model {
    items: Vec<Item>,
    unread: u64,
    paging: Paging,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Item {
    id: i64,
    title: String,
    message: String,
    kind: String,
    icon: Icon,
    link: Option<String>,
    actions: Vec<Button>,
    age: String,
    is_read: bool,
}

impl Page for Notifications {
    const ROUTE: &'static str = "/admin/notifications";
    const ACCESS: Access = Access::SignedIn;
    type Model = Model;

    fn view(model: Model) -> AnyView {
        let inbox = Inbox::new("inbox", Some(model), true.into());
        view! {
            <section id="inbox" tabindex="-1" {..Look::card("inbox").spread()}>
                <div class="card-head"><h2>"Inbox"</h2> {inbox.read_all()}</div>
                {inbox.list()}
            </section>
        }
        .into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show).post(server::change)
    }
}

/// The model alone. Unlike a screen, it leaves a waiting toast for the page that it is meant for.
pub(crate) fn data_url(page: u64) -> String {
    format!("{}?data&page={page}", Notifications::ROUTE)
}

/// A request that got no answer, or a refusal.
#[derive(Clone)]
enum Failed {
    Load { page: u64 },
    Post { form: String },
}

/// One page of the inbox, kept up to date while it is in sight.
#[derive(Clone, Copy)]
pub(crate) struct Inbox {
    /// The id of the element around it.
    container: &'static str,
    shown: RwSignal<Option<Model>>,
    failed: RwSignal<Option<Failed>>,
    latest: Latest,
    live: Live,
}

impl Inbox {
    pub fn new(container: &'static str, first: Option<Model>, is_in_sight: Signal<bool>) -> Self {
        let has_first = first.is_some();
        let inbox = Self {
            container,
            shown: RwSignal::new(first),
            failed: RwSignal::new(None),
            latest: Latest::new(),
            live: expect_context(),
        };
        Effect::new(move |was_in_sight: Option<bool>| {
            inbox.live.inbox.track();
            match (is_in_sight.get(), was_in_sight) {
                (true, Some(true)) => inbox.load(inbox.page(), SETTLING),
                (true, _) if !has_first => inbox.load(1, Duration::ZERO),
                _ => {}
            }
            is_in_sight.get()
        });
        inbox
    }

    fn page(self) -> u64 {
        self.shown.try_with_untracked(|shown| shown.as_ref().map(|model| model.paging.page)).flatten().unwrap_or(1)
    }

    fn show(self, model: Option<Model>, request: Failed) {
        let Some(model) = model else {
            self.failed.try_set(Some(request));
            return;
        };
        self.failed.try_set(None);
        if !self.live.is_open() {
            self.live.unread.set(model.unread);
        }
        self.shown.try_set(Some(model));
    }

    fn load(self, page: u64, pause: Duration) {
        self.latest.run(pause, async move { fetch_json(&data_url(page)).await }, move |model| {
            self.show(model, Failed::Load { page })
        });
    }

    fn post(self, form: String) {
        let url = data_url(self.page());
        leptos::task::spawn_local(async move { self.show(post_json(&url, &form).await, Failed::Post { form }) });
    }

    fn problem(self, request: Failed) -> AnyView {
        let text = match request {
            Failed::Load { .. } => "Your notifications could not be loaded.",
            Failed::Post { .. } => "That could not be saved.",
        };
        let try_again = move |_| {
            // The button is about to go.
            dom::focus(&format!("#{}", self.container));
            self.failed.set(None);
            match request.clone() {
                Failed::Load { page } => self.load(page, Duration::ZERO),
                Failed::Post { form } => self.post(form),
            }
        };
        view! {
            <div class="validation-summary inbox-problem" role="alert">
                {Icon::Alert.view()}
                <p>{text} " The server may be out of reach, or you may have been signed out."</p>
                <button type="button" class="text-button" on:click=try_again>"Try again"</button>
            </div>
        }
        .into_any()
    }

    /// A form of one button, which the live client sends without leaving.
    fn act(self, what: &'static str, id: i64, button: AnyView) -> AnyView {
        let submit = move |event: leptos::ev::SubmitEvent| {
            event.prevent_default();
            // The button is about to go.
            dom::focus(&format!("#{}", self.container));
            self.post(format!("{what}={id}"));
        };
        let action = format!("{}?page={}", Notifications::ROUTE, self.page());
        view! { <form method="post" action=action on:submit=submit><input type="hidden" name=what value=id />{button}</form> }.into_any()
    }

    pub fn read_all(self) -> AnyView {
        let has_unread = Memo::new(move |_| self.live.unread.get() > 0);
        let form = move || {
            self.act("read_all", 0, view! { <button class="text-button">"Mark all as read"</button> }.into_any())
        };
        (move || has_unread.get().then(form)).into_any()
    }

    pub fn list(self) -> AnyView {
        let items = move || self.shown.get().map(|model| model.items).unwrap_or_default();
        let is_empty = Memo::new(move |_| self.shown.read().as_ref().is_some_and(|model| model.items.is_empty()));
        let empty =
            || empty_state(Icon::Bell, "Nothing new".into(), "What you are told of will show here.".into(), None);
        let paging = Memo::new(move |_| self.shown.read().as_ref().map(|model| model.paging).unwrap_or_default());
        let turn = Callback::new(move |page| {
            dom::focus(&format!("#{}", self.container));
            self.load(page, Duration::ZERO);
        });
        view! {
            {move || self.failed.get().map(|request| self.problem(request))}
            <ul class="notices">
                <For each=items key=|item| (item.id, item.is_read, item.age.clone()) children=move |item| self.item(item) />
            </ul>
            {move || is_empty.get().then(empty)}
            {move || paging.get().view(&format!("{}?", Notifications::ROUTE), (self.container == "bell").then_some(turn))}
        }
        .into_any()
    }

    fn item(self, Item { id, title, message, kind, icon, link, actions, age, is_read }: Item) -> AnyView {
        let tool = |what: &'static str, label: &'static str, icon: Icon| {
            self.act(what, id, view! { <button class="icon-button" title=label aria-label=format!("{label}: {title}")>{icon.view()}</button> }.into_any())
        };
        let tools = view! { {(!is_read).then(|| tool("read", "Mark as read", Icon::Check))} {tool("delete", "Delete", Icon::Trash)} };
        let followed = move |event: leptos::ev::MouseEvent| {
            if !is_read && dom::closest(&event, "a, button").is_some() {
                self.post(format!("read={id}"));
            }
        };
        let title = match link {
            Some(link) => view! { <a href=link>{title}</a> }.into_any(),
            None => title.into_any(),
        };
        view! {
            <li class:unread=!is_read>
                <span class=format!("notice-icon {kind}")>{icon.view()}</span>
                <div class="notice-text" on:click=followed>
                    <p class="notice-title">{(!is_read).then(|| view! { <span class="unseen">"Unread: "</span> })} {title}</p>
                    {(!message.is_empty()).then(|| view! { <p class="notice-message">{message}</p> })}
                    <p class="quiet">{age}</p>
                    {(!actions.is_empty()).then(|| view! { <div class="actions">{actions.into_iter().map(button).collect_view()}</div> })}
                </div>
                {tools}
            </li>
        }
        .into_any()
    }
}
