//! An import's changes and problems, as lines for a terminal.

use bakehouse_core::{ImportChange, ImportChangeKind, ImportProblem, ImportReport, ImportValue};
use bakehouse_entity::words;

pub fn problems(report: &ImportReport) -> Vec<String> {
    let at_row = |problem: &ImportProblem| {
        let column = if problem.column.is_empty() { String::new() } else { format!(", {}", problem.column) };
        format!("row {}{column}: {}", problem.row, problem.message)
    };
    report.problems.iter().map(at_row).collect()
}

/// A dry run lists every kind of change. An import lists only what it may have done otherwise than the file says.
pub fn changes(report: &ImportReport, is_dry_run: bool) -> String {
    let mut lines = Vec::new();
    for group in report.changes.chunk_by(|one, next| one.kind == next.kind) {
        let kind = group[0].kind;
        if !is_dry_run && !matches!(kind, ImportChangeKind::Suspicious | ImportChangeKind::Held) {
            continue;
        }
        let advice = match kind {
            _ if !group.iter().any(|change| change.may_overwrite) => "",
            ImportChangeKind::Held => " (to import these rows, add --overwrite)",
            _ => " (to store the file's values, add --take-suspicious)",
        };
        lines.push(format!("{}{advice}:", kind.label()));
        lines.extend(group.iter().map(line));
        let unlisted = report.count_of(kind).saturating_sub(group.len() as u64);
        if unlisted > 0 {
            lines.push(format!("  and {} more, which --dry-run --changes FILE lists", words::number(unlisted)));
        }
    }
    lines.into_iter().map(|line| line + "\n").collect()
}

fn line(change: &ImportChange) -> String {
    let mut line = format!("  row {}, {}", change.row, change.record);
    if !change.field.is_empty() {
        line += &format!(", {}: {} → {}", change.field, value(&change.old), value(&change.new));
    }
    let remarks = change.remarks();
    if !remarks.is_empty() {
        line += &format!(". {remarks}");
    }
    // A stored value must not be able to steer the terminal.
    let escaped = |letter: char| if letter.is_control() { letter.escape_debug().to_string() } else { letter.into() };
    line.chars().map(escaped).collect()
}

fn value(value: &ImportValue) -> String {
    match value {
        ImportValue::Null => "no value".into(),
        ImportValue::Text(text) => format!("“{text}”"),
        ImportValue::Remark(text) => format!("({text})"),
    }
}
