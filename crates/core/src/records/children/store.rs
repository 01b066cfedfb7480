use bakehouse_entity::Value;

use super::{ListDraft, MAX_ROWS, RowDraft};
use crate::records::value_of;
use crate::unit_of_work::UnitOfWork;
use crate::{Error, Record, Result};

impl ListDraft<'_> {
    /// Removes, then changes, then adds, so that a new row can take a unique value that an old one gives up.
    ///
    /// Gives the list's name, and its rows as they now are.
    pub async fn store(
        mut self,
        transaction: &mut UnitOfWork,
        parent: &[(String, Value)],
    ) -> Result<(String, Vec<Record>)> {
        self.records = self.records.nested_in(&self.parent);
        for row in self.removed.iter().map(|at| &self.current[*at]) {
            self.records.remove(transaction, row.key()?).await.map_err(|error| match error {
                Error::Conflict(reason) => {
                    Error::Conflict(format!("“{}” cannot be removed. {reason}", row.record.title))
                }
                error => error,
            })?;
        }
        self.step_aside(transaction).await?;
        for (row, at) in self.rows.iter().filter_map(|row| Some((row, row.was_at?))) {
            self.records
                .store_change(transaction, &self.current[at], &row.draft.values)
                .await
                .map_err(|error| self.at_row(row, error))?;
        }
        for row in self.rows.iter().filter(|row| row.was_at.is_none()) {
            let foreign_key = self
                .foreign_key_to(parent)
                .ok_or_else(|| Error::at(self.name(), "Rows need a value in the field that they refer to"))?;
            self.children.by.iter().try_for_each(|field| self.records.require_unlocked(field))?;
            let values = [foreign_key, row.draft.values.clone()].concat();
            self.records.store_new(transaction, &values).await.map_err(|error| self.at_row(row, error))?;
        }
        let rows = self.read(transaction, parent, MAX_ROWS, false).await?;
        Ok((self.name().to_owned(), rows.into_iter().map(|row| row.record).collect()))
    }

    /// Where positions are unique, rows that move first go past the end, or two that swap would collide.
    async fn step_aside(&self, transaction: &mut UnitOfWork) -> Result<()> {
        let is_unique = |order: &&String| self.records.whole().unique.iter().any(|unique| unique.contains(order));
        let Some(order) = self.children.order.as_ref().filter(is_unique) else { return Ok(()) };
        let wanted = |row: &RowDraft| value_of(&row.draft.values, order)?.text()?.parse::<i64>().ok();
        let end = (0..self.current.len())
            .filter_map(|at| self.position(at))
            .chain(self.rows.iter().filter_map(wanted))
            .max()
            .unwrap_or(0);
        let moving = self.rows.iter().filter(|row| wanted(row).is_some()).filter_map(|row| row.was_at);
        for (at, step) in moving.zip(1..) {
            let aside = [(order.clone(), Value::Integer(end.saturating_add(step)))];
            let moved =
                transaction.update(self.records.schema(), self.records.name(), self.current[at].key()?, &aside).await;
            moved.map_err(|error| self.records.failed(error))?;
        }
        Ok(())
    }

    /// Puts a refusal at its row. A field that the list sets has no control, so its message goes to the row itself.
    fn at_row(&self, row: &RowDraft, error: Error) -> Error {
        let Error::Invalid { detail, mut fields } = error else { return error };
        if fields.keys().any(|field| !self.children.implies(field)) {
            fields.retain(|field, _| !self.children.implies(field));
            return Error::in_fields(
                fields.into_iter().map(|(field, message)| (self.path(row, &field), message)).collect(),
            );
        }
        Error::at(self.path(row, ""), fields.into_values().next().unwrap_or(detail))
    }
}
