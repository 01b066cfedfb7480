//! Takes over ordinary links and forms, so that pages are written as plain HTML. `data-native` opts out.

use leptos::ev;
use leptos::prelude::*;
use wasm_bindgen::{JsCast, JsValue};
use web_sys::{HtmlAnchorElement, HtmlFormElement};

use super::navigator::Move;
use super::{Navigator, dom};

pub(super) fn install(navigator: Navigator) {
    // The listeners last as long as the document, so their handles are not kept.
    window_event_listener(ev::click, move |event| {
        let is_plain =
            event.button() == 0 && !(event.ctrl_key() || event.meta_key() || event.shift_key() || event.alt_key());
        let link = dom::closest(&event, "a[href^='/']:not([href^='//'], [target], [download], [data-native])");
        let link =
            link.map(JsCast::unchecked_into::<HtmlAnchorElement>).filter(|link| navigator.serves(&link.pathname()));
        if let Some(link) = link.filter(|_| is_plain && !event.default_prevented()) {
            event.prevent_default();
            if may_leave() {
                navigator.follow(link.href());
            }
        }
    });
    window_event_listener(ev::submit, move |event| submit(navigator, &event));
    window_event_listener(ev::popstate, move |event| {
        let (shown, wanted) = (navigator.address.get_value(), dom::here());
        let is_jump_within_page =
            shown.split('#').next() == wanted.split('#').next() && (shown.contains('#') || wanted.contains('#'));
        if is_jump_within_page {
            navigator.address.set_value(wanted);
        } else if may_leave() {
            navigator.go(wanted, Move::Return(event.state().as_f64().unwrap_or_default()));
        } else {
            _ = window().history().and_then(|history| history.push_state_with_url(&JsValue::NULL, "", Some(&shown)));
        }
    });
    window_event_listener(ev::beforeunload, |event| {
        if dom::has_unsaved_changes() {
            event.prevent_default();
        }
    });
    if let Some(root) = document().document_element() {
        _ = root.set_attribute("data-hydrated", "");
    }
}

fn may_leave() -> bool {
    !dom::has_unsaved_changes()
        || window().confirm_with_message("Leave this page? Your changes have not been saved.").unwrap_or(true)
}

fn submit(navigator: Navigator, event: &ev::SubmitEvent) {
    let Some(form) = event.target().and_then(|target| target.dyn_into::<HtmlFormElement>().ok()) else { return };
    if event.default_prevented() || form.has_attribute("data-native") {
        return;
    }
    event.prevent_default();
    let button = event
        .submitter()
        .and_then(|button| Some((button.get_attribute("name")?, button.get_attribute("value").unwrap_or_default())));
    let setting = |name: &str| {
        event.submitter().and_then(|button| button.get_attribute(&format!("form{name}"))).or(form.get_attribute(name))
    };
    let pairs = dom::form_pairs(&form).into_iter().chain(button);
    let (action, mut body) =
        (setting("action").unwrap_or_else(dom::here), form_urlencoded::Serializer::new(String::new()));
    if setting("method").as_deref() != Some("post") {
        let query = body.extend_pairs(pairs.filter(|(_, value)| !value.is_empty())).finish();
        let path = action.split(['?', '#']).next().unwrap_or_default();
        navigator.follow(if query.is_empty() { path.to_owned() } else { format!("{path}?{query}") });
    } else if !untrack(|| navigator.is_busy()) {
        // Not while busy, so that a double click cannot create two records.
        navigator.go(action, Move::Post(body.extend_pairs(pairs).finish()));
    }
}
