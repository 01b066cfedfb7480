//! A record's past: noting it, showing it under the viewer's permissions, and going back to it.

mod cascade;
mod note;
mod restore;

use bakehouse_access::Action;
use bakehouse_db::DataConnection;
use bakehouse_entity::{Condition, Key, Value};
pub(super) use note::Marks;
pub use restore::Restoration;

use super::read::title;
use super::{Records, value_of};
use crate::history::Stored;
use crate::{HistoryEntry, Result};

impl Records<'_> {
    /// An entry is seen only when the row as it left it, and the row as it is now, are both open to the viewer.
    pub(crate) async fn entry_seen(
        &self,
        connection: &mut DataConnection,
        stored: &Stored,
        way: Action,
    ) -> Result<Option<HistoryEntry>> {
        let (entity, open, row) = (self.entity(), self.rows(way), stored.row());
        let Ok(key) = self.key(&stored.key) else { return Ok(None) };
        let this = Condition::Key(key.clone());
        let exists =
            (stored.action != Action::Delete && open.is_always()) || self.count_where(connection, &this).await? > 0;
        let mut may_see_before = true;
        if !open.is_always() {
            if !self.would_meet(connection, stored, &row, &open).await?
                || (exists && self.count_where(connection, &this.and(open.clone())).await? == 0)
            {
                return Ok(None);
            }
            may_see_before =
                stored.action != Action::Edit || self.would_meet(connection, stored, &stored.before, &open).await?;
        }
        let changes = stored.changes(&entity.fields, may_see_before);
        if changes.is_empty() && stored.action == Action::Edit {
            return Ok(None);
        }
        let may_restore = match stored.action {
            Action::Edit => exists && may_see_before && self.may(Action::Edit),
            Action::Delete => !exists && self.may(Action::Create) && self.rights().may_restore(),
            _ => false,
        };
        let title = title(entity, Some(&key), entity.title.iter().filter_map(|field| value_of(&row, field)));
        Ok(Some(HistoryEntry { key: Some(key), may_restore, ..stored.entry(&entity.singular, title, changes) }))
    }

    /// A row that no longer fits its table meets nothing, nor one of which too little was kept to tell.
    async fn would_meet(
        &self,
        connection: &mut DataConnection,
        stored: &Stored,
        row: &[(String, Value)],
        condition: &Condition,
    ) -> Result<bool> {
        let is_text = |name: &str| self.whole().field(name).is_some_and(|field| field.ty.is_text());
        if row.iter().any(|(name, _)| stored.is_shortened(name) && needs_whole(condition, name, is_text(name))) {
            return Ok(false);
        }
        // The start of a JSON value is no JSON.
        let row = Vec::from_iter(row.iter().filter(|(name, _)| !stored.is_shortened(name) || is_text(name)).cloned());
        match connection.holds(self.schema(), self.name(), &row, condition).await {
            Err(bakehouse_db::Error::Rejected(_)) => Ok(false),
            outcome => outcome.map_err(|error| self.failed(error)),
        }
    }
}

/// Whether the start of a field's value is too little to test a condition. Text compares by its start.
fn needs_whole(condition: &Condition, name: &str, is_text: bool) -> bool {
    match condition {
        Condition::All(parts) | Condition::Any(parts) => parts.iter().any(|part| needs_whole(part, name, is_text)),
        Condition::Not(inner) => needs_whole(inner, name, is_text),
        Condition::IsNull(field) | Condition::Compare { field, .. } => field == name && !is_text,
        Condition::CompareFields { left, right, .. } => left == name || right == name,
        Condition::Matches { field, .. } => field == name,
        _ => false,
    }
}

fn segment(key: Option<&Key>) -> String {
    key.map(Key::to_segment).unwrap_or_default()
}
