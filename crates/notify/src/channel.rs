use std::pin::Pin;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Failure, Message, Phrase, Recipient};

/// A way to reach people.
pub trait Channel: Send + Sync + 'static {
    /// Gives what the service answered, such as its id for the message.
    fn send(&self, delivery: &Delivery) -> impl Future<Output = Result<String, Failure>> + Send;

    /// Whether it has a destination of its own, such as a room, for recipients who have no route on it.
    fn has_shared_destination(&self) -> bool {
        false
    }

    /// Text that must never be shown. It is taken out of failures and of errors sent to chat.
    fn secrets(&self) -> Vec<String> {
        Vec::new()
    }
}

/// One message on its way to one recipient, by one channel.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Delivery {
    /// The same on every attempt, so that a receiver can drop a repeat.
    pub id: String,
    /// The notification's type, or the rule's name.
    pub name: String,
    pub channel: String,
    pub to: Recipient,
    pub message: Message,
    /// When it was sent or queued, in milliseconds since 1970.
    pub created_at: i64,
    #[serde(skip)]
    pub site_name: String,
    /// With no final slash.
    #[serde(skip)]
    pub site_url: String,
}

impl Delivery {
    #[doc(hidden)]
    pub fn new(id: String, name: &str, channel: &str, to: Recipient, message: Message) -> Self {
        let (name, channel, created_at) = (name.to_owned(), channel.to_owned(), bakehouse_jobs::now());
        Self { id, name, channel, to, message, created_at, site_name: String::new(), site_url: String::new() }
    }

    /// The recipient's address on this channel.
    pub fn route(&self) -> Option<&str> {
        self.to.route_for(&self.channel)
    }

    /// A link as it works outside the site.
    pub fn absolute(&self, url: &str) -> String {
        if url.starts_with('/') { format!("{}{url}", self.site_url) } else { url.to_owned() }
    }

    /// The label and whole address of each button that works outside the site. The message's link stands in for none.
    pub fn buttons(&self) -> Vec<(String, String)> {
        let links = self.message.actions.iter().filter(|action| !action.posts);
        let mut buttons: Vec<_> = links.map(|action| (action.label.clone(), self.absolute(&action.url))).collect();
        if let Some(link) = self.message.link.as_ref().filter(|_| buttons.is_empty()) {
            buttons.push((Phrase::Open.text(self.to.language()).into(), self.absolute(link)));
        }
        buttons
    }
}

type Sending<'a> = Pin<Box<dyn Future<Output = Result<String, Failure>> + Send + 'a>>;

trait Boxed: Send + Sync {
    fn send<'a>(&'a self, delivery: &'a Delivery) -> Sending<'a>;
}

impl<C: Channel> Boxed for C {
    fn send<'a>(&'a self, delivery: &'a Delivery) -> Sending<'a> {
        Box::pin(Channel::send(self, delivery))
    }
}

/// A channel of any type.
#[derive(Clone)]
pub struct AnyChannel {
    channel: Arc<dyn Boxed>,
    pub has_shared_destination: bool,
    secrets: Vec<String>,
}

impl AnyChannel {
    pub fn new(channel: impl Channel) -> Self {
        Self {
            has_shared_destination: channel.has_shared_destination(),
            secrets: channel.secrets(),
            channel: Arc::new(channel),
        }
    }

    pub async fn send(&self, delivery: &Delivery) -> Result<String, Failure> {
        self.channel.send(delivery).await.map_err(|mut failure| {
            failure.reason = crate::text::cut(&self.without_secrets(&failure.reason), 400);
            failure
        })
    }

    pub fn without_secrets(&self, text: &str) -> String {
        self.secrets
            .iter()
            .filter(|secret| secret.len() > 3)
            .fold(text.to_owned(), |text, secret| text.replace(secret, "[hidden]"))
    }
}
