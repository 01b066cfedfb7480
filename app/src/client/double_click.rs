//! Keeps the second click of a double click from a control that the first one put under the pointer.

use leptos::prelude::*;
use wasm_bindgen::JsCast;
use wasm_bindgen::closure::Closure;
use web_sys::{Element, MouseEvent};

use super::dom;

/// The usual longest gap of a double click, in milliseconds.
const GAP: f64 = 500.0;
/// How far the pointer may drift, in pixels.
const DRIFT: f64 = 8.0;

struct Click {
    control: Element,
    /// A button can stay where it is and take another meaning.
    text: Option<String>,
    x: f64,
    y: f64,
    time: f64,
}

impl Click {
    /// `None` for a click by keyboard, or one on no control. A label and the input inside it are one control.
    fn of(event: &MouseEvent) -> Option<Self> {
        let control =
            dom::closest(event, "label").or_else(|| dom::closest(event, "a, button, input, summary, [role=option]"));
        let control = control.filter(|_| event.detail() > 0)?;
        Some(Self {
            text: control.text_content(),
            control,
            x: event.client_x().into(),
            y: event.client_y().into(),
            time: event.time_stamp(),
        })
    }

    fn is_stray_after(&self, first: &Self) -> bool {
        let is_second = self.time - first.time < GAP && (self.x - first.x).hypot(self.y - first.y) <= DRIFT;
        let is_labelled = first.control.get_attribute("for").is_some_and(|id| id == self.control.id());
        is_second && !is_labelled && (self.control != first.control || self.text != first.text)
    }
}

pub(super) fn install() {
    let mut last: Option<Click> = None;
    let listener = Closure::<dyn FnMut(MouseEvent)>::new(move |event: MouseEvent| {
        let Some(click) = Click::of(&event) else { return };
        if last.as_ref().is_some_and(|first| click.is_stray_after(first)) {
            event.prevent_default();
            event.stop_propagation();
        } else {
            last = Some(click);
        }
    });
    // In the capture phase, before any control's own handler.
    _ = window().add_event_listener_with_callback_and_bool("click", listener.into_js_value().unchecked_ref(), true);
}
