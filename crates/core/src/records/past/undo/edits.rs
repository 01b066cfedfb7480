//! Putting back the fields that an edit changed.

use bakehouse_access::{Action, Resource};
use bakehouse_entity::{Field, Key, Stamp, Value, words};
use sea_query::{Expr, ExprTrait, Order};

use super::Undo;
use super::walk::{DELETED_SINCE, Failure};
use crate::history::{RESTORE, Stored, Values};
use crate::records::draft::texts;
use crate::records::past::Marks;
use crate::records::read::Fetched;
use crate::records::{Records, value_of};
use crate::{Error, FieldErrors, Result};

const BATCH: u64 = 25;

/// An edit's undo that has passed every check but the database's own.
pub(super) struct Reversal {
    pub present: Fetched,
    pub values: Values,
    /// The earlier values of the fields that the actor may not write.
    unwritable: Values,
}

/// A column's type may have changed since, and NaN is not equal to itself.
pub(super) fn is_same(one: &Value, other: &Value) -> bool {
    one == other || one.text() == other.text()
}

impl Records<'_> {
    /// Whether every write changes a field, so that its change tells nothing.
    pub(super) fn changes_by_itself(&self, field: &Field) -> bool {
        field.stamp == Some(Stamp::Modified) || self.schema().is_computed(self.name(), &field.name)
    }

    /// Such as "Name and Rep have changed since."
    pub(super) fn changed_since(&self, fields: &[&str]) -> String {
        let labels = Vec::from_iter(fields.iter().filter_map(|name| Some(self.entity().field(name)?.label.as_str())));
        match labels.len() {
            0 => "It has changed since.".into(),
            1 => format!("{} has changed since.", labels[0]),
            _ => format!("{} have changed since.", words::and_list(&labels)),
        }
    }

    /// The rules that the values break in the record as it is now, and did not break in the record as it was.
    fn newly_broken_rules(&self, edit: &Stored, present: &Fetched, values: &Values) -> FieldErrors {
        let validator = &self.access.described.validators.update;
        let changes = texts(values);
        let mut row = texts(&present.stored);
        let mut errors = validator.judge(&row, &changes).errors;
        if !errors.is_empty() {
            row.extend(texts(&edit.row()).into_iter().filter(|(field, _)| !edit.is_shortened(field)));
            let tolerated = validator.judge(&row, &changes).errors;
            errors.retain(|field, message| tolerated.get(field) != Some(message));
        }
        errors
    }
}

impl Undo<'_> {
    /// Gives the record's key.
    pub(super) async fn revert(&mut self, records: Records<'_>, edit: &Stored) -> Result<Option<Key>, Failure> {
        let Some(reversal) = self.plan_reversal(records, edit).await? else {
            return Ok(self.locate(records, edit).await?.map(|(key, _)| key));
        };
        self.write_reversal(records, edit, &reversal).await?;
        Ok(reversal.present.record.key)
    }

    /// `None` for an entry with nothing of its own to put back.
    pub(super) async fn plan_reversal(
        &mut self,
        records: Records<'_>,
        edit: &Stored,
    ) -> Result<Option<Reversal>, Failure> {
        let edit = self.whole(edit).await?;
        let (mut values, unwritable) = self.earlier_values(records, &edit)?;
        if values.is_empty() {
            return Ok(None);
        }
        let gone = || Failure::NotYet(DELETED_SINCE.into());
        let (key, later) = self.locate(records, &edit).await?.ok_or_else(gone)?;
        let present = self.lock(records, &edit, &key).await?.ok_or_else(gone)?;

        let holds = |side: &Values, field: &str| {
            value_of(&present.stored, field).zip(value_of(side, field)).is_some_and(|(now, then)| is_same(now, then))
        };
        let fields = Vec::from_iter(values.iter().map(|(field, _)| field.as_str()));
        if fields.iter().all(|field| holds(&values, field)) {
            return Err(Failure::PassOver("It is already as it was before.".into()));
        }
        let mut changed = Vec::from_iter(fields.iter().copied().filter(|field| !holds(&edit.after, field)));
        if changed.is_empty() {
            changed = self.set_again(later, fields, &present).await?;
        }
        if !changed.is_empty() {
            // A later edit of the same record may be among those that wait.
            let reason = records.changed_since(&changed);
            return Err(if self.postponed.is_empty() { Failure::PassOver(reason) } else { Failure::NotYet(reason) });
        }

        if !present.within[0] {
            return Err(self.denied(&edit));
        }
        records.check_policies(Action::Edit, &present.stored).map_err(|error| Failure::PassOver(error.to_string()))?;
        self.follow_references(records, &mut values, &present.stored, edit.id + 1).await?;
        let broken = records.newly_broken_rules(&edit, &present, &values);
        if !broken.is_empty() {
            return Err(self.refusal(records, &edit, Error::in_fields(broken)));
        }
        Ok(Some(Reversal { present, values, unwritable }))
    }

    pub(super) async fn write_reversal(
        &mut self,
        records: Records<'_>,
        edit: &Stored,
        reversal: &Reversal,
    ) -> Result<(), Failure> {
        let Reversal { present, values, unwritable } = reversal;
        let marks = Marks { unlocked_by: edit.unlocked_by.as_deref(), ..records.marks };
        let records = Records { marks, ..records };
        let after = if self.may_write_to(records) {
            let written = records.store_change(self.transaction, present, values).await;
            written.map_err(|error| self.refusal(records, edit, error))?.1
        } else {
            present.stored.clone()
        };
        // A hook that set such a field may have set it back.
        for (name, earlier) in unwritable {
            if value_of(&after, name).is_some_and(|now| !is_same(now, earlier)) {
                self.attempt.left_alone.extend(records.entity().field(name).map(|field| field.label.clone()));
            }
        }
        let fields = Vec::from_iter(values.iter().map(|(field, _)| field.as_str()));
        Ok(self.add_undone(records, edit, &fields).await?)
    }

    /// The record for writing. `None` when it is not there.
    pub(super) async fn lock(
        &mut self,
        records: Records<'_>,
        entry: &Stored,
        key: &Key,
    ) -> Result<Option<Fetched>, Failure> {
        let present = records.fetch_one(self.transaction, key, true).await?;
        if present.is_none() && records.has_row(self.transaction, key).await? {
            return Err(self.denied(entry));
        }
        Ok(present)
    }

    /// What the changed fields held before: those that the actor may write, and the rest.
    fn earlier_values(&self, records: Records, edit: &Stored) -> Result<(Values, Values), Failure> {
        let is_unlocked = self.may_unlock(edit);
        let is_own = self.is_lenient || edit.is_by(self.actor);
        let mut writable = Values::new();
        let mut unwritable = Values::new();
        for (name, _) in edit.after.iter().filter(|(name, _)| !edit.by_database.contains(name)) {
            let Some(field) = records.whole().field(name).filter(|field| !records.changes_by_itself(field)) else {
                continue;
            };
            let Some(earlier) = value_of(&edit.before, name) else { continue };
            let is_open = is_unlocked || records.entity().field(name).is_some_and(|field| !field.read_only);
            let side = if is_open && records.may_write_column(name, true) { &mut writable } else { &mut unwritable };
            side.push((field.name.clone(), earlier.clone()));
        }

        // A field that is closed to everyone was set by a hook. One that is closed only to this role may have been typed.
        let shown = records.access.described.shown.as_ref();
        let is_open_to_others =
            |name: &str| shown.and_then(|shown| shown.field(name)).is_some_and(|field| !field.read_only);
        let is_refused =
            |name: &str| writable.is_empty() || edit.unlocked_by.is_some() || (!is_own && is_open_to_others(name));
        let Some((name, _)) = unwritable.iter().find(|(name, _)| is_refused(name)) else {
            return Ok((writable, unwritable));
        };
        let what = records.entity().field(name).map_or("a field".into(), |field| format!("“{}”", field.label));
        let refusal = format!("Undoing this would change {what}, which your role may not write.");
        Err(if self.is_lenient { Failure::PassOver(refusal) } else { Failure::Stop(Error::Forbidden(refusal)) })
    }

    /// Whether the actor has what let a handler write the read-only fields of an entry.
    fn may_unlock(&self, edit: &Stored) -> bool {
        match edit.unlocked_by.as_deref() {
            None => false,
            Some(_) if self.actor.is_root() => true,
            Some("") => edit.is_by(self.actor),
            Some(path) => {
                let is_installed = path.split('/').nth(1).is_some_and(|plugin| self.actor.has_plugin(plugin));
                is_installed && self.actor.may(&Resource::at(path))
            }
        }
    }

    /// The fields that hold what the edit wrote only because someone has since written the same again.
    async fn set_again<'f>(
        &mut self,
        later: Expr,
        mut fields: Vec<&'f str>,
        present: &Fetched,
    ) -> Result<Vec<&'f str>> {
        let mut state = self.transaction.state().await?;
        let mut set_again = Vec::new();
        let mut last = i64::MAX;
        loop {
            let edits = later.clone().and(Expr::col("action").eq(Action::Edit.name())).and(Expr::col("id").lt(last));
            let batch = Stored::find(&mut state, edits, Order::Desc, BATCH).await?;
            for entry in batch.iter().filter(|entry| !self.under_way.covers(entry)) {
                let is_way_back = entry.undoes.is_some() || entry.source == RESTORE;
                for field in fields.extract_if(.., |field| value_of(&entry.after, field).is_some()) {
                    let written = value_of(&entry.after, field).zip(value_of(&present.stored, field));
                    let stands = entry.is_shortened(field) || written.is_some_and(|(then, now)| is_same(then, now));
                    if !is_way_back || !stands {
                        set_again.push(field);
                    }
                }
            }
            match batch.last() {
                Some(oldest) if batch.len() == BATCH as usize && !fields.is_empty() => last = oldest.id,
                _ => return Ok(set_again),
            }
        }
    }
}
