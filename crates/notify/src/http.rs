//! What the channels that speak HTTP have in common.

use std::sync::OnceLock;
use std::time::Duration;

use reqwest::header::HeaderMap;
use reqwest::{Client, RequestBuilder, Url};
use serde_json::Value;

use crate::{Failure, text};

const TIME_LIMIT: Duration = Duration::from_secs(20);
/// No more of an answer is read.
const MAX_ANSWER: usize = 64 * 1024;

/// A web address that may hold a secret, and so is never shown.
#[derive(Clone)]
pub struct Endpoint(Url);

impl Endpoint {
    /// # Errors
    /// With words to follow a setting's name.
    pub fn parse(url: &str) -> Result<Self, String> {
        let url = Url::parse(url.trim()).ok().filter(|url| ["http", "https"].contains(&url.scheme()));
        url.map(Self).ok_or_else(|| "must be an address that starts with https:// or http://".into())
    }

    pub(crate) fn of_route(route: &str) -> Result<Self, Failure> {
        Self::parse(route).map_err(|problem| Failure::permanent(format!("The recipient's address {problem}.")))
    }

    /// `path` starts with a slash.
    pub(crate) fn join(&self, path: &str) -> Self {
        let mut url = self.0.clone();
        url.set_path(&format!("{}{path}", self.0.path().trim_end_matches('/')));
        Self(url)
    }

    /// The parts that a server may echo and that could be a key.
    pub(crate) fn secrets(&self) -> Vec<String> {
        let parts = self
            .0
            .path()
            .split('/')
            .chain(self.0.query().unwrap_or_default().split(['&', '=']))
            .chain(self.0.password());
        [self.0.as_str()].into_iter().chain(parts.filter(|part| part.len() >= 12)).map(str::to_owned).collect()
    }

    pub(crate) fn post(&self) -> Result<RequestBuilder, Failure> {
        // A proxy of the environment cannot reach this machine's own ports.
        static CLIENTS: [OnceLock<Result<Client, String>>; 2] = [OnceLock::new(), OnceLock::new()];
        let is_local = is_loopback(self.0.host_str().unwrap_or_default());
        let client = CLIENTS[usize::from(is_local)].get_or_init(|| {
            let builder = Client::builder()
                .timeout(TIME_LIMIT)
                .redirect(reqwest::redirect::Policy::none())
                .user_agent("Bakehouse");
            if is_local { builder.no_proxy() } else { builder }.build().map_err(|error| causes(&error))
        });
        let client = client.as_ref().map_err(|cause| Failure::temporary(format!("HTTP cannot be set up: {cause}.")))?;
        Ok(client.post(self.0.clone()))
    }
}

pub(crate) fn is_loopback(host: &str) -> bool {
    host == "localhost"
        || host.trim_matches(['[', ']']).parse::<std::net::IpAddr>().is_ok_and(|address| address.is_loopback())
}

/// The innermost cause, which is the one that says what happened.
fn causes(error: &(dyn std::error::Error + 'static)) -> String {
    std::iter::successors(Some(error), |error| error.source()).last().map(ToString::to_string).unwrap_or_default()
}

pub(crate) struct Answer {
    service: &'static str,
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
    /// Null when the text is not JSON.
    pub json: Value,
}

pub(crate) async fn ask(service: &'static str, request: RequestBuilder) -> Result<Answer, Failure> {
    let unreachable = |error: reqwest::Error| match error.without_url() {
        error if error.is_builder() => {
            Failure::permanent(format!("A setting of {service} cannot be sent: {}.", causes(&error)))
        }
        error if error.is_timeout() => {
            Failure::temporary(format!("{service} did not answer in {} seconds.", TIME_LIMIT.as_secs()))
        }
        error => Failure::temporary(format!("{service} cannot be reached: {}.", causes(&error))),
    };
    let (mut response, mut body) = (request.send().await.map_err(unreachable)?, Vec::new());
    while body.len() < MAX_ANSWER
        && let Some(chunk) = response.chunk().await.map_err(unreachable)?
    {
        body.extend_from_slice(&chunk);
    }
    Ok(Answer {
        service,
        status: response.status().as_u16(),
        headers: response.headers().clone(),
        json: serde_json::from_slice(&body).unwrap_or_default(),
        text: String::from_utf8_lossy(&body).trim().to_owned(),
    })
}

impl Answer {
    pub fn is_success(&self) -> bool {
        (200..300).contains(&self.status)
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok().map(str::trim)
    }

    /// `Retry-After` is seconds, or a date.
    pub fn retry_after(&self) -> Option<Duration> {
        let text = self.header("retry-after")?;
        let date = || {
            jiff::fmt::rfc2822::DateTimeParser::new()
                .parse_timestamp(text)
                .ok()
                .map(|date| until(date.as_millisecond()))
        };
        text.parse().ok().map(Duration::from_secs).or_else(date)
    }

    /// The service's own words: a member of its JSON, or else all that it said.
    pub fn reason(&self, member: &str) -> String {
        let said = text::one_line(self.json[member].as_str().unwrap_or(&self.text), MAX_ANSWER);
        let said = if said.is_empty() { said } else { format!(": {}", said.trim_end_matches('.')) };
        format!("{} answered {}{said}.", self.service, self.status)
    }

    /// By what the status means everywhere.
    pub fn failure(&self, reason: String) -> Failure {
        match (self.status, self.retry_after()) {
            (429 | 503, Some(wait)) => Failure::throttled(reason, wait),
            (408 | 425 | 429 | 500.., _) => Failure::temporary(reason),
            _ => Failure::permanent(reason),
        }
    }
}

/// How long it is until a time in milliseconds since 1970.
pub(crate) fn until(time: i64) -> Duration {
    Duration::from_millis(u64::try_from(time.saturating_sub(bakehouse_jobs::now())).unwrap_or(0))
}

pub(crate) fn no_destination(service: &str, setting: &str) -> Failure {
    Failure::permanent(format!("{service} has nowhere to send this. Set {setting}, or give the recipient a route."))
}
