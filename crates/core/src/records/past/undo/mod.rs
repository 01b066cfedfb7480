//! Taking a change set back, in one transaction. So an undo that is interrupted has done nothing.

mod creates;
mod deletes;
mod edits;
mod references;
mod reorder;
mod report;
mod runs;
mod walk;

use std::sync::atomic::AtomicU64;

use bakehouse_access::Action;
use bakehouse_db::DataConnection;
use bakehouse_entity::Key;
pub use report::{PassedOver, UndoReport};
pub(crate) use runs::RunningUndos;
pub use runs::{UndoRun, UndoStart};
use sea_query::{Expr, ExprTrait, Order};
pub(super) use walk::{Parent, Undo};

use crate::history::{ChangeSet, Detail, KindCount, Scope, Stored, is_no_cascade, no_such_change};
use crate::records::{Manner, Records};
use crate::unit_of_work::UnitOfWork;
use crate::{Actor, Error, HistoryEntry, Result};

/// How many entries a preview tries.
pub(super) const PREVIEW_ENTRIES: u64 = 1000;
/// A larger undo sends no notifications, as a large import sends none.
const MAX_NOTIFYING: u64 = 100;
/// Among how many of a set's entries one must be visible, for the set to be found.
const MAX_LOOKED_AT: u64 = 50;

/// What is to be undone.
#[derive(Clone, Copy, Debug)]
pub struct UndoTarget {
    pub change_set: i64,
    /// One entry of it, with its children and its cascade. `None` is all of it.
    pub part: Option<i64>,
}

/// What an undo would do.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UndoPlan {
    pub set: ChangeSet,
    /// The entry that is undone by itself, when the set has more.
    pub part: Option<HistoryEntry>,
    pub report: UndoReport,
}

/// A target that the actor may see, and has the permissions for.
pub(super) struct Found {
    scope: Scope,
    /// An entry of it that the actor may see.
    seen: HistoryEntry,
    way: Action,
    total: u64,
}

#[doc(hidden)]
impl Actor {
    /// Tries an undo, or the start of a large one, and rolls it back. It refuses as [`Actor::undo`] would.
    pub async fn plan_undo(&self, target: UndoTarget) -> Result<UndoPlan> {
        let found = self.find_undoable(target).await?;
        let report = {
            let mut transaction = UnitOfWork::begin(self.office(), None).await?;
            transaction.expect_many_writes(true).await?;
            let progress = AtomicU64::new(0);
            let mut undo = Undo::new(self, &mut transaction, Manner::Rehearsal, &progress);
            undo.take_back(&found.scope).await?;
            undo.finish().await?
        };
        let mut connection = self.office().0.data.acquire(None).await?;
        let set = self.describe(&mut connection, found.seen.clone(), found.way).await?;
        let is_all = target.part.is_none_or(|part| set.is_one_record && part == set.id);
        Ok(UndoPlan { part: (!is_all).then_some(found.seen), set, report })
    }

    /// Puts back what a change set changed, passing over each record whose same fields have changed since.
    ///
    /// # Errors
    /// [`Error::Forbidden`], with nothing undone, when the actor may not make the writes that it takes.
    pub async fn undo(&self, target: UndoTarget) -> Result<UndoReport> {
        self.undo_found(&self.find_undoable(target).await?, &AtomicU64::new(0)).await
    }
}

impl Actor {
    async fn undo_found(&self, found: &Found, progress: &AtomicU64) -> Result<UndoReport> {
        let notifies = found.total <= MAX_NOTIFYING;
        let mut transaction = UnitOfWork::begin(self.office(), None).await?;
        if !notifies {
            transaction.expect_many_writes(false).await?;
        }
        let mut undo = Undo::new(self, &mut transaction, Manner::Undo { notifies }, progress);
        undo.take_back(&found.scope).await?;
        let report = undo.finish().await?;
        for count in report.counts.iter().filter(|_| !notifies) {
            let records = self.records(&count.entity)?;
            records.tell_pages(&mut transaction, Action::Import, &Key::new(Vec::new()), Vec::new()).await?;
        }
        transaction.commit().await.map_err(|error| error.explain(Error::from))?;
        Ok(report)
    }

    async fn find_undoable(&self, target: UndoTarget) -> Result<Found> {
        let mut connection = self.office().0.data.acquire(None).await?;
        let scope = scope_of(&mut connection, target).await?;
        let first = scope.find(&mut *connection.state().await?, None, Order::Asc, MAX_LOOKED_AT).await?;
        let is_own = first.iter().any(|entry| entry.is_by(self));
        let way = if is_own || target.part.is_some() { Action::View } else { Action::List };
        let mut seen = None;
        for stored in first.iter().filter(|stored| self.records(&stored.entity).is_ok()) {
            seen = self.seen(&mut connection, stored, way, Detail::ForPages).await?;
            if seen.is_some() {
                break;
            }
        }
        let seen = seen.ok_or_else(no_such_change)?;
        if target.part.is_none() && first.iter().all(|entry| entry.id > scope.set) {
            return Err(Error::Conflict(
                "A part of this change is no longer in the history, so it cannot be undone.".into(),
            ));
        }
        let kinds = scope.counts(&mut *connection.state().await?).await?;
        self.require_undo(&kinds)?;
        Ok(Found { scope, seen, way, total: kinds.iter().map(|kind| kind.entries).sum() })
    }

    /// Refuses when the actor may not write one of these kinds back, in any record.
    pub(crate) fn require_undo(&self, kinds: &[KindCount]) -> Result<()> {
        for kind in kinds {
            // A table that is gone has nothing to write to.
            let Some(access) = self.view().entities.get(&kind.entity) else { continue };
            let records = Records::new(self, access);
            let needed = match kind.action {
                Action::Delete if !records.can_be_put_back() && kind.is_cascade => {
                    return Err(Error::Forbidden("This would also bring back records that you may not create.".into()));
                }
                _ if kind.is_cascade => continue,
                Action::Create => Action::Delete,
                Action::Delete => Action::Create,
                _ => Action::Edit,
            };
            match records.require(needed) {
                Err(refusal) if records.may(Action::View) && access.described.shown.is_some() => return Err(refusal),
                Ok(()) if needed != Action::Create || records.can_be_put_back() => {}
                _ => return Err(walk::beyond_permissions()),
            }
        }
        Ok(())
    }
}

async fn scope_of(connection: &mut DataConnection, target: UndoTarget) -> Result<Scope> {
    let whole = Scope::whole(target.change_set);
    let Some(part) = target.part else { return Ok(whole) };
    let mut state = connection.state().await?;
    let is_it = Expr::col("id").eq(part).and(is_no_cascade());
    let entry: Stored = whole.find(&mut state, Some(is_it), Order::Asc, 1).await?.pop().ok_or_else(no_such_change)?;
    Scope::of_entry(&mut state, &entry).await
}
