//! From the history's entries to what a timeline shows.

use bakehouse_core::{ChangeSet, FieldChange, HistoryEntry, PassedOver, UndoReport, Undone};
use bakehouse_entity::{Attributes, Value, words};

use super::timeline::{Change, Line};
use super::{paths, sentences};
use crate::kit::Cell;
use crate::pages::data::display;
use crate::pages::moments;
use crate::{Action, Button, Link, Result, Visit};

const VALUE_LENGTH: usize = 300;
const MAX_TITLES: usize = 3;
const TITLE_LENGTH: usize = 40;

#[derive(Clone, Copy, PartialEq)]
pub enum Setting {
    /// On one record's own pages.
    Record,
    Activity,
    /// Among the other entries of its change set.
    Part,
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

fn subject(entry: &HistoryEntry) -> Link {
    let timeline = entry.timeline.as_ref().map(|key| paths::timeline(&entry.entity, &key.to_segment()));
    Link::new(&entry.title, timeline.unwrap_or_default())
}

/// `verb` with the record's kind, unless its title starts with that.
fn with_kind(verb: &str, entry: &HistoryEntry) -> String {
    let is_named = entry.title.to_lowercase().starts_with(&format!("{} ", entry.singular.to_lowercase()));
    if is_named { verb.to_owned() } else { format!("{verb} the {}", words::in_sentence(&entry.singular)) }
}

fn when(visit: &Visit, entry: &HistoryEntry) -> String {
    format!("{} · {}", sentences::exact_time(visit, entry.at), moments::relative(entry.at))
}

fn with_doubt(what: String, entry: &HistoryEntry) -> String {
    if entry.is_unconfirmed { format!("Unconfirmed, as the server stopped while saving: {what}") } else { what }
}

fn button(label: &str, about: &str, href: String) -> Button {
    Button::link(label, href).attributes(Attributes::new().with("aria-label", format!("{label}: {about}")))
}

/// A row that is a part of something else, with no user and no time. `verbs` are for creating, editing and deleting.
pub(super) async fn row_line(visit: &Visit, entry: &HistoryEntry, verbs: [&str; 3]) -> Result<Line> {
    let verb = match entry.action {
        Action::Create => verbs[0],
        Action::Edit => verbs[1],
        _ => verbs[2],
    };
    let mut line = Line {
        what: with_kind(verb, entry),
        action: entry.action.name().into(),
        subject: Some(subject(entry)),
        changes: changes(visit, &entry.entity, &entry.changes, true).await?,
        ..Line::default()
    };
    // A join row's title is only its key, so it is named by what it joins.
    let records = visit.actor()?.records(&entry.entity)?;
    let is_joining = |change: &FieldChange| records.entity().relation_of(&change.field.name).is_some();
    if entry.action != Action::Edit && entry.changes.iter().all(is_joining) {
        line.what = format!("{verb} the {}", words::in_sentence(&entry.singular));
        let name = |(_, before, after): &Change| match before.as_ref().or(after.as_ref())? {
            Cell::Text(name) => Some(name.clone()),
            _ => None,
        };
        if let Some(names) = line.changes.iter().map(name).collect::<Option<Vec<_>>>() {
            line.subject = Some(Link::new(names.join(" · "), ""));
            line.changes.clear();
        }
    }
    Ok(line)
}

/// Without its buttons.
async fn line(visit: &Visit, entry: &HistoryEntry, setting: Setting) -> Result<Line> {
    let done = format!("{} {}", sentences::who(entry), sentences::verb(entry));
    let (what, subject) = match setting {
        Setting::Record => (format!("{done} this {}", words::in_sentence(&entry.singular)), None),
        _ => (with_kind(&done, entry), Some(subject(entry))),
    };
    let mut line = Line {
        what: with_doubt(what, entry),
        action: entry.action.name().into(),
        when: Some(when(visit, entry)),
        badge: entry.is_undone.then(|| "Undone".into()),
        subject,
        ..Line::default()
    };
    if setting != Setting::Glance {
        line.changes = changes(visit, &entry.entity, &entry.changes, entry.action == Action::Edit).await?;
    }
    // A new record's children are among its parts, and would only lengthen the list.
    if setting == Setting::Record || (setting == Setting::Activity && entry.action == Action::Edit) {
        for child in &entry.children {
            line.children.push(row_line(visit, child, ["Added", "Changed", "Removed"]).await?);
        }
    }
    Ok(line)
}

fn go_back(entry: &HistoryEntry) -> Option<Button> {
    let label = if entry.action == Action::Delete { "Restore" } else { "Go back to before this" };
    entry.may_restore.then(|| button(label, &entry.title, paths::restore(entry.id)))
}

/// A line for each entry. Its buttons are for that one record.
pub async fn lines(visit: &Visit, entries: Vec<HistoryEntry>, setting: Setting) -> Result<Vec<Line>> {
    let mut lines = Vec::new();
    for entry in entries {
        let mut line = line(visit, &entry, setting).await?;
        // Restoring a deleted record is the same as undoing its delete.
        if entry.may_undo && entry.action != Action::Delete {
            let label = if setting == Setting::Part { "Undo only this" } else { "Undo" };
            line.buttons.push(button(label, &entry.title, paths::undo_part(entry.change_set, entry.id)));
        }
        if setting == Setting::Record || entry.action == Action::Delete {
            line.buttons.extend(go_back(&entry));
        }
        if setting == Setting::Record && (entry.change_set != entry.id || entry.has_more_children) {
            line.parts = Some(Link::new("See the whole change", paths::parts(entry.change_set)));
        }
        lines.push(line);
    }
    Ok(lines)
}

/// A change set as one line, without its buttons.
pub(super) async fn set_line(visit: &Visit, set: &ChangeSet, setting: Setting) -> Result<Line> {
    let lead = &set.lead;
    let mut notes = Vec::new();
    let mut line = if set.is_one_record {
        line(visit, lead, setting).await?
    } else {
        let titles =
            set.titles.iter().take(MAX_TITLES).map(|title| format!("“{}”", words::shortened(title, TITLE_LENGTH)));
        let titles = Vec::from_iter(titles);
        let all: u64 = set.counts.iter().filter(|count| !count.is_dependent).map(|count| count.count).sum();
        let more = if all == titles.len() as u64 { "." } else { ", …" };
        notes.extend((!titles.is_empty()).then(|| format!("{}{more}", titles.join(", "))));
        Line {
            what: with_doubt(format!("{} {}", sentences::who(lead), sentences::of_several(set)), lead),
            action: lead.action.name().into(),
            when: Some(when(visit, lead)),
            ..Line::default()
        }
    };
    line.badge = match set.undone {
        Undone::No => None,
        Undone::Partly => Some("Partly undone".into()),
        Undone::Wholly => Some("Undone".into()),
    };
    if line.children.is_empty() || lead.has_more_children {
        notes.extend(sentences::of_dependents(set));
    }
    line.note = (!notes.is_empty()).then(|| notes.join(" "));
    Ok(line)
}

pub(super) fn parts_link(set: &ChangeSet) -> Option<Link> {
    let has_parts =
        !set.is_one_record || set.counts.iter().any(|count| count.is_dependent) || !set.lead.children.is_empty();
    has_parts.then(|| Link::new("See its parts", paths::parts(set.id)))
}

/// A line for each change set.
pub async fn set_lines(visit: &Visit, sets: Vec<ChangeSet>, setting: Setting) -> Result<Vec<Line>> {
    let mut lines = Vec::new();
    for set in sets {
        let mut line = set_line(visit, &set, setting).await?;
        line.parts = parts_link(&set);
        if setting != Setting::Glance {
            let about = if set.is_one_record { set.lead.title.clone() } else { sentences::of_several(&set) };
            line.buttons.extend(set.may_undo.then(|| button("Undo", &about, paths::undo(set.id))));
            line.buttons.extend(go_back(&set.lead).filter(|_| set.is_one_record && set.lead.action == Action::Edit));
        }
        lines.push(line);
    }
    Ok(lines)
}

pub(super) fn passed_over_lines(report: &UndoReport) -> Vec<Line> {
    let line = |PassedOver { entity, timeline, title, reason, .. }: &PassedOver| Line {
        action: "pass".into(),
        subject: Some(Link::new(title, timeline.as_ref().map(|key| paths::timeline(entity, key)).unwrap_or_default())),
        note: Some(reason.clone()),
        ..Line::default()
    };
    report.passed_over.iter().map(line).collect()
}
