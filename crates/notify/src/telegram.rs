use std::time::Duration;

use serde_json::{Value, json};

use crate::http::{ask, is_loopback, no_destination};
use crate::text::{self, entities, fitted};
use crate::{Channel, Delivery, Endpoint, Failure};

const MAX_LENGTH: usize = 4096;

/// A Telegram bot. A route is a chat's id.
pub struct Telegram {
    pub token: String,
    pub chat: Option<String>,
    pub api: Endpoint,
}

/// Telegram refuses a whole message over a button that only works on one machine.
fn is_public(url: &str) -> bool {
    reqwest::Url::parse(url)
        .is_ok_and(|url| url.host_str().is_some_and(|host| host.contains('.') && !is_loopback(host)))
}

fn payload(delivery: &Delivery, chat: &str) -> Value {
    let (buttons, local): (Vec<_>, Vec<_>) = delivery.buttons().into_iter().partition(|(_, url)| is_public(url));
    let local: String = local.iter().map(|(label, url)| format!("\n{label}: {url}")).collect();
    let title = format!("<b>{}</b>\n", fitted(&delivery.message.title, 500, entities));
    let body = fitted(&(delivery.message.body_with_fields() + &local), MAX_LENGTH - text::length(&title), entities);
    let rows: Vec<Value> = buttons
        .iter()
        .take(20)
        .map(|(label, url)| json!([{ "text": text::one_line(label, 64), "url": url }]))
        .collect();
    let mut payload = json!({
        "chat_id": chat,
        "text": (title + &body).trim_end(),
        "parse_mode": "HTML",
        "disable_notification": delivery.message.is_silent,
        "link_preview_options": { "is_disabled": true },
    });
    if !rows.is_empty() {
        payload["reply_markup"] = json!({ "inline_keyboard": rows });
    }
    payload
}

impl Channel for Telegram {
    async fn send(&self, delivery: &Delivery) -> Result<String, Failure> {
        let chat = delivery
            .route()
            .or(self.chat.as_deref())
            .ok_or_else(|| no_destination("Telegram", "channels.telegram.chat_id"))?;
        let request = self.api.join(&format!("/bot{}/sendMessage", self.token)).post()?;
        let mut answer = ask("Telegram", request.json(&payload(delivery, chat))).await?;
        if answer.is_success() && answer.json["ok"] == true {
            return Ok(answer.json["result"]["message_id"].to_string());
        }
        answer.status =
            answer.json["error_code"].as_u64().and_then(|code| code.try_into().ok()).unwrap_or(answer.status);
        Err(match answer.json["parameters"]["retry_after"].as_u64() {
            Some(seconds) => Failure::throttled(answer.reason("description"), Duration::from_secs(seconds)),
            None => answer.failure(answer.reason("description")),
        })
    }

    fn has_shared_destination(&self) -> bool {
        self.chat.is_some()
    }

    fn secrets(&self) -> Vec<String> {
        // An echo may have its colon percent-encoded.
        [self.token.as_str()].into_iter().chain(self.token.rsplit(':').next()).map(str::to_owned).collect()
    }
}
