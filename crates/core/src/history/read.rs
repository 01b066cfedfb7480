use bakehouse_access::Action;
use bakehouse_db::DataConnection;
use bakehouse_entity::{Field, FieldType, Key, Value};
use sea_query::{Expr, ExprTrait, Func, Order};

use super::administration::SUBJECTS;
use super::{Stored, Trail, of_record};
use crate::records::value_of;
use crate::{Actor, Records, Result};

pub(super) const BATCH: u64 = 25;
/// How many entries one page looks through for those that a viewer with row conditions may see.
pub(super) const MAX_LOOKED_AT: u64 = 1000;

/// How much is found out about an entry. Each takes more queries than the one before.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Detail {
    Values,
    WithWaysBack,
    /// With its children too, so that a save of only those is seen.
    ForPages,
}

/// One change, with only what its viewer may see.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HistoryEntry {
    pub id: i64,
    /// Milliseconds since 1970.
    pub at: i64,
    /// The user's email at the time. A command or a task has none.
    pub by: Option<String>,
    pub entity: String,
    /// Such as "Invoice line".
    pub singular: String,
    /// `None` for a user or a role.
    pub key: Option<Key>,
    pub title: String,
    pub action: Action,
    /// `import`, `restore`, `undo`, or `cascade` for what another record's delete did.
    pub source: Option<String>,
    pub changes: Vec<FieldChange>,
    pub may_restore: bool,
    /// Whether a crash left it unknown if the change was committed.
    pub is_unconfirmed: bool,
    #[doc(hidden)]
    pub change_set: i64,
    /// The key under which its record's history is found now. `None` when another record has taken the key.
    #[doc(hidden)]
    pub timeline: Option<Key>,
    /// The first entries of the child rows that were saved with it.
    #[doc(hidden)]
    pub children: Vec<HistoryEntry>,
    #[doc(hidden)]
    pub has_more_children: bool,
    #[doc(hidden)]
    pub is_undone: bool,
    #[doc(hidden)]
    pub may_undo: bool,
    /// Whether the viewer could see the record before an edit.
    pub(crate) shows_before: bool,
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FieldChange {
    pub field: Field,
    /// `None` in a new record, and where the viewer could not see the record before.
    pub before: Option<Value>,
    /// `None` in a deleted one.
    pub after: Option<Value>,
    /// The size of the whole value before and after, where only its start was read.
    #[doc(hidden)]
    pub whole_bytes: [Option<u64>; 2],
}

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct HistoryQuery {
    pub entity: Option<String>,
    pub action: Option<Action>,
    /// A user's email, in any letter case.
    pub by: Option<String>,
    /// Milliseconds since 1970. The end is not included.
    pub from: Option<i64>,
    pub until: Option<i64>,
    /// An earlier page's `next`.
    pub cursor: Option<i64>,
    pub limit: usize,
    /// Reads only the start of each large value.
    #[doc(hidden)]
    pub previews: bool,
}

/// Entries, the newest first.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct HistoryPage {
    pub entries: Vec<HistoryEntry>,
    pub next: Option<i64>,
}

impl Stored {
    /// Of these fields. `before` is the earlier row, when it may be seen.
    pub(crate) fn changes(&self, fields: &[Field], may_see_before: bool) -> Vec<FieldChange> {
        let change = |field: &Field| {
            let before = value_of(&self.before, &field.name).filter(|_| may_see_before).cloned();
            let after = value_of(&self.after, &field.name).cloned();
            let is_told = match self.action {
                Action::Edit => after.is_some(),
                _ => before.iter().chain(&after).any(|value| !value.is_null()),
            };
            let whole_bytes =
                [&self.shortened_before, &self.shortened_after].map(|sizes| sizes.get(&field.name).copied());
            is_told.then(|| FieldChange { field: field.clone(), before, after, whole_bytes })
        };
        fields.iter().filter_map(change).collect()
    }

    pub(crate) fn entry(&self, singular: &str, title: String, changes: Vec<FieldChange>) -> HistoryEntry {
        HistoryEntry {
            id: self.id,
            at: self.at,
            by: self.by.clone(),
            entity: self.entity.clone(),
            singular: singular.to_owned(),
            key: None,
            action: self.action,
            source: Some(self.source.clone()).filter(|source| !source.is_empty()),
            may_restore: false,
            is_unconfirmed: self.is_unconfirmed,
            change_set: self.set,
            timeline: None,
            children: Vec::new(),
            has_more_children: false,
            is_undone: false,
            may_undo: false,
            shows_before: true,
            title,
            changes,
        }
    }

    fn of_administration(&self, singular: &str) -> HistoryEntry {
        let field = |(name, _): &(String, Value)| {
            let mut field = Field::new(name, FieldType::Text { max_length: None });
            field.label.clone_from(name);
            field
        };
        let (row, first) = (self.row(), self.before.first().or(self.after.first()));
        let title = first.and_then(|(name, _)| value_of(&row, name)?.text()).unwrap_or_default().into_owned();
        self.entry(singular, title, self.changes(&Vec::from_iter(row.iter().map(field)), true))
    }
}

impl Actor {
    /// The name and label of each thing whose changes the actor may look through.
    pub fn history_subjects(&self) -> Vec<(&str, &str)> {
        let entities =
            self.entities().into_iter().filter(|records| records.may(Action::List)).map(|records| records.entity());
        let own = SUBJECTS.into_iter().filter(|_| self.is_root()).map(|(name, _, label)| (name, label));
        entities
            .filter(|entity| !entity.key.is_empty())
            .map(|entity| (entity.name.as_str(), entity.label.as_str()))
            .chain(own)
            .collect()
    }

    /// The changes to all that the actor may list.
    pub async fn history(&self, query: &HistoryQuery) -> Result<HistoryPage> {
        let is_by = |by: &str| Func::lower(Expr::col("user_email")).eq(Func::lower(by.trim().replace('\0', " ")));
        let which = query.by.as_deref().map(is_by).into_iter().fold(self.matching(query), ExprTrait::and);
        let mut connection = self.office().0.data.acquire(Some(super::TABLE)).await?;
        self.page(&mut connection, which, Action::List, query).await
    }

    /// The entries that meet a query, whoever made them.
    pub(super) fn matching(&self, query: &HistoryQuery) -> Expr {
        let mut subjects = Vec::from_iter(self.history_subjects().into_iter().map(|subject| subject.0));
        subjects.retain(|subject| query.entity.as_ref().is_none_or(|asked| asked == subject));
        // With several, the newest are found by id. The function keeps the planner off the index by entity.
        let of_subjects = match subjects[..] {
            [only] => Expr::col("entity").eq(only),
            _ => Expr::expr(Func::coalesce([Expr::col("entity"), Expr::val("")])).is_in(subjects),
        };
        let narrowing = [
            query.action.map(|action| Expr::col("action").eq(action.name())),
            query.from.map(|from| Expr::col("created_at").gte(from)),
            query.until.map(|until| Expr::col("created_at").lt(until)),
        ];
        narrowing.into_iter().flatten().fold(of_subjects, ExprTrait::and)
    }

    /// An entry as the actor may see it, if at all.
    pub(crate) async fn seen(
        &self,
        connection: &mut DataConnection,
        stored: &Stored,
        way: Action,
        detail: Detail,
    ) -> Result<Option<HistoryEntry>> {
        if let Some((_, singular, _)) = SUBJECTS.iter().find(|subject| subject.0 == stored.entity) {
            return Ok(self.is_root().then(|| stored.of_administration(singular)));
        }
        match self.records(&stored.entity).ok().filter(|records| records.may(way)) {
            Some(records) => records.entry_in_detail(connection, stored, way, detail).await,
            None => Ok(None),
        }
    }

    pub(super) async fn page(
        &self,
        connection: &mut DataConnection,
        which: Expr,
        way: Action,
        &HistoryQuery { cursor, limit, previews, .. }: &HistoryQuery,
    ) -> Result<HistoryPage> {
        let (mut page, mut last) = (HistoryPage::default(), cursor.unwrap_or(i64::MAX));
        for _ in 0..(MAX_LOOKED_AT + limit as u64).div_ceil(BATCH) {
            let batch = Stored::find(
                &mut *connection.state().await?,
                which.clone().and(Expr::col("id").lt(last)),
                Order::Desc,
                BATCH,
            )
            .await?;
            let is_last = batch.len() < BATCH as usize;
            for mut stored in batch {
                if page.entries.len() >= limit {
                    return Ok(HistoryPage { next: Some(last), ..page });
                }
                last = stored.id;
                if !previews {
                    stored = stored.whole(&mut *connection.state().await?).await?;
                }
                let detail = if previews { Detail::ForPages } else { Detail::WithWaysBack };
                page.entries.extend(self.seen(connection, &stored, way, detail).await?);
            }
            if is_last {
                return Ok(page);
            }
        }
        Ok(HistoryPage { next: Some(last), ..page })
    }
}

impl Records<'_> {
    /// One record's changes. A deleted record has them too, for those who could view it.
    pub async fn history(&self, key: &Key, cursor: Option<i64>, limit: usize) -> Result<HistoryPage> {
        match self.get(key).await {
            Ok(record) => self.history_of(&record, cursor, limit).await,
            Err(missing @ crate::Error::NotFound(_)) => match self.delete_of(key).await? {
                Some(delete) => self.entries_of(key, Some(delete), cursor, limit).await,
                None => Err(missing),
            },
            Err(error) => Err(error),
        }
    }

    /// The same, for a record that has been read.
    #[doc(hidden)]
    pub async fn history_of(&self, record: &crate::Record, cursor: Option<i64>, limit: usize) -> Result<HistoryPage> {
        let Some(key) = &record.key else { return Ok(HistoryPage::default()) };
        self.entries_of(key, None, cursor, limit).await
    }

    /// The id of a key's newest entry, if that is a delete which the actor may see.
    async fn delete_of(&self, key: &Key) -> Result<Option<i64>> {
        let mut connection = self.connection().await?;
        let which = of_record(&self.entity().name, &key.to_segment());
        let newest = Stored::find(&mut *connection.state().await?, which, Order::Desc, 1).await?.pop();
        let Some(delete) = newest.filter(|newest| newest.action == Action::Delete) else { return Ok(None) };
        Ok(self.entry_seen(&mut connection, &delete, Action::View).await?.map(|entry| entry.id))
    }

    async fn entries_of(
        &self,
        key: &Key,
        deleted: Option<i64>,
        cursor: Option<i64>,
        limit: usize,
    ) -> Result<HistoryPage> {
        let mut connection = self.connection().await?;
        let trail =
            Trail::until(&mut *connection.state().await?, &self.entity().name, &key.to_segment(), deleted).await?;
        let query = HistoryQuery { cursor, limit, previews: self.reads_previews(), ..HistoryQuery::default() };
        self.actor().page(&mut connection, trail.entries(), Action::View, &query).await
    }
}
