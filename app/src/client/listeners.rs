//! Takes over ordinary links and forms, so that pages are written as plain HTML. `data-native` opts out.

use leptos::ev;
use leptos::prelude::*;
use wasm_bindgen::{JsCast, JsValue};
use web_sys::HtmlAnchorElement;

use super::navigator::Move;
use super::{Navigator, dom, double_click, submit};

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
            if dom::may_leave() {
                navigator.follow(link.href());
            }
        }
    });
    window_event_listener(ev::submit, move |event| submit::on_submit(navigator, &event));
    double_click::install();
    window_event_listener(ev::popstate, move |event| {
        let (shown, wanted) = (navigator.address.get_value(), dom::here());
        let is_jump_within_page =
            shown.split('#').next() == wanted.split('#').next() && (shown.contains('#') || wanted.contains('#'));
        if is_jump_within_page {
            navigator.address.set_value(wanted);
        } else if dom::may_leave() {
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
