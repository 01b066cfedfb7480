//! An entry under the viewer's permissions.

use bakehouse_access::Action;
use bakehouse_db::DataConnection;
use bakehouse_entity::{Condition, FieldDefault, Key, Value};
use sea_query::Order;

use crate::history::{Detail, Scope, Stored, Trail, UndoUnderWay};
use crate::records::read::title;
use crate::records::{Records, value_of};
use crate::{HistoryEntry, Result};

/// How many of a save's child rows are shown with its entry.
const MAX_CHILDREN: usize = 10;

impl Records<'_> {
    /// An entry is seen only when the row as it left it, and the row as it is now, are both open to the viewer.
    ///
    /// An edit may be left with no changes, and is then not to be shown by itself.
    pub(crate) async fn entry_seen(
        &self,
        connection: &mut DataConnection,
        stored: &Stored,
        way: Action,
    ) -> Result<Option<HistoryEntry>> {
        let entity = self.entity();
        let open = self.rows(way);
        let row = stored.row();
        let Ok(key) = self.key(&stored.key) else { return Ok(None) };
        let mut shows_before = true;
        if !open.is_always() {
            if !self.would_meet(connection, stored, &row, &open).await? {
                return Ok(None);
            }
            if let Some(present) = self.present_key(connection, stored).await?
                && self.has_row(connection, &present).await?
                && self.count_where(connection, &Condition::Key(present).and(open.clone())).await? == 0
            {
                return Ok(None);
            }
            shows_before =
                stored.action != Action::Edit || self.would_meet(connection, stored, &stored.before, &open).await?;
        }
        let changes = stored.changes(&entity.fields, shows_before);
        let title = title(entity, Some(&key), entity.title.iter().filter_map(|field| value_of(&row, field)));
        Ok(Some(HistoryEntry { key: Some(key), shows_before, ..stored.entry(&entity.singular, title, changes) }))
    }

    /// Like [`Records::entry_seen`], but `None` for an edit that has nothing to show.
    pub(crate) async fn entry_in_detail(
        &self,
        connection: &mut DataConnection,
        stored: &Stored,
        way: Action,
        detail: Detail,
    ) -> Result<Option<HistoryEntry>> {
        let Some(mut entry) = self.entry_seen(connection, stored, way).await? else { return Ok(None) };
        if detail == Detail::ForPages && stored.action != Action::Delete && !stored.is_dependent() {
            self.add_children(connection, stored, &mut entry).await?;
        }
        if stored.action == Action::Edit && entry.changes.is_empty() && entry.children.is_empty() {
            return Ok(None);
        }
        if detail != Detail::Values {
            self.add_ways_back(connection, stored, &mut entry).await?;
        }
        Ok(Some(entry))
    }

    async fn add_children(
        &self,
        connection: &mut DataConnection,
        save: &Stored,
        entry: &mut HistoryEntry,
    ) -> Result<()> {
        let later = Scope::whole(save.set).after(save.id);
        let next = later.find(&mut *connection.state().await?, None, Order::Asc, 1).await?;
        if !next.iter().any(|next| next.is_nested) {
            return Ok(());
        }
        let later = later.find(&mut *connection.state().await?, None, Order::Asc, 3 * MAX_CHILDREN as u64).await?;
        for child in later.iter().take_while(|later| later.is_dependent()).filter(|later| later.is_nested) {
            let Ok(records) = self.actor.records(&child.entity) else { continue };
            let Some(seen) = records.entry_seen(connection, child, Action::List).await? else { continue };
            entry.children.extend((!seen.changes.is_empty()).then_some(seen));
        }
        entry.has_more_children = entry.children.len() > MAX_CHILDREN;
        entry.children.truncate(MAX_CHILDREN);
        Ok(())
    }

    async fn add_ways_back(
        &self,
        connection: &mut DataConnection,
        stored: &Stored,
        entry: &mut HistoryEntry,
    ) -> Result<()> {
        let key = self.key(&stored.key)?;
        let present = self.present_key(connection, stored).await?;
        let is_key_taken = present.is_none() && self.has_row(connection, &key).await?;
        entry.is_undone = stored.is_undone(&mut *connection.state().await?).await?;
        entry.may_restore = match stored.action {
            // It comes back with the record that took it along.
            _ if stored.is_cascade() => false,
            Action::Edit => present.is_some() && entry.shows_before && self.may(Action::Edit),
            Action::Delete => {
                let has_room = !is_key_taken || self.has_automatic_key();
                let may_create = self.may(Action::Create) && self.rights().may_restore();
                has_room && may_create && stored.restorer(&mut *connection.state().await?).await?.is_none()
            }
            _ => false,
        };
        let may_undo = match stored.action {
            Action::Create => present.is_some() && self.may(Action::Delete),
            _ => entry.may_restore,
        };
        entry.may_undo = may_undo && !entry.is_undone;
        entry.timeline = present.or((!is_key_taken).then_some(key));
        Ok(())
    }

    /// The key that an entry's record has now, as far as the history tells.
    async fn present_key(&self, connection: &mut DataConnection, stored: &Stored) -> Result<Option<Key>> {
        let trail = self.trail_of(connection, stored, &UndoUnderWay::default()).await?;
        Ok(trail.and_then(|trail| self.whole_key(&trail.key)))
    }

    /// What has become of an entry's record since.
    pub(super) async fn trail_of(
        &self,
        connection: &mut DataConnection,
        stored: &Stored,
        under_way: &UndoUnderWay,
    ) -> Result<Option<Trail>> {
        let first = if stored.action == Action::Delete { stored.id } else { stored.id + 1 };
        Trail::since(&mut *connection.state().await?, self.name(), &stored.key, first, under_way).await
    }

    /// Reads a key, also of a table that the actor cannot see.
    pub(super) fn whole_key(&self, segment: &str) -> Option<Key> {
        Key::from_segment(segment, self.whole().key.len())
    }

    pub(super) async fn has_row(&self, connection: &mut DataConnection, key: &Key) -> Result<bool> {
        Ok(self.count_where(connection, &Condition::Key(key.clone())).await? > 0)
    }

    /// Whether the database makes the keys, so that any will do.
    pub(super) fn has_automatic_key(&self) -> bool {
        let entity = self.whole();
        let [key] = &entity.key[..] else { return false };
        let is_counted = entity.field(key).is_some_and(|field| field.default == Some(FieldDefault::Automatic));
        is_counted && entity.relation_of(key).is_none()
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
