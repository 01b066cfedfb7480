//! Noting a write in the history.

use bakehouse_access::Action;
use bakehouse_entity::{Key, Stamp, Value};

use crate::Result;
use crate::history::{self, NewEntry, RowChange};
use crate::records::{Change, Manner, Records};
use crate::unit_of_work::{Effect, UnitOfWork};

/// What an entry says of its write, beside the values.
#[derive(Clone, Copy, Default)]
pub(in crate::records) struct Marks<'a> {
    /// Whether the row is written along with a record that has just been noted.
    pub is_nested: bool,
    /// The entry that the write takes back.
    pub undoes: Option<i64>,
    /// What unlocked the fields for that entry.
    pub unlocked_by: Option<&'a str>,
    /// The fields that changed though they were not written.
    pub by_database: &'a [String],
}

impl Records<'_> {
    /// For rows that are written along with a record of `parent`.
    pub(in crate::records) fn nested_in(self, parent: &Records) -> Self {
        let is_nested = self.actor.keeps_history_of(parent.name());
        Self { marks: Marks { is_nested, ..self.marks }, ..self }
    }

    /// A delete is noted while its row, and all that it takes along, are still there.
    pub(in crate::records) async fn note(&self, transaction: &mut UnitOfWork, change: &Change) -> Result<()> {
        if change.before == change.after {
            return Ok(());
        }
        transaction.join_set_of(self.actor);
        if !self.actor.keeps_history_of(self.name()) {
            transaction.is_irreversible = true;
            return Ok(());
        }
        transaction.is_irreversible |= change.action == Action::Create && !self.may(Action::Delete);
        let mut entry = self.new_entry(change.action, &change.key, &change.before, &change.after);
        entry.unlocked_by = self.marks.unlocked_by.map(str::to_owned).or_else(|| self.unlocked_by(change));
        let at = entry.at;
        transaction.add(Effect::History(Box::new(entry))).await?;
        // An undo removes only what nothing refers to.
        if change.action == Action::Delete && self.marks.undoes.is_none() {
            self.note_cascade(transaction, &change.key, at).await?;
        }
        Ok(())
    }

    /// Gives a record an entry with no values, for a save that changes only its children.
    pub(in crate::records) async fn note_parent(
        &self,
        transaction: &mut UnitOfWork,
        key: &Key,
        row: &[(String, Value)],
    ) -> Result<()> {
        if !self.actor.keeps_history_of(self.name()) || self.manner == Manner::Rehearsal {
            return Ok(());
        }
        transaction.join_set_of(self.actor);
        transaction.add(Effect::History(Box::new(self.new_entry(Action::Edit, key, row, row)))).await
    }

    fn new_entry(&self, action: Action, key: &Key, before: &[(String, Value)], after: &[(String, Value)]) -> NewEntry {
        let source = match self.manner {
            Manner::Ordinary => "",
            Manner::Import { .. } => history::IMPORT,
            Manner::Restore => history::RESTORE,
            Manner::Undo { .. } | Manner::Rehearsal => history::UNDO,
        };
        let row = RowChange { entity: self.name(), key: key.to_segment(), action, source, before, after };
        let mut entry = NewEntry::new(row, self.actor.user());
        entry.set = self.actor.change_set_id();
        entry.is_nested = self.marks.is_nested;
        entry.undoes = self.marks.undoes;
        entry.set_by_database(self.marks.by_database);
        entry
    }

    fn unlocked_by(&self, change: &Change) -> Option<String> {
        let needed_unlocking = |name: &str| {
            let field = self.entity().field(name);
            self.unlocked.contains(&name)
                && field.is_none_or(|field| field.read_only && field.stamp != Some(Stamp::Modified))
        };
        if change.action != Action::Edit || self.unlocked.is_empty() || !change.changed_fields().any(needed_unlocking) {
            return None;
        }
        let resource = self.actor.open_set().and_then(|set| set.resource.get());
        Some(resource.map_or("", |resource| resource.as_str()).to_owned())
    }
}
