use aws_lc_rs::hmac;
use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::json;

use crate::http::{ask, no_destination};
use crate::{Channel, Delivery, Endpoint, Failure};

/// Signed as the Standard Webhooks specification describes. A route is another address.
pub struct Webhook {
    url: Option<Endpoint>,
    secret: String,
    key: hmac::Key,
}

impl Webhook {
    /// # Errors
    /// For a bad secret, with words to follow its setting's name.
    pub fn new(url: Option<Endpoint>, secret: &str) -> Result<Self, String> {
        let secret = secret.trim().trim_start_matches("whsec_").to_owned();
        let bytes = STANDARD.decode(&secret).ok().filter(|bytes| bytes.len() >= 16);
        let bytes =
            bytes.ok_or("must be whsec_ and then 16 bytes or more in base64. `openssl rand -base64 32` makes those")?;
        Ok(Self { url, secret, key: hmac::Key::new(hmac::HMAC_SHA256, &bytes) })
    }

    fn signature(&self, id: &str, time: i64, body: &str) -> String {
        format!("v1,{}", STANDARD.encode(hmac::sign(&self.key, format!("{id}.{time}.{body}").as_bytes())))
    }
}

impl Channel for Webhook {
    async fn send(&self, delivery: &Delivery) -> Result<String, Failure> {
        let url = delivery.route().map(Endpoint::of_route).transpose()?.or(self.url.clone());
        let url = url.ok_or_else(|| no_destination("The webhook", "channels.webhook.url"))?;
        let (message, time) = (&delivery.message, bakehouse_jobs::now() / 1000);
        let body = json!({
            "type": delivery.name,
            "timestamp": jiff::Timestamp::from_millisecond(delivery.created_at).unwrap_or_default().to_string(),
            "title": message.title,
            "message": message.body_with_fields(),
            "link": message.link.as_ref().map(|link| delivery.absolute(link)),
            "data": message.data,
        })
        .to_string();
        let request = url.post()?.header("content-type", "application/json").header("webhook-id", &delivery.id);
        let request = request
            .header("webhook-timestamp", time)
            .header("webhook-signature", self.signature(&delivery.id, time, &body));
        let answer = ask("The webhook", request.body(body)).await?;
        // The body is left out: it is the receiver's own, and may repeat the address.
        let reason = format!("The webhook answered {}.", answer.status);
        match (answer.status, answer.retry_after()) {
            (200..300, _) => Ok(answer.status.to_string()),
            (410, _) => Err(Failure::permanent(reason + " Its address is gone.")),
            (_, Some(wait)) => Err(Failure::throttled(reason, wait)),
            (300..400, _) => Err(Failure::temporary(reason + " Redirects are not followed.")),
            _ => Err(Failure::temporary(reason)),
        }
    }

    fn has_shared_destination(&self) -> bool {
        self.url.is_some()
    }

    fn secrets(&self) -> Vec<String> {
        self.url.iter().flat_map(Endpoint::secrets).chain([self.secret.clone()]).collect()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_signature_matches_the_standard_webhooks_test_vector() {
        let webhook = super::Webhook::new(None, "whsec_C2FVsBQIhrscChlQIMV+b5sSYspob7oD").unwrap();
        let body = r#"{"email":"test@example.com","username":"test_user"}"#;
        assert_eq!(
            webhook.signature("msg_27UH4WbU6Z5A5EzD8u03UvzRbpk", 1649367553, body),
            "v1,tZ1I4/hDygAJgO5TYxiSd6Sd0kDW6hPenDe+bTa3Kkw="
        );
    }
}
