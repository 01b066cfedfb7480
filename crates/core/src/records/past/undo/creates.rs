//! Removing a record that a change created, unless it has come to mean something to anyone since.

use bakehouse_access::Action;
use bakehouse_db::Select;
use bakehouse_entity::{Condition, Key, words};
use sea_query::Order;

use super::Undo;
use super::edits::is_same;
use super::walk::{DELETED_SINCE, Failure};
use crate::Result;
use crate::history::{Scope, Stored};
use crate::records::{Change, DeletePlan, Records, value_of};

impl Undo<'_> {
    /// The record's children go first. All stay if any of them must.
    pub(super) async fn remove_with_children(
        &mut self,
        records: Records<'_>,
        create: &Stored,
        children: &Scope,
    ) -> Result<Option<Key>, Failure> {
        let gone = || Failure::NotYet(DELETED_SINCE.into());
        let (key, _) = self.locate(records, create).await?.ok_or_else(gone)?;
        let mut left = children.clone();
        loop {
            let batch = self.find(&left, None, Order::Desc).await?;
            let Some(oldest) = batch.last() else { break };
            left = left.before(oldest.id);
            for child in &batch {
                self.count_entry();
                let Some(holder) = self.records_for(child) else { continue };
                self.undo_child(holder, child).await.map_err(|failure| {
                    let what = if holder.may(Action::View) { &holder.entity().label } else { "records" };
                    let about = |reason| format!("One of its {} must stay. {reason}", words::in_sentence(what));
                    match failure {
                        Failure::PassOver(reason) => Failure::PassOver(about(reason)),
                        Failure::NotYet(reason) => Failure::NotYet(about(reason)),
                        stop => stop,
                    }
                })?;
            }
        }
        if self.remove(records, create, &key).await? { Ok(None) } else { Err(gone()) }
    }

    async fn undo_child(&mut self, records: Records<'_>, child: &Stored) -> Result<(), Failure> {
        if child.action != Action::Create {
            return self.revert(records, child).await.map(drop);
        }
        let Some((key, _)) = self.locate(records, child).await? else { return Ok(()) };
        self.remove(records, child, &key).await.map(drop)
    }

    /// Gives false when the row is not there.
    async fn remove(&mut self, records: Records<'_>, create: &Stored, key: &Key) -> Result<bool, Failure> {
        let Some(present) = self.lock(records, create, key).await? else { return Ok(false) };
        let created = self.whole(create).await?.after;
        let entity = records.whole();
        let compared =
            entity.fields.iter().filter(|field| !records.changes_by_itself(field) && !entity.is_key(&field.name));
        let differs = |name: &&str| {
            value_of(&created, name).zip(value_of(&present.stored, name)).is_some_and(|(then, now)| !is_same(then, now))
        };
        let changed = Vec::from_iter(compared.map(|field| field.name.as_str()).filter(differs));
        if !changed.is_empty() {
            return Err(Failure::PassOver(records.changed_since(&changed)));
        }
        if !present.within[1] {
            return Err(self.denied(create));
        }
        records
            .check_policies(Action::Delete, &present.stored)
            .map_err(|error| Failure::PassOver(error.to_string()))?;
        if let Some(users) = self.users_of(records, key).await? {
            return Err(Failure::NotYet(format!("It is now used by {users}.")));
        }

        self.add_undone(records, create, &[]).await?;
        if self.may_write_to(records) {
            let change = Change { action: Action::Delete, key: key.clone(), before: present.stored, after: Vec::new() };
            records.changed(self.transaction, change).await?;
            let deleted = self.transaction.delete(records.schema(), records.name(), key).await;
            deleted.map_err(|error| self.refusal(records, create, records.blocked(error, &DeletePlan::default())))?;
        }
        Ok(true)
    }

    /// What refers to a row, in words. A cascade would take along rows that the change did not make.
    async fn users_of(&mut self, records: Records<'_>, key: &Key) -> Result<Option<String>> {
        let this = Condition::Key(key.clone());
        for (holder, relation) in self.actor.snapshot().catalog.references_to(records.name()) {
            let holder = records.other(&holder.whole.name)?;
            let mut rows = Condition::RefersTo { relation: relation.clone(), condition: Box::new(this.clone()) };
            if holder.name() == records.name() {
                rows = rows.and(Condition::Not(Box::new(this.clone())));
            }
            let any = Select::new(holder.name(), Vec::new(), rows, 1);
            if !self.transaction.select(records.schema(), &any).await.map_err(|error| records.failed(error))?.is_empty()
            {
                let may_name = holder.may(Action::View) && holder.access.described.shown.is_some();
                return Ok(Some(words::in_sentence(if may_name { &holder.entity().label } else { "other records" })));
            }
        }
        let outside_keys = self.transaction.known_outside_keys(records.schema()).await?;
        for outside in outside_keys.iter().filter(|outside| outside.target == records.name()) {
            let count = self.transaction.count_outside(records.schema(), outside, &this).await?;
            if count.is_some_and(|count| count > 0) {
                return Ok(Some(format!("rows of {}.{}", outside.schema, outside.table)));
            }
        }
        Ok(None)
    }
}
