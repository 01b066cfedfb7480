//! A record's past: noting it, showing it under the viewer's permissions, and going back to it.

mod cascade;
mod restore;

use bakehouse_access::Action;
use bakehouse_db::Connection;
use bakehouse_entity::{Condition, Key};
pub use restore::Restoration;

use super::read::title;
use super::{Change, Manner, Records, value_of};
use crate::history::{self, Stored};
use crate::{HistoryEntry, Result};

impl Records<'_> {
    /// A delete is noted while its row, and all that it takes along, are still there.
    pub(super) async fn note(&self, transaction: &mut Connection, change: &Change) -> Result<()> {
        let source = match self.manner {
            Manner::Ordinary => "",
            Manner::Import { .. } => history::IMPORT,
            Manner::Restore => history::RESTORE,
        };
        if change.before == change.after || !self.actor.keeps_history_of(self.name()) {
            return Ok(());
        }
        let entry =
            Stored::new(self.name(), change.key.to_segment(), change.action, source, &change.before, &change.after);
        let id = entry.insert(transaction, self.actor.user()).await?;
        if change.action == Action::Delete {
            self.note_cascade(transaction, &change.key, &entry, id).await
        } else {
            Ok(())
        }
    }

    /// An entry is seen only when the row as it left it, and the row as it is now, are both open to the viewer.
    pub(crate) async fn entry_seen(
        &self,
        connection: &mut Connection,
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
            if !self.would_meet(connection, &row, &open).await?
                || (exists && self.count_where(connection, &this.and(open.clone())).await? == 0)
            {
                return Ok(None);
            }
            may_see_before =
                stored.action != Action::Edit || self.would_meet(connection, &stored.before, &open).await?;
        }
        let changes = stored.changes(&entity.fields, may_see_before);
        if changes.is_empty() && stored.action == Action::Edit {
            return Ok(None);
        }
        let may_restore = match stored.action {
            Action::Edit => exists && may_see_before && self.may(Action::Edit),
            Action::Delete => !exists && self.may(Action::Create),
            _ => false,
        };
        let title = title(entity, Some(&key), entity.title.iter().filter_map(|field| value_of(&row, field)));
        Ok(Some(HistoryEntry { key: Some(key), may_restore, ..stored.entry(&entity.singular, title, changes) }))
    }

    /// A row that no longer fits its table meets nothing.
    async fn would_meet(
        &self,
        connection: &mut Connection,
        row: &[(String, bakehouse_entity::Value)],
        condition: &Condition,
    ) -> Result<bool> {
        match connection.holds(self.schema(), self.name(), row, condition).await {
            Err(bakehouse_db::Error::Rejected(_)) => Ok(false),
            outcome => outcome.map_err(|error| self.failed(error)),
        }
    }
}

fn segment(key: Option<&Key>) -> String {
    key.map(Key::to_segment).unwrap_or_default()
}
