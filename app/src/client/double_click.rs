//! Keeps the second click of a double click from a control that the first one put under the pointer.

use std::cell::RefCell;
use std::time::Duration;

use leptos::prelude::*;
use wasm_bindgen::JsCast;
use wasm_bindgen::closure::Closure;
use web_sys::{Element, Event, HtmlElement, MouseEvent};

use super::dom;

/// How far apart two clicks may be, in milliseconds and in pixels, and still be a double click.
struct Tolerance {
    gap: f64,
    drift: f64,
}

const USUAL: Tolerance = Tolerance { gap: 500.0, drift: 8.0 };
/// For a mouse click that the system does not count as a second one, as on a remote desktop.
const UNCOUNTED: Tolerance = Tolerance { gap: 400.0, drift: 1.0 };

thread_local! {
    static LAST: RefCell<Option<Click>> = const { RefCell::new(None) };
}

struct Click {
    control: Element,
    /// A button can stay where it is and take another meaning.
    text: Option<String>,
    x: f64,
    y: f64,
    time: f64,
    /// When it was handled, by the clock.
    handled_at: f64,
    tolerance: Tolerance,
}

impl Click {
    /// `None` for a click by keyboard, or one on no control. A label and the input inside it are one control.
    fn of(event: &MouseEvent) -> Option<Self> {
        let control =
            dom::closest(event, "label").or_else(|| dom::closest(event, "a, button, input, summary, [role=option]"));
        let control = control.filter(|_| event.detail() > 0)?;
        let is_mouse = js_sys::Reflect::get(event, &"pointerType".into()).is_ok_and(|kind| kind == "mouse");
        Some(Self {
            tolerance: if is_mouse && event.detail() == 1 { UNCOUNTED } else { USUAL },
            text: control.text_content(),
            control,
            x: event.client_x().into(),
            y: event.client_y().into(),
            time: event.time_stamp(),
            handled_at: js_sys::Date::now(),
        })
    }

    fn is_stray_after(&self, first: &Self) -> bool {
        let Tolerance { gap, drift } = self.tolerance;
        let is_second = self.time - first.time < gap && (self.x - first.x).hypot(self.y - first.y) <= drift;
        let is_labelled = first.control.get_attribute("for").is_some_and(|id| id == self.control.id());
        is_second && !is_labelled && (self.control != first.control || self.text != first.text)
    }
}

pub(super) fn install() {
    capture("click", move |event| {
        let Some(click) = event.dyn_ref().and_then(Click::of) else { return };
        if LAST.with_borrow(|first| first.as_ref().is_some_and(|first| click.is_stray_after(first))) {
            event.prevent_default();
            event.stop_propagation();
        } else {
            LAST.set(Some(click));
        }
    });
    // Whoever has edited another control between two clicks means the second.
    capture("input", move |event| {
        let edited = dom::closest(&event, "*");
        LAST.with_borrow_mut(|last| _ = last.take_if(|click| !click.control.contains(edited.as_deref())));
    });
}

/// Covers the spot of the last click on a new page for the rest of its gap, so that nothing there looks ready for a click.
pub(super) fn cover_last_click() -> Option<()> {
    let (x, y, handled_at) = LAST.with_borrow(|last| last.as_ref().map(|last| (last.x, last.y, last.handled_at)))?;
    let rest = (handled_at + UNCOUNTED.gap - js_sys::Date::now()).min(UNCOUNTED.gap);
    let rest = Duration::try_from_secs_f64(rest / 1000.0).ok()?;
    let cover: HtmlElement = document().create_element("div").ok()?.unchecked_into();
    cover.set_class_name("click-cover");
    HtmlElement::style(&cover).set_css_text(&format!("left: {x}px; top: {y}px"));
    document().body()?.append_child(&cover).ok()?;
    set_timeout(move || cover.remove(), rest);
    Some(())
}

/// Listens before any control's own handler does.
fn capture(name: &str, handler: impl FnMut(Event) + 'static) {
    let listener = Closure::<dyn FnMut(Event)>::new(handler).into_js_value();
    _ = window().add_event_listener_with_callback_and_bool(name, listener.unchecked_ref(), true);
}
