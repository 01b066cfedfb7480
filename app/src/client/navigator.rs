//! Moving between pages without a reload.

use std::sync::Arc;

use leptos::prelude::*;
use wasm_bindgen::JsValue;
use web_sys::HtmlElement;

use super::fetch::{Fetched, fetch_screen};
use super::{Latest, dom, listeners};
use crate::Pages;
use crate::page::Screen;

pub(super) const UNREACHABLE: &str = "The server cannot be reached. Check your connection and try again.";

#[derive(Clone)]
pub(crate) struct Toast {
    pub serial: u32,
    pub message: String,
    pub is_problem: bool,
    /// The page that undoes what it tells of.
    pub undo: Option<String>,
}

impl Toast {
    fn of(screen: &Screen, serial: u32) -> Option<Self> {
        Some(Self { serial, message: screen.flash.clone()?, is_problem: false, undo: screen.undo.clone() })
    }
}

/// How a page is reached.
#[derive(Clone, Copy)]
pub(super) enum Move {
    Follow,
    /// Back or forward, to a page that was scrolled this far.
    Return(f64),
}

#[derive(Clone, Copy)]
pub(crate) struct Navigator {
    pages: StoredValue<Arc<Pages>>,
    /// Counted from 0, the page that the server rendered.
    visit: RwSignal<(u32, Arc<Screen>)>,
    pub toast: RwSignal<Option<Toast>>,
    toasts_shown: StoredValue<u32>,
    busy: RwSignal<bool>,
    latest: Latest,
    /// Where to scroll once the next page is in place.
    scroll: StoredValue<f64>,
    /// The address of the page that is shown.
    pub(super) address: StoredValue<String>,
    /// The input whose typing made the newest entry in the history.
    typed_in: StoredValue<Option<String>>,
    /// The `data-keeps-focus` of the link that led to another state of the same page.
    focus: StoredValue<Option<String>>,
    /// The list whose filters the user has folded away.
    pub folded_filters: StoredValue<Option<String>>,
    pub selection: StoredValue<KeptSelection>,
}

/// What is selected in a list, kept while the user turns its pages or cancels a bulk action.
#[derive(Clone, Default)]
pub(crate) struct KeptSelection {
    pub path: String,
    /// The address of the list's first page.
    pub list: String,
    /// On the page that was last shown.
    pub ticked: Vec<String>,
    /// `Some` while all matches are selected.
    pub exceptions: Option<Vec<String>>,
}

impl Navigator {
    /// Also provides itself as context.
    pub fn start(pages: Arc<Pages>, screen: Arc<Screen>) -> Self {
        let navigator = Self {
            pages: StoredValue::new(pages),
            toast: RwSignal::new(Toast::of(&screen, 0)),
            visit: RwSignal::new((0, screen)),
            toasts_shown: StoredValue::new(0),
            busy: RwSignal::new(false),
            latest: Latest::new(),
            scroll: StoredValue::new(0.0),
            address: StoredValue::default(),
            typed_in: StoredValue::default(),
            focus: StoredValue::default(),
            folded_filters: StoredValue::default(),
            selection: StoredValue::default(),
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

    /// Notes the address of a page that has updated itself. One run of typing in one input is one step for Back,
    /// and a change that the user did not ask for is none.
    pub fn record(self, url: &str, is_asked: bool) {
        self.clear_problem();
        let input = dom::find("input:focus:not([type=checkbox], [role=combobox])")
            .and_then(|input| input.get_attribute("name"));
        let continues = !is_asked || (input.is_some() && *self.typed_in.read_value() == input);
        _ = window().history().and_then(|history| match continues {
            true => history.replace_state_with_url(&JsValue::NULL, "", Some(url)),
            false => history.push_state_with_url(&JsValue::NULL, "", Some(url)),
        });
        self.typed_in.set_value(input);
        self.address.set_value(dom::here());
    }

    /// Outdates any earlier move. The result says whether this one is still the newest.
    pub(super) fn start_loading(self) -> impl Fn() -> bool + Copy {
        self.busy.set(true);
        self.clear_problem();
        self.latest.claim()
    }

    pub(super) fn stop_loading(self) {
        self.busy.set(false);
    }

    fn clear_problem(self) {
        self.toast.maybe_update(|toast| toast.take_if(|toast| toast.is_problem).is_some());
    }

    pub(super) fn go(self, url: String, how: Move) {
        let is_newest = self.start_loading();
        leptos::task::spawn_local(async move {
            let fetched = self.latest.until_outdated(fetch_screen(&url, None)).await;
            let Some(fetched) = fetched.filter(|_| is_newest()) else { return };
            self.stop_loading();
            match fetched {
                Fetched::Screen(screen, url) if self.can_show(&screen) => self.show(*screen, &url, how),
                Fetched::Screen(_, url) => load(&url),
                Fetched::Other(_) | Fetched::Outdated => load(&url),
                Fetched::Unreachable => self.say(Some(UNREACHABLE.into()), true),
            }
        });
    }

    pub(super) fn can_show(self, screen: &Screen) -> bool {
        screen.client == self.visit.get_untracked().1.client && self.pages.read_value().has(&screen.page)
    }

    pub(super) fn show(self, screen: Screen, url: &str, how: Move) {
        if let Ok(history) = window().history() {
            _ = match how {
                Move::Follow if url != dom::here() => history
                    .replace_state(&window().scroll_y().unwrap_or_default().into(), "")
                    .and_then(|()| history.push_state_with_url(&JsValue::NULL, "", Some(url))),
                _ => history.replace_state_with_url(&JsValue::NULL, "", Some(url)),
            };
        }
        let focused =
            dom::find("[data-keeps-focus]:focus").filter(|_| screen.path == self.visit.get_untracked().1.path);
        self.focus.set_value(focused.and_then(|link| link.get_attribute("data-keeps-focus")));
        self.scroll.set_value(if let Move::Return(scroll) = how { scroll } else { 0.0 });
        document().set_title(&screen.title());
        self.toast.set(Toast::of(&screen, self.next_serial()));
        _ = super::double_click::cover_last_click();
        if screen.flash.is_some() || !screen.path.starts_with(&self.selection.read_value().path) {
            self.selection.set_value(KeptSelection::default());
        }
        self.visit.update(|visit| *visit = (visit.0 + 1, Arc::new(screen)));
    }

    fn next_serial(self) -> u32 {
        self.toasts_shown.update_value(|count| *count += 1);
        self.toasts_shown.get_value()
    }

    pub(crate) fn say(self, message: Option<String>, is_problem: bool) {
        self.toast.set(message.map(|message| Toast { serial: self.next_serial(), message, is_problem, undo: None }));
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
        let is_kept = self.focus.get_value().is_some_and(|name| dom::focus(&format!("[data-keeps-focus='{name}']")));
        if !is_kept && !dom::focus("main [autofocus]:enabled") {
            dom::focus("main h1");
            window().scroll_to_with_x_and_y(0.0, self.scroll.get_value());
        }
    }
}

/// A real page load. Whoever asked for it has already been asked about unsaved changes.
fn load(url: &str) {
    dom::forget_unsaved_changes();
    _ = window().location().assign(url);
}
