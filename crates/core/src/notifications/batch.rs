//! One send, as a delivery for each recipient and channel.

use std::collections::BTreeSet;
use std::time::Duration;

use bakehouse_db::Connection;
use bakehouse_entity::words;
use bakehouse_notify::{Delivery, Message, Recipient};
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use super::audience::{Member, user_of};
use super::{DEFAULT_QUEUE, Sent};
use crate::unit_of_work::{Effect, QueuedJob, UnitOfWork};
use crate::{Actor, Error, Result};

const MAX_PARCEL_BYTES: usize = 30 * 1024 * 1024;

/// A job's payload. It is stored, so a new part needs a default.
#[derive(Serialize, Deserialize)]
pub(super) struct Parcel {
    pub delivery: Delivery,
    /// `None` for a rule's, and for Bakehouse's own.
    pub notification: Option<Json>,
    /// Asks for a link that sets the recipient's password to be added as it is sent.
    #[serde(default)]
    pub link: Option<bakehouse_auth::LinkPurpose>,
}

/// Where a channel takes a message for someone.
#[derive(PartialEq)]
pub(super) enum Reach {
    Own,
    Shared,
    Nowhere,
}

pub(super) struct Batch<'a> {
    actor: &'a Actor,
    name: &'a str,
    notification: Option<Json>,
    pub parcels: Vec<Parcel>,
    /// The channels whose shared destination has its message.
    shared: BTreeSet<String>,
    /// Only while a test is capturing.
    sent: Option<Vec<Sent>>,
}

impl Actor {
    pub(super) fn reach_of(&self, to: &Recipient, channel: &str) -> Reach {
        let is_own = match channel {
            "database" => !to.is_on_demand(),
            "broadcast" => user_of(to).is_some(),
            _ => to.route_for(channel).is_some(),
        };
        match self.channel(channel) {
            _ if is_own => Reach::Own,
            Some(channel) if channel.has_shared_destination => Reach::Shared,
            // One that is not set up gets one job, which fails where someone can see it.
            None if !["database", "broadcast", "mail"].contains(&channel) => Reach::Shared,
            _ => Reach::Nowhere,
        }
    }
}

impl<'a> Batch<'a> {
    pub fn new(actor: &'a Actor, name: &'a str, notification: Option<Json>) -> Self {
        let sent = actor.notifying().any(|plugin| plugin.captured.is_some()).then(Vec::new);
        Self { actor, name, notification, parcels: Vec::new(), shared: BTreeSet::new(), sent }
    }

    /// A shared destination's message is written for nobody in particular, and only once.
    pub fn add(
        &mut self,
        member: &Member,
        locale: &str,
        channels: &[&str],
        write: impl Fn(&Recipient, &str) -> Message,
    ) -> Result<()> {
        let mut sent = Sent::new(self.name, member.to.clone(), self.notification.clone());
        for channel in BTreeSet::from_iter(channels.iter().copied()) {
            let reach = self.actor.reach_of(&member.to, channel);
            let to = match reach {
                Reach::Own if !member.muted.contains(channel) => member.to.clone(),
                Reach::Shared => Recipient::default().locale(locale),
                _ => continue,
            };
            let mut message = write(&to, channel);
            if message.title.trim().is_empty() {
                message.title = words::label(self.name);
            }
            if self.sent.is_some() {
                sent.messages.insert(channel.to_owned(), message.clone());
            }
            let is_same = |Parcel { delivery, .. }: &Parcel| {
                delivery.channel == channel
                    && delivery.route().is_some()
                    && delivery.route() == to.route_for(channel)
                    && delivery.message == message
            };
            let is_new = if reach == Reach::Shared {
                self.shared.insert(channel.to_owned())
            } else {
                !self.parcels.iter().any(is_same)
            };
            if is_new {
                let id = format!("msg_{}", &bakehouse_auth::random_token()?.replace(['-', '_'], "0")[..27]);
                let delivery = Delivery::new(id, self.name, channel, to, message);
                self.parcels.push(Parcel { delivery, notification: self.notification.clone(), link: None });
            }
        }
        self.sent.iter_mut().filter(|_| !sent.messages.is_empty()).for_each(|all| all.push(sent.clone()));
        Ok(())
    }

    /// While a test is capturing, empties the batch and gives the work that records it.
    pub fn capture(&mut self) -> Option<impl Future<Output = ()> + Send + 'static> {
        let (sent, captured) = (self.sent.take()?, self.actor.notifying().find_map(|plugin| plugin.captured.clone())?);
        self.parcels.clear();
        Some(async move { captured.add(sent) })
    }

    pub async fn enqueue(mut self, transaction: &mut Connection, queue: Option<&str>, delay: Duration) -> Result<()> {
        if let Some(record) = self.capture() {
            transaction.after_commit(record);
        }
        for job in self.jobs(queue, delay)? {
            job.enqueue(self.actor.office(), transaction).await?;
        }
        Ok(())
    }

    /// The same for what a write to a record sets off.
    pub async fn enqueue_with(mut self, work: &mut UnitOfWork, queue: Option<&str>, delay: Duration) -> Result<()> {
        if let Some(record) = self.capture() {
            work.after_commit(record);
        }
        for job in self.jobs(queue, delay)? {
            work.add(Effect::Job(job)).await?;
        }
        Ok(())
    }

    fn jobs(&self, queue: Option<&str>, delay: Duration) -> Result<Vec<QueuedJob>> {
        let queue = queue.unwrap_or(DEFAULT_QUEUE);
        let job = |parcel: &Parcel| {
            let lane = parcel.delivery.channel.clone();
            let payload = serde_json::to_string(parcel).map_err(|error| Error::Internal(error.to_string()))?;
            if payload.len() > MAX_PARCEL_BYTES || queue.len() > 60 || lane.len() > 60 {
                return Err(Error::Internal(format!(
                    "{} is over 30 MB, or names a queue or channel of over 60 letters",
                    self.name
                )));
            }
            Ok(QueuedJob { queue: queue.to_owned(), lane, label: label(&parcel.delivery), payload, delay })
        };
        self.parcels.iter().map(job).collect()
    }
}

/// A route that is a web address may hold a key, so it is not shown.
pub(super) fn label(delivery: &Delivery) -> String {
    let to = &delivery.to;
    let whom = match to.route_for("mail").or(delivery.route()) {
        Some(route) if !route.contains('/') => route.to_owned(),
        _ if !to.is_on_demand() => format!("{} {}", to.kind, to.id),
        Some(_) => "an address of its own".into(),
        None => return delivery.name.clone(),
    };
    format!("{} to {whom}", delivery.name)
}
