//! Going through a change set from its end, one unit at a time.
//!
//! A unit is undone whole or passed over: an edit, a delete with its cascade, or a new record with its children.

use std::sync::atomic::{AtomicU64, Ordering};

use bakehouse_access::Action;
use bakehouse_entity::Key;
use sea_query::{Expr, ExprTrait, Order};

use super::report::{MAX_PASSED_OVER, MAX_SAMPLES};
use super::{PREVIEW_ENTRIES, PassedOver, UndoReport};
use crate::history::{Count, Detail, Scope, Stored, UndoUnderWay, begins_a_step, is_no_cascade};
use crate::records::past::Marks;
use crate::records::{Manner, Records};
use crate::unit_of_work::UnitOfWork;
use crate::{Actor, Error, HistoryEntry, Result};

pub(super) const BATCH: u64 = 100;
/// How many units may wait for others to make room for them.
const MAX_POSTPONED: usize = 20_000;

pub(super) const DELETED_SINCE: &str = "It has been deleted since.";

pub(in crate::records::past) struct Undo<'a> {
    pub(super) actor: &'a Actor,
    pub(super) transaction: &'a mut UnitOfWork,
    manner: Manner,
    progress: &'a AtomicU64,
    /// Passes over what the actor may not write, even in another user's change.
    pub is_lenient: bool,
    pub(super) under_way: UndoUnderWay,
    /// Whether a record whose key is taken may have a new one yet. That waits, or it could take a key that is needed.
    pub(super) may_renumber: bool,
    /// Of the unit that is being tried.
    pub(super) attempt: UndoReport,
    pub(super) report: UndoReport,
    /// The units that something stood in the way of.
    pub(super) postponed: Vec<Scope>,
}

/// The record whose children are being put back.
pub(in crate::records::past) struct Parent<'a> {
    pub save: &'a Stored,
    /// Whether this undo has given it an entry yet.
    pub is_noted: bool,
}

/// Why a unit was not undone.
pub(super) enum Failure {
    PassOver(String),
    /// Undoing the rest may clear the way.
    NotYet(String),
    /// Ends the whole undo.
    Stop(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Stop(error)
    }
}

impl From<bakehouse_db::Error> for Failure {
    fn from(error: bakehouse_db::Error) -> Self {
        Self::Stop(error.into())
    }
}

pub(super) fn beyond_permissions() -> Error {
    Error::Forbidden("Undoing this would change records that your role may not change.".into())
}

impl<'a> Undo<'a> {
    pub fn new(actor: &'a Actor, transaction: &'a mut UnitOfWork, manner: Manner, progress: &'a AtomicU64) -> Self {
        Self {
            actor,
            transaction,
            manner,
            progress,
            is_lenient: false,
            under_way: UndoUnderWay::default(),
            may_renumber: false,
            attempt: UndoReport::default(),
            report: UndoReport::default(),
            postponed: Vec::new(),
        }
    }

    pub async fn take_back(&mut self, scope: &Scope) -> Result<()> {
        self.cover(scope).await?;
        let is_first = begins_a_step().or(Expr::col("id").eq(scope.ids.start));
        let mut left = scope.clone();
        loop {
            let batch = self.find(&left, Some(is_first.clone()), Order::Desc).await?;
            if batch.is_empty() {
                return Ok(());
            }
            for entry in batch {
                if self.has_tried_enough() {
                    self.report.is_partial = true;
                    return Ok(());
                }
                let dependents = left.after(entry.id);
                left = left.before(entry.id);
                if entry.action != Action::Edit {
                    self.undo_unit(&entry, &dependents, None).await?;
                    continue;
                }
                let undone = self.report.undone;
                self.undo_unit(&entry, &dependents.before(0), None).await?;
                let mut parent = Parent { save: &entry, is_noted: self.report.undone > undone };
                self.undo_children(&mut parent, &dependents).await?;
            }
        }
    }

    /// Says that a scope is being undone. Another undo of its set waits, and then finds what this one did.
    pub async fn cover(&mut self, scope: &Scope) -> Result<()> {
        self.under_way.scopes.push(scope.clone());
        Ok(self.transaction.lock(&format!("undo of {}", scope.set)).await?)
    }

    /// Each child row of a record that stays is a unit by itself.
    pub async fn undo_children(&mut self, parent: &mut Parent<'_>, children: &Scope) -> Result<()> {
        let mut left = children.clone();
        loop {
            let batch = self.find(&left, Some(is_no_cascade()), Order::Desc).await?;
            if batch.is_empty() {
                return Ok(());
            }
            for entry in batch {
                let cascade = left.after(entry.id);
                left = left.before(entry.id);
                self.undo_unit(&entry, &cascade, Some(parent)).await?;
            }
        }
    }

    /// Tries what was postponed, for as long as any of it gets through.
    pub async fn finish(mut self) -> Result<UndoReport> {
        self.may_renumber = true;
        let mut before = usize::MAX;
        while self.postponed.len() < before {
            before = self.postponed.len();
            for unit in std::mem::take(&mut self.postponed) {
                let Some(entry) = self.first_of(&unit).await? else { continue };
                match self.try_unit(&entry, &unit.after(entry.id), None).await? {
                    Some(Failure::NotYet(_)) => self.postponed.push(unit),
                    failure => self.note_failure(&entry, failure).await?,
                }
            }
        }
        self.undo_reordering().await?;
        for unit in std::mem::take(&mut self.postponed) {
            let Some(entry) = self.first_of(&unit).await? else { continue };
            let failure = self.try_unit(&entry, &unit.after(entry.id), None).await?;
            self.note_failure(&entry, failure).await?;
        }
        Ok(self.report)
    }

    async fn undo_unit(&mut self, entry: &Stored, dependents: &Scope, parent: Option<&mut Parent<'_>>) -> Result<()> {
        let has_room = self.postponed.len() < MAX_POSTPONED;
        self.may_renumber = !has_room;
        self.count_entry();
        match self.try_unit(entry, dependents, parent).await? {
            Some(Failure::NotYet(_)) if has_room => {
                self.postponed
                    .push(Scope { set: entry.set, ids: entry.id..Ord::max(dependents.ids.end, entry.id + 1) });
                Ok(())
            }
            failure => self.note_failure(entry, failure).await,
        }
    }

    async fn try_unit(
        &mut self,
        entry: &Stored,
        dependents: &Scope,
        mut parent: Option<&mut Parent<'_>>,
    ) -> Result<Option<Failure>> {
        let savepoint = self.transaction.savepoint().await?;
        let outcome = Box::pin(self.write_unit(entry, dependents, parent.as_deref())).await;
        if let Err(Failure::Stop(error)) = outcome {
            return Err(error);
        }
        self.transaction.settle(savepoint, outcome.is_ok()).await?;
        let attempt = std::mem::take(&mut self.attempt);
        if outcome.is_ok() {
            self.report.absorb(attempt);
            parent.iter_mut().for_each(|parent| parent.is_noted = true);
        } else if entry.action == Action::Delete {
            let displaced = &mut self.under_way.displaced;
            displaced.insert(entry.id, None);
            displaced.range_mut(entry.id..Ord::max(dependents.ids.end, entry.id)).for_each(|(_, key)| *key = None);
        }
        Ok(outcome.err())
    }

    async fn write_unit(
        &mut self,
        entry: &Stored,
        dependents: &Scope,
        parent: Option<&Parent<'_>>,
    ) -> Result<(), Failure> {
        let mut records = self.records_for(entry).ok_or_else(|| Failure::PassOver("Its table is gone.".into()))?;
        if !entry.is_by(self.actor)
            && !records.rows(Action::View).is_always()
            && records.entry_seen(self.transaction, entry, Action::View).await?.is_none()
        {
            return Err(self.denied(entry));
        }
        if let Some(parent) = parent
            && let Some(of_parent) = self.records_for(parent.save)
            && (parent.is_noted || self.note_parent(of_parent, parent.save).await?)
        {
            records = records.nested_in(&of_parent);
        }
        let key = match entry.action {
            Action::Create => self.remove_with_children(records, entry, dependents).await?,
            Action::Delete => self.bring_back(records, entry, dependents).await?,
            _ => self.revert(records, entry).await?,
        };
        if (parent.is_none() && !entry.is_nested) || self.report.subject.is_none() {
            self.attempt.subject = Some((entry.entity.clone(), key.map(|key| key.to_segment())));
        }
        Ok(())
    }

    /// Gives false when the record is no longer there.
    async fn note_parent(&mut self, records: Records<'_>, save: &Stored) -> Result<bool> {
        let Some((key, _)) = self.locate(records, save).await? else { return Ok(false) };
        let Some(present) = records.fetch_one(self.transaction, &key, true).await? else { return Ok(false) };
        records.note_parent(self.transaction, &key, &present.stored).await?;
        if matches!(self.manner, Manner::Restore | Manner::Undo { notifies: true }) {
            records.tell_pages(self.transaction, Action::Edit, &key, Vec::new()).await?;
        }
        Ok(true)
    }

    async fn note_failure(&mut self, entry: &Stored, failure: Option<Failure>) -> Result<()> {
        if let Some(Failure::PassOver(reason) | Failure::NotYet(reason)) = failure {
            let passed_over = self.passed_over(entry, reason).await?;
            self.report.skipped += 1;
            self.report.passed_over.extend(passed_over);
        }
        Ok(())
    }

    /// `None` once the list is full.
    pub(super) async fn passed_over(&mut self, entry: &Stored, reason: String) -> Result<Option<PassedOver>> {
        if self.report.passed_over.len() + self.attempt.passed_over.len() >= MAX_PASSED_OVER {
            return Ok(None);
        }
        let entity = entry.entity.clone();
        Ok(Some(match self.actor.seen(self.transaction, entry, Action::View, Detail::WithWaysBack).await? {
            Some(seen) => {
                PassedOver { entity, timeline: seen.timeline.map(|key| key.to_segment()), title: seen.title, reason }
            }
            None => {
                let reason = "It cannot be put back.".into();
                PassedOver {
                    entity: String::new(),
                    timeline: None,
                    title: "A record that you cannot see".into(),
                    reason,
                }
            }
        }))
    }

    /// For a record that is outside the actor's row conditions. Of another user's change, they must not learn how many are.
    pub(super) fn denied(&self, entry: &Stored) -> Failure {
        if self.is_lenient || entry.is_by(self.actor) {
            Failure::PassOver("It is not among those that your role may change.".into())
        } else {
            Failure::Stop(beyond_permissions())
        }
    }

    /// What a write's refusal means for its unit.
    pub(super) fn refusal(&self, records: Records, entry: &Stored, error: Error) -> Failure {
        match error {
            Error::Invalid { fields, .. } if fields.keys().any(|field| records.entity().field(field).is_none()) => {
                Failure::NotYet("It no longer fits.".into())
            }
            Error::Invalid { fields, .. } if !fields.is_empty() => Failure::NotYet(records.entity().explain(&fields)),
            Error::Invalid { detail: reason, .. } | Error::Conflict(reason) => Failure::NotYet(reason),
            Error::Forbidden(reason) if self.is_lenient || entry.is_by(self.actor) => Failure::PassOver(reason),
            error => Failure::Stop(error),
        }
    }

    /// Counts a row as put back. `fields` are those of an edit that were written.
    pub(super) async fn add_undone(&mut self, records: Records<'_>, entry: &Stored, fields: &[&str]) -> Result<()> {
        // The cascade of a delete may reach rows that the actor does not know of.
        let is_known = !entry.is_cascade() || records.rows(Action::List).is_always();
        if !is_known || records.access.described.shown.is_none() {
            return Ok(());
        }
        let action = match entry.action {
            Action::Create => Action::Delete,
            Action::Delete => Action::Create,
            _ => Action::Edit,
        };
        self.attempt.undone += 1;
        Count::new(records.entity(), action, false, 1).add_to(&mut self.attempt.counts);
        if !self.is_rehearsal() || entry.is_cascade() {
            return Ok(());
        }
        if self.report.samples.len() + self.attempt.samples.len() >= MAX_SAMPLES {
            self.attempt.has_more_samples = true;
        } else if let Some(seen) = records.entry_seen(self.transaction, entry, Action::View).await? {
            self.attempt.samples.push(reversed(seen, action, fields));
        }
        Ok(())
    }

    /// The records of an entry's table, ready to take that entry back.
    pub(super) fn records_for(&self, entry: &Stored) -> Option<Records<'a>> {
        let access = self.actor.view().entities.get(&entry.entity)?;
        let marks = Marks { undoes: Some(entry.id), ..Marks::default() };
        Some(Records { manner: self.manner, marks, ..Records::new(self.actor, access) })
    }

    /// The key that an entry's record has now, and a selection of its later entries.
    pub(super) async fn locate(&mut self, records: Records<'_>, entry: &Stored) -> Result<Option<(Key, Expr)>> {
        let trail = records.trail_of(self.transaction, entry, &self.under_way).await?;
        Ok(trail.and_then(|trail| Some((records.whole_key(&trail.key)?, trail.entries()))))
    }

    pub(super) async fn find(&mut self, scope: &Scope, which: Option<Expr>, order: Order) -> Result<Vec<Stored>> {
        if scope.ids.is_empty() {
            return Ok(Vec::new());
        }
        scope.find(&mut *self.transaction.state().await?, which, order, BATCH).await
    }

    pub(super) async fn first_of(&mut self, scope: &Scope) -> Result<Option<Stored>> {
        Ok(scope.find(&mut *self.transaction.state().await?, None, Order::Asc, 1).await?.pop())
    }

    /// With its large values.
    pub(super) async fn whole(&mut self, entry: &Stored) -> Result<Stored> {
        if entry.shortened_before.is_empty() && entry.shortened_after.is_empty() {
            return Ok(entry.clone());
        }
        entry.clone().whole(&mut *self.transaction.state().await?).await
    }

    pub(super) fn count_entry(&self) {
        self.progress.fetch_add(1, Ordering::Relaxed);
    }

    pub(super) fn has_tried_enough(&self) -> bool {
        self.is_rehearsal() && self.progress.load(Ordering::Relaxed) >= PREVIEW_ENTRIES
    }

    pub(super) fn is_rehearsal(&self) -> bool {
        self.manner == Manner::Rehearsal
    }

    /// A rehearsal must not write to a table that cannot roll back.
    pub(super) fn may_write_to(&self, records: Records) -> bool {
        !self.is_rehearsal() || records.schema().has_transactions(records.name())
    }
}

/// The write that takes an entry back.
fn reversed(mut entry: HistoryEntry, action: Action, fields: &[&str]) -> HistoryEntry {
    entry.changes.retain(|change| action != Action::Edit || fields.contains(&change.field.name.as_str()));
    for change in &mut entry.changes {
        std::mem::swap(&mut change.before, &mut change.after);
        change.whole_bytes.reverse();
    }
    HistoryEntry { action, ..entry }
}
