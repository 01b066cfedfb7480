//! A write to the user's tables, with the history, jobs and live events that go with it.
//!
//! Where one transaction reaches the state too, all commit together. Where the state is in another database, the
//! effects are stored as pending, the data is committed, and the effects are then confirmed.

mod effect;
mod evidence;
mod journal;
mod pending;
mod recovery;

use std::ops::{Deref, DerefMut};
use std::pin::Pin;
use std::sync::Arc;

use bakehouse_db::{DataConnection, OutsideKey, Schema, StatePlace};
use effect::EffectWriter;
pub(crate) use effect::{Effect, QueuedJob};
use evidence::Evidence;
use journal::Journal;
pub(crate) use pending::{TABLE as PENDING_WRITES, migration, prune};
pub(crate) use recovery::{OwnWrites, keep_recovering};

use crate::history::OpenSet;
use crate::{Actor, Change, Office, Result, deadline};

type Hook = Pin<Box<dyn Future<Output = ()> + Send>>;

/// Dropped without [`UnitOfWork::commit`], it leaves nothing.
pub(crate) struct UnitOfWork {
    office: Office,
    transaction: DataConnection,
    effects: Effects,
    /// Behind a lock only so that the whole is `Sync`.
    hooks: std::sync::Mutex<Vec<Hook>>,
    /// Without one, its entries are a change set by themselves.
    open_set: Option<Arc<OpenSet>>,
    /// Whether the actor could not undo some of it.
    pub is_irreversible: bool,
    outside_keys: Option<Arc<[OutsideKey]>>,
}

enum Effects {
    /// Written as they come, in the same transaction.
    Direct(EffectWriter),
    Deferred(Box<Journal>),
}

#[must_use]
pub(crate) struct Savepoint {
    data: bakehouse_db::Savepoint,
    effects: EffectsAt,
    hooks: usize,
}

enum EffectsAt {
    Direct(EffectWriter),
    Deferred(journal::Position),
}

/// Which of the two databases kept a unit of work from committing.
pub(crate) enum CommitError {
    Data(bakehouse_db::Error),
    State(crate::Error),
}

impl CommitError {
    /// `of_data` words a refusal by the user's database.
    pub fn explain(self, of_data: impl FnOnce(bakehouse_db::Error) -> crate::Error) -> crate::Error {
        match self {
            Self::Data(error) => of_data(error),
            Self::State(error) => error,
        }
    }
}

impl UnitOfWork {
    pub async fn begin(office: &Office, table: Option<&str>) -> Result<Self> {
        Ok(Self::over(office, office.0.data.begin(table).await?))
    }

    /// For one record. On SQLite such writes can share a commit, unless each must wait for another database.
    pub async fn begin_brief(office: &Office, table: &str) -> Result<Self> {
        if office.0.state.place() == StatePlace::OwnDatabase {
            return Self::begin(office, Some(table)).await;
        }
        Ok(Self::over(office, office.0.data.begin_brief(Some(table)).await?))
    }

    fn over(office: &Office, transaction: DataConnection) -> Self {
        let effects = match office.0.state.place() {
            StatePlace::OwnDatabase => Effects::Deferred(Box::default()),
            StatePlace::WithData | StatePlace::OwnSchema => Effects::Direct(EffectWriter::default()),
        };
        Self {
            office: office.clone(),
            transaction,
            effects,
            hooks: Default::default(),
            open_set: None,
            is_irreversible: false,
            outside_keys: None,
        }
    }

    /// Makes it a part of the actor's change set, if they have one open.
    pub fn join_set_of(&mut self, actor: &Actor) {
        if self.open_set.is_none() {
            self.open_set = actor.open_set().cloned();
        }
    }

    /// The references from tables outside the catalog. They are asked for once, however many rows are deleted.
    pub async fn known_outside_keys(&mut self, schema: &Schema) -> Result<Arc<[OutsideKey]>> {
        if self.outside_keys.is_none() {
            self.outside_keys = Some(self.transaction.outside_keys(schema).await?.into());
        }
        Ok(self.outside_keys.clone().unwrap_or_default())
    }

    /// The change set of its entries so far. Deferred entries have none until they are stored.
    pub fn change_set(&self) -> Option<i64> {
        match &self.effects {
            Effects::Direct(writer) => writer.set,
            Effects::Deferred(_) => None,
        }
    }

    pub async fn add(&mut self, effect: Effect) -> Result<()> {
        match &mut self.effects {
            Effects::Direct(writer) => writer.write(&self.office, &mut *self.transaction.state().await?, effect).await,
            Effects::Deferred(journal) => journal.add(&effect),
        }
    }

    /// Keeps what would show, after a crash, whether this change was committed.
    pub fn note_evidence(&mut self, entity: &str, change: &Change) {
        if let Effects::Deferred(journal) = &mut self.effects {
            journal.add_evidence(|| Evidence::of(entity, change));
        }
    }

    /// Runs once everything is committed, and to its end, whatever becomes of the request.
    pub fn after_commit(&mut self, hook: impl Future<Output = ()> + Send + 'static) {
        self.hooks().push(Box::pin(hook));
    }

    fn hooks(&mut self) -> &mut Vec<Hook> {
        self.hooks.get_mut().unwrap_or_else(std::sync::PoisonError::into_inner)
    }

    pub async fn savepoint(&mut self) -> Result<Savepoint> {
        let effects = match &self.effects {
            Effects::Direct(writer) => EffectsAt::Direct(*writer),
            Effects::Deferred(journal) => EffectsAt::Deferred(journal.position()),
        };
        Ok(Savepoint { data: self.transaction.savepoint().await?, effects, hooks: self.hooks().len() })
    }

    /// Keeps what was done since, or undoes it along with its effects and hooks.
    pub async fn settle(&mut self, savepoint: Savepoint, is_kept: bool) -> Result<()> {
        if !is_kept {
            self.hooks().truncate(savepoint.hooks);
            match (&mut self.effects, savepoint.effects) {
                (Effects::Direct(writer), EffectsAt::Direct(earlier)) => *writer = earlier,
                (Effects::Deferred(journal), EffectsAt::Deferred(position)) => journal.truncate(position)?,
                _ => {}
            }
        }
        Ok(self.transaction.settle(savepoint.data, is_kept).await?)
    }

    pub async fn commit(mut self) -> Result<(), CommitError> {
        deadline::note_commit();
        let hooks = std::mem::take(self.hooks());
        if hooks.is_empty() && matches!(self.effects, Effects::Direct(_)) {
            return self.commit_both().await;
        }
        // A task of its own, so that nothing stops it between its steps.
        let unfinished = self.office.0.own_writes.start();
        let (sender, outcome) = tokio::sync::oneshot::channel();
        let task = tokio::spawn(bakehouse_db::with_same_route(async move {
            let _unfinished = unfinished;
            let outcome = self.commit_both().await;
            let is_committed = outcome.is_ok();
            _ = sender.send(outcome);
            for hook in hooks.into_iter().filter(|_| is_committed) {
                hook.await;
            }
        }));
        outcome.await.map_err(|_| CommitError::State(crate::Error::Internal("a commit panicked".into())))??;
        deadline::wait_while_in_time(task).await;
        Ok(())
    }

    async fn commit_both(self) -> Result<(), CommitError> {
        let set = match self.effects {
            Effects::Deferred(journal) if !journal.is_empty() => {
                Box::pin(pending::commit(&self.office, self.transaction, *journal)).await?
            }
            effects => {
                self.transaction.commit().await.map_err(CommitError::Data)?;
                if let Effects::Direct(writer) = effects { writer.set } else { None }
            }
        };
        if let Some(open_set) = self.open_set {
            open_set.add_committed(&self.office, set, self.is_irreversible).await;
        }
        Ok(())
    }
}

impl Deref for UnitOfWork {
    type Target = DataConnection;

    fn deref(&self) -> &DataConnection {
        &self.transaction
    }
}

impl DerefMut for UnitOfWork {
    fn deref_mut(&mut self) -> &mut DataConnection {
        &mut self.transaction
    }
}
