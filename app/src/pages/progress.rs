//! Following work that goes on in the background.

use std::time::Duration;

use leptos::prelude::*;

use crate::client::{Latest, Navigator, fetch_json};

const POLL: Duration = Duration::from_millis(400);

/// How much is done, as `url` tells it. Once that answers `null`, the work has ended and `page` is opened.
pub(super) fn watch_progress(first: u64, url: String, page: String) -> RwSignal<u64> {
    let done = RwSignal::new(first);
    let polls = RwSignal::new(0_u32);
    let latest = Latest::new();
    let navigator = expect_context::<Navigator>();
    Effect::new(move || {
        polls.track();
        let url = url.clone();
        let page = page.clone();
        latest.run(POLL, async move { fetch_json::<Option<u64>>(&url).await }, move |answer| {
            match answer {
                Some(None) => return navigator.follow(page),
                Some(Some(now)) => done.set(now),
                None => {}
            }
            *polls.write() += 1;
        });
    });
    done
}
