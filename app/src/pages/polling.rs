//! Keeping a page's model up to date while the queue is at work on what it shows.

use std::time::Duration;

use leptos::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::client::{Latest, fetch_json};

const FIRST_WAIT: Duration = Duration::from_millis(500);
const LONGEST_WAIT: Duration = Duration::from_secs(10);

struct Poller<M> {
    model: RwSignal<M>,
    url: StoredValue<String>,
    latest: Latest,
    is_pending: fn(&M) -> bool,
}

/// The model, read again from `url` at longer and longer intervals for as long as `is_pending` holds.
pub(super) fn polled<M>(first: M, url: String, is_pending: fn(&M) -> bool) -> RwSignal<M>
where
    M: Serialize + DeserializeOwned + Send + Sync + 'static,
{
    let model = RwSignal::new(first);
    let url = StoredValue::new(url);
    let latest = Latest::new();
    Effect::new(move || Poller { model, url, latest, is_pending }.poll_after(FIRST_WAIT));
    model
}

impl<M: Serialize + DeserializeOwned + Send + Sync + 'static> Poller<M> {
    fn poll_after(self, wait: Duration) {
        if self.model.try_with_untracked(self.is_pending) != Some(true) {
            return;
        }
        let url = self.url.get_value();
        self.latest.run(wait, async move { fetch_json::<M>(&url).await }, move |fresh| {
            let json = |model: &M| serde_json::to_string(model).ok();
            // Rendering again would take the focus from someone who is going through the table by keyboard.
            let is_in_use = crate::client::dom::find(".table:focus-within").is_some();
            if let Some(fresh) = fresh.filter(|fresh| !is_in_use && json(fresh) != self.model.with_untracked(json)) {
                self.model.set(fresh);
            }
            self.poll_after((wait * 3 / 2).min(LONGEST_WAIT));
        });
    }
}
