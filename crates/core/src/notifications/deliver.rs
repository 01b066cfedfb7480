use bakehouse_db::Connection;
use bakehouse_notify::{Delivery, Failure, Message, Phrase, Recipient};

use super::audience::user_of;
use super::batch::{Parcel, Reach};
use super::{Notice, inbox, outbox};
use crate::live::Event;
use crate::toml_reader::suggestion;
use crate::{Actor, Error, Result};

pub(super) const BUILT_IN: [&str; 3] = ["database", "broadcast", "mail"];

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Unavailable(_) | Error::Throttled { .. } | Error::Internal(_) => Self::temporary(error.to_string()),
            _ => Self::permanent(error.to_string()),
        }
    }
}

impl Actor {
    /// One attempt, by Root. Gives the service's answer, or `None` when nothing was to be sent after all.
    pub(super) async fn deliver(
        &self,
        Parcel { mut delivery, notification, link }: Parcel,
        job: Option<i64>,
    ) -> Result<Option<String>, Failure> {
        (delivery.site_name, delivery.site_url) = (self.office().config().site_name.clone(), self.office().address());
        let outcome = match (self.is_wanted(&delivery, notification).await, link) {
            (Ok(true), None) => self.carry(&delivery, job).await,
            (Ok(true), Some(purpose)) => self.carry_with_link(&delivery, purpose, job).await,
            (Ok(false), _) => Ok(None),
            (Err(error), _) => Err(error.into()),
        };
        for plugin in self.notifying() {
            match &outcome {
                Ok(Some(answer)) => plugin.on_sent.iter().for_each(|hook| hook(&delivery, answer)),
                Ok(None) => {}
                Err(failure) => plugin.on_failed.iter().for_each(|hook| hook(&delivery, failure)),
            }
        }
        outcome
    }

    async fn is_wanted(&self, delivery: &Delivery, notification: Option<serde_json::Value>) -> Result<bool> {
        if let Some(id) = user_of(&delivery.to) {
            let user = bakehouse_auth::users::by_id(&mut self.office().0.state.acquire().await?, id).await?;
            if user.is_none_or(|user| user.disabled) {
                return Ok(false);
            }
        }
        if let Some(json) = notification {
            let known = self.notifying().flat_map(|plugin| &plugin.types).find(|known| known.0 == delivery.name);
            let gone = || Error::NotFound(format!("No installed plugin has the notification {}.", delivery.name));
            if !known.ok_or_else(gone)?.1(json, self.clone(), delivery.to.clone(), delivery.channel.clone()).await? {
                return Ok(false);
            }
        }
        Ok(self.notifying().flat_map(|plugin| &plugin.on_sending).all(|hook| hook(delivery)))
    }

    pub(super) async fn carry(&self, delivery: &Delivery, job: Option<i64>) -> Result<Option<String>, Failure> {
        let (office, name) = (self.office(), delivery.channel.as_str());
        let letter = match self.channel(name) {
            Some(channel) => return channel.send(delivery).await.map(Some),
            None if name == "mail" => Some(office.config().channels.mail.write(delivery).await?),
            None if BUILT_IN.contains(&name) => None,
            None => {
                return Err(Failure::permanent(format!(
                    "The channel \"{name}\" is not set up. Add [channels.{name}] to the configuration."
                )));
            }
        };
        // What is stored here ends its job in the same commit, and so happens exactly once.
        let mut transaction = office.0.state.begin().await?;
        if let Some(job) = job
            && !bakehouse_jobs::finish(&mut transaction, job).await?
        {
            return Ok(None);
        }
        let answer = match letter {
            Some(letter) => outbox::keep(&mut transaction, letter).await?,
            None => self.store(&mut transaction, delivery).await?,
        };
        transaction.commit().await?;
        Ok(Some(answer))
    }

    async fn store(&self, transaction: &mut Connection, delivery: &Delivery) -> Result<String> {
        let new = if delivery.channel == "database" { Some(inbox::add(transaction, delivery).await?) } else { None };
        if let Some(user) = user_of(&delivery.to) {
            let event = match new {
                Some(_) => Event::Inbox { user, new },
                None => Event::Broadcast { user, notice: Box::new(Notice::of(delivery)) },
            };
            self.office().0.bus.publish(transaction, &event).await?;
        }
        Ok(new.map(|id| id.to_string()).unwrap_or_default())
    }

    /// Those that are built in, configured, or added by an installed plugin.
    pub fn channel_names(&self) -> Vec<&str> {
        let added = self.notifying().flat_map(|plugin| &plugin.channels).map(|channel| &channel.0);
        let mut names = Vec::from(BUILT_IN);
        for name in self.office().config().channels.named.keys().chain(added) {
            names.extend((!names.contains(&name.as_str())).then_some(name.as_str()));
        }
        names
    }

    /// Whether mail is kept in the outbox, for want of a server.
    pub fn has_outbox(&self) -> bool {
        self.channel("mail").is_none()
    }

    /// Sends a test message now, and says where it went. `to` is a user's email or an address on the channel.
    pub async fn test_channel(&self, channel: &str, to: Option<&str>) -> Result<String> {
        self.require_root("test a channel")?;
        if !self.channel_names().contains(&channel) {
            let hint = suggestion(channel, self.channel_names());
            return Err(Error::NotFound(format!(
                "the channel \"{channel}\" is not set up. Add [channels.{channel}] to the configuration.{hint}"
            )));
        }
        let (users, config) = (self.users().await?, self.office().config());
        let user = |is_it: &dyn Fn(&crate::User) -> bool| {
            let found =
                users.iter().find(|user| !user.disabled && is_it(user)).map(bakehouse_notify::Notifiable::recipient);
            found.filter(|user| self.reach_of(user, channel) == Reach::Own)
        };
        let recipient = match to {
            Some(to) => {
                user(&|user| user.email.eq_ignore_ascii_case(to)).unwrap_or_else(|| Recipient::on_demand(channel, to))
            }
            None if self.reach_of(&Recipient::default(), channel) == Reach::Shared => Recipient::default(),
            None => user(&|user| user.role == bakehouse_access::ROOT).unwrap_or_default(),
        };
        if self.reach_of(&recipient, channel) == Reach::Nowhere {
            return Err(Error::BadRequest(format!(
                "\"{channel}\" has nobody to send to. Name a user or an address with --to."
            )));
        }
        let (recipient, id) = (recipient.locale(&config.locale), format!("msg_test{}", bakehouse_jobs::now()));
        let language = recipient.language();
        let message = Message::new()
            .title(Phrase::TestTitle.about(&config.site_name, language))
            .line(Phrase::TestLine.text(language));
        let whom = to
            .filter(|to| !to.contains('/'))
            .or(recipient.route_for("mail"))
            .map(|whom| format!(" to {whom}"))
            .unwrap_or_default();
        let delivery = Delivery::new(id, "Test", channel, recipient, message.link("/admin"));
        match self.deliver(Parcel { delivery, notification: None, link: None }, None).await {
            Ok(Some(_)) if channel == "mail" && self.has_outbox() => Ok(format!(
                "No SMTP server is set up, so the mail{whom} is in the outbox, at /admin/outbox. Set channels.mail.url to send it."
            )),
            Ok(Some(_)) => Ok(format!("Sent a test{whom} by {channel}.")),
            Ok(None) => Err(Error::Conflict("a plugin's on_sending hook stopped the test.".into())),
            Err(failure) if failure.is_permanent() => {
                Err(Error::Conflict(format!("{failure} Check the settings of \"{channel}\".")))
            }
            Err(failure) => Err(Error::Unavailable(format!("{failure} The queue would try this again."))),
        }
    }
}
