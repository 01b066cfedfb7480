use std::collections::BTreeMap;

use bakehouse_access::Action;
use bakehouse_db::{Connection, DataConnection};
use bakehouse_entity::{Condition, Field, Key, Value, words};
use sea_query::{Expr, ExprTrait, Order, Query};

use crate::history::{RESTORE, Stored, Values, of_record};
use crate::records::read::Fetched;
use crate::records::write::require_version;
use crate::records::{Input, Manner, Records, value_of};
use crate::unit_of_work::UnitOfWork;
use crate::{Actor, Error, FieldChange, HistoryEntry, Result};

const BATCH: u64 = 100;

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
}

fn gone() -> Error {
    Error::NotFound("There is no such entry in the history.".into())
}

/// The entries of what a delete took along, which follow it in its change set.
async fn cascade_of(connection: &mut Connection, id: i64) -> Result<Expr> {
    let own = Query::select().column("cause_id").from("bh_history").and_where(Expr::col("id").eq(id)).take();
    let set = connection.fetch_optional(&own).await?.ok_or_else(gone)?.get::<Option<i64>>(0)?.unwrap_or(id);
    let later = Expr::col("cause_id").eq(set).and(Expr::col("id").gt(id));
    let is_another = later.clone().and(Expr::col("source").ne(crate::history::CASCADE));
    let next = Stored::find(connection, is_another, Order::Asc, 1).await?.pop();
    Ok(later.and(Expr::col("id").lt(next.map_or(i64::MAX, |next| next.id))))
}

impl Actor {
    async fn restorable(
        &self,
        connection: &mut DataConnection,
        id: i64,
    ) -> Result<(Records<'_>, Stored, HistoryEntry, Key)> {
        let stored = Stored::find(&mut *connection.state().await?, Expr::col("id").eq(id), Order::Asc, 1)
            .await?
            .pop()
            .ok_or_else(gone)?;
        let records = self.records(&stored.entity).ok().filter(|records| records.may(Action::View)).ok_or_else(gone)?;
        let entry = records.entry_seen(connection, &stored, Action::View).await?.ok_or_else(gone)?;
        records.require(if stored.action == Action::Delete { Action::Create } else { Action::Edit })?;
        if !entry.may_restore {
            return Err(Error::Conflict(match stored.action {
                Action::Delete => "It has been restored already, or another record now has its key.".into(),
                _ => "There is no earlier version to go back to.".into(),
            }));
        }
        let key = records.key(&stored.key)?;
        let stored = stored.whole(&mut *connection.state().await?).await?;
        Ok((Records { manner: Manner::Restore, ..records }, stored, entry, key))
    }

    /// It refuses as [`Actor::restore`] would, but for what only the database can tell.
    pub async fn plan_restore(&self, id: i64) -> Result<Restoration> {
        let mut connection = self.office().0.data.acquire(None).await?;
        let (records, stored, entry, key) = self.restorable(&mut connection, id).await?;
        let mut plan = Restoration {
            entry,
            changes: Vec::new(),
            left_alone: Vec::new(),
            version: String::new(),
            brings_back: Vec::new(),
        };
        if stored.action == Action::Delete {
            plan.brings_back = self.taken_along(&mut *connection.state().await?, id).await?;
        } else {
            let present = records.fetch_for(&mut connection, Action::Edit, &key, false).await?;
            let (fixed, open) = records
                .differences(&mut connection, &stored, &present)
                .await?
                .into_iter()
                .partition::<Vec<_>, _>(|change| change.field.read_only);
            plan.left_alone = fixed
                .into_iter()
                .filter(|change| change.field.stamp.is_none())
                .map(|change| change.field.label)
                .collect();
            (plan.changes, plan.version) = (open, present.record.version);
        }
        Ok(plan)
    }

    /// Brings a deleted record back with all that its delete took along, or puts a record back to before an edit.
    ///
    /// An edit is undone as any edit is made, under the rules. With `version`, the record must still have it.
    pub async fn restore(&self, id: i64, version: Option<&str>) -> Result<()> {
        let (records, stored, _, key) = self.restorable(&mut self.office().0.data.acquire(None).await?, id).await?;
        let mut transaction = records.transaction().await?;
        if stored.action == Action::Delete {
            records.bring_back(&mut transaction, stored).await?;
        } else {
            let present = records.fetch_for(&mut transaction, Action::Edit, &key, true).await?;
            require_version(&present.record, version.as_ref().map(std::slice::from_ref))?;
            let changes = records.differences(&mut transaction, &stored, &present).await?;
            let input = |FieldChange { field, after, .. }: FieldChange| {
                (field.name.clone(), Input::exact(&field, after.unwrap_or_default().text().map(Into::into)))
            };
            let inputs = Vec::from_iter(changes.into_iter().filter(|change| !change.field.read_only).map(input));
            records.save(&mut transaction, Some(&present), &inputs).await?;
        }
        transaction.commit().await.map_err(|error| error.explain(|error| records.refused(error, &[])))
    }

    async fn taken_along(&self, connection: &mut Connection, id: i64) -> Result<Vec<String>> {
        let mut select = Query::select();
        select.column("entity").expr(Expr::col("id").count()).from("bh_history").group_by_col("entity");
        select.and_where(cascade_of(connection, id).await?.and(Expr::col("action").eq(Action::Delete.name())));
        let mut counts = BTreeMap::new();
        for row in connection.fetch_all(&select).await? {
            counts.insert(row.get::<String>(0)?, row.get::<i64>(1)?.unsigned_abs());
        }
        let in_words = |(name, count): (String, u64)| {
            let entity = self.records(&name).ok().filter(|records| records.rows(Action::List).is_always())?.entity();
            Some(words::counted(count, &words::in_sentence(&entity.singular), &words::in_sentence(&entity.label)))
        };
        Ok(counts.into_iter().filter_map(in_words).collect())
    }
}

impl Records<'_> {
    /// From the present record to the one before an edit, in the fields that the actor may read.
    async fn differences(
        &self,
        connection: &mut DataConnection,
        edit: &Stored,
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
            let later = of_record(self.name(), &edit.key).and(Expr::col("id").gt(last));
            let later = Stored::find(&mut state, later, Order::Asc, 10).await?;
            let Some(newest) = later.last() else { break };
            last = newest.id;
            for entry in later {
                if entry.action == Action::Create && entry.source != RESTORE {
                    return Err(Error::Conflict("That record was deleted, and another now has its key.".into()));
                }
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
        Ok(self.entity().fields.iter().filter_map(change).collect())
    }

    async fn bring_back(&self, transaction: &mut UnitOfWork, root: Stored) -> Result<()> {
        let (id, mut waiting) = (root.id, Vec::new());
        let cascade = cascade_of(&mut *transaction.state().await?, id).await?;
        self.put_back(transaction, &root).await?;
        for action in [Action::Delete, Action::Edit] {
            let mut last = id;
            loop {
                let caused = cascade.clone().and(Expr::col("id").gt(last)).and(Expr::col("action").eq(action.name()));
                let batch = Stored::find(&mut *transaction.state().await?, caused, Order::Asc, BATCH).await?;
                let Some(newest) = batch.last() else { break };
                last = newest.id;
                for entry in batch {
                    // A table that is gone has nowhere to put them.
                    let Ok(holder) = self.other(&entry.entity) else { continue };
                    if action == Action::Edit {
                        holder.reattach(transaction, &entry).await?;
                    } else if holder.check_references(transaction, &entry.before, &[]).await.is_ok() {
                        holder.put_back(transaction, &entry).await?;
                    } else {
                        waiting.push((holder, entry));
                    }
                }
            }
            // A row with two parents may have been noted before the second.
            while !waiting.is_empty() {
                let mut ready = 0;
                for (place, (holder, entry)) in waiting.iter().enumerate() {
                    if holder.check_references(transaction, &entry.before, &[]).await.is_ok() {
                        ready = place;
                        break;
                    }
                }
                let (holder, entry) = waiting.remove(ready);
                holder.put_back(transaction, &entry).await?;
            }
        }
        Ok(())
    }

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

    /// As it was, without the rules and hooks that it passed when it was written.
    async fn put_back(&self, transaction: &mut UnitOfWork, deleted: &Stored) -> Result<()> {
        let is_keyless = self.whole().key.is_empty();
        if !self.can_be_put_back() {
            return Err(Error::Forbidden("This would also bring back records that you may not create.".into()));
        }
        let deleted = deleted.clone().whole(&mut *transaction.state().await?).await?;
        let is_stored =
            |name: &str| self.whole().field(name).is_some() && !self.schema().is_computed(self.name(), name);
        let values: Values = deleted.before.into_iter().filter(|value| is_stored(&value.0)).collect();
        let outcome = match is_keyless {
            true => transaction
                .insert(self.schema(), self.name(), &values)
                .await
                .map(drop)
                .map_err(|error| self.refused(error, &[])),
            false => self.store_as_given(transaction, &values).await.map(drop),
        };
        outcome.map_err(|error| {
            let Error::Invalid { detail, fields } = error else { return error };
            let at_field =
                |(name, message): (&String, &String)| Some(format!("{}: {message}.", self.entity().field(name)?.label));
            let reason = fields.iter().find_map(at_field).unwrap_or(if fields.is_empty() {
                detail
            } else {
                "It no longer fits.".into()
            });
            let what =
                if self.may(Action::View) { words::in_sentence(&self.entity().singular) } else { "record".into() };
            Error::Conflict(format!("Nothing was restored, because one {what} cannot be. {reason}"))
        })
    }

    /// Unless the row has been given another reference since.
    async fn reattach(&self, transaction: &mut UnitOfWork, detached: &Stored) -> Result<()> {
        let Some(key) = Key::from_segment(&detached.key, self.whole().key.len()) else { return Ok(()) };
        let mut select = bakehouse_db::Select::new(
            self.name(),
            crate::records::read::names(self.whole()),
            Condition::Key(key.clone()),
            1,
        );
        select.lock = true;
        let Some(row) = transaction.select(self.schema(), &select).await?.pop() else { return Ok(()) };
        let before: Values = select.fields.into_iter().zip(row.values).collect();
        if !detached.after.iter().all(|value| before.contains(value)) {
            return Ok(());
        }
        let is_reference = |value: &&(String, _)| value_of(&detached.after, &value.0).is_some();
        let values: Values = detached.before.iter().filter(is_reference).cloned().collect();
        transaction
            .update(self.schema(), self.name(), &key, &values)
            .await
            .map_err(|error| self.refused(error, &[]))?;
        let after =
            before.iter().map(|(name, old)| (name.clone(), value_of(&values, name).unwrap_or(old).clone())).collect();
        self.changed(transaction, crate::Change { action: Action::Edit, key, before, after }).await
    }
}
