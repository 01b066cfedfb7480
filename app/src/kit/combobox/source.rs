//! Where a combobox's choices come from: a JSON list, bare or under `data`.

use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;

use crate::client::fetch_json;

#[derive(Clone, Default)]
pub(crate) struct Choice {
    pub value: String,
    pub title: String,
    /// Tells namesakes apart.
    pub detail: String,
}

#[derive(Clone, Default)]
pub(crate) struct Found {
    pub choices: Vec<Choice>,
    pub has_more: bool,
}

/// The URL to ask for some text.
type Address = Arc<dyn Fn(&str) -> String + Send + Sync>;

#[derive(Clone)]
pub(crate) struct Source {
    /// The address that searches for a text.
    pub search: Address,
    /// The address that names an id. Only our own routes have one, and only they can give more.
    pub name: Option<Address>,
    /// The members that hold an item's id and its name.
    pub members: (String, String),
    pub min_length: usize,
    pub pause: Duration,
}

pub(crate) fn encoded(text: &str) -> String {
    form_urlencoded::byte_serialize(text.as_bytes()).collect()
}

impl Source {
    /// One of our own routes, which take `search=` and `value=`.
    pub fn ours(url: &str) -> Self {
        let start = format!("{url}{}", if url.contains('?') { '&' } else { '?' });
        let with = |parameter: &'static str, start: String| {
            Arc::new(move |text: &str| format!("{start}{parameter}={}", encoded(text)))
        };
        Self {
            search: with("search", start.clone()),
            name: Some(with("value", start)),
            members: ("value".into(), "title".into()),
            min_length: 0,
            pause: Duration::from_millis(180),
        }
    }

    pub(super) fn first(&self, text: &str, count: usize) -> impl Future<Output = Option<Found>> + use<> {
        let url = (self.search)(text);
        self.fetch(if self.name.is_some() { format!("{url}&_first={count}") } else { url })
    }

    pub fn fetch(&self, url: String) -> impl Future<Output = Option<Found>> + use<> {
        let (id, name) = self.members.clone();
        async move {
            let reply = fetch_json::<Value>(&url).await?;
            let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            let choice = |item: &Value| {
                Some(Choice {
                    value: text(item.get(&id)?),
                    title: text(item.get(&name).or(item.get(&id))?),
                    detail: item["detail"].as_str().unwrap_or_default().to_owned(),
                })
            };
            let choices = reply.get("data").unwrap_or(&reply).as_array()?.iter().filter_map(choice).collect();
            Some(Found { choices, has_more: reply["has_more"] == true })
        }
    }
}

impl Found {
    /// The one choice that a typed text stands for: by its name in any letter case, or else by its id.
    ///
    /// # Errors
    /// A message for the field.
    pub(super) fn exact(&self, text: &str) -> Result<Choice, String> {
        let typed = text.trim();
        let lower = typed.to_lowercase();
        let named = Vec::from_iter(self.choices.iter().filter(|choice| choice.title.trim().to_lowercase() == lower));
        match named[..] {
            [only] => Ok(only.clone()),
            [] => {
                let by_id = self.choices.iter().find(|choice| choice.value == typed).cloned();
                by_id.ok_or_else(|| format!("Nothing is named “{typed}”. Choose one from the list"))
            }
            _ => Err(format!("Several are named “{typed}”. Choose one from the list")),
        }
    }
}
