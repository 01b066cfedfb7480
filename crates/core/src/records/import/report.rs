use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;

use bakehouse_entity::{FieldType, Value, words};
use bakehouse_sheets::{Format, Row, Writer};
use serde::{Deserialize, Serialize};

use super::changes::{ImportChange, ImportChangeKind};
use super::columns::{NOT_GIVEN, REASON_COLUMN};
use super::fingerprints::Fingerprints;
use super::row::{Importer, Outcome, RowResult};
use super::{ImportMode, ImportPlan};
use crate::{FieldErrors, Result};

const MAX_PROBLEMS: usize = 100;
const MAX_CHANGES: u64 = 100;
/// Few, so that they do not crowd out the suspicious changes that matter.
const MAX_MINOR_CHANGES: u64 = 10;
const SAMPLE_ROWS: usize = 10;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ImportReport {
    pub created: u64,
    pub updated: u64,
    pub unchanged: u64,
    pub refused: u64,
    /// Rows that were not stored, as their records have changed since the export or the preview.
    pub held_back: u64,
    /// Rows that are not records, such as a repeated header or a footer.
    pub passed_over: u64,
    /// The first hundred or so, in order of row.
    pub problems: Vec<ImportProblem>,
    /// The first rows by number, with each mapped column as it is understood.
    pub sample: Vec<(u64, Vec<String>)>,
    /// Whether it stopped before the end of the file.
    pub is_partial: bool,
    pub is_stored: bool,
    /// Whether the rows after those that a preview tried were compared with their records, and are in the counts.
    #[doc(hidden)]
    pub is_rest_compared: bool,
    /// The first hundred or so of each kind, in order of kind and row.
    #[doc(hidden)]
    pub changes: Vec<ImportChange>,
    /// How many there are in all.
    #[doc(hidden)]
    pub change_counts: BTreeMap<ImportChangeKind, u64>,
    /// The options of [`bakehouse_sheets::Leniency`] that would let refused cells pass.
    #[doc(hidden)]
    pub remedies: BTreeSet<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ImportProblem {
    pub row: u64,
    /// The column's name, or the label of a field that has no column. It is empty for the row as a whole.
    pub column: String,
    pub message: String,
}

impl ImportReport {
    /// Such as "3 created and 1 refused".
    pub fn in_words(&self) -> String {
        let counts = [
            (self.created, "created"),
            (self.updated, "updated"),
            (self.unchanged, "unchanged"),
            (self.held_back, "held back"),
            (self.refused, "refused"),
            (self.passed_over, "passed over"),
        ];
        let parts = Vec::from_iter(
            counts
                .into_iter()
                .filter(|count| count.0 > 0)
                .map(|(count, what)| format!("{} {what}", words::number(count))),
        );
        if parts.is_empty() { "no rows".into() } else { words::and_list(&parts) }
    }

    #[doc(hidden)]
    pub fn count_of(&self, kind: ImportChangeKind) -> u64 {
        self.change_counts.get(&kind).copied().unwrap_or(0)
    }
}

fn csv_writer<'n>(file: File, names: impl IntoIterator<Item = &'n str>) -> Result<Writer<File>> {
    let columns = names.into_iter().map(|name| (name.to_owned(), FieldType::Text { max_length: None }));
    Ok(Writer::new(Format::Csv, file, columns.collect())?)
}

pub(super) struct Tally<'a> {
    plan: &'a ImportPlan,
    report: ImportReport,
    rejects: Option<Writer<File>>,
    /// Gets every change, however many there are.
    log: Option<Writer<File>>,
    minor_changes: u64,
    /// Kept only by a preview.
    pub fingerprints: Option<Fingerprints>,
}

impl<'a> Tally<'a> {
    pub fn new(plan: &'a ImportPlan, rejects: Option<File>, log: Option<File>) -> Result<Self> {
        let names = plan.survey.columns.iter().map(|column| column.name.as_str());
        let names = names.filter(|name| *name != REASON_COLUMN).chain([REASON_COLUMN]);
        let rejects = rejects.map(|file| csv_writer(file, names)).transpose()?;
        let log = log.map(|file| csv_writer(file, ImportChange::COLUMNS)).transpose()?;
        let report = ImportReport { passed_over: plan.survey.passed_over(), ..ImportReport::default() };
        Ok(Self { plan, report, rejects, log, minor_changes: 0, fingerprints: None })
    }

    pub fn has_seen_enough(&self) -> bool {
        self.report.problems.len() >= MAX_PROBLEMS
    }

    pub fn add(&mut self, row: &Row, result: RowResult, importer: &Importer) -> Result<()> {
        self.add_to_sample(row, importer);
        self.add_changes(result.changes)?;
        if let (Some(fingerprints), Some(fingerprint)) = (&mut self.fingerprints, result.fingerprint) {
            fingerprints.add(row.number, fingerprint);
        }
        match result.outcome {
            Outcome::Created => self.report.created += 1,
            Outcome::Updated => self.report.updated += 1,
            Outcome::Unchanged => self.report.unchanged += 1,
            Outcome::Held(reason) => {
                self.report.held_back += 1;
                self.reject(row, vec![format!("Held back: {reason}.")], importer)?;
            }
            Outcome::Refused(errors) | Outcome::TooEarly(errors) => self.add_refused(row, errors, importer)?,
        }
        Ok(())
    }

    fn add_to_sample(&mut self, row: &Row, importer: &Importer) {
        if self.report.sample.len() < SAMPLE_ROWS {
            let text = |place: usize| {
                let cell = row.cells.get(place).and_then(Option::as_ref);
                words::shortened(&cell.and_then(|cell| importer.understood(place, cell)).unwrap_or_default(), 60)
            };
            let mapped = importer.columns.iter().filter(|column| column.is_written);
            self.report.sample.push((row.number, mapped.map(|column| text(column.place)).collect()));
        }
    }

    fn add_changes(&mut self, changes: Vec<ImportChange>) -> Result<()> {
        // A held row is listed whole or not at all, since it is decided on as one.
        let has_room_for_held = self.report.count_of(ImportChangeKind::Held) < MAX_CHANGES;
        for change in changes {
            if let Some(log) = &mut self.log {
                log.row(&change.as_row())?;
            }
            let count = self.report.change_counts.entry(change.kind).or_default();
            *count += 1;
            self.minor_changes += u64::from(change.is_minor);
            let has_room = match change.kind {
                _ if change.is_minor => self.minor_changes <= MAX_MINOR_CHANGES,
                ImportChangeKind::Suspicious => *count - self.minor_changes <= MAX_CHANGES,
                ImportChangeKind::Held => has_room_for_held,
                _ => *count <= MAX_CHANGES,
            };
            if has_room {
                self.report.changes.push(change);
            }
        }
        Ok(())
    }

    fn add_refused(&mut self, row: &Row, errors: FieldErrors, importer: &Importer) -> Result<()> {
        let mut problems = Vec::new();
        for (field, message) in errors {
            let column = importer.columns.iter().find(|column| column.field.name == field);
            self.report.remedies.extend(column.and_then(|column| column.remedy(row)).map(str::to_owned));
            let name = match (column, importer.records.entity().field(&field)) {
                (Some(column), _) => self.plan.survey.columns[column.place].name.clone(),
                (None, Some(field)) => format!("{} (not in the file)", field.label),
                (None, None) => field,
            };
            let message = format!("{}.", message.trim_end_matches('.'));
            problems
                .push((column.map(|column| column.place), ImportProblem { row: row.number, column: name, message }));
        }
        problems.sort_by_key(|(place, _)| *place);
        let told = |(_, ImportProblem { column, message, .. }): &(_, ImportProblem)| {
            format!("{column}{}{message}", if column.is_empty() { "" } else { ": " })
        };
        self.reject(row, problems.iter().map(told).collect(), importer)?;
        if !self.has_seen_enough() {
            self.report.problems.extend(problems.into_iter().map(|(_, problem)| problem));
        }
        self.report.refused += 1;
        Ok(())
    }

    /// Writes a row that was not stored, so that it can be imported later.
    fn reject(&mut self, row: &Row, mut reasons: Vec<String>, importer: &Importer) -> Result<()> {
        let Some(rejects) = &mut self.rejects else { return Ok(()) };
        let columns = &self.plan.survey.columns;
        let surplus = row.cells.iter().skip(columns.len()).flatten().filter(|cell| !cell.is_blank());
        reasons.extend(surplus.map(|cell| format!("Also “{}”.", cell.text())));
        // Plain forms, since the rows that settled how to read these ones are not in this file.
        let text = |place: usize| {
            if self.plan.mode != ImportMode::Insert && importer.lacks(place, row) {
                return Some(NOT_GIVEN.to_owned());
            }
            importer.understood(place, row.cells.get(place)?.as_ref()?)
        };
        let texts = (0..columns.len()).filter(|place| columns[*place].name != REASON_COLUMN).map(text);
        let texts = texts.chain([Some(format!("Row {}. {}", row.number, reasons.join(" ")))]);
        Ok(rejects.row(&Vec::from_iter(texts.map(|text| text.map_or(Value::Null, Value::Text))))?)
    }

    pub fn finish(mut self) -> Result<ImportReport> {
        self.rejects.map(Writer::finish).transpose()?;
        self.log.map(Writer::finish).transpose()?;
        self.report.problems.sort_by_key(|problem| problem.row);
        self.report.sample.sort_by_key(|row| row.0);
        self.report.changes.sort_by_key(|change| (change.kind, change.row));
        Ok(self.report)
    }
}
