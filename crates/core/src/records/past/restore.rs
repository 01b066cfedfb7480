//! Going back to a whole earlier version of a record, or bringing a deleted one back.

use std::sync::atomic::AtomicU64;

use bakehouse_access::Action;
use bakehouse_db::DataConnection;
use bakehouse_entity::{Field, Key, Value};
use sea_query::{Expr, ExprTrait, Order};

use super::UndoReport;
use super::undo::{Parent, Undo};
use crate::history::{Detail, Scope, Stored, Trail, UndoUnderWay, Values};
use crate::records::read::Fetched;
use crate::records::write::require_version;
use crate::records::{Input, Manner, Records, value_of};
use crate::unit_of_work::UnitOfWork;
use crate::{Actor, Error, FieldChange, HistoryEntry, Result};

const BATCH: u64 = 25;

/// What going back to before an entry would do.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Restoration {
    pub entry: HistoryEntry,
    /// For an edit, from the record as it is now.
    pub changes: Vec<FieldChange>,
    /// The labels of the fields that differ too, but that the actor may not write.
    pub left_alone: Vec<String>,
    /// The record's present version.
    pub version: String,
    /// For a delete, such as "3 invoice lines". It leaves out what the actor may not list in full.
    pub brings_back: Vec<String>,
    /// For an edit, what becomes of the child rows that it and later saves changed.
    #[doc(hidden)]
    pub children: UndoReport,
    /// For a delete, whether another record has its key, so that it gets a new one.
    #[doc(hidden)]
    pub needs_new_key: bool,
}

/// What going back did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Restored {
    pub key: Key,
    /// The labels of the fields that were put back, and of those that the actor may not write.
    pub fields: Vec<String>,
    pub left_alone: Vec<String>,
    /// Of the child rows, or of a deleted record and its cascade.
    pub rows: UndoReport,
}

/// An entry that the actor may go back on.
struct Restorable<'a> {
    records: Records<'a>,
    stored: Stored,
    entry: HistoryEntry,
}

/// The way from a record as it is to an earlier version.
struct WayBack {
    present: Fetched,
    changes: Vec<FieldChange>,
    left_alone: Vec<String>,
    /// The saves since that changed child rows, the newest first, each with the entries of those.
    saves: Vec<(Stored, Scope)>,
    /// Whether there are more of them, whose rows the actor may not write.
    leaves_children: bool,
}

fn gone() -> Error {
    Error::NotFound("There is no such entry in the history.".into())
}

impl Actor {
    async fn restorable(&self, connection: &mut DataConnection, id: i64) -> Result<Restorable<'_>> {
        let stored = Stored::find(&mut *connection.state().await?, Expr::col("id").eq(id), Order::Asc, 1).await?.pop();
        let stored = stored.ok_or_else(gone)?;
        let records = self.records(&stored.entity).ok().filter(|records| records.may(Action::View)).ok_or_else(gone)?;
        let entry = records.entry_in_detail(connection, &stored, Action::View, Detail::ForPages).await?;
        let entry = entry.ok_or_else(gone)?;
        records.require(if stored.action == Action::Delete { Action::Create } else { Action::Edit })?;
        if !entry.may_restore {
            let reason = match stored.action {
                _ if stored.is_cascade() => "That was a part of another record's delete. Undo the delete instead.",
                Action::Delete => "It has been restored already, or another record now has its key.",
                Action::Edit if entry.timeline.is_none() => "That record was deleted, and another now has its key.",
                _ => "There is no earlier version to go back to.",
            };
            return Err(Error::Conflict(reason.into()));
        }
        let stored = stored.whole(&mut *connection.state().await?).await?;
        Ok(Restorable { records: Records { manner: Manner::Restore, ..records }, stored, entry })
    }

    /// It refuses as [`Actor::restore`] would, but for what only the database can tell.
    pub async fn plan_restore(&self, id: i64) -> Result<Restoration> {
        let mut connection = self.office().0.data.acquire(None).await?;
        let Restorable { records, stored, entry } = self.restorable(&mut connection, id).await?;
        let mut plan = Restoration {
            needs_new_key: entry.timeline.is_none(),
            entry,
            changes: Vec::new(),
            left_alone: Vec::new(),
            version: String::new(),
            brings_back: Vec::new(),
            children: UndoReport::default(),
        };
        if stored.action == Action::Delete {
            let mut state = connection.state().await?;
            let kinds = Scope::of_entry(&mut state, &stored).await?.after(id).counts(&mut state).await?;
            let mut counts = self.counts_seen(&kinds, Action::List);
            counts.retain(|count| count.action == Action::Delete);
            counts.sort_by(|one, other| one.entity.cmp(&other.entity));
            plan.brings_back = counts.iter().map(|count| count.in_words()).collect();
            return Ok(plan);
        }
        let way = records.way_back(&mut connection, &stored, false).await?;
        drop(connection);
        if !way.saves.is_empty() {
            let mut transaction = records.transaction().await?;
            transaction.expect_many_writes(true).await?;
            plan.children = self.undo_saves(&mut transaction, &way.saves, Manner::Rehearsal, true).await?;
        }
        plan.left_alone = way.left_alone();
        plan.changes = way.changes;
        plan.version = way.present.record.version;
        Ok(plan)
    }

    /// Brings a deleted record back with all that its delete took along, or puts a record back to before an edit.
    ///
    /// An edit is undone as any edit is made, under the rules. With `version`, the record must still have it.
    pub async fn restore(&self, id: i64, version: Option<&str>) -> Result<()> {
        self.restore_and_report(id, version).await.map(drop)
    }

    #[doc(hidden)]
    pub async fn restore_and_report(&self, id: i64, version: Option<&str>) -> Result<Restored> {
        let Restorable { records, stored, .. } =
            self.restorable(&mut self.office().0.data.acquire(None).await?, id).await?;
        let mut transaction = records.transaction().await?;
        let restored = if stored.action == Action::Delete {
            self.restore_deleted(&mut transaction, records, &stored).await?
        } else {
            let way = records.way_back(&mut transaction, &stored, true).await?;
            require_version(&way.present.record, version.as_ref().map(std::slice::from_ref))?;
            let input = |FieldChange { field, after, .. }: &FieldChange| {
                (field.name.clone(), Input::exact(field, after.as_ref().and_then(Value::text).map(Into::into)))
            };
            let inputs = Vec::from_iter(way.changes.iter().map(input));
            let (_, is_noted) = records.save_unseen(&mut transaction, Some(&way.present), &inputs).await?;
            Restored {
                key: way.present.key()?.clone(),
                fields: way.changes.iter().map(|change| change.field.label.clone()).collect(),
                left_alone: way.left_alone(),
                rows: self.undo_saves(&mut transaction, &way.saves, Manner::Restore, is_noted).await?,
            }
        };
        transaction.commit().await.map_err(|error| error.explain(|error| records.refused(error, &[])))?;
        Ok(restored)
    }

    async fn restore_deleted(
        &self,
        transaction: &mut UnitOfWork,
        records: Records<'_>,
        delete: &Stored,
    ) -> Result<Restored> {
        let scope = Scope::of_entry(&mut *transaction.state().await?, delete).await?;
        self.require_undo(&scope.counts(&mut *transaction.state().await?).await?)?;
        let progress = AtomicU64::new(0);
        let mut undo = Undo::new(self, transaction, Manner::Restore, &progress);
        undo.take_back(&scope).await?;
        let rows = undo.finish().await?;
        if rows.undone == 0 {
            let reason = rows.passed_over.first().map_or("", |passed_over| &passed_over.reason);
            return Err(Error::Conflict(format!("Nothing was restored. {reason}")));
        }
        let key = records.key(rows.subject.as_ref().and_then(|(_, key)| key.as_ref()).unwrap_or(&delete.key))?;
        Ok(Restored { key, fields: Vec::new(), left_alone: Vec::new(), rows })
    }

    async fn undo_saves(
        &self,
        transaction: &mut UnitOfWork,
        saves: &[(Stored, Scope)],
        manner: Manner,
        mut is_noted: bool,
    ) -> Result<UndoReport> {
        let progress = AtomicU64::new(0);
        let mut undo = Undo::new(self, transaction, manner, &progress);
        undo.is_lenient = true;
        for (save, children) in saves {
            let mut parent = Parent { save, is_noted };
            undo.cover(children).await?;
            undo.undo_children(&mut parent, children).await?;
            is_noted = parent.is_noted;
        }
        undo.finish().await
    }
}

impl WayBack {
    fn left_alone(&self) -> Vec<String> {
        let children = self.leaves_children.then(|| "some of its child rows".to_owned());
        self.left_alone.iter().cloned().chain(children).collect()
    }
}

impl Records<'_> {
    async fn way_back(&self, connection: &mut DataConnection, edit: &Stored, lock: bool) -> Result<WayBack> {
        let trail = self.trail_of(connection, edit, &UndoUnderWay::default()).await?.ok_or_else(gone)?;
        let present = self.fetch_for(connection, Action::Edit, &self.key(&trail.key)?, lock).await?;
        let (fixed, changes): (Vec<_>, Vec<_>) = self
            .differences(connection, edit, &trail, &present)
            .await?
            .into_iter()
            .partition(|change| change.field.read_only);
        let fixed = fixed.into_iter().filter(|change| change.field.stamp.is_none());
        let left_alone = fixed.map(|change| change.field.label).collect();
        let mut way = WayBack { present, changes, left_alone, saves: Vec::new(), leaves_children: false };
        if self.entity().children.is_empty() {
            return Ok(way);
        }

        let mut state = connection.state().await?;
        let since = trail.entries().or(Expr::col("id").eq(edit.id)).and(Expr::col("action").eq(Action::Edit.name()));
        let mut last = i64::MAX;
        loop {
            let batch =
                Stored::find(&mut state, since.clone().and(Expr::col("id").lt(last)), Order::Desc, BATCH).await?;
            let Some(oldest) = batch.last() else { return Ok(way) };
            last = oldest.id;
            for save in batch.into_iter().filter(|save| !save.is_dependent()) {
                let children = Scope::of_entry(&mut state, &save).await?.after(save.id);
                let kinds = children.counts(&mut state).await?;
                if self.actor.require_undo(&kinds).is_err() {
                    way.leaves_children = true;
                } else if !kinds.is_empty() {
                    way.saves.push((save, children));
                }
            }
        }
    }

    /// From the present record to the one before an edit, in the fields that the actor may read.
    async fn differences(
        &self,
        connection: &mut DataConnection,
        edit: &Stored,
        trail: &Trail,
        present: &Fetched,
    ) -> Result<Vec<FieldChange>> {
        let whole_before = |entry: Stored| {
            let Stored { before, shortened_before, .. } = entry;
            before.into_iter().filter(move |(name, _)| !shortened_before.contains_key(name))
        };
        let mut earlier: Values = whole_before(edit.clone()).collect();
        let mut last = edit.id;
        let mut state = connection.state().await?;
        // A binary or large value that the edit left alone is in the first later entry that did not.
        loop {
            let later = trail.entries().and(Expr::col("id").gt(last));
            let later = Stored::find(&mut state, later, Order::Asc, 10).await?;
            let Some(newest) = later.last() else { break };
            last = newest.id;
            for entry in later {
                let is_missing = |(name, value): &(String, Value)| {
                    let was_left_out = edit.is_shortened(name) || matches!(value, Value::Binary(_));
                    was_left_out && value_of(&earlier, name).is_none()
                };
                let is_changed = |name: &str| entry.action == Action::Delete || value_of(&entry.after, name).is_some();
                if !entry.before.iter().any(|value| is_missing(value) && is_changed(&value.0)) {
                    continue;
                }
                let new = Vec::from_iter(whole_before(entry.whole(&mut state).await?).filter(is_missing));
                earlier.extend(new);
            }
        }
        let change = |field: &Field| {
            let (now, then) = (present.record.value(&field.name)?, value_of(&earlier, &field.name)?);
            (now != then).then(|| FieldChange {
                field: field.clone(),
                before: Some(now.clone()),
                after: Some(then.clone()),
                whole_bytes: [None; 2],
            })
        };
        // The record may have come back under another key.
        let entity = self.entity();
        Ok(entity.fields.iter().filter(|field| !entity.is_key(&field.name)).filter_map(change).collect())
    }
}
