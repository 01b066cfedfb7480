use std::time::Duration;

use futures_util::future::{AbortHandle, abortable};
use gloo_net::http::Request;
use leptos::prelude::*;
use serde::de::DeserializeOwned;
use web_sys::{AbortController, AbortSignal};

use crate::Page;
use crate::page::{SCREEN_HEADER, Screen};

pub(super) enum Fetched {
    /// With the URL that it came from, after any redirects.
    Screen(Box<Screen>, String),
    /// A screen of another version of the server.
    Outdated,
    /// Something else answered, with this status.
    Other(u16),
    Unreachable,
}

/// Hangs up on a GET whose answer nobody waits for any more, so that the server stops its query.
struct HangUp(Option<AbortController>);

impl HangUp {
    fn new() -> Self {
        Self(AbortController::new().ok())
    }

    fn signal(&self) -> Option<AbortSignal> {
        self.0.as_ref().map(AbortController::signal)
    }

    fn disarm(mut self) {
        self.0 = None;
    }
}

impl Drop for HangUp {
    fn drop(&mut self) {
        self.0.iter().for_each(AbortController::abort);
    }
}

fn page_request(url: &str, form: Option<&str>, signal: Option<&AbortSignal>) -> Option<Request> {
    match form {
        Some(form) => Request::post(url)
            .header(SCREEN_HEADER, "1")
            .header("content-type", "application/x-www-form-urlencoded")
            .body(form),
        None => Request::get(url).header(SCREEN_HEADER, "1").abort_signal(signal).build(),
    }
    .ok()
}

/// Posts a form to a page that answers it with data.
pub(crate) async fn post_json<T: DeserializeOwned>(url: &str, form: &str) -> Option<T> {
    serde_json::from_str(&page_request(url, Some(form), None)?.send().await.ok()?.text().await.ok()?).ok()
}

/// Gets a screen, or posts a form and gets the screen that follows.
pub(super) async fn fetch_screen(url: &str, form: Option<&str>) -> Fetched {
    let hang_up = HangUp::new();
    let Some(request) = page_request(url, form, hang_up.signal().as_ref()) else { return Fetched::Unreachable };
    let Ok(response) = request.send().await else { return Fetched::Unreachable };
    let text = response.text().await;
    hang_up.disarm();
    let Ok(text) = text else { return Fetched::Unreachable };
    match serde_json::from_str(&text) {
        Ok(screen) => Fetched::Screen(screen, response.url()),
        Err(_) if text.starts_with(r#"{"page":"#) => Fetched::Outdated,
        Err(_) => Fetched::Other(response.status()),
    }
}

/// A page's model, to update the page in place. `None` when anything else answers.
pub(crate) async fn fetch_model<P: Page>(url: &str) -> Option<P::Model> {
    match fetch_screen(url, None).await {
        Fetched::Screen(screen, _) if screen.page == P::ROUTE => serde_json::from_str(screen.model.get()).ok(),
        _ => None,
    }
}

pub(crate) async fn fetch_json<T: DeserializeOwned>(url: &str) -> Option<T> {
    let hang_up = HangUp::new();
    let response = Request::get(url).abort_signal(hang_up.signal().as_ref()).send().await.ok()?;
    let text = response.text().await;
    hang_up.disarm();
    serde_json::from_str(&text.ok().filter(|_| response.ok())?).ok()
}

/// Lets only the newest of several overlapping jobs finish, so that a slow old answer never replaces a newer one.
#[derive(Clone, Copy)]
pub(crate) struct Latest {
    turn: StoredValue<u32>,
    running: StoredValue<Option<Running>>,
}

/// Ends a job when it is dropped: for a newer one, or along with its page.
struct Running(AbortHandle);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.abort();
    }
}

impl Latest {
    pub fn new() -> Self {
        Self { turn: StoredValue::new(0), running: StoredValue::new(None) }
    }

    /// Outdates every earlier job. The result says whether this one is still the newest, and its page still shown.
    pub fn claim(self) -> impl Fn() -> bool + Copy {
        self.running.try_set_value(None);
        self.turn.try_update_value(|turn| *turn += 1);
        let mine = self.turn.try_get_value();
        move || mine.is_some() && self.turn.try_get_value() == mine
    }

    /// Runs `job` until it ends, or until a newer one is claimed.
    pub async fn until_outdated<T>(self, job: impl Future<Output = T>) -> Option<T> {
        let (job, handle) = abortable(job);
        self.running.try_set_value(Some(Running(handle)));
        job.await.ok()
    }

    /// Starts `job` after a pause and hands its result to `finish`, unless a newer one is started first.
    pub fn run<T>(self, pause: Duration, job: impl Future<Output = T> + 'static, finish: impl FnOnce(T) + 'static) {
        let is_newest = self.claim();
        let start = move || {
            leptos::task::spawn_local(async move {
                if is_newest()
                    && let Some(result) = self.until_outdated(job).await
                    && is_newest()
                {
                    finish(result);
                }
            });
        };
        set_timeout(start, pause);
    }
}
