//! Changes and their undoing, in words.

use bakehouse_core::{ChangeSet, Count, HistoryEntry, UndoReport};
use bakehouse_entity::words;

use crate::{Action, Visit};

/// Whether an undo has been made, or is only previewed.
#[derive(Clone, Copy, PartialEq)]
pub enum Tense {
    Past,
    Future,
}

pub fn who(entry: &HistoryEntry) -> &str {
    entry.by.as_deref().unwrap_or("The system")
}

/// Such as "24 Dec 2026, 17:34:05 UTC". `time` is in milliseconds since 1970.
pub fn exact_time(visit: &Visit, time: i64) -> String {
    let time = jiff::Timestamp::from_millisecond(time).unwrap_or_default();
    jiff::ZonedDateTime::new(time, visit.office().config().timezone.clone())
        .strftime("%-d %b %Y, %H:%M:%S %Z")
        .to_string()
}

pub fn verb(entry: &HistoryEntry) -> &'static str {
    match (entry.action, entry.source.as_deref()) {
        (Action::Create, Some("import")) => "imported",
        (Action::Create, Some("restore" | "undo")) => "restored",
        (Action::Create, _) => "created",
        (Action::Delete, Some("cascade")) => "deleted, along with another record,",
        (Action::Delete, Some("undo")) => "removed, by an undo,",
        (Action::Delete, _) => "deleted",
        (_, Some("import")) => "imported changes to",
        (_, Some("restore")) => "restored an earlier version of",
        (_, Some("undo")) => "undid a change to",
        (_, Some("cascade")) => "deleted a record that was referred to by",
        _ => "changed",
    }
}

/// Such as "created 2 orders" and "changed 1 client and 3 bills". `verbs` are for creating, editing and deleting.
fn phrases<'a>(counts: impl Iterator<Item = &'a Count> + Clone, verbs: [&str; 3]) -> Vec<String> {
    let phrase = |(action, verb): (Action, &str)| {
        let amounts = Vec::from_iter(counts.clone().filter(|count| count.action == action).map(Count::in_words));
        (!amounts.is_empty()).then(|| format!("{verb} {}", words::and_list(&amounts)))
    };
    [Action::Create, Action::Edit, Action::Delete].into_iter().zip(verbs).filter_map(phrase).collect()
}

fn verbs_of(set: &ChangeSet) -> [&'static str; 3] {
    match set.lead.source.as_deref() {
        Some("import") => ["imported", "updated", "deleted"],
        Some("undo" | "restore") => ["restored", "changed back", "removed"],
        _ => ["created", "changed", "deleted"],
    }
}

/// What a set of several records did, such as "changed 25 recipes".
pub fn of_several(set: &ChangeSet) -> String {
    let phrases = phrases(set.counts.iter().filter(|count| !count.is_dependent), verbs_of(set));
    let done = if phrases.is_empty() { "changed several records".into() } else { words::and_list(&phrases) };
    match set.lead.source.as_deref() {
        Some("undo") => format!("undid a change, and so {done}"),
        Some("import") if set.counts.iter().any(|count| count.action == Action::Edit) => format!("{done}, from a file"),
        _ => done,
    }
}

/// Such as "This also deleted 7 invoices."
pub fn of_dependents(set: &ChangeSet) -> Option<String> {
    let phrases = phrases(set.counts.iter().filter(|count| count.is_dependent), verbs_of(set));
    (!phrases.is_empty()).then(|| format!("This also {}.", words::and_list(&phrases)))
}

/// Such as "restored 1 client and 2 bills".
pub fn of_writes(report: &UndoReport, tense: Tense) -> String {
    let verbs = match tense {
        Tense::Past => ["restored", "changed back", "removed"],
        Tense::Future => ["restores", "changes back", "removes"],
    };
    words::and_list(&phrases(report.counts.iter(), verbs))
}

/// What an undo does not put back just as it was.
pub fn of_exceptions(report: &UndoReport, tense: Tense) -> Vec<String> {
    let mut sentences = Vec::new();
    if report.skipped > 0 {
        let records = words::counted(report.skipped, "record", "records");
        sentences.push(match tense {
            Tense::Past => format!("Passed over {records}."),
            Tense::Future => format!("It passes over {records}."),
        });
    }
    match (&report.new_keys[..], tense) {
        ([], _) => {}
        ([(title, key)], Tense::Past) => {
            sentences.push(format!("“{title}” has the new key {key}, as another record had taken its own."));
        }
        ([(title, _)], Tense::Future) => {
            sentences.push(format!("“{title}” gets a new key, as another record has taken its own."))
        }
        (_, _) => {
            let have = if tense == Tense::Past { "have" } else { "get" };
            let count = words::number(report.renumbered);
            sentences.push(format!("{count} records {have} new keys, as others have taken theirs."));
        }
    }
    sentences.extend(of_left_alone(&Vec::from_iter(&report.left_alone)));
    sentences
}

pub fn of_left_alone(labels: &[impl AsRef<str>]) -> Option<String> {
    (!labels.is_empty()).then(|| format!("Not put back, as you may not write that: {}.", words::and_list(labels)))
}

/// All that an undo did.
pub fn of_undo(report: &UndoReport) -> String {
    let done = match report.undone {
        0 => "Nothing was undone.".into(),
        _ if report.skipped > 0 => format!("Partly undone: {}.", of_writes(report, Tense::Past)),
        _ => format!("Undone: {}.", of_writes(report, Tense::Past)),
    };
    Vec::from_iter([done].into_iter().chain(of_exceptions(report, Tense::Past))).join(" ")
}
