//! A stand-in for every channel, for an application's tests.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use bakehouse_notify::{Message, Notifiable, Recipient};
use serde_json::Value as Json;

use super::Notification;

/// One notification to one recipient.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sent {
    pub name: String,
    pub to: Recipient,
    /// By channel.
    pub messages: BTreeMap<String, Message>,
    notification: Option<Json>,
}

impl Sent {
    pub(super) fn new(name: &str, to: Recipient, notification: Option<Json>) -> Self {
        Self { name: name.to_owned(), to, messages: BTreeMap::new(), notification }
    }

    /// `None` when it is of another type.
    pub fn notification<N: Notification>(&self) -> Option<N> {
        serde_json::from_value(self.notification.clone().filter(|_| self.name == N::NAME)?).ok()
    }

    fn is_to(&self, other: &Recipient) -> bool {
        (&self.to.kind, &self.to.id) == (&other.kind, &other.id)
            && (!other.is_on_demand() || self.to.routes == other.routes)
    }
}

/// Given as a plugin, it keeps what would be sent, once that is committed, and nothing is delivered. Clones share it.
///
/// A `name` is a type's [`Notification::NAME`] or a rule's name. The assertions panic with a list of what was sent.
#[derive(Clone, Default)]
pub struct Captured(Arc<Mutex<Vec<Sent>>>);

impl Captured {
    pub(super) fn add(&self, sent: Vec<Sent>) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).extend(sent);
    }

    fn matching(&self, test: impl Fn(&Sent) -> bool) -> Vec<Sent> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).iter().filter(|sent| test(sent)).cloned().collect()
    }

    /// In the order that they were sent.
    pub fn all(&self) -> Vec<Sent> {
        self.matching(|_| true)
    }

    /// Those of one type or rule.
    pub fn named(&self, name: &str) -> Vec<Sent> {
        self.matching(|sent| sent.name == name)
    }

    /// Those of one type or rule, to one recipient.
    pub fn sent_to(&self, to: &impl Notifiable, name: &str) -> Vec<Sent> {
        self.matching(|sent| sent.name == name && sent.is_to(&to.recipient()))
    }

    /// Those with a message on this channel.
    pub fn by_channel(&self, channel: &str) -> Vec<Sent> {
        self.matching(|sent| sent.messages.contains_key(channel))
    }

    /// Those to a bare address.
    pub fn on_demand(&self) -> Vec<Sent> {
        self.matching(|sent| sent.to.is_on_demand())
    }

    #[track_caller]
    fn require(&self, holds: bool, expected: &str) {
        let line =
            |sent: &Sent| format!("{} to {:?} by {:?}", sent.name, sent.to, Vec::from_iter(sent.messages.keys()));
        assert!(holds, "expected {expected}, and what was sent is {:#?}", Vec::from_iter(self.all().iter().map(line)));
    }

    /// At least one has this name.
    #[track_caller]
    pub fn assert_sent(&self, name: &str) {
        self.require(!self.named(name).is_empty(), name);
    }

    /// None has this name.
    #[track_caller]
    pub fn assert_not_sent(&self, name: &str) {
        self.assert_sent_times(name, 0);
    }

    /// Each recipient counts once.
    #[track_caller]
    pub fn assert_sent_times(&self, name: &str, times: usize) {
        self.require(self.named(name).len() == times, &format!("{name} {times} times"));
    }

    /// The recipient got at least one of this name.
    #[track_caller]
    pub fn assert_sent_to(&self, to: &impl Notifiable, name: &str) {
        self.require(!self.sent_to(to, name).is_empty(), &format!("{name} to {:?}", to.recipient()));
    }

    /// The recipient got one of this type that passes the test.
    #[track_caller]
    pub fn assert_sent_to_where<N: Notification>(&self, to: &impl Notifiable, test: impl Fn(&N) -> bool) {
        let holds =
            self.sent_to(to, N::NAME).iter().filter_map(Sent::notification).any(|notification| test(&notification));
        self.require(holds, &format!("a matching {} to {:?}", N::NAME, to.recipient()));
    }

    /// The recipient got none of this name.
    #[track_caller]
    pub fn assert_not_sent_to(&self, to: &impl Notifiable, name: &str) {
        self.assert_sent_to_times(to, name, 0);
    }

    /// The recipient got exactly this many of this name.
    #[track_caller]
    pub fn assert_sent_to_times(&self, to: &impl Notifiable, name: &str, times: usize) {
        self.require(self.sent_to(to, name).len() == times, &format!("{name} to {:?} {times} times", to.recipient()));
    }

    /// One of this name went by the channel.
    #[track_caller]
    pub fn assert_sent_to_channel(&self, channel: &str, name: &str) {
        self.require(self.by_channel(channel).iter().any(|sent| sent.name == name), &format!("{name} by {channel}"));
    }

    /// Of every name together.
    #[track_caller]
    pub fn assert_count(&self, count: usize) {
        self.require(self.all().len() == count, &format!("{count} in all"));
    }

    /// Nothing at all was sent.
    #[track_caller]
    pub fn assert_none_sent(&self) {
        self.assert_count(0);
    }

    /// One of this name went to a bare address.
    #[track_caller]
    pub fn assert_on_demand_sent(&self, name: &str) {
        self.require(self.on_demand().iter().any(|sent| sent.name == name), &format!("{name} on demand"));
    }

    /// Looks in the notification's own fields, and in each message's data.
    #[track_caller]
    pub fn assert_data_contains(&self, name: &str, key: &str, value: impl Into<Json>) {
        let value = value.into();
        let has = |sent: &Sent| {
            let own = sent.notification.as_ref().and_then(|notification| notification.get(key));
            sent.messages.values().filter_map(|message| message.data.get(key)).chain(own).any(|found| *found == value)
        };
        self.require(self.named(name).iter().any(has), &format!("{name} with {key} = {value}"));
    }
}
