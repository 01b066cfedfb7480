//! Following one record through the history.
//!
//! A key does not name a record for good. The database may give a deleted record's key to another, and the deleted one
//! may then come back under a new key.

use std::collections::BTreeMap;

use bakehouse_access::Action;
use bakehouse_db::Connection;
use sea_query::{Expr, ExprTrait, Order};

use super::store::{id_within_record, record_hash};
use super::{RESTORE, Scope, Stored, of_record};
use crate::Result;

/// How many of a record's deletes and restores a timeline goes back through.
const MAX_STRETCHES: usize = 100;

/// Where a record is now, and which entries are its own.
pub(crate) struct Trail {
    /// As a path segment.
    pub key: String,
    entity: String,
    id: Expr,
    stretches: Vec<Stretch>,
}

/// While a record had one key. Both ends are included.
struct Stretch {
    key: String,
    first: i64,
    last: i64,
}

/// What an undo has done so far. A state in another database learns of that only at the commit.
#[derive(Default)]
pub(crate) struct UndoUnderWay {
    pub scopes: Vec<Scope>,
    /// The deletes whose records are not back under their keys: with the new key, or with none while they are not back.
    pub displaced: BTreeMap<i64, Option<String>>,
}

impl UndoUnderWay {
    pub fn covers(&self, entry: &Stored) -> bool {
        self.scopes.iter().any(|scope| scope.contains(entry))
    }
}

fn is_birth_or_death() -> Expr {
    Expr::col("action").ne(Action::Edit.name())
}

impl Trail {
    fn new(state: &Connection, entity: &str, key: &str) -> Self {
        Self { key: key.to_owned(), entity: entity.to_owned(), id: id_within_record(state), stretches: Vec::new() }
    }

    /// From an entry's id on, for the record that had a key then. `None` when it has been deleted.
    pub async fn since(
        state: &mut Connection,
        entity: &str,
        key: &str,
        mut first: i64,
        under_way: &UndoUnderWay,
    ) -> Result<Option<Self>> {
        let mut trail = Self::new(state, entity, key);
        loop {
            let later = of_record(entity, &trail.key).and(trail.id.clone().gte(first));
            let end = Stored::first_even_if_pending(state, later.and(is_birth_or_death())).await?;
            let last = end.as_ref().map_or(i64::MAX, |end| end.id);
            trail.stretches.push(Stretch { key: trail.key.clone(), first, last });
            let Some(end) = end else { return Ok(Some(trail)) };
            // Another program has deleted it, and its key has been given out again.
            if end.action == Action::Create {
                return Ok(None);
            }
            let Some(restorer) = end.restorer(state).await? else {
                return Ok(match under_way.displaced.get(&end.id) {
                    Some(new_key) => new_key.clone().map(|key| Self { key, ..trail }),
                    None => under_way.covers(&end).then_some(trail),
                });
            };
            trail.key = restorer.key;
            first = restorer.id + 1;
        }
    }

    /// All of the record that has a key now. With `deleted`, of the one that this entry deleted.
    pub async fn until(state: &mut Connection, entity: &str, key: &str, deleted: Option<i64>) -> Result<Self> {
        let mut trail = Self::new(state, entity, key);
        let mut key = key.to_owned();
        let mut last = deleted.unwrap_or(i64::MAX);
        while trail.stretches.len() < MAX_STRETCHES {
            // An unconfirmed delete may not have happened.
            let is_sure = Expr::col("action").eq(Action::Create.name()).or(Expr::col("is_unconfirmed").is_null());
            let earlier = of_record(entity, &key).and(Expr::col("id").lt(last)).and(is_birth_or_death()).and(is_sure);
            let start = Stored::find(state, earlier, Order::Desc, 1).await?.pop();
            let first = match &start {
                Some(birth) if birth.action == Action::Create => birth.id,
                Some(death_of_another) => death_of_another.id + 1,
                None => 0,
            };
            trail.stretches.push(Stretch { key, first, last });
            let Some(start) = start else { break };
            let Some(delete) = start.restored_delete(state).await? else { break };
            key = delete.key;
            last = delete.id;
        }
        Ok(trail)
    }

    /// Selects the record's entries.
    pub fn entries(&self) -> Expr {
        let hashes = self.stretches.iter().map(|stretch| record_hash(&self.entity, &stretch.key));
        let within = |stretch: &Stretch| {
            Expr::col("record_key").eq(&stretch.key).and(self.id.clone().between(stretch.first, stretch.last))
        };
        let is_within = self.stretches.iter().map(within).reduce(ExprTrait::or);
        is_within.into_iter().fold(Expr::col("record_hash").is_in(hashes), ExprTrait::and)
    }
}

impl Stored {
    /// A restore from before there were change sets does not say which delete it took back.
    fn is_unlinked_restore(&self) -> bool {
        self.action == Action::Create && self.source == RESTORE && self.undoes.is_none()
    }

    /// For a delete, the entry that brought its record back.
    pub async fn restorer(&self, state: &mut Connection) -> Result<Option<Self>> {
        if let Some(linked) = Self::first_even_if_pending(state, Expr::col("undoes_id").eq(self.id)).await? {
            return Ok(Some(linked));
        }
        Ok(self.next_of_its_key(state, is_birth_or_death()).await?.filter(Self::is_unlinked_restore))
    }

    /// The first later entry with the same key that meets a condition.
    pub async fn next_of_its_key(&self, state: &mut Connection, which: Expr) -> Result<Option<Self>> {
        let later = of_record(&self.entity, &self.key).and(id_within_record(state).gt(self.id));
        Self::first_even_if_pending(state, later.and(which)).await
    }

    /// For a restore, the delete that it took back.
    async fn restored_delete(&self, state: &mut Connection) -> Result<Option<Self>> {
        let which = match self.undoes {
            Some(id) if self.action == Action::Create => Expr::col("id").eq(id),
            None if self.is_unlinked_restore() => of_record(&self.entity, &self.key).and(Expr::col("id").lt(self.id)),
            _ => return Ok(None),
        };
        let is_delete = Expr::col("action").eq(Action::Delete.name());
        Ok(Self::find(state, which.and(is_delete), Order::Desc, 1).await?.pop())
    }

    /// Whether it has been taken back, by an undo that has not been taken back in its turn.
    pub async fn is_undone(&self, state: &mut Connection) -> Result<bool> {
        let mut is_undone = false;
        let mut id = self.id;
        while let Some(undo) = Self::find(state, Expr::col("undoes_id").eq(id), Order::Desc, 1).await?.pop() {
            is_undone = !is_undone;
            id = undo.id;
        }
        Ok(is_undone)
    }
}
