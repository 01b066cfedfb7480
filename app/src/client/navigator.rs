//! Moving between pages without a reload.

use std::sync::Arc;

use leptos::prelude::*;
use wasm_bindgen::JsValue;
use web_sys::HtmlElement;

use super::fetch::{Fetched, fetch_screen};
use super::{Latest, dom, listeners};
use crate::Pages;
use crate::page::Screen;

#[derive(Clone)]
pub(crate) struct Toast {
    pub serial: u32,
    pub message: String,
    pub is_problem: bool,
}

/// How a page is reached.
pub(super) enum Move {
    Follow,
    /// With the form's body.
    Post(String),
    /// Back or forward, to a page that was scrolled this far.
    Return(f64),
}

#[derive(Clone, Copy)]
pub(crate) struct Navigator {
    pages: StoredValue<Arc<Pages>>,
    /// Counted from 0, the page that the server rendered.
    visit: RwSignal<(u32, Arc<Screen>)>,
    pub toast: RwSignal<Option<Toast>>,
    busy: RwSignal<bool>,
    latest: Latest,
    /// Where to scroll once the next page is in place.
    scroll: StoredValue<f64>,
    /// The address of the page that is shown.
    pub(super) address: StoredValue<String>,
    /// The input whose typing made the newest entry in the history.
    typed_in: StoredValue<Option<String>>,
}

impl Navigator {
    /// Also provides itself as context.
    pub fn start(pages: Arc<Pages>, screen: Arc<Screen>) -> Self {
        let navigator = Self {
            pages: StoredValue::new(pages),
            toast: RwSignal::new(screen.flash.clone().map(|message| Toast { serial: 0, message, is_problem: false })),
            visit: RwSignal::new((0, screen)),
            busy: RwSignal::new(false),
            latest: Latest::new(),
            scroll: StoredValue::new(0.0),
            address: StoredValue::default(),
            typed_in: StoredValue::default(),
        };
        provide_context(navigator);
        Effect::new(move || listeners::install(navigator));
        navigator
    }

    pub fn visit(self) -> (u32, Arc<Screen>) {
        self.visit.get()
    }

    pub fn screen(self) -> Arc<Screen> {
        self.visit().1
    }

    pub fn is_busy(self) -> bool {
        self.busy.get()
    }

    pub(super) fn serves(self, path: &str) -> bool {
        self.pages.read_value().serves(path)
    }

    pub fn follow(self, url: String) {
        self.go(url, Move::Follow);
    }

    /// Notes the address of a page that has updated itself. One run of typing in one input is one step for Back.
    pub fn record(self, url: &str) {
        let input = dom::find("input:focus:not([type=checkbox], [role=combobox])")
            .and_then(|input| input.get_attribute("name"));
        let continues = input.is_some() && *self.typed_in.read_value() == input;
        _ = window().history().and_then(|history| match continues {
            true => history.replace_state_with_url(&JsValue::NULL, "", Some(url)),
            false => history.push_state_with_url(&JsValue::NULL, "", Some(url)),
        });
        self.typed_in.set_value(input);
        self.address.set_value(dom::here());
    }

    pub(super) fn go(self, url: String, how: Move) {
        let is_newest = self.latest.claim();
        self.busy.set(true);
        leptos::task::spawn_local(async move {
            let form = if let Move::Post(form) = &how { Some(form.as_str()) } else { None };
            let fetching = fetch_screen(&url, form);
            // A post is always seen to its end.
            let fetched =
                if form.is_some() { Some(fetching.await) } else { self.latest.until_outdated(fetching).await };
            let Some(fetched) = fetched.filter(|_| is_newest()) else { return };
            self.busy.set(false);
            match (fetched, form) {
                (Fetched::Screen(screen, _), Some(_)) if screen.problem.is_some() && screen.flash.is_none() => {
                    self.say(screen.problem, true)
                }
                (Fetched::Screen(screen, url), _) if self.can_show(&screen) => self.show(*screen, &url, &how),
                (Fetched::Screen(_, url), _) => load(&url),
                (Fetched::Other(_), None) => load(&url),
                (Fetched::Other(status), Some(_)) => self
                    .say(Some(format!("The server answered with status {status}. Your typing is still here.")), true),
                (Fetched::Unreachable, _) => {
                    self.say(Some("The server cannot be reached. Check your connection and try again.".into()), true)
                }
            }
        });
    }

    fn can_show(self, screen: &Screen) -> bool {
        screen.client == self.visit.get_untracked().1.client && self.pages.read_value().has(&screen.page)
    }

    fn show(self, screen: Screen, url: &str, how: &Move) {
        if let Ok(history) = window().history() {
            _ = match how {
                Move::Follow | Move::Post(_) if url != dom::here() => history
                    .replace_state(&window().scroll_y().unwrap_or_default().into(), "")
                    .and_then(|()| history.push_state_with_url(&JsValue::NULL, "", Some(url))),
                _ => history.replace_state_with_url(&JsValue::NULL, "", Some(url)),
            };
        }
        self.scroll.set_value(if let Move::Return(scroll) = how { *scroll } else { 0.0 });
        document().set_title(&screen.title());
        self.say(screen.flash.clone(), false);
        self.visit.update(|visit| *visit = (visit.0 + 1, Arc::new(screen)));
    }

    pub(super) fn say(self, message: Option<String>, is_problem: bool) {
        self.toast.update(|toast| {
            let serial = toast.as_ref().map_or(0, |toast| toast.serial + 1);
            *toast = message.map(|message| Toast { serial, message, is_problem });
        });
    }

    /// Puts scroll and focus where a page load would have, once a page is in place.
    pub fn settle(self) {
        self.address.set_value(dom::here());
        self.typed_in.set_value(None);
        if self.visit.get_untracked().0 == 0 {
            return;
        }
        for popover in dom::find_all::<HtmlElement>(":popover-open") {
            _ = popover.hide_popover();
        }
        if !dom::focus("main [autofocus]:enabled") {
            dom::focus("main h1");
            window().scroll_to_with_x_and_y(0.0, self.scroll.get_value());
        }
    }
}

/// A real page load. Whoever asked for it has already been asked about unsaved changes.
fn load(url: &str) {
    for form in dom::find_all::<HtmlElement>("[data-unsaved]") {
        _ = form.remove_attribute("data-unsaved");
    }
    _ = window().location().assign(url);
}
