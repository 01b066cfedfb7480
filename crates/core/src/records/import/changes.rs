//! An import's changes as people read them: record, field, old and new.

use bakehouse_db::DataConnection;
use bakehouse_entity::{FieldType, Value, words};
use bakehouse_sheets::Row;
use serde::{Deserialize, Serialize};

use super::compare::{Difference, Verdict};
use super::examine::{Examined, Step};
use super::row::Importer;
use crate::Result;
use crate::records::Record;

/// The most characters of a value that are shown.
const SHOWN_LENGTH: usize = 120;
/// How many of them stand before the first difference in a long one.
const LEAD_LENGTH: usize = 30;

/// One cell that differs from its record, with only what the actor may read.
#[doc(hidden)]
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ImportChange {
    pub kind: ImportChangeKind,
    pub row: u64,
    /// The record's title.
    pub record: String,
    /// The field's label. It is empty for a held row that has no record.
    pub field: String,
    pub old: ImportValue,
    pub new: ImportValue,
    /// What to know of this cell, if anything.
    pub note: String,
    /// Why its row is held back.
    pub hold: Option<String>,
    /// Whether the user may choose to store it, though it is held back or suspicious.
    pub may_overwrite: bool,
    /// Whether it is a loss that a spreadsheet does not show, and that is not stored. Every row may have one.
    #[serde(skip)]
    pub(super) is_minor: bool,
}

impl ImportChange {
    pub(super) const COLUMNS: [&str; 7] = ["Kind", "Row", "Record", "Field", "Old", "New", "Note"];

    /// Why its row is held back, and what to know of the cell.
    pub fn remarks(&self) -> String {
        let remarks = self.hold.iter().chain([&self.note]).filter(|remark| !remark.is_empty());
        Vec::from_iter(remarks.map(String::as_str)).join(". ")
    }

    pub(super) fn as_row(&self) -> [Value; 7] {
        let text = |text: &str| if text.is_empty() { Value::Null } else { Value::Text(text.to_owned()) };
        let value = |value: &ImportValue| match value {
            ImportValue::Null => Value::Null,
            ImportValue::Text(text) | ImportValue::Remark(text) => Value::Text(text.clone()),
        };
        [
            text(self.kind.label()),
            text(&self.row.to_string()),
            text(&self.record),
            text(&self.field),
            value(&self.old),
            value(&self.new),
            text(&self.remarks()),
        ]
    }
}

/// In the order in which a preview lists them.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum ImportChangeKind {
    Suspicious,
    Cleared,
    Held,
    Changed,
    /// The record is newer than the cell, and keeps its value.
    Stale,
}

impl ImportChangeKind {
    pub const ALL: [Self; 5] = [Self::Suspicious, Self::Cleared, Self::Held, Self::Changed, Self::Stale];

    pub fn label(self) -> &'static str {
        match self {
            Self::Suspicious => "Suspicious changes",
            Self::Cleared => "Cleared cells",
            Self::Held => "Held back",
            Self::Changed => "Changes",
            Self::Stale => "Newer than the file, and kept",
        }
    }
}

#[doc(hidden)]
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum ImportValue {
    Null,
    /// A value's text, or the part of a long one where the two differ.
    Text(String),
    /// Said in place of a value, such as "Not shown".
    Remark(String),
}

impl Importer<'_> {
    pub async fn describe(
        &mut self,
        connection: &mut DataConnection,
        row: &Row,
        examined: &Examined,
    ) -> Result<Vec<ImportChange>> {
        let is_held = self.is_held(row, examined.hold.as_ref());
        let held = |record: String| ImportChange {
            kind: ImportChangeKind::Held,
            row: row.number,
            record,
            field: String::new(),
            old: ImportValue::Null,
            new: ImportValue::Null,
            note: String::new(),
            hold: examined.hold.as_ref().map(|hold| hold.reason()),
            may_overwrite: examined.hold.as_ref().is_some_and(|hold| hold.may_be_overruled()),
            is_minor: false,
        };
        let (before, differences) = match &examined.step {
            Step::Update { before, differences } => (before, differences),
            Step::Create { name, .. } if is_held => {
                return Ok(vec![held(format!("{} {name}", self.records.entity().singular))]);
            }
            _ => return Ok(Vec::new()),
        };
        let mut changes = Vec::new();
        for difference in differences {
            let (kind, note) = classify(difference);
            let [old, new] = self.shown_values(connection, difference).await?;
            let field = self.columns[difference.column].field.label.clone();
            let change = ImportChange { field, old, new, note, ..held(title(&before.record)) };
            if is_held && difference.verdict.is_written() {
                changes.push(change);
            } else {
                let may_overwrite = matches!(difference.verdict, Verdict::Damaged(_));
                let is_minor = matches!(difference.verdict, Verdict::Damaged(damage) if damage.is_invisible());
                changes.push(ImportChange { kind, hold: None, may_overwrite, is_minor, ..change });
            }
        }
        Ok(changes)
    }

    async fn shown_values(
        &mut self,
        connection: &mut DataConnection,
        difference: &Difference,
    ) -> Result<[ImportValue; 2]> {
        let column = &mut self.columns[difference.column];
        let texts = [difference.old.as_ref().and_then(Value::text), difference.new.as_deref().map(Into::into)];
        let alike = match &texts {
            [Some(old), Some(new)] => old.chars().zip(new.chars()).take_while(|(old, new)| old == new).count(),
            _ => 0,
        };
        let mut shown = [ImportValue::Null, ImportValue::Null];
        for (shown, text) in shown.iter_mut().zip(&texts) {
            let Some(text) = text else { continue };
            *shown = if column.field.ty == FieldType::Binary {
                let bytes = text.trim_end_matches('=').len() as u64 * 3 / 4;
                ImportValue::Remark(format!("Binary, {}", words::counted(bytes, "byte", "bytes")))
            } else if let Some(title) = column.title_of(connection, text).await?.filter(|title| title != text) {
                ImportValue::Text(format!("{title} ({})", words::shortened(text, 40)))
            } else {
                ImportValue::Text(excerpt(text, alike))
            };
        }
        if difference.old.is_none() {
            shown[0] = ImportValue::Remark("Not shown".into());
        }
        Ok(shown)
    }
}

/// With its key, since two records may have one title.
fn title(record: &Record) -> String {
    let title = words::shortened(&record.title, 60);
    match record.key.as_ref().map(|key| words::shortened(&key.to_string(), 40)) {
        Some(key) if title != key && !title.ends_with(&format!(" {key}")) => format!("{title} ({key})"),
        _ => title,
    }
}

fn classify(difference: &Difference) -> (ImportChangeKind, String) {
    let is_cleared = difference.new.as_deref().is_none_or(str::is_empty);
    let was_blank = difference.old.as_ref().is_some_and(Value::is_null);
    match difference.verdict {
        Verdict::Damaged(damage) => (ImportChangeKind::Suspicious, format!("{}: the old value stays", damage.label())),
        Verdict::Suspicious(damage) => (ImportChangeKind::Suspicious, format!("{}: taken as written", damage.label())),
        Verdict::Ignored => (ImportChangeKind::Suspicious, "Not taken by this record: the old value stays".into()),
        Verdict::Stale => (ImportChangeKind::Stale, String::new()),
        Verdict::Conflict => (ImportChangeKind::Changed, "Overwrites a newer value".into()),
        Verdict::Reverts => (ImportChangeKind::Changed, "Undoes an edit".into()),
        Verdict::Edit if is_cleared && !was_blank => (ImportChangeKind::Cleared, "Cleared".into()),
        Verdict::Edit => (ImportChangeKind::Changed, String::new()),
    }
}

/// `alike` is how many characters the old and the new value start with in common.
fn excerpt(text: &str, alike: usize) -> String {
    if alike + LEAD_LENGTH < SHOWN_LENGTH {
        return words::shortened(text, SHOWN_LENGTH);
    }
    let rest = String::from_iter(text.chars().skip(alike - LEAD_LENGTH).take(SHOWN_LENGTH + 1));
    format!("…{}", words::shortened(&rest, SHOWN_LENGTH))
}
