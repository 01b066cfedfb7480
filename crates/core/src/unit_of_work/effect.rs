//! What a write adds to the state.

use std::time::Duration;

use bakehouse_db::Connection;
use bakehouse_jobs::NewJob;
use serde::{Deserialize, Serialize};

use crate::history::NewEntry;
use crate::live::Event;
use crate::{Office, Result, Upload};

/// It is stored while its write is pending, so a new part needs a default.
#[derive(Serialize, Deserialize)]
pub(crate) enum Effect {
    History(Box<NewEntry>),
    Job(QueuedJob),
    Event(Event),
    /// Keeps a file from being imported twice.
    ImportDone(Box<Upload>),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct QueuedJob {
    pub queue: String,
    pub lane: String,
    pub label: String,
    pub payload: String,
    pub delay: Duration,
}

impl QueuedJob {
    pub async fn enqueue(self, office: &Office, transaction: &mut Connection) -> Result<()> {
        let Self { queue, lane, label, payload, delay } = self;
        bakehouse_jobs::enqueue(transaction, NewJob { queue: &queue, lane: &lane, label: &label, payload, delay })
            .await?;
        let office = office.clone();
        transaction.after_commit(async move { office.0.new_job.notify_one() });
        Ok(())
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct EffectWriter {
    /// The pending write that the history's entries belong to.
    pub pending: Option<i64>,
    pub first_entry: Option<i64>,
    /// The change set of the entries.
    pub set: Option<i64>,
}

impl EffectWriter {
    pub async fn write(&mut self, office: &Office, transaction: &mut Connection, effect: Effect) -> Result<()> {
        match effect {
            Effect::History(entry) => {
                let set = self.set.or(entry.set);
                let id = entry.insert(transaction, set, self.pending).await?;
                self.first_entry.get_or_insert(id);
                self.set = set.or(Some(id));
                Ok(())
            }
            Effect::Job(job) => job.enqueue(office, transaction).await,
            Effect::Event(event) => office.0.bus.publish(transaction, &event).await,
            Effect::ImportDone(upload) => crate::uploads::finish(transaction, &upload).await,
        }
    }
}
