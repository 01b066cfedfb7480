//! Putting back the order of a list whose positions are unique, where no row can move until another has.

use bakehouse_access::Action;
use bakehouse_db::Select;
use bakehouse_entity::{Condition, Sort, Value};

use super::Undo;
use super::walk::Failure;
use crate::Result;
use crate::history::Stored;
use crate::records::{Records, value_of};

/// As many as one list can have.
const MAX_ROWS: usize = 1000;

impl<'a> Undo<'a> {
    /// Moves the postponed rows past the end and then to their places, all or none.
    pub(super) async fn undo_reordering(&mut self) -> Result<()> {
        let mut moves = Vec::new();
        for unit in self.postponed.clone() {
            let Some(edit) = self.first_of(&unit).await?.filter(|entry| entry.action == Action::Edit) else { continue };
            let Some(records) = self.records_for(&edit) else { continue };
            if let Some(order) = self.order_field(records, &edit).filter(|_| self.may_write_to(records)) {
                moves.push((records, edit, order));
            }
            if moves.len() == MAX_ROWS {
                break;
            }
        }
        if moves.is_empty() {
            return Ok(());
        }
        let savepoint = self.transaction.savepoint().await?;
        let moved = match self.move_all(&moves).await {
            Err(Failure::Stop(error)) => return Err(error),
            outcome => outcome.ok(),
        };
        self.transaction.settle(savepoint, moved.is_some()).await?;
        let attempt = std::mem::take(&mut self.attempt);
        if let Some(moved) = moved {
            self.report.absorb(attempt);
            self.postponed.retain(|unit| !moved.contains(&unit.ids.start));
        }
        Ok(())
    }

    /// The position field of a list, if the edit changed that.
    fn order_field(&self, records: Records<'a>, edit: &Stored) -> Option<&'a String> {
        let lists = self.actor.snapshot().catalog.entities.values().flat_map(|described| &described.whole.children);
        let mut orders = lists.filter(|list| list.entity == records.name()).filter_map(|list| list.order.as_ref());
        orders.find(|order| value_of(&edit.after, order).is_some())
    }

    /// Gives the ids of the entries that it took back.
    async fn move_all(&mut self, moves: &[(Records<'a>, Stored, &'a String)]) -> Result<Vec<i64>, Failure> {
        let mut planned = Vec::new();
        for (records, edit, order) in moves {
            let reversal = match self.plan_reversal(*records, edit).await {
                Ok(Some(reversal)) => reversal,
                Err(stop @ Failure::Stop(_)) => return Err(stop),
                _ => continue,
            };
            let aside = [((*order).clone(), Value::Integer(self.end_of(*records, order).await?.saturating_add(1)))];
            let moved =
                self.transaction.update(records.schema(), records.name(), reversal.present.key()?, &aside).await;
            moved.map_err(|error| self.refusal(*records, edit, records.refused(error, &[])))?;
            planned.push((*records, edit, reversal));
        }
        for (records, edit, reversal) in &planned {
            self.write_reversal(*records, edit, reversal).await?;
        }
        Ok(planned.iter().map(|(_, edit, _)| edit.id).collect())
    }

    async fn end_of(&mut self, records: Records<'a>, order: &str) -> Result<i64> {
        let is_set = Condition::Not(Box::new(Condition::IsNull(order.to_owned())));
        let mut select = Select::new(records.name(), vec![order.to_owned()], is_set, 1);
        let mut sort = Sort::ascending(order);
        sort.descending = true;
        select.sort = vec![sort];
        let last = self.transaction.select(records.schema(), &select).await?.pop();
        Ok(last.and_then(|row| row.values.first()?.text()?.parse().ok()).unwrap_or(0))
    }
}
