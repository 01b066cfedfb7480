use std::collections::BTreeMap;

use bakehouse_access::Action;
use bakehouse_db::{DataConnection, Select};
use bakehouse_entity::{Condition, Key, OnDelete, Relation, words};

use super::read::names;
use super::write::require_version;
use super::{Change, Records};
use crate::unit_of_work::UnitOfWork;
use crate::{Error, Result};

/// How far a cascade is followed row by row. Beyond it, the actor must be free to delete anything it could reach.
const MAX_DEPTH: usize = 10;
const MAX_BRANCHES: usize = 100;
const POLICY_BATCH: u64 = 500;

/// What deleting a record would do to others.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeletePlan {
    /// Deleted with it.
    pub removes: Vec<Dependents>,
    /// Kept, but no longer referring to it.
    pub detaches: Vec<Dependents>,
    /// Those that refer to it and forbid the delete.
    pub blockers: Vec<Dependents>,
    /// Whether it is also blocked by records that the actor may not see.
    pub has_unseen_blockers: bool,
    /// Whether the cascade goes on past what `removes` counts.
    pub goes_further: bool,
    /// What else it deletes, and what else it changes, in tables or rows that have no page for the actor.
    pub removes_unseen: Vec<String>,
    pub detaches_unseen: Vec<String>,
    /// Whether the actor could bring all of it back from the history.
    pub can_be_undone: bool,
}

/// Some records of one entity.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dependents {
    pub entity: String,
    /// Such as "3 invoice lines".
    pub in_words: String,
}

impl DeletePlan {
    /// Why the delete cannot happen, as a sentence.
    pub fn obstacle(&self) -> Option<String> {
        let unseen = self.has_unseen_blockers.then_some("records that you cannot see");
        let blockers: Vec<&str> = self.blockers.iter().map(|blocker| blocker.in_words.as_str()).chain(unseen).collect();
        (!blockers.is_empty())
            .then(|| format!("It cannot be deleted while it is used by {}.", words::and_list(&blockers)))
    }
}

/// For each entity, conditions of which its affected rows meet at least one.
pub(super) type Reach<'a> = BTreeMap<&'a str, Vec<Condition>>;

fn referring(relation: &Relation, to: Condition) -> Condition {
    Condition::RefersTo { relation: relation.clone(), condition: Box::new(to) }
}

impl<'a> Records<'a> {
    /// What [`Records::delete`] would do. It refuses as that would, but for a blocked delete.
    pub async fn plan_delete(&self, key: &Key) -> Result<DeletePlan> {
        self.require(Action::Delete)?;
        let mut connection = self.connection().await?;
        self.fetch_for(&mut connection, Action::Delete, key, false).await?;
        self.plan_in_full(&mut connection, Condition::Key(key.clone())).await
    }

    /// # Errors
    /// [`Error::Conflict`], naming what blocks it. [`Error::Forbidden`] if it would take along what the actor may not delete.
    pub async fn delete(&self, key: &Key, versions: Option<&[&str]>) -> Result<()> {
        self.require(Action::Delete)?;
        let mut transaction = self.brief_transaction().await?;
        require_version(&self.fetch_for(&mut transaction, Action::Delete, key, true).await?.record, versions)?;
        let plan = self.remove(&mut transaction, key).await?;
        transaction.commit().await.map_err(|error| error.explain(|error| self.blocked(error, &plan)))
    }

    /// What deleting all of these would do to other records.
    pub async fn plan_delete_each(&self, records: &[super::Record]) -> Result<DeletePlan> {
        self.require(Action::Delete)?;
        let these =
            Condition::Any(records.iter().filter_map(|record| record.key.clone().map(Condition::Key)).collect());
        self.plan_in_full(&mut self.connection().await?, these.and(self.rows(Action::Delete))).await
    }

    /// Deletes a row that the actor may delete, once they may also delete all that it takes along.
    pub(super) async fn remove(&self, transaction: &mut UnitOfWork, key: &Key) -> Result<DeletePlan> {
        let this = Condition::Key(key.clone());
        let plan = if self.may_promise_too_much(transaction).await? {
            self.plan_in_full(transaction, this).await?
        } else {
            self.plan(transaction, this).await?.0
        };
        transaction.is_irreversible |= !plan.can_be_undone;
        let found = self.fetch_one(transaction, key, true).await?;
        // As the database spells it, which is how the record's other entries have it.
        let key = &found.as_ref().and_then(|found| found.record.key.clone()).unwrap_or_else(|| key.clone());
        let before = found.map(|found| found.stored).unwrap_or_default();
        // First, while the row is there to say who may view it.
        self.changed(transaction, Change { action: Action::Delete, key: key.clone(), before, after: Vec::new() })
            .await?;
        // The database decides, since a trigger may clear the way.
        transaction.delete(self.schema(), self.name(), key).await.map_err(|error| self.blocked(error, &plan))?;
        Ok(plan)
    }

    /// Whether an undo is to be offered, and a delete could reach rows that the history cannot keep.
    async fn may_promise_too_much(&self, transaction: &mut UnitOfWork) -> Result<bool> {
        if transaction.is_irreversible || !self.actor.open_set().is_some_and(|set| set.offers_undo) {
            return Ok(false);
        }
        Ok(self.schema().may_have_unseen_tables() || !transaction.known_outside_keys(self.schema()).await?.is_empty())
    }

    pub(super) fn blocked(&self, error: bakehouse_db::Error, plan: &DeletePlan) -> Error {
        match error {
            bakehouse_db::Error::ForeignKey { .. } => Error::Conflict(
                plan.obstacle().unwrap_or_else(|| "It cannot be deleted while other records refer to it.".into()),
            ),
            bakehouse_db::Error::Rejected(message) => {
                Error::Conflict(format!("The database refused this: {}.", message.trim_end_matches('.')))
            }
            error => self.failed(error),
        }
    }

    /// For the user to read. It also asks after the tables that are not in the catalog.
    async fn plan_in_full(&self, connection: &mut DataConnection, this: Condition) -> Result<DeletePlan> {
        let (mut plan, mut removed) = self.plan(connection, this.clone()).await?;
        removed.entry(self.name()).or_default().push(this);
        self.add_outside(connection, &removed, &mut plan).await?;
        Ok(plan)
    }

    /// Also gives the other rows that it removes.
    async fn plan(&self, connection: &mut DataConnection, this: Condition) -> Result<(DeletePlan, Reach<'a>)> {
        let (mut removed, mut detached, mut blocking): (Reach, Reach, Reach) = Default::default();
        let can_be_undone =
            self.actor.keeps_history_of(self.name()) && self.may(Action::Create) && self.can_be_put_back();
        let mut plan = DeletePlan { can_be_undone, ..DeletePlan::default() };
        let mut waiting = std::collections::VecDeque::from([(self.name(), this.clone(), 0)]);
        let mut branches = 0;
        while let Some((entity, rows, depth)) = waiting.pop_front() {
            for (holder, relation) in self.actor.snapshot().catalog.references_to(entity) {
                let (holder, rows) = (self.other(&holder.whole.name)?, referring(relation, rows.clone()));
                let rows =
                    if holder.name() == self.name() { rows.and(Condition::Not(Box::new(this.clone()))) } else { rows };
                let any = Select::new(holder.name(), Vec::new(), rows.clone(), 1);
                if connection.select(self.schema(), &any).await.map_err(|error| self.failed(error))?.is_empty() {
                    continue;
                }
                let reach = match relation.on_delete {
                    OnDelete::Block => &mut blocking,
                    OnDelete::Detach => &mut detached,
                    OnDelete::Cascade if depth == MAX_DEPTH || branches == MAX_BRANCHES => {
                        holder.require_free_hand()?;
                        plan.goes_further = true;
                        continue;
                    }
                    OnDelete::Cascade => {
                        branches += 1;
                        waiting.push_back((holder.name(), rows.clone(), depth + 1));
                        &mut removed
                    }
                };
                reach.entry(holder.name()).or_default().push(rows);
            }
        }

        for (entity, rows) in &removed {
            let (holder, rows) = (self.other(entity)?, Condition::Any(rows.clone()));
            holder.require_deletable(connection, &rows).await?;
            let (seen, unseen) = holder.seen(connection, rows).await?;
            plan.removes.extend(seen);
            plan.removes_unseen.extend(holder.unseen_in_words(unseen));
            plan.can_be_undone &= holder.can_be_put_back();
        }
        let surviving = |entity: &str, rows: Vec<Condition>| {
            Condition::Any(rows)
                .and(Condition::Not(Box::new(Condition::Any(removed.get(entity).cloned().unwrap_or_default()))))
        };
        for (entity, rows) in detached {
            let holder = self.other(entity)?;
            let (seen, unseen) = holder.seen(connection, surviving(entity, rows)).await?;
            plan.can_be_undone &= (seen.is_none() && unseen == 0) || holder.can_be_reattached();
            plan.detaches.extend(seen);
            plan.detaches_unseen.extend(holder.unseen_in_words(unseen));
        }
        for (entity, rows) in blocking {
            let (seen, unseen) = self.other(entity)?.seen(connection, surviving(entity, rows)).await?;
            plan.blockers.extend(seen);
            plan.has_unseen_blockers |= unseen > 0;
        }
        plan.removes_unseen.dedup();
        plan.detaches_unseen.dedup();
        Ok((plan, removed))
    }

    /// Only Root is told the name of a hidden table, or how many rows there are.
    fn unseen_in_words(&self, count: u64) -> Option<String> {
        (count > 0).then(|| {
            if self.actor.is_root() && self.access.described.shown.is_none() {
                format!("{} of the hidden table {}", words::counted(count, "row", "rows"), self.name())
            } else {
                "records that you cannot see".to_owned()
            }
        })
    }

    /// Those of `rows` that the actor may list, and how many others there are.
    async fn seen(&self, connection: &mut DataConnection, rows: Condition) -> Result<(Option<Dependents>, u64)> {
        let visible = if self.access.described.shown.is_some() { self.rows(Action::List) } else { Condition::NEVER };
        let all = self.count_where(connection, &rows).await?;
        let seen = if visible.is_always() { all } else { self.count_where(connection, &rows.and(visible)).await? };
        let entity = self.entity();
        let in_words = words::counted(seen, &words::in_sentence(&entity.singular), &words::in_sentence(&entity.label));
        Ok(((seen > 0).then(|| Dependents { entity: entity.name.clone(), in_words }), all.saturating_sub(seen)))
    }

    async fn require_deletable(&self, connection: &mut DataConnection, rows: &Condition) -> Result<()> {
        let allowed = self.rows(Action::Delete);
        if !allowed.is_always()
            && self.count_where(connection, &rows.clone().and(allowed)).await?
                < self.count_where(connection, rows).await?
        {
            return Err(self.takes_too_much());
        }
        let mut select = Select::new(self.name(), names(self.whole()), rows.clone(), POLICY_BATCH);
        while !self.access.described.policies.is_empty() {
            let batch = connection.select(self.schema(), &select).await?;
            if batch.is_empty() {
                break;
            }
            for row in batch {
                let record: Vec<_> = select.fields.iter().cloned().zip(row.values).collect();
                self.check_policies(Action::Delete, &record).map_err(|_| self.takes_too_much())?;
            }
            select.offset += POLICY_BATCH;
        }
        Ok(())
    }

    /// Requires that the actor may delete every row of this entity and of all that a cascade could reach from it.
    fn require_free_hand(&self) -> Result<()> {
        let mut reached = vec![self.name()];
        let mut index = 0;
        while let Some(&entity) = reached.get(index) {
            let holder = self.other(entity)?;
            if !holder.rows(Action::Delete).is_always() || !holder.access.described.policies.is_empty() {
                return Err(Error::Forbidden(
                    "This delete would reach too far to check. Delete the records below it first.".into(),
                ));
            }
            for (next, relation) in self.actor.snapshot().catalog.references_to(entity) {
                if relation.on_delete == OnDelete::Cascade && !reached.contains(&next.whole.name.as_str()) {
                    reached.push(&next.whole.name);
                }
            }
            index += 1;
        }
        Ok(())
    }

    fn takes_too_much(&self) -> Error {
        let may_name = self.may(Action::View) && self.access.described.shown.is_some();
        let what = if may_name { words::in_sentence(&self.entity().label) } else { "other records".into() };
        Error::Forbidden(format!("This would also delete {what} that you may not delete."))
    }
}
