//! Whether a record has changed since its row was exported.
//!
//! An editable export says so exactly. For any other file there are only its `modified` column and the history.

use bakehouse_access::Action;
use bakehouse_db::DataConnection;
use bakehouse_entity::{Field, Key, words};
use sea_query::Order;

use super::columns::Column;
use super::compare::{Difference, Verdict, is_same};
use super::mark::Mark;
use super::stamp::{self, Age};
use crate::Result;
use crate::history::{self, FieldChange, HistoryEntry, Stored};
use crate::records::{Record, Records};

/// How many of a record's latest changes are looked at.
const HISTORY_DEPTH: u64 = 25;

/// Why a row waits for a decision.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum Hold {
    /// With the labels of the fields that changed, where they are known.
    Changed(Vec<String>),
    Reverts,
    ForeignMark,
    Deleted {
        is_certain: bool,
    },
    ChangedSincePreview,
}

impl Hold {
    /// Whether the user may decide to import the row all the same.
    pub fn may_be_overruled(&self) -> bool {
        !matches!(self, Self::Deleted { is_certain: true } | Self::ChangedSincePreview)
    }

    pub fn reason(&self) -> String {
        match self {
            Self::Changed(fields) if fields.is_empty() => "Changed since the export".into(),
            Self::Changed(fields) => format!("{} changed since the export", words::and_list(fields)),
            Self::Reverts => "The file may be older than this record's last edit".into(),
            Self::ForeignMark => "This row was exported for another record".into(),
            Self::Deleted { .. } => "Deleted since the export, or no longer found by this value".into(),
            Self::ChangedSincePreview => "Changed since the preview".into(),
        }
    }
}

/// The file's `modified` cell for one row.
pub(super) struct GivenStamp<'a> {
    pub field: &'a Field,
    pub text: Option<String>,
    pub age: Age,
}

impl Records<'_> {
    pub(super) fn is_mark_of(&self, mark: &Mark, record: &Record) -> bool {
        let has = |field: &Field| mark.has(field, record.text(&field.name).as_deref());
        self.entity().key.iter().filter_map(|name| self.entity().field(name)).all(has)
    }

    /// `agreed` are the fields in which the file and the record are alike, as after an earlier import of it.
    pub(super) fn hold_by_mark(&self, mark: &Mark, record: &Record, agreed: &[&str]) -> Option<Hold> {
        let is_changed = |field: &&Field| {
            mark.covers(field)
                && !stamp::tells_age(field)
                && !self.schema().is_computed(self.name(), &field.name)
                && !agreed.contains(&field.name.as_str())
                && !mark.has(field, record.text(&field.name).as_deref())
        };
        let labels = Vec::from_iter(self.entity().fields.iter().filter(is_changed).map(|field| field.label.clone()));
        (!labels.is_empty()).then_some(Hold::Changed(labels))
    }

    /// The latest edits and deletes of a record that the actor may see, the newest first.
    pub(super) async fn recent_history(&self, connection: &mut DataConnection, key: &Key) -> Result<Vec<HistoryEntry>> {
        let of_record = history::of_record(self.name(), &key.to_segment());
        let stored = Stored::find(&mut *connection.state().await?, of_record, Order::Desc, HISTORY_DEPTH).await?;
        let mut entries = Vec::new();
        // What lies before its creation is of another record that had the same key.
        for entry in stored.iter().take_while(|entry| entry.action != Action::Create) {
            entries.extend(self.entry_seen(connection, entry, Action::View).await?);
        }
        Ok(entries)
    }
}

/// Finds the cells that hold what an edit has replaced, and says whether the row must wait.
pub(super) fn hold_by_history(
    entries: &[HistoryEntry],
    given: Option<&GivenStamp>,
    columns: &[Column],
    differences: &mut [Difference],
) -> Option<Hold> {
    let is_after_export = |entry: &&HistoryEntry| {
        let Some(given) = given.filter(|given| given.age == Age::Older) else { return false };
        let before = entry.changes.iter().find(|change| change.field.name == given.field.name);
        let before = before.and_then(|change| change.before.as_ref());
        let age = before.and_then(|before| stamp::age(given.text.as_deref(), before.text().as_deref()));
        age.is_some_and(|age| age != Age::Newer)
    };
    // A program that imports the same table again and again may well put a value back.
    let is_by_hand = |entry: &&HistoryEntry| entry.source.as_deref() != Some(history::IMPORT);
    for difference in differences.iter_mut().filter(|difference| difference.verdict.is_written()) {
        let field = columns[difference.column].field;
        let replaced = |change: &FieldChange| {
            let was_given = |before| is_same(field, difference.new.as_deref(), before);
            change.field.name == field.name && change.before.as_ref().is_some_and(was_given)
        };
        let replacing =
            || entries.iter().filter(|entry| entry.action == Action::Edit && entry.changes.iter().any(replaced));
        if replacing().any(|entry| is_after_export(&entry)) {
            difference.verdict = Verdict::Stale;
        } else if replacing().any(|entry| is_by_hand(&entry)) {
            difference.verdict = Verdict::Reverts;
        }
    }
    if given.is_some_and(|given| given.age == Age::Older) {
        Some(Hold::Changed(Vec::new()))
    } else {
        differences.iter().any(|difference| difference.verdict == Verdict::Reverts).then_some(Hold::Reverts)
    }
}
