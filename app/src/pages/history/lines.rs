//! From the history's entries to what a timeline shows.

use bakehouse_core::{FieldChange, HistoryEntry};
use bakehouse_entity::{Attributes, Value, words};

use super::{Change, Line};
use crate::kit::Cell;
use crate::pages::data::{display, paths};
use crate::pages::moments;
use crate::{Action, Button, Link, Result, Visit};

const VALUE_LENGTH: usize = 300;

#[derive(Clone, Copy, PartialEq)]
pub enum Setting {
    /// On one record's own pages.
    Record,
    Activity,
    /// With no values and no buttons.
    Glance,
}

/// With `names_references`, a foreign key shows its record's title, which takes a query.
pub(super) async fn changes(
    visit: &Visit,
    entity: &str,
    changes: &[FieldChange],
    names_references: bool,
) -> Result<Vec<Change>> {
    let (records, mut shown) = (visit.actor()?.records(entity).ok().filter(|_| names_references), Vec::new());
    for FieldChange { field, before, after, whole_bytes, .. } in changes {
        let mut cells = [None, None];
        for ((cell, value), bytes) in cells.iter_mut().zip([before, after]).zip(whole_bytes) {
            let choice = match (&records, value.as_ref().and_then(Value::text)) {
                (Some(records), Some(text)) if records.entity().relation_of(&field.name).is_some() => {
                    records.choice(&field.name, &text).await?
                }
                _ => None,
            };
            let plain = || {
                value.as_ref().map(|value| {
                    display::preview_cell(field, value, *bytes, &visit.office().config().timezone, VALUE_LENGTH)
                })
            };
            *cell = choice.map(|choice| Cell::Text(choice.title)).or_else(plain);
        }
        let [before, after] = cells;
        shown.push((field.label.clone(), before, after));
    }
    Ok(shown)
}

fn verb(entry: &HistoryEntry) -> &'static str {
    match (entry.action, entry.source.as_deref()) {
        (Action::Create, Some("import")) => "imported",
        (Action::Create, Some("restore")) => "restored",
        (Action::Create, _) => "created",
        (Action::Delete, Some("cascade")) => "deleted, along with another record,",
        (Action::Delete, _) => "deleted",
        (_, Some("import")) => "updated, from a file,",
        (_, Some("restore")) => "restored an earlier version of",
        (_, Some("cascade")) => "deleted a record that was referred to by",
        _ => "changed",
    }
}

pub async fn lines(visit: &Visit, entries: Vec<HistoryEntry>, setting: Setting) -> Result<Vec<Line>> {
    let mut lines = Vec::new();
    for entry in entries {
        let (who, singular) = (entry.by.as_deref().unwrap_or("The system"), words::in_sentence(&entry.singular));
        // Its history is there even when the record is not.
        let href =
            entry.key.as_ref().map(|key| format!("{}/history", paths::record(&entry.entity, key))).unwrap_or_default();
        let is_named = entry.title.to_lowercase().starts_with(&format!("{} ", entry.singular.to_lowercase()));
        let (what, subject) = match setting {
            Setting::Record => (format!("{who} {} this {singular}", verb(&entry)), None),
            _ if is_named => (format!("{who} {}", verb(&entry)), Some(Link::new(&entry.title, href))),
            _ => (format!("{who} {} the {singular}", verb(&entry)), Some(Link::new(&entry.title, href))),
        };
        let what = if entry.is_unconfirmed {
            format!("Unconfirmed, as the server stopped while saving: {what}")
        } else {
            what
        };
        let label = if entry.action == Action::Delete { "Restore" } else { "Go back to before this" };
        let about = Attributes::new().with("aria-label", format!("{label}: {}", entry.title));
        let restore = Button::link(label, format!("/admin/activity/{}/restore", entry.id)).attributes(about);
        let shown = if setting == Setting::Glance { &[] } else { &entry.changes[..] };
        lines.push(Line {
            action: entry.action.name().into(),
            when: [moments::relative(entry.at), moments::local(visit, entry.at)],
            changes: changes(visit, &entry.entity, shown, entry.action == Action::Edit).await?,
            restore: (entry.may_restore && setting != Setting::Glance).then_some(restore),
            what,
            subject,
        });
    }
    Ok(lines)
}
