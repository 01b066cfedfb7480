//! Who is told what: notification types, the configuration's rules, and their way through the queue.

mod account_mail;
mod audience;
mod batch;
mod capture;
mod check;
mod deliver;
mod error_log;
mod inbox;
mod outbox;
mod preferences;
mod queue;
mod rule;
mod send;
mod tables;
mod template;

use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

#[doc(hidden)]
pub use account_mail::LinkTrouble;
use bakehouse_notify::{AnyChannel, Channel, Delivery, Failure, Message, Notifiable, Recipient};
pub use capture::{Captured, Sent};
pub(crate) use check::{notes, problems};
pub use error_log::note_error;
pub(crate) use inbox::empty_inbox;
pub use inbox::{Inbox, Notice, ReadState};
pub use outbox::KeptLetter;
pub(crate) use outbox::{conceal_kept_links, prune_outbox};
pub use preferences::Preferences;
pub(crate) use rule::Rule;
use serde::Serialize;
use serde::de::DeserializeOwned;
pub(crate) use tables::migration;
pub(crate) use template::Template;

use crate::{Actor, Change, Error, Extension, Result};

const DEFAULT_QUEUE: &str = "default";

/// Something to tell people of. It waits in the queue as JSON, so give a field that is added later a default.
///
/// ```
/// use bakehouse_core::{Actor, Message, Notification, Notify, Recipient, Result};
///
/// #[derive(serde::Serialize, serde::Deserialize)]
/// struct InvoicePaid {
///     number: u32,
/// }
///
/// impl Notification for InvoicePaid {
///     const NAME: &'static str = "InvoicePaid";
///
///     fn via(&self, _: &Recipient) -> Vec<&str> {
///         vec!["database", "mail"]
///     }
///
///     fn message(&self, _: &Recipient, _: &str) -> Message {
///         Message::new().line(format!("Invoice {} is paid.", self.number))
///     }
/// }
///
/// async fn tell(actor: &Actor) -> Result<()> {
///     actor.send(Notify::new(InvoicePaid { number: 7 }).to_role("Accounts")).await?;
///     Ok(())
/// }
/// ```
pub trait Notification: Serialize + DeserializeOwned + Send + Sync + 'static {
    /// Such as `InvoicePaid`. It is stored, and in words it is the title of a message that has none.
    const NAME: &'static str;

    /// The channels for one recipient.
    fn via(&self, to: &Recipient) -> Vec<&str>;

    /// Called when it is sent. [`Recipient::language`] says which language to write in.
    fn message(&self, to: &Recipient, channel: &str) -> Message;

    /// Asked just before each delivery, which may be much later.
    fn should_send(&self, _root: &Actor, _to: &Recipient, _channel: &str) -> impl Future<Output = Result<bool>> + Send {
        async { Ok(true) }
    }
}

trait AnyNotification: Send + Sync {
    fn name(&self) -> &'static str;
    fn json(&self) -> Result<serde_json::Value>;
    fn channels(&self, to: &Recipient) -> Vec<&str>;
    fn write(&self, to: &Recipient, channel: &str) -> Message;
}

impl<N: Notification> AnyNotification for N {
    fn name(&self) -> &'static str {
        N::NAME
    }

    fn json(&self) -> Result<serde_json::Value> {
        serde_json::to_value(self)
            .map_err(|error| Error::Internal(format!("{} cannot be serialised: {error}", N::NAME)))
    }

    fn channels(&self, to: &Recipient) -> Vec<&str> {
        self.via(to)
    }

    fn write(&self, to: &Recipient, channel: &str) -> Message {
        self.message(to, channel)
    }
}

/// A notification with its recipients, for [`Actor::send`].
#[must_use]
pub struct Notify {
    notification: Box<dyn AnyNotification>,
    audience: audience::Audience,
    locale: Option<String>,
    queue: Option<String>,
    delay: Duration,
}

impl Notify {
    /// With no recipient yet.
    pub fn new(notification: impl Notification) -> Self {
        Self {
            notification: Box::new(notification),
            audience: Default::default(),
            locale: None,
            queue: None,
            delay: Duration::ZERO,
        }
    }

    /// Adds a recipient.
    pub fn to(mut self, recipient: &impl Notifiable) -> Self {
        self.audience.recipients.push(recipient.recipient());
        self
    }

    /// Adds several.
    pub fn to_each<'a, N: Notifiable + 'a>(self, recipients: impl IntoIterator<Item = &'a N>) -> Self {
        recipients.into_iter().fold(self, Self::to)
    }

    /// The users whose own role this is.
    pub fn to_role(mut self, role: &str) -> Self {
        self.audience.roles.push(role.to_owned());
        self
    }

    /// Adds everyone who can sign in.
    pub fn to_all_users(mut self) -> Self {
        self.audience.is_everyone = true;
        self
    }

    /// Leaves out the user who is acting.
    pub fn except(mut self, actor: &Actor) -> Self {
        self.audience.except = actor.user().map(|user| user.id);
        self
    }

    /// In place of each recipient's own.
    pub fn locale(self, locale: &str) -> Self {
        Self { locale: Some(locale.to_owned()), ..self }
    }

    /// Names the queue that it waits in.
    pub fn queue(self, queue: &str) -> Self {
        Self { queue: Some(queue.to_owned()), ..self }
    }

    /// Holds it back for this long.
    pub fn delay(self, delay: Duration) -> Self {
        Self { delay, ..self }
    }
}

type ShouldSend = fn(serde_json::Value, Actor, Recipient, String) -> Pin<Box<dyn Future<Output = Result<bool>> + Send>>;
type OnChange = Arc<dyn Fn(&Actor, &Change) -> Option<Notify> + Send + Sync>;
type OnSending = Arc<dyn Fn(&Delivery) -> bool + Send + Sync>;
type OnSent = Arc<dyn Fn(&Delivery, &str) + Send + Sync>;
type OnFailed = Arc<dyn Fn(&Delivery, &Failure) + Send + Sync>;

/// What one plugin adds.
#[derive(Clone, Default)]
pub(crate) struct Notifying {
    types: Vec<(&'static str, ShouldSend)>,
    channels: Vec<(String, AnyChannel)>,
    /// By table.
    pub on_change: Vec<(String, OnChange)>,
    on_sending: Vec<OnSending>,
    on_sent: Vec<OnSent>,
    on_failed: Vec<OnFailed>,
    captured: Option<Captured>,
}

impl Extension {
    /// Makes a type known, so that a worker can read it back from the queue. Sending one that is not is an error.
    pub fn notification<N: Notification>(&mut self) -> &mut Self {
        let should_send: ShouldSend = |json, root, to, channel| {
            Box::pin(async move {
                let unreadable = |error| Error::Conflict(format!("It no longer fits the type {}: {error}.", N::NAME));
                serde_json::from_value::<N>(json).map_err(unreadable)?.should_send(&root, &to, &channel).await
            })
        };
        self.notifying.types.push((N::NAME, should_send));
        self
    }

    /// Queues what `hook` gives, in the transaction of each write to a table. Users who may not view the record are left out.
    pub fn notify_on(
        &mut self,
        table: &str,
        hook: impl Fn(&Actor, &Change) -> Option<Notify> + Send + Sync + 'static,
    ) -> &mut Self {
        self.notifying.on_change.push((table.to_owned(), Arc::new(hook)));
        self
    }

    /// Adds a channel, in place of any of that name.
    pub fn channel(&mut self, name: &str, channel: impl Channel) -> &mut Self {
        self.notifying.channels.push((name.to_owned(), AnyChannel::new(channel)));
        self
    }

    /// Called before each attempt. With false, the message is dropped.
    pub fn on_sending(&mut self, hook: impl Fn(&Delivery) -> bool + Send + Sync + 'static) -> &mut Self {
        self.notifying.on_sending.push(Arc::new(hook));
        self
    }

    /// Called with what the service answered.
    pub fn on_sent(&mut self, hook: impl Fn(&Delivery, &str) + Send + Sync + 'static) -> &mut Self {
        self.notifying.on_sent.push(Arc::new(hook));
        self
    }

    /// Called after each attempt that fails.
    pub fn on_failed(&mut self, hook: impl Fn(&Delivery, &Failure) + Send + Sync + 'static) -> &mut Self {
        self.notifying.on_failed.push(Arc::new(hook));
        self
    }

    #[doc(hidden)]
    pub fn capture_notifications(&mut self, captured: &Captured) {
        self.notifying.captured = Some(captured.clone());
    }
}

impl Actor {
    /// Of the installed plugins.
    fn notifying(&self) -> impl Iterator<Item = &Notifying> {
        self.snapshot().catalog.extensions.iter().map(|extension| &extension.notifying)
    }

    /// `None` for those that are built in, and for those that are not set up.
    fn channel(&self, name: &str) -> Option<&AnyChannel> {
        let added = self.notifying().flat_map(|plugin| &plugin.channels).find(|channel| channel.0 == name);
        added.map(|channel| &channel.1).or_else(|| self.office().config().channels.named.get(name)?.as_ref())
    }
}
