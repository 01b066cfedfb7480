//! Sends a form without a reload. Nothing that was typed is replaced unless it has been sent.

use leptos::ev::SubmitEvent;
use leptos::prelude::*;
use wasm_bindgen::JsCast;
use web_sys::{Element, HtmlElement, HtmlFormElement, Url};

use super::fetch::{Fetched, fetch_screen};
use super::navigator::{Move, UNREACHABLE};
use super::{Navigator, dom};
use crate::page::{FORM_KEY, SENT_AGAIN, Screen};

/// Marks a form once the user has been told what became of its post.
pub(crate) const SENT: &str = "data-sent";
/// Marks a form whose post is under way. It holds `again` once the form was submitted meanwhile.
const SENDING: &str = "data-sending";
const URL_ENCODED: &str = "application/x-www-form-urlencoded";

type Pairs = Vec<(String, String)>;

struct Post {
    navigator: Navigator,
    form: HtmlFormElement,
    action: String,
    /// What the inputs held when it was sent.
    inputs: Pairs,
    body: Pairs,
}

fn encode(pairs: &[(String, String)]) -> String {
    form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish()
}

pub(super) fn on_submit(navigator: Navigator, event: &SubmitEvent) {
    let Some(form) = event.target().and_then(|target| target.dyn_into::<HtmlFormElement>().ok()) else { return };
    let setting = |name: &str| {
        let own = event.submitter().and_then(|button| button.get_attribute(&format!("form{name}")));
        own.or(form.get_attribute(name)).unwrap_or_default()
    };
    let method = setting("method").to_ascii_lowercase();
    let Ok(action) = Url::new_with_base(&setting("action"), &dom::here()) else { return };
    if event.default_prevented() || method == "dialog" {
        return;
    }
    let is_post = method == "post";
    let is_same_site = window().location().origin().is_ok_and(|origin| origin == action.origin());
    let key = (FORM_KEY.to_owned(), untrack(|| navigator.screen().form_key.clone()));
    let is_ours = is_same_site
        && navigator.serves(&action.pathname())
        && !form.has_attribute("data-native")
        && matches!(setting("target").as_str(), "" | "_self")
        && (!is_post || matches!(setting("enctype").to_ascii_lowercase().as_str(), "" | URL_ENCODED));
    if !is_ours {
        if is_post && is_same_site && !dom::has_within(&form, &format!("[name='{FORM_KEY}']")) {
            add_hidden(&form, &key);
        }
        _ = form.remove_attribute("data-unsaved");
        return;
    }

    event.prevent_default();
    let inputs = dom::form_pairs(&form);
    let button = event
        .submitter()
        .and_then(|button| Some((button.get_attribute("name")?, button.get_attribute("value").unwrap_or_default())));
    let mut body = Vec::from_iter(inputs.iter().cloned().chain(button));
    if !is_post {
        body.retain(|(_, value)| !value.is_empty());
        action.set_search(&encode(&body));
        if dom::may_leave() {
            navigator.follow(action.href());
        }
    } else if form.has_attribute(SENDING) {
        _ = form.set_attribute(SENDING, "again");
    } else if dom::may_drop_typing(
        "Your changes have not been saved, and this does not use them. Drop them and go on?",
        Some(&form),
    ) {
        // A search writes nothing.
        body.extend((form.get_attribute("role").as_deref() != Some("search")).then_some(key));
        body.extend(form.has_attribute(SENT).then(|| (SENT_AGAIN.to_owned(), "1".to_owned())));
        _ = form.set_attribute(SENDING, "");
        leptos::task::spawn_local(Post { navigator, form, action: action.href(), inputs, body }.send());
    }
}

fn add_hidden(form: &Element, (name, value): &(String, String)) {
    let Ok(input) = document().create_element("input") else { return };
    for (attribute, value) in [("type", "hidden"), ("name", name), ("value", value)] {
        _ = input.set_attribute(attribute, value);
    }
    _ = form.append_child(&input);
}

impl Post {
    async fn send(self) {
        let navigator = self.navigator;
        let is_newest = navigator.start_loading();
        let fetched = fetch_screen(&self.action, Some(&encode(&self.body))).await;
        let is_submitted_again = self.form.get_attribute(SENDING).is_some_and(|mark| !mark.is_empty());
        _ = self.form.remove_attribute(SENDING);
        if !is_newest() {
            return;
        }
        navigator.stop_loading();
        let has_typed = dom::form_pairs(&self.form) != self.inputs
            || dom::has_within(&self.form, "[role=combobox]:is([data-typed], [data-unmatched])");
        match fetched {
            Fetched::Unreachable => navigator.say(Some(UNREACHABLE.into()), true),
            Fetched::Other(status) => {
                navigator
                    .say(Some(format!("The server answered with status {status}. Your typing is still here.")), true);
            }
            Fetched::Screen(screen, _) if screen.problem.is_some() && screen.flash.is_none() => {
                self.stay(screen.problem, true)
            }
            _ if has_typed && is_submitted_again => _ = self.form.request_submit(),
            Fetched::Screen(screen, _) if has_typed && (screen.is_refusal || screen.flash.is_some()) => {
                self.stay(Some(typed_since(&screen)), screen.is_refusal);
            }
            _ if has_typed && !dom::may_leave() => self.stay(None, false),
            Fetched::Screen(screen, url) if navigator.can_show(&screen) => navigator.show(*screen, &url, Move::Follow),
            Fetched::Screen(..) | Fetched::Outdated => _ = self.send_natively(),
        }
    }

    /// Keeps the form on the page, and says what became of its post.
    fn stay(&self, message: Option<String>, is_problem: bool) {
        _ = self.form.set_attribute(SENT, "");
        self.navigator.say(message, is_problem);
    }

    /// For a tab that is older than the server. The key makes this a repeat, whose answer is a whole page with the typing in it.
    fn send_natively(&self) -> Option<()> {
        let form = document().create_element("form").ok()?;
        for (name, value) in [("method", "post"), ("action", &self.action), ("hidden", ""), ("data-native", "")] {
            form.set_attribute(name, value).ok()?;
        }
        let button: HtmlElement = document().create_element("button").ok()?.unchecked_into();
        form.append_child(&button).ok()?;
        self.body.iter().for_each(|pair| add_hidden(&form, pair));
        document().body()?.append_child(&form).ok()?;
        dom::forget_unsaved_changes();
        button.click();
        Some(())
    }
}

fn typed_since(screen: &Screen) -> String {
    match &screen.flash {
        Some(flash) => format!("{flash} What you typed after that is not saved yet."),
        None => "Nothing was saved, and you have typed since. Submit the form again.".into(),
    }
}
