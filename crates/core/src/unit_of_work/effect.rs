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

#[derive(Default)]
pub(super) struct EffectWriter {
    /// The pending write that the history's entries belong to.
    pub pending: Option<i64>,
    pub first_entry: Option<i64>,
    /// The last entry that was no part of a cascade, and so is the cause of any that follows.
    cause: Option<i64>,
}

impl EffectWriter {
    pub async fn write(&mut self, office: &Office, transaction: &mut Connection, effect: Effect) -> Result<()> {
        match effect {
            Effect::History(entry) => {
                let is_cascade = entry.is_cascade();
                let id = entry.insert(transaction, self.cause.filter(|_| is_cascade), self.pending).await?;
                self.first_entry.get_or_insert(id);
                if !is_cascade {
                    self.cause = Some(id);
                }
                Ok(())
            }
            Effect::Job(job) => job.enqueue(office, transaction).await,
            Effect::Event(event) => office.0.bus.publish(transaction, &event).await,
            Effect::ImportDone(upload) => crate::uploads::finish(transaction, &upload).await,
        }
    }
}
