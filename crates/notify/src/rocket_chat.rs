use serde_json::{Value, json};

use crate::http::{ask, no_destination, until};
use crate::text::{self, fitted, markdown};
use crate::{Channel, Delivery, Endpoint, Failure};

const MAX_LENGTH: usize = 5000;

/// Rocket.Chat, by an incoming webhook or by its API. A route is `#room` or `@user`.
pub struct RocketChat {
    pub webhook: Option<Endpoint>,
    /// The server, a token, and the id of that token's user.
    pub api: Option<(Endpoint, String, String)>,
    pub channel: Option<String>,
    pub alias: Option<String>,
}

fn payload(delivery: &Delivery) -> Value {
    let (message, title) = (&delivery.message, fitted(&delivery.message.title, 500, markdown));
    let field = |(label, value): &(String, String)| json!({ "short": true, "title": fitted(label, 100, markdown), "value": fitted(value, 500, markdown) });
    let body = json!({
        "color": message.severity.colour(),
        "text": fitted(&message.body(), MAX_LENGTH - text::length(&title), markdown),
        "fields": message.fields.iter().take(20).map(field).collect::<Value>(),
    });
    let links = delivery
        .buttons()
        .into_iter()
        .take(10)
        .map(|(label, url)| json!({ "title": text::one_line(&label, 100), "title_link": url }));
    let attachments: Value = [body].into_iter().chain(links).collect();
    json!({ "text": title, "parseUrls": false, "attachments": attachments })
}

impl Channel for RocketChat {
    async fn send(&self, delivery: &Delivery) -> Result<String, Failure> {
        let (mut payload, channel) = (payload(delivery), delivery.route().or(self.channel.as_deref()));
        for (name, value) in
            [("channel", channel), ("alias", delivery.message.from.as_deref().or(self.alias.as_deref()))]
        {
            if let Some(value) = value {
                payload[name] = text::one_line(value, 200).into();
            }
        }
        let request = match (&self.api, &self.webhook, delivery.route()) {
            (Some((api, token, user)), ..) if channel.is_some() => {
                api.join("/api/v1/chat.postMessage").post()?.header("x-auth-token", token).header("x-user-id", user)
            }
            (_, Some(webhook), None) => webhook.post()?,
            // A webhook may ignore the route, and show one person's message to its whole room.
            (.., Some(_)) => {
                return Err(Failure::permanent("Rocket.Chat needs its API to reach a recipient's own route."));
            }
            _ => return Err(no_destination("Rocket.Chat", "channels.rocketchat.channel")),
        };
        let answer = ask("Rocket.Chat", request.json(&payload)).await?;
        if answer.is_success() && answer.json["success"] == true {
            return Ok(answer.json["message"]["_id"].as_str().unwrap_or_default().into());
        }
        let reason = answer.reason(if answer.json["error"].is_string() { "error" } else { "message" });
        // Every answer carries the header, so it alone does not mean throttling.
        let is_throttled = answer.status == 429 || answer.text.contains("too-many-requests");
        Err(match answer.header("x-ratelimit-reset").and_then(|time| time.parse().ok()) {
            Some(time) if is_throttled => Failure::throttled(reason, until(time)),
            None if is_throttled && answer.status != 429 => Failure::temporary(reason),
            _ => answer.failure(reason),
        })
    }

    fn has_shared_destination(&self) -> bool {
        self.webhook.is_some() || self.channel.is_some()
    }

    fn secrets(&self) -> Vec<String> {
        self.webhook.iter().flat_map(Endpoint::secrets).chain(self.api.iter().map(|api| api.1.clone())).collect()
    }
}
