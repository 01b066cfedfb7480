//! One user's share of the events, as the frames of their socket.

use std::sync::Arc;

use bakehouse_access::{Action, Resource};
use bakehouse_entity::Key;
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::sign_ins::WatchedSignIn;
use super::{Event, Subscription};
use crate::{Actor, Error, Result};

/// What an open page shows. It is told of one change, and must then ask again.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Watch {
    pub entity: Option<String>,
    /// As in a path. With none, it is the list.
    pub key: Option<String>,
    pub tasks: bool,
}

/// An event that may be for a listener, or word that some were missed.
pub struct Heard(Option<Arc<Event>>);

pub struct Listener {
    actor: Actor,
    sign_in: Option<WatchedSignIn>,
    subscription: Subscription,
    watch: Watch,
}

impl Actor {
    /// # Errors
    /// [`Error::Throttled`] when the user has too many listeners.
    pub async fn listen(&self) -> Result<Listener> {
        let user = self.user().ok_or_else(|| Error::Forbidden("A command has nothing to listen for.".into()))?;
        Ok(Listener {
            subscription: self.office().0.bus.subscribe(user.id).await?,
            sign_in: self.signed_in().map(|own| self.office().0.bus.sign_ins.watch(own)),
            actor: self.clone(),
            watch: Watch::default(),
        })
    }
}

impl Listener {
    /// Reads the user afresh. False once they are signed out or disabled.
    pub async fn is_signed_in(&mut self) -> Result<bool> {
        let Some(actor) = self.actor.afresh().await? else { return Ok(false) };
        self.actor = actor;
        Ok(true)
    }

    /// Like [`Listener::is_signed_in`] as of a moment ago, by one query for all the listeners of this process.
    #[doc(hidden)]
    pub async fn was_just_signed_in(&self) -> Result<bool> {
        let office = self.actor.office();
        let Some(sign_in) = &self.sign_in else { return Ok(false) };
        Ok(office.actor(sign_in.recently(&office.0.auth).await?).await?.is_some())
    }

    /// Replaces what is watched, and gives the frame that says so. What the user may not see is never told of.
    pub async fn watch(&mut self, watch: Watch) -> Json {
        let is_allowed = match (&watch.entity, &watch.key) {
            (Some(entity), Some(key)) if self.is_signed_in().await == Ok(true) => {
                let found = async { self.actor.records(entity)?.get(&self.actor.records(entity)?.key(key)?).await };
                found.await.is_ok()
            }
            (Some(_), Some(_)) => false,
            _ => true,
        };
        self.watch = if is_allowed { watch } else { Watch::default() };
        json!({ "type": "watching" })
    }

    /// Waits for an event that may be this user's. Dropping the wait loses none.
    pub async fn hear(&mut self) -> Heard {
        loop {
            let Ok(event) = self.subscription.receiver.recv().await else { return Heard(None) };
            let is_ours = match &*event {
                Event::Inbox { user, .. } | Event::Broadcast { user, .. } => *user == self.subscription.user,
                Event::Record { entity, by, .. } => {
                    Some(entity) == self.watch.entity.as_ref() && *by != Some(self.subscription.user)
                }
                Event::Tasks => self.watch.tasks,
            };
            if is_ours {
                return Heard(Some(event));
            }
        }
    }

    /// The first frame, from which a client catches up.
    pub async fn greeting(&self) -> Result<Json> {
        Ok(json!({ "type": "inbox", "unread": self.actor.inbox()?.unread_count().await? }))
    }

    pub async fn frame(&mut self, Heard(event): Heard) -> Result<Option<Json>> {
        let frame = match event.as_deref() {
            None | Some(Event::Inbox { new: None, .. }) => self.greeting().await?,
            Some(Event::Inbox { new: Some(id), .. }) => match self.actor.inbox()?.get(*id).await? {
                Some(notice) => {
                    json!({ "type": "notification", "unread": self.actor.inbox()?.unread_count().await?, "notification": notice })
                }
                None => return Ok(None),
            },
            Some(Event::Broadcast { notice, .. }) => json!({ "type": "broadcast", "notification": notice }),
            Some(Event::Tasks) if self.actor.may(&Resource::at("Site/System/tasks/list")) => {
                json!({ "type": "changed" })
            }
            Some(Event::Record { entity, key, action, fields, .. })
                if self.may_know(entity, key, action, fields).await =>
            {
                json!({ "type": "changed", "entity": entity, "key": Key::new(key.clone()).to_segment(), "action": action })
            }
            Some(_) => return Ok(None),
        };
        if frame["type"] == "changed" {
            self.watch = Watch::default();
        }
        Ok(Some(frame))
    }

    async fn may_know(&self, entity: &str, key: &[String], action: &str, fields: &[String]) -> bool {
        let (Ok(records), key) = (self.actor.records(entity), Key::new(key.to_vec())) else { return false };
        if !records.may(Action::View)
            || !(fields.is_empty() || fields.iter().any(|field| records.entity().field(field).is_some()))
        {
            return false;
        }
        match &self.watch.key {
            // They could view it when they asked.
            Some(watched) => records.key(watched).is_ok_and(|watched| watched == key),
            None if !records.may(Action::List) => false,
            None if records.rows(Action::List).is_always() => true,
            // A deleted row can no longer be held to their condition.
            None => {
                action != "deleted"
                    && records.selected(Some(&[key]), &Default::default()).await.is_ok_and(|found| !found.is_empty())
            }
        }
    }
}
