use std::fs::File;

use bakehouse_entity::{FieldType, Value, words};
use bakehouse_sheets::{Format, Row, Writer};
use serde::{Deserialize, Serialize};

use super::ImportPlan;
use super::row::{Importer, Outcome};
use crate::Result;

const MAX_PROBLEMS: usize = 100;
const SAMPLE_ROWS: usize = 10;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ImportReport {
    pub created: u64,
    pub updated: u64,
    pub unchanged: u64,
    pub refused: u64,
    /// The first hundred or so, in order of row.
    pub problems: Vec<ImportProblem>,
    /// The first rows by number, with each mapped column as it is understood.
    pub sample: Vec<(u64, Vec<String>)>,
    /// Whether it stopped before the end of the file.
    pub is_partial: bool,
    pub is_stored: bool,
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
            (self.refused, "refused"),
        ];
        let parts = Vec::from_iter(
            counts
                .into_iter()
                .filter(|count| count.0 > 0)
                .map(|(count, what)| format!("{} {what}", words::number(count))),
        );
        if parts.is_empty() { "no rows".into() } else { words::and_list(&parts) }
    }
}

pub(super) struct Tally<'a> {
    plan: &'a ImportPlan,
    report: ImportReport,
    rejects: Option<Writer<File>>,
}

impl<'a> Tally<'a> {
    pub fn new(plan: &'a ImportPlan, rejects: Option<File>) -> Result<Self> {
        let names = plan.survey.columns.iter().map(|column| column.name.as_str()).chain(["Why it was refused"]);
        let columns = names.map(|name| (name.to_owned(), FieldType::Text { max_length: None })).collect();
        let rejects = rejects.map(|file| Writer::new(Format::Csv, file, columns)).transpose()?;
        Ok(Self { plan, report: ImportReport::default(), rejects })
    }

    pub fn has_seen_enough(&self) -> bool {
        self.report.problems.len() >= MAX_PROBLEMS
    }

    pub fn add(&mut self, row: &Row, outcome: Outcome, importer: &Importer) -> Result<()> {
        if self.report.sample.len() < SAMPLE_ROWS {
            let mapped =
                importer.understood(row).into_iter().zip(&self.plan.mapping).filter(|(_, field)| field.is_some());
            self.report
                .sample
                .push((row.number, mapped.map(|(text, _)| words::shortened(&text.unwrap_or_default(), 60)).collect()));
        }
        let errors = match outcome {
            Outcome::Refused(errors) | Outcome::TooEarly(errors) => errors,
            Outcome::Created => return count(&mut self.report.created),
            Outcome::Updated => return count(&mut self.report.updated),
            Outcome::Unchanged => return count(&mut self.report.unchanged),
        };
        let problem = |(field, message): (String, String)| {
            let place = self.plan.mapping.iter().position(|mapped| mapped.as_ref() == Some(&field));
            let column = match (place, importer.records.entity().field(&field)) {
                (Some(place), _) => self.plan.survey.columns[place].name.clone(),
                (None, Some(field)) => format!("{} (not in the file)", field.label),
                (None, None) => field,
            };
            (place, ImportProblem { row: row.number, column, message: format!("{}.", message.trim_end_matches('.')) })
        };
        let mut problems = Vec::from_iter(errors.into_iter().map(problem));
        problems.sort_by_key(|problem| problem.0);
        if let Some(rejects) = &mut self.rejects {
            let told = |(_, ImportProblem { column, message, .. }): &(_, ImportProblem)| {
                format!("{column}{}{message}", if column.is_empty() { "" } else { ": " })
            };
            let width = self.plan.survey.columns.len();
            let surplus = Vec::from_iter(
                row.cells
                    .iter()
                    .skip(width)
                    .flatten()
                    .filter(|cell| !cell.is_blank())
                    .map(|cell| format!("Also “{}”.", cell.text())),
            );
            let reasons = format!(
                "Row {}. {}",
                row.number,
                [Vec::from_iter(problems.iter().map(told)), surplus].concat().join(" ")
            );
            // Plain forms, since the rows that settled how to read these ones are not in this file.
            let texts = importer.understood(row).into_iter().chain([Some(reasons)]);
            rejects.row(&Vec::from_iter(texts.map(|text| text.map_or(Value::Null, Value::Text))))?;
        }
        if !self.has_seen_enough() {
            self.report.problems.extend(problems.into_iter().map(|problem| problem.1));
        }
        count(&mut self.report.refused)
    }

    pub fn finish(mut self) -> Result<ImportReport> {
        self.rejects.map(Writer::finish).transpose()?;
        self.report.problems.sort_by_key(|problem| problem.row);
        self.report.sample.sort_by_key(|row| row.0);
        Ok(self.report)
    }
}

fn count(counter: &mut u64) -> Result<()> {
    *counter += 1;
    Ok(())
}
