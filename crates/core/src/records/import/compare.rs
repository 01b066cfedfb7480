//! One cell beside its record's value: whether it is an edit, a stale copy, or a spreadsheet's doing.

use bakehouse_entity::{Field, FieldType, Value};
use bakehouse_sheets::{Cell, Damage, Format};

use super::columns::Reading;
use super::mark::Mark;
use crate::records::Input;

/// A cell that differs from its record.
pub(super) struct Difference {
    /// Its place among the importer's columns.
    pub column: usize,
    /// `None` for a field that the actor may not read.
    pub old: Option<Value>,
    pub new: Option<String>,
    pub verdict: Verdict,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Edit,
    /// An edit of a field that someone else has changed too.
    Conflict,
    /// It has the value that an edit in the history replaced, so it may be stale.
    Reverts,
    /// It looks like a spreadsheet's doing, and is stored all the same.
    Suspicious(Damage),
    /// It looks like a spreadsheet's doing, and the record keeps its value.
    Damaged(Damage),
    /// The cell is as it was exported, and the record has moved on.
    Stale,
    /// Saving leaves the field as it was, as for one that `show_when` hides.
    Ignored,
}

impl Verdict {
    pub fn is_written(self) -> bool {
        matches!(self, Self::Edit | Self::Conflict | Self::Reverts | Self::Suspicious(_))
    }
}

/// Whether a text is only another spelling of a value.
pub(super) fn is_same(field: &Field, text: Option<&str>, value: &Value) -> bool {
    let is_json = field.ty == FieldType::Json;
    match text {
        // A JSON file cannot tell these two apart.
        None if is_json && value.text().as_deref() == Some("null") => true,
        Some(json) if is_json && json != "null" && Input::Json(json.to_owned()).repeats(field, value) => true,
        _ => Input::exact(field, text.map(str::to_owned)).repeats(field, value),
    }
}

/// What is known of the file and the row that a cell is in.
pub(super) struct Comparison<'m> {
    pub format: Format,
    pub takes_suspicious: bool,
    pub mark: Option<&'m Mark>,
}

impl Comparison<'_> {
    /// `None` when there is nothing to store or to say. The error is why the cell is refused.
    pub fn verdict(
        &self,
        field: &Field,
        cell: &Cell,
        reading: &Reading,
        stored: &Value,
    ) -> Result<Option<Verdict>, String> {
        let old = stored.text();
        let written = cell.text();
        let mark = self.mark.filter(|mark| mark.covers(field));
        // SQLite may hold what a type cannot read. Left as it was exported, that is no fault of the file's.
        let is_unread = !matches!(reading, Ok(Some(_))) && !cell.is_blank() && !matches!(cell, Cell::Fault(_));
        if is_unread && old.as_ref() == Some(&written) {
            return Ok(None);
        }
        let new = match reading {
            Ok(new) if is_same(field, new.as_deref(), stored) => return Ok(None),
            Ok(new) => new.as_deref(),
            Err(_) if is_unread => Some(&*written),
            Err(problem) => return Err(problem.clone()),
        };
        let is_changed_by_others = mark.is_some_and(|mark| !mark.has(field, old.as_deref()));
        if is_changed_by_others && mark.is_some_and(|mark| mark.has(field, new) || mark.resembles(field, new)) {
            return Ok(Some(Verdict::Stale));
        }
        let damage = old.as_ref().and_then(|old| Damage::between(&field.ty, old, new));
        match (damage.filter(|damage| damage.happens_to(cell, self.format)), reading) {
            (Some(damage), _) if damage.is_invisible() && mark.is_some() && !is_changed_by_others => Ok(None),
            (Some(damage), _) if !self.takes_suspicious => Ok(Some(Verdict::Damaged(damage))),
            (_, Err(problem)) => Err(problem.clone()),
            _ if is_changed_by_others => Ok(Some(Verdict::Conflict)),
            (Some(damage), _) => Ok(Some(Verdict::Suspicious(damage))),
            // It was typed so, or another program wrote it. That is seldom meant either.
            (None, _) => Ok(Some(match damage {
                Some(damage @ (Damage::LostZeros | Damage::CutDigits)) => Verdict::Suspicious(damage),
                _ => Verdict::Edit,
            })),
        }
    }
}
