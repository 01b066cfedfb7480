use crate::http::{ask, no_destination};
use crate::{Channel, Delivery, Endpoint, Failure, text};

const MAX_LENGTH: usize = 1520;

/// Text messages through seven.io. A route is a phone number.
pub struct Sms {
    pub key: String,
    pub from: Option<String>,
    pub to: Option<String>,
    pub api: Endpoint,
}

impl Sms {
    /// # Errors
    /// With words to follow a setting's name.
    pub fn sender(sender: String) -> Result<String, String> {
        let digits = sender.trim_start_matches('+');
        let is_number = (1..=16).contains(&digits.len()) && digits.bytes().all(|byte| byte.is_ascii_digit());
        let is_name = (1..=11).contains(&sender.chars().count()) && !sender.contains(char::is_control);
        if is_number || is_name { Ok(sender) } else { Err("must be at most 11 letters, or 16 digits".into()) }
    }

    /// One number and no more, since the service reads a comma as a list and a word as a group of contacts.
    pub fn number(number: String) -> Result<String, String> {
        let number = number.replace([' ', '-', '(', ')', '.'], "");
        let digits = number.strip_prefix('+').unwrap_or(&number);
        let is_number = (5..=17).contains(&digits.len()) && digits.bytes().all(|byte| byte.is_ascii_digit());
        if is_number { Ok(number) } else { Err("must be one phone number, such as +351912345678".into()) }
    }
}

fn meaning(code: &str) -> &'static str {
    match code {
        "101" => "it could not be sent to this recipient",
        "201" => "the sender is not valid",
        "202" => "the recipient's number is not valid",
        "500" => "the account has no credit",
        "600" => "the carrier failed",
        "900" | "901" | "902" | "903" => "the API key was not accepted",
        _ => "it was refused",
    }
}

impl Channel for Sms {
    async fn send(&self, delivery: &Delivery) -> Result<String, Failure> {
        let message = &delivery.message;
        let to = delivery.route().or(self.to.as_deref()).ok_or_else(|| no_destination("SMS", "channels.sms.to"))?;
        let to = Self::number(to.into()).map_err(|problem| Failure::permanent(format!("The recipient {problem}.")))?;
        let link = delivery
            .buttons()
            .first()
            .map(|(_, url)| format!("\n{url}"))
            .filter(|link| link.len() < MAX_LENGTH / 2)
            .unwrap_or_default();
        let words =
            text::cut(&format!("{}\n{}", message.title, message.body_with_fields()), MAX_LENGTH - text::length(&link));
        let mut form = vec![("to", to), ("text", words + &link)];
        if let Some(from) = message.from.clone().or(self.from.clone()) {
            form.push((
                "from",
                Self::sender(from).map_err(|problem| Failure::permanent(format!("The sender {problem}.")))?,
            ));
        }
        let request =
            self.api.join("/api/sms").post()?.header("x-api-key", &self.key).header("accept", "application/json");
        let answer = ask("seven.io", request.form(&form)).await?;
        let code = answer.json.get("success").map_or(answer.text.clone(), ToString::to_string);
        let code = code.lines().next().unwrap_or_default().trim_matches('"');
        let reason = || format!("seven.io answered {code}: {}.", meaning(code));
        match code {
            _ if !answer.is_success() || code.parse::<u16>().is_err() => Err(answer.failure(answer.reason("error"))),
            "100" => Ok(answer.json["messages"][0]["id"].as_str().unwrap_or_default().into()),
            "600" => Err(Failure::temporary(reason())),
            _ => Err(Failure::permanent(reason())),
        }
    }

    fn has_shared_destination(&self) -> bool {
        self.to.is_some()
    }

    fn secrets(&self) -> Vec<String> {
        vec![self.key.clone()]
    }
}
