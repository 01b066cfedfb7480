//! The one connection that writes. Brief transactions that queue together are savepoints, and share one commit.

use std::time::{Duration, Instant};

use tokio::sync::{OwnedMutexGuard, oneshot};

use super::handle::{Handle, Leash};
use super::{explain, lost};
use crate::Result;
use crate::error::Fault;

/// A deferred key fails only at the commit, and these rollbacks end the whole transaction. Either would hit the others.
const NEEDS_OWN_COMMIT: &str =
    "SELECT 1 FROM sqlite_schema WHERE sql LIKE '%deferred%' OR sql LIKE '%rollback%' LIMIT 1";

const HAS_TRIGGERS: &str = "SELECT 1 FROM sqlite_schema WHERE type = 'trigger' LIMIT 1";

/// What the schema means for a write, as of one of its versions.
#[derive(Clone, Copy)]
pub(super) struct SchemaFacts {
    version: i64,
    pub may_share_commit: bool,
    pub has_triggers: bool,
}

#[derive(Default)]
pub(super) struct Writer {
    pub handle: Option<Handle>,
    /// Those whose work is done and not yet committed.
    waiting: Vec<oneshot::Sender<Result<()>>>,
    /// As of the present transaction.
    pub facts: Option<SchemaFacts>,
}

impl Writer {
    pub fn has_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// Commits for those who wait. It blocks.
    pub fn settle(&mut self, lock_wait: Duration) {
        let is_due = self.has_waiting();
        let Some(handle) = self.handle.as_mut().filter(|_| is_due) else { return };
        let leash = Leash { waits_until: Some(Instant::now() + lock_wait), ..Leash::default() };
        let outcome = handle.hold_to(leash).command("COMMIT").map(drop);
        self.end(outcome.map_err(|error| explain(&error, None)));
    }

    /// Undoes what is not committed, and tells those who wait.
    fn end(&mut self, outcome: Result<()>) {
        // Closing it rolls back too.
        self.handle.take_if(|handle| {
            handle.is_in_transaction() && handle.hold_to(Leash::default()).command("ROLLBACK").is_err()
        });
        self.waiting.drain(..).for_each(|waiter| _ = waiter.send(outcome.clone()));
    }

    /// Asked inside the transaction.
    pub fn read_facts(&mut self) -> Result<SchemaFacts, Fault> {
        let handle = self.handle.as_mut().ok_or_else(lost)?;
        let version: i64 = handle.command("PRAGMA schema_version")?.ok_or_else(lost)?.get(0)?;
        if let Some(facts) = self.facts.filter(|facts| facts.version == version) {
            return Ok(facts);
        }
        let may_share_commit = handle.command(NEEDS_OWN_COMMIT)?.is_none();
        let has_triggers = handle.command(HAS_TRIGGERS)?.is_some();
        Ok(*self.facts.insert(SchemaFacts { version, may_share_commit, has_triggers }))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Part {
    /// Nothing has begun, or it has all been handed over.
    Idle,
    Alone,
    First,
    /// In a savepoint, after others who wait.
    Later,
}

/// One transaction's hold on the writer. Dropping it undoes that transaction alone.
pub(super) struct Turn {
    pub writer: OwnedMutexGuard<Writer>,
    pub part: Part,
}

impl Turn {
    pub fn join(&mut self) -> Result<(), Fault> {
        self.command("SAVEPOINT bh_shared")?;
        self.part = Part::Later;
        Ok(())
    }

    fn command(&mut self, sql: &str) -> Result<(), Fault> {
        Ok(self.writer.handle.as_mut().ok_or_else(lost)?.hold_to(Leash::default()).command(sql).map(drop)?)
    }

    /// The commit takes its place in the queue, so everyone who is in that already gets a turn first.
    pub async fn share_commit(mut self, lock_wait: Duration) -> Result<(), Fault> {
        if self.part == Part::Later {
            self.command("RELEASE bh_shared")?;
        } else {
            let queue = OwnedMutexGuard::mutex(&self.writer).clone();
            tokio::spawn(async move {
                let mut writer = queue.lock_owned().await;
                tokio::task::spawn_blocking(move || writer.settle(lock_wait));
            });
        }
        let (sender, outcome) = oneshot::channel();
        self.writer.waiting.push(sender);
        self.part = Part::Idle;
        drop(self);
        Ok(outcome.await.map_err(|_| lost())??)
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let is_undone = match self.part {
            Part::Idle => self.writer.has_waiting(),
            Part::Later => {
                self.command("ROLLBACK TO bh_shared").and_then(|()| self.command("RELEASE bh_shared")).is_ok()
            }
            Part::Alone | Part::First => false,
        };
        if !is_undone {
            self.writer.end(Err(lost()));
        }
    }
}
