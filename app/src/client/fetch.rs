use std::time::Duration;

use gloo_net::http::Request;
use leptos::prelude::*;
use serde::de::DeserializeOwned;

use crate::Page;
use crate::page::{SCREEN_HEADER, Screen};

pub(super) enum Fetched {
    /// With the URL that it came from, after any redirects.
    Screen(Box<Screen>, String),
    /// Something else answered, with this status.
    Other(u16),
    Unreachable,
}

fn page_request(url: &str, form: Option<&str>) -> Option<Request> {
    match form {
        Some(form) => Request::post(url)
            .header(SCREEN_HEADER, "1")
            .header("content-type", "application/x-www-form-urlencoded")
            .body(form),
        None => Request::get(url).header(SCREEN_HEADER, "1").build(),
    }
    .ok()
}

/// Posts a form to a page that answers it with data.
pub(crate) async fn post_json<T: DeserializeOwned>(url: &str, form: &str) -> Option<T> {
    serde_json::from_str(&page_request(url, Some(form))?.send().await.ok()?.text().await.ok()?).ok()
}

/// Gets a screen, or posts a form and gets the screen that follows.
pub(super) async fn fetch_screen(url: &str, form: Option<&str>) -> Fetched {
    let Some(request) = page_request(url, form) else { return Fetched::Unreachable };
    let Ok(response) = request.send().await else { return Fetched::Unreachable };
    match response.text().await.map(|text| serde_json::from_str(&text)) {
        Ok(Ok(screen)) => Fetched::Screen(screen, response.url()),
        Ok(Err(_)) => Fetched::Other(response.status()),
        Err(_) => Fetched::Unreachable,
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
    serde_json::from_str(&Request::get(url).send().await.ok().filter(|response| response.ok())?.text().await.ok()?).ok()
}

/// Lets only the newest of several overlapping jobs finish, so that a slow old answer never replaces a newer one.
#[derive(Clone, Copy)]
pub(crate) struct Latest(StoredValue<u32>);

impl Latest {
    pub fn new() -> Self {
        Self(StoredValue::new(0))
    }

    /// Outdates every earlier job. The result says whether this one is still the newest, and its page still shown.
    pub fn claim(self) -> impl Fn() -> bool + Copy {
        self.0.try_update_value(|turn| *turn += 1);
        let mine = self.0.try_get_value();
        move || mine.is_some() && self.0.try_get_value() == mine
    }

    /// Starts `job` after a pause and hands its result to `finish`, unless a newer one is started first.
    pub fn run<T>(self, pause: Duration, job: impl Future<Output = T> + 'static, finish: impl FnOnce(T) + 'static) {
        let is_newest = self.claim();
        let start = move || {
            leptos::task::spawn_local(async move {
                if is_newest() {
                    let result = job.await;
                    if is_newest() {
                        finish(result);
                    }
                }
            });
        };
        set_timeout(start, pause);
    }
}
