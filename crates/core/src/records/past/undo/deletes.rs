//! Bringing a deleted record back, with all that its delete took along.

use bakehouse_access::Action;
use bakehouse_db::Select;
use bakehouse_entity::{Condition, Key, words};
use sea_query::{Expr, ExprTrait, Order};

use super::edits::is_same;
use super::walk::Failure;
use super::{PREVIEW_ENTRIES, Undo};
use crate::Result;
use crate::history::{Scope, Stored, Values};
use crate::records::read::{names, title};
use crate::records::{Change, Records, value_of};

const KEY_IS_TAKEN: &str = "Another record now has its key.";

fn with_action(action: Action) -> Option<Expr> {
    Some(Expr::col("action").eq(action.name()))
}

impl Records<'_> {
    /// Whether the actor could bring back a deleted row of this table.
    pub(in crate::records) fn can_be_put_back(&self) -> bool {
        let is_keyless = self.whole().key.is_empty();
        let may_create =
            self.is_granted(Action::Create) && (!is_keyless || self.own_condition(Action::Create).is_always());
        may_create && self.rights().may_restore()
    }

    /// Whether a reference that a delete cleared could be set again.
    pub(in crate::records) fn can_be_reattached(&self) -> bool {
        !self.whole().key.is_empty() && self.rights().may_update
    }

    fn key_of(&self, row: &Values) -> Option<Key> {
        let part = |name: &String| Some(value_of(row, name)?.text()?.into_owned());
        self.whole().key.iter().map(part).collect::<Option<Vec<_>>>().filter(|parts| !parts.is_empty()).map(Key::new)
    }

    fn refers_to_itself(&self, row: &Values) -> bool {
        self.whole().relations.iter().filter(|relation| relation.entity == self.name()).any(|relation| {
            relation
                .fields
                .iter()
                .zip(&relation.references)
                .all(|(field, to)| value_of(row, field) == value_of(row, to))
        })
    }
}

impl Undo<'_> {
    /// Gives the key that the record comes back under.
    pub(super) async fn bring_back(
        &mut self,
        records: Records<'_>,
        delete: &Stored,
        cascade: &Scope,
    ) -> Result<Option<Key>, Failure> {
        if delete.restorer(&mut *self.transaction.state().await?).await?.is_some() {
            return Err(Failure::PassOver("It has been restored already.".into()));
        }
        if self.is_still_there(records, delete).await? {
            return Err(Failure::PassOver("It is there already.".into()));
        }
        self.under_way.displaced.remove(&delete.id);
        let values = self.values_to_put_back(records, delete, delete.id, self.may_renumber).await?;
        self.find_displaced(cascade).await?;
        let key = self.put_back(records, delete, &values).await?;
        self.put_back_cascade(records, delete, cascade).await?;

        let mut left = cascade.clone();
        loop {
            let batch = self.find(&left, with_action(Action::Edit), Order::Asc).await?;
            let Some(newest) = batch.last().filter(|_| !self.attempt.is_partial) else { return Ok(key) };
            left = left.after(newest.id);
            for detached in &batch {
                self.count_entry();
                let Some(holder) = self.records_for(detached) else { continue };
                self.reattach(holder.nested_in(&records), detached, delete.id).await?;
            }
            self.attempt.is_partial |= self.has_tried_enough();
        }
    }

    /// A crash may have left it unknown whether the delete happened, or another program may have put the row back.
    async fn is_still_there(&mut self, records: Records<'_>, delete: &Stored) -> Result<bool> {
        let Some(key) = records.whole_key(&delete.key) else { return Ok(false) };
        let Some(present) = self.lock_any(records, &key).await? else { return Ok(false) };
        let is_birth = Expr::col("action").eq(Action::Create.name());
        if delete.next_of_its_key(&mut *self.transaction.state().await?, is_birth).await?.is_some() {
            return Ok(false);
        }
        let deleted = self.whole(delete).await?.before;
        let is_alike = deleted.iter().all(|(name, then)| value_of(&present, name).is_none_or(|now| is_same(now, then)));
        Ok(delete.is_unconfirmed || is_alike)
    }

    /// Notes the rows whose keys are taken, before any row that refers to one of them is given to its successor.
    async fn find_displaced(&mut self, cascade: &Scope) -> Result<()> {
        let mut left = cascade.clone();
        let mut looked_at = 0;
        loop {
            let batch = self.find(&left, with_action(Action::Delete), Order::Asc).await?;
            let Some(newest) = batch.last() else { return Ok(()) };
            left = left.after(newest.id);
            for deleted in &batch {
                let Some(holder) = self.records_for(deleted).filter(Records::has_automatic_key) else { continue };
                let is_referred_to = self.actor.snapshot().catalog.references_to(holder.name()).next().is_some();
                let Some(key) = holder.whole_key(&deleted.key).filter(|_| is_referred_to) else { continue };
                if holder.has_row(self.transaction, &key).await? {
                    self.under_way.displaced.insert(deleted.id, None);
                }
            }
            looked_at += batch.len() as u64;
            if self.is_rehearsal() && looked_at >= PREVIEW_ENTRIES {
                return Ok(());
            }
        }
    }

    async fn put_back_cascade(&mut self, cause: Records<'_>, delete: &Stored, cascade: &Scope) -> Result<(), Failure> {
        // A row with two parents may have been noted before the second, and one that needs a new key goes last.
        let mut waiting = Vec::new();
        let mut left = cascade.clone();
        loop {
            let batch = self.find(&left, with_action(Action::Delete), Order::Asc).await?;
            let Some(newest) = batch.last() else { break };
            if self.has_tried_enough() {
                self.attempt.is_partial = true;
                return Ok(());
            }
            left = left.after(newest.id);
            for deleted in &batch {
                self.count_entry();
                if self.put_back_dependent(cause, deleted, delete.id, false).await?.is_some() {
                    waiting.push(deleted.id);
                }
            }
        }
        while !waiting.is_empty() {
            let before = waiting.len();
            let mut obstacle = String::new();
            for id in std::mem::take(&mut waiting) {
                let Some(deleted) = self.first_of(&cascade.after(id - 1)).await? else { continue };
                if let Some(reason) = self.put_back_dependent(cause, &deleted, delete.id, true).await? {
                    obstacle = reason;
                    waiting.push(id);
                }
            }
            if waiting.len() == before {
                return Err(Failure::NotYet(obstacle));
            }
        }
        Ok(())
    }

    /// Gives why the row must wait, if it must.
    async fn put_back_dependent(
        &mut self,
        cause: Records<'_>,
        deleted: &Stored,
        first: i64,
        may_renumber: bool,
    ) -> Result<Option<String>, Failure> {
        // A table that is gone has nowhere to put them.
        let Some(holder) = self.records_for(deleted) else { return Ok(None) };
        let holder = holder.nested_in(&cause);
        let about = |reason: String| {
            let what = if holder.may(Action::View) { &holder.entity().singular } else { "record" };
            format!("One {} that went with it cannot come back. {reason}", words::in_sentence(what))
        };
        let values = match self.values_to_put_back(holder, deleted, first, may_renumber).await {
            Ok(values) => values,
            Err(Failure::NotYet(reason)) => {
                self.under_way.displaced.insert(deleted.id, None);
                return Ok(Some(about(reason)));
            }
            Err(failure) => return Err(failure),
        };
        match self.put_back(holder, deleted, &values).await {
            Ok(_) => Ok(None),
            Err(Failure::NotYet(reason)) => Err(Failure::NotYet(about(reason))),
            Err(failure) => Err(failure),
        }
    }

    /// The row as it was, with its references brought up to date, and with no key if it needs a new one.
    async fn values_to_put_back(
        &mut self,
        records: Records<'_>,
        deleted: &Stored,
        first: i64,
        may_renumber: bool,
    ) -> Result<Values, Failure> {
        let is_stored =
            |name: &str| records.whole().field(name).is_some() && !records.schema().is_computed(records.name(), name);
        let mut values = self.whole(deleted).await?.before;
        values.retain(|(name, _)| is_stored(name));
        let refers_to_itself = records.refers_to_itself(&values);
        if refers_to_itself {
            self.under_way.displaced.remove(&deleted.id);
        }
        self.follow_references(records, &mut values, &[], first).await?;
        let checked = records.check_references(self.transaction, &values, &[]).await;
        checked.map_err(|error| self.refusal(records, deleted, error))?;
        if let Some(key) = records.key_of(&values)
            && records.has_row(self.transaction, &key).await?
        {
            if !may_renumber || !records.has_automatic_key() || refers_to_itself {
                return Err(Failure::NotYet(KEY_IS_TAKEN.into()));
            }
            values.retain(|(name, _)| !records.whole().is_key(name));
        }
        Ok(values)
    }

    /// Without the rules and hooks that the row passed when it was written.
    async fn put_back(
        &mut self,
        records: Records<'_>,
        deleted: &Stored,
        values: &Values,
    ) -> Result<Option<Key>, Failure> {
        self.add_undone(records, deleted, &[]).await?;
        if !self.may_write_to(records) {
            return Ok(None);
        }
        if records.whole().key.is_empty() {
            // It gets no entry, as nothing could find it again.
            self.transaction.is_irreversible = true;
            let inserted = self.transaction.insert(records.schema(), records.name(), values).await;
            inserted.map_err(|error| self.refusal(records, deleted, records.refused(error, &[])))?;
            return Ok(None);
        }
        let inserted = records.insert(self.transaction, values).await;
        let (key, row) = inserted.map_err(|error| self.refusal(records, deleted, error))?;
        let segment = key.to_segment();
        if segment == deleted.key {
            self.under_way.displaced.remove(&deleted.id);
            return Ok(Some(key));
        }
        self.under_way.displaced.insert(deleted.id, Some(segment));
        let entity = records.entity();
        if records.has_automatic_key() && records.may(Action::View) && !entity.key.is_empty() {
            // As the user knew it, which for a record with no title is by its old key.
            let fields = entity.title.iter().filter(|field| !entity.is_key(field));
            let old_key = records.whole_key(&deleted.key);
            let title = title(entity, old_key.as_ref(), fields.filter_map(|field| value_of(&row, field)));
            self.attempt.add_new_key(title, key.to_segment());
        }
        Ok(Some(key))
    }

    /// Sets a reference that the delete cleared, unless the row has been given another since.
    async fn reattach(&mut self, records: Records<'_>, detached: &Stored, first: i64) -> Result<(), Failure> {
        let Some((key, _)) = self.locate(records, detached).await? else { return Ok(()) };
        let Some(before) = self.lock_any(records, &key).await? else { return Ok(()) };
        let changed = Vec::from_iter(detached.after.iter().filter(|value| !before.contains(value)));
        if !changed.is_empty() {
            if records.entry_seen(self.transaction, detached, Action::View).await?.is_some() {
                let reason = records.changed_since(&Vec::from_iter(changed.iter().map(|(name, _)| name.as_str())));
                let passed_over = self.passed_over(detached, reason).await?;
                self.attempt.skipped += 1;
                self.attempt.passed_over.extend(passed_over);
            }
            return Ok(());
        }
        let is_reference = |value: &&(String, _)| value_of(&detached.after, &value.0).is_some();
        let mut values: Values = detached.before.iter().filter(is_reference).cloned().collect();
        self.follow_references(records, &mut values, &before, first).await?;
        self.add_undone(records, detached, &[]).await?;
        if !self.may_write_to(records) {
            return Ok(());
        }
        let updated = self.transaction.update(records.schema(), records.name(), &key, &values).await;
        updated.map_err(|error| self.refusal(records, detached, records.refused(error, &[])))?;
        let after =
            before.iter().map(|(name, old)| (name.clone(), value_of(&values, name).unwrap_or(old).clone())).collect();
        Ok(records.changed(self.transaction, Change { action: Action::Edit, key, before, after }).await?)
    }

    /// A whole row, whatever the actor may see.
    async fn lock_any(&mut self, records: Records<'_>, key: &Key) -> Result<Option<Values>> {
        let mut select = Select::new(records.name(), names(records.whole()), Condition::Key(key.clone()), 1);
        select.lock = true;
        let row = self.transaction.select(records.schema(), &select).await?.pop();
        Ok(row.map(|row| select.fields.into_iter().zip(row.values).collect()))
    }
}
