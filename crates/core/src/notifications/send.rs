use std::time::Duration;

use bakehouse_access::Action;
use bakehouse_db::{Connection, DataConnection};
use bakehouse_notify::{Message, Recipient};

use super::Notify;
use super::audience::{Audience, Member};
use super::batch::Batch;
use crate::unit_of_work::UnitOfWork;
use crate::{Actor, Change, Error, Result};

impl Actor {
    /// Queues one job for each recipient and channel.
    pub async fn send(&self, notify: Notify) -> Result<()> {
        let mut transaction = self.office().0.state.begin().await?;
        let members = notify.audience.members(self, &mut transaction).await?;
        self.batch_of(&notify, members)?.enqueue(&mut transaction, notify.queue.as_deref(), notify.delay).await?;
        Ok(transaction.commit().await?)
    }

    /// Delivers at once, with no queue, no delay and no second attempt.
    ///
    /// # Errors
    /// [`Error::Unavailable`] with the reasons of those that failed. The others are still sent.
    pub async fn send_now(&self, notify: Notify) -> Result<()> {
        let members = notify.audience.members(self, &mut self.office().0.state.acquire().await?).await?;
        let (mut batch, root, mut reasons) =
            (self.batch_of(&notify, members)?, self.office().root().await?, Vec::new());
        if let Some(record) = batch.capture() {
            record.await;
        }
        for parcel in batch.parcels {
            reasons.extend(root.deliver(parcel, None).await.err().map(|failure| failure.reason));
        }
        reasons.dedup();
        if reasons.is_empty() { Ok(()) } else { Err(Error::Unavailable(reasons.join(" "))) }
    }

    fn batch_of<'a>(&'a self, notify: &'a Notify, members: Vec<Member>) -> Result<Batch<'a>> {
        let (notification, name) = (&notify.notification, notify.notification.name());
        if self.notifying().flat_map(|plugin| &plugin.types).all(|known| known.0 != name) {
            return Err(Error::Internal(format!("{name} is not registered. Call Extension::notification for it")));
        }
        let (mut batch, locale) = (Batch::new(self, name, Some(notification.json()?)), notify.locale.as_ref());
        for mut member in members {
            member.to.locale = locale.cloned().or(member.to.locale);
            let channels = notification.channels(&member.to);
            batch.add(&member, locale.unwrap_or(&self.office().config().locale), &channels, |to, channel| {
                notification.write(to, channel)
            })?;
        }
        Ok(batch)
    }

    /// Queues one of Bakehouse's own messages for the Root users, on the channels that reach them or a shared room.
    pub(crate) async fn tell_root(
        &self,
        transaction: &mut Connection,
        name: &str,
        channels: &[String],
        write: impl Fn(&Recipient, &str) -> Message,
    ) -> Result<()> {
        let audience =
            Audience { roles: vec!["Root".into()], recipients: vec![Recipient::default()], ..Audience::default() };
        let (mut batch, channels) = (Batch::new(self, name, None), Vec::from_iter(channels.iter().map(String::as_str)));
        for member in audience.members(self, transaction).await? {
            batch.add(&member, &self.office().config().locale, &channels, &write)?;
        }
        batch.enqueue(transaction, None, Duration::ZERO).await
    }

    /// Queues what the plugins and the rules say of a change. A record that is being deleted must still be there.
    pub(crate) async fn notify_of_change(
        &self,
        transaction: &mut UnitOfWork,
        entity: &str,
        change: &Change,
    ) -> Result<()> {
        let hooks = self.notifying().flat_map(|plugin| &plugin.on_change).filter(|hook| hook.0 == entity);
        for notify in Vec::from_iter(hooks.filter_map(|hook| hook.1(self, change))) {
            let members = notify.audience.members(self, &mut *transaction.state().await?).await?;
            let viewers = self.viewers(transaction, entity, change, members).await?.into_iter().map(|viewer| viewer.0);
            self.batch_of(&notify, viewers.collect())?
                .enqueue_with(transaction, notify.queue.as_deref(), notify.delay)
                .await?;
        }
        for rule in &self.office().config().rules {
            if rule.value.entity == entity && rule.value.action == change.action {
                rule.value.fire(self, transaction, change).await?;
            }
        }
        Ok(())
    }

    /// Without the users who may not view the record. Each who is left comes with their own standing.
    pub(super) async fn viewers(
        &self,
        transaction: &mut DataConnection,
        entity: &str,
        change: &Change,
        members: Vec<Member>,
    ) -> Result<Vec<(Member, Option<Actor>)>> {
        let mut viewers = Vec::new();
        for member in members {
            let viewer = member.user.clone().map(|user| self.as_user(user));
            let may_view = match viewer.as_ref().map(|viewer| viewer.records(entity)) {
                Some(Ok(records)) => records.may(Action::View) && records.can_view(transaction, &change.key).await?,
                Some(Err(_)) => false,
                None => true,
            };
            viewers.extend(may_view.then_some((member, viewer)));
        }
        Ok(viewers)
    }
}
