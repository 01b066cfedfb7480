//! The rows that the database itself deletes or changes along with one that we delete.

use std::collections::{HashMap, VecDeque};

use bakehouse_access::Action;
use bakehouse_db::Select;
use bakehouse_entity::{Condition, FieldDefault, Key, OnDelete, Relation, Value};

use super::segment;
use crate::Result;
use crate::history::{CASCADE, NewEntry, RowChange, Values};
use crate::records::Records;
use crate::records::read::names;
use crate::unit_of_work::{Effect, UnitOfWork};

const BATCH: usize = 100;
/// A row with a larger value is read by itself.
const MAX_BYTES: u64 = 32 * 1024;

/// For each row that is reached, the number of the query that first found it.
type Found = HashMap<blake3::Hash, usize>;

fn identity(entity: &str, key: &str, row: &Values) -> blake3::Hash {
    blake3::hash(if key.is_empty() { format!("{entity}/{row:?}") } else { format!("{entity}/{key}") }.as_bytes())
}

impl Records<'_> {
    /// Level by level, to any depth, so that parents are noted before their children.
    pub(super) async fn note_cascade(&self, transaction: &mut UnitOfWork, key: &Key, at: i64) -> Result<()> {
        let mut found = Found::from([(identity(self.name(), &key.to_segment(), &Vec::new()), 0)]);
        let (mut waiting, mut queries) = (VecDeque::from([(self.name(), vec![key.clone()])]), 0);
        while let Some((entity, keys)) = waiting.pop_front() {
            let doomed = Box::new(Condition::Any(keys.into_iter().map(Condition::Key).collect()));
            for (holder, relation) in self.actor.snapshot().catalog.references_to(entity) {
                if relation.on_delete == OnDelete::Block {
                    continue;
                }
                let (holder, rows) = (
                    self.other(&holder.whole.name)?,
                    Condition::RefersTo { relation: relation.clone(), condition: doomed.clone() },
                );
                let mut select = Select::new(holder.name(), names(holder.whole()), rows, BATCH as u64);
                select.cursors_from = (!holder.whole().key.is_empty()).then_some(BATCH - 1);
                select.max_bytes = select.cursors_from.map(|_| MAX_BYTES);
                queries += 1;
                loop {
                    let batch = transaction.select(self.schema(), &select).await.map_err(|error| self.failed(error))?;
                    let (is_last, mut deleted) = (batch.len() < BATCH, Vec::new());
                    select.after = batch.last().and_then(|row| row.cursor.clone());
                    select.offset += if select.cursors_from.is_some() { 0 } else { BATCH as u64 };
                    for mut row in batch {
                        if let Some(whole) = self.whole_values(transaction, &select, &row).await? {
                            row.values = whole;
                        }
                        let (key, before): (String, Values) =
                            (segment(row.key.as_ref()), select.fields.iter().cloned().zip(row.values).collect());
                        let identity = identity(holder.name(), &key, &before);
                        let (action, after) = match relation.on_delete {
                            _ if found.get(&identity).is_some_and(|first| *first != queries) => continue,
                            OnDelete::Cascade => {
                                found.insert(identity, queries);
                                deleted.extend(row.key);
                                (Action::Delete, Vec::new())
                            }
                            _ => (Action::Edit, holder.detached(relation)),
                        };
                        let change = RowChange {
                            entity: holder.name(),
                            key,
                            action,
                            source: CASCADE,
                            before: &before,
                            after: &after,
                        };
                        let mut entry = NewEntry::new(change, self.actor.user());
                        // They share a time, so that pruning never leaves a delete with only some of its rows.
                        entry.at = at;
                        transaction.add(Effect::History(Box::new(entry))).await?;
                    }
                    waiting.extend((!deleted.is_empty()).then(|| (holder.name(), deleted)));
                    if is_last {
                        break;
                    }
                }
            }
        }
        Ok(())
    }

    /// What a reference becomes. One that cannot be NULL must be going to its default.
    fn detached(&self, relation: &Relation) -> Values {
        let value = |name: &String| match self.whole().field(name).map(|field| (field, &field.default)) {
            Some((field, Some(FieldDefault::Literal(text)))) if !field.nullable => {
                field.ty.parse(text).unwrap_or_default()
            }
            _ => Value::Null,
        };
        relation.fields.iter().map(|name| (name.clone(), value(name))).collect()
    }
}
