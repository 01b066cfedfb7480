use serde_json::{Value, json};

use crate::http::{ask, no_destination};
use crate::text::{entities, fitted};
use crate::{Channel, Delivery, Endpoint, Failure};

/// Slack, by an incoming webhook or by `chat.postMessage`. A route is a channel, a member's id, or another webhook.
pub struct Slack {
    pub webhook: Option<Endpoint>,
    pub token: Option<String>,
    pub channel: Option<String>,
    pub api: Endpoint,
}

/// The API's errors that pass.
const PASSING: [&str; 5] = ["ratelimited", "internal_error", "fatal_error", "service_unavailable", "request_timeout"];

fn plain(text: &str, limit: usize) -> Value {
    // Slack refuses an empty text.
    let text = Some(fitted(text, limit, entities)).filter(|text| !text.is_empty()).unwrap_or_else(|| "…".into());
    json!({ "type": "plain_text", "text": text, "emoji": false })
}

fn payload(delivery: &Delivery) -> Value {
    let (message, body, buttons) = (&delivery.message, delivery.message.body(), delivery.buttons());
    let mut blocks = vec![json!({ "type": "header", "text": plain(&message.title, 150) })];
    blocks.extend((!body.is_empty()).then(|| json!({ "type": "section", "text": plain(&body, 3000) })));
    for fields in message.fields.chunks(10).take(47) {
        let fields: Vec<Value> =
            fields.iter().map(|(label, value)| plain(&format!("{label}: {value}"), 2000)).collect();
        blocks.push(json!({ "type": "section", "fields": fields }));
    }
    let button = |(label, url): &(String, String)| json!({ "type": "button", "text": plain(label, 75), "url": url });
    let buttons: Vec<Value> = buttons.iter().take(25).map(button).collect();
    blocks.extend((!buttons.is_empty()).then(|| json!({ "type": "actions", "elements": buttons })));
    json!({ "text": fitted(&message.title, 3000, entities), "mrkdwn": false, "unfurl_links": false, "blocks": blocks })
}

async fn by_webhook(webhook: &Endpoint, payload: &Value) -> Result<String, Failure> {
    let answer = ask("Slack", webhook.post()?.json(payload)).await?;
    if answer.is_success() && answer.json["ok"] != false {
        Ok(answer.text)
    } else {
        Err(answer.failure(answer.reason("error")))
    }
}

impl Channel for Slack {
    async fn send(&self, delivery: &Delivery) -> Result<String, Failure> {
        let mut payload = payload(delivery);
        let (token, channel) = match (delivery.route(), &self.token, &self.webhook) {
            (Some(route), ..) if route.contains("://") => {
                return by_webhook(&Endpoint::of_route(route)?, &payload).await;
            }
            (Some(route), Some(token), _) => (token, route),
            // A webhook posts to its own room, where a message for one person must not appear.
            (Some(_), None, _) => {
                return Err(Failure::permanent("Slack needs a token to reach a recipient's own route."));
            }
            (None, _, Some(webhook)) => return by_webhook(webhook, &payload).await,
            (None, token, None) => token
                .as_ref()
                .zip(self.channel.as_deref())
                .ok_or_else(|| no_destination("Slack", "channels.slack.channel"))?,
        };
        payload["channel"] = channel.into();
        let request = self.api.join("/chat.postMessage").post()?.bearer_auth(token);
        let answer =
            ask("Slack", request.header("content-type", "application/json; charset=utf-8").json(&payload)).await?;
        match answer.json["error"].as_str() {
            _ if answer.is_success() && answer.json["ok"] == true => {
                Ok(answer.json["ts"].as_str().unwrap_or_default().into())
            }
            Some(error) if answer.is_success() && PASSING.contains(&error) => {
                Err(Failure::temporary(answer.reason("error")))
            }
            _ => Err(answer.failure(answer.reason("error"))),
        }
    }

    fn has_shared_destination(&self) -> bool {
        self.webhook.is_some() || self.channel.is_some()
    }

    fn secrets(&self) -> Vec<String> {
        self.webhook.iter().flat_map(Endpoint::secrets).chain(self.token.clone()).collect()
    }
}
