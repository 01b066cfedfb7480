//! What a preview or a run found, in words and tables.

use bakehouse_core::{ImportChange, ImportChangeKind, ImportPlan, ImportReport, ImportValue, Upload};
use bakehouse_entity::words;

use super::changes::{Changes, Line};
use super::steps::{Outcome, Section};
use super::without_flags;
use crate::Records;
use crate::kit::{Cell, Table};

const NO_UNDO: &str = "It cannot be undone as a whole. That takes the right to delete what it created and to edit what it \
                       updated, and a history that holds all of it.";

pub(super) fn of_import(upload: &Upload, report: &ImportReport) -> Outcome {
    let mut sections = changes(report, &[ImportChangeKind::Suspicious, ImportChangeKind::Held]);
    sections.extend(problems(report));
    let has_written = report.created + report.updated > 0;
    let summary = if !has_written && report.held_back + report.refused > 0 {
        format!("Nothing was imported: {}.", report.in_words())
    } else if has_written && upload.change_set_to_undo().is_none() {
        format!("Imported: {}. {NO_UNDO}", report.in_words())
    } else {
        format!("Imported: {}.", report.in_words())
    };
    Outcome { summary, is_bad: false, sections }
}

pub(super) fn of_preview(records: &Records, upload: &Upload) -> Outcome {
    use ImportChangeKind::{Changed, Cleared, Held, Stale, Suspicious};
    let bad = |summary: &str| Outcome { summary: without_flags(summary), is_bad: true, sections: Vec::new() };
    let report = match &upload.report {
        None => return bad("The file can be read in more than one way. Choose below, and preview again."),
        Some(Err(problem)) => return bad(problem),
        Some(Ok(report)) => report,
    };
    let mut sections = changes(report, &[Suspicious, Cleared, Held]);
    sections.extend(problems(report));
    sections.extend(changes(report, &[Changed, Stale]));
    sections.extend(sample(records, &upload.plan, report));

    let lead = if upload.was_run {
        "Nothing was imported. There would have been"
    } else if upload.is_outdated {
        "Nothing is stored yet, as your choices differ from the last preview. Check this one, and press Import. There would be"
    } else if report.is_partial && !report.is_rest_compared {
        "Nothing is stored yet. Of the first rows there would be"
    } else {
        "Nothing is stored yet. There would be"
    };
    let mut sentences = vec![format!("{lead} {}.", report.in_words())];
    let warnings = [
        (Suspicious, "change looks suspicious", "changes look suspicious"),
        (Cleared, "cell would be cleared", "cells would be cleared"),
    ];
    for (kind, one, many) in warnings.into_iter().filter(|(kind, ..)| report.count_of(*kind) > 0) {
        sentences.push(format!("{}.", words::counted(report.count_of(kind), one, many)));
    }
    if report.is_rest_compared {
        sentences.push("Only the first rows were checked against the rules.".into());
    }
    let is_blocked = report.refused > 0 && !upload.plan.keeps_good;
    if is_blocked && report.remedies.is_empty() {
        sentences.push("Fix the file, or choose below to import the good rows.".into());
    } else if is_blocked {
        sentences.push("Choose below how to read the refused numbers, or fix the file.".into());
    }
    Outcome { summary: sentences.join(" "), is_bad: is_blocked || upload.is_outdated, sections }
}

fn changes(report: &ImportReport, kinds: &[ImportChangeKind]) -> Vec<Section> {
    let groups = report.changes.chunk_by(|one, next| one.kind == next.kind);
    groups
        .filter(|group| kinds.contains(&group[0].kind))
        .map(|group| Section::Changes(section(report, group)))
        .collect()
}

fn section(report: &ImportReport, group: &[ImportChange]) -> Changes {
    let kind = group[0].kind;
    let total = report.count_of(kind);
    let count = if total > group.len() as u64 {
        format!("{} of {} are listed", group.len(), words::number(total))
    } else if kind == ImportChangeKind::Held {
        words::counted(report.held_back, "row", "rows")
    } else {
        words::counted(total, "cell", "cells")
    };
    let is_open = kind == ImportChangeKind::Held && !report.is_stored;
    let mut lines = Vec::new();
    for row in group.chunk_by(|one, next| one.row == next.row) {
        lines.extend(row.iter().enumerate().map(|(place, change)| Line {
            row: change.row,
            record: change.record.clone(),
            field: change.field.clone(),
            values: (!change.field.is_empty()).then(|| [value(&change.old), value(&change.new)]),
            note: if place == 0 { change.remarks() } else { change.note.clone() },
            has_tick: is_open && place == 0 && change.may_overwrite,
        }));
    }
    let advice = match kind {
        ImportChangeKind::Suspicious => Some("A spreadsheet makes changes like these by itself."),
        ImportChangeKind::Held if is_open => Some(
            "These rows are left out unless you choose to import them. Only the cells listed here are then written.",
        ),
        ImportChangeKind::Stale => {
            Some("These cells were not edited in the file, so the records keep their newer values.")
        }
        _ => None,
    };
    Changes {
        label: kind.label().into(),
        count,
        advice: advice.map(str::to_owned),
        is_warning: kind < ImportChangeKind::Changed,
        is_kept: kind == ImportChangeKind::Stale,
        lines,
    }
}

fn value(value: &ImportValue) -> Cell {
    match value {
        ImportValue::Null => Cell::Null,
        ImportValue::Text(text) if text.is_empty() => Cell::Remark("Empty text".into()),
        // Quotes show spaces that would otherwise be the only, and an unseen, difference.
        ImportValue::Text(text) if text.trim() != text => Cell::Long(format!("“{text}”")),
        ImportValue::Text(text) => Cell::Long(text.clone()),
        ImportValue::Remark(text) => Cell::Remark(text.clone()),
    }
}

fn problems(report: &ImportReport) -> Option<Section> {
    let rows = report.problems.iter().map(|problem| {
        let column = if problem.column.is_empty() { Cell::Null } else { Cell::Text(problem.column.clone()) };
        vec![Cell::Text(problem.row.to_string()), column, Cell::Long(problem.message.clone())]
    });
    let is_cut = report.refused > report.problems.len() as u64 || report.is_partial;
    let label = if is_cut { "The first problems" } else { "Problems" };
    (report.refused > 0).then(|| Section::Table(Table::plain(label, &["Row", "Column", "Problem"], rows)))
}

fn sample(records: &Records, plan: &ImportPlan, report: &ImportReport) -> Option<Section> {
    let fields = records.import_fields();
    let label = |name: &String| fields.iter().find(|field| field.name == *name).map_or("", |field| &field.label);
    let columns = Vec::from_iter(["Row"].into_iter().chain(plan.mapping.iter().flatten().map(label)));
    let cell = |text: &String| if text.is_empty() { Cell::Null } else { Cell::Text(text.clone()) };
    let row = |(number, texts): &(u64, Vec<String>)| {
        [Cell::Text(number.to_string())].into_iter().chain(texts.iter().map(cell)).collect()
    };
    let table = Table::plain("The first rows, as they are read", &columns, report.sample.iter().map(row));
    (!report.sample.is_empty()).then_some(Section::Table(table))
}
