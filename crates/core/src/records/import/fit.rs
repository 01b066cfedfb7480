//! Guessing what a file is for, from whether its rows have records already.

use std::collections::VecDeque;
use std::path::Path;

use bakehouse_sheets::Row;

use super::columns::Given;
use super::lookup::Found;
use super::row::Importer;
use super::{ImportMode, ImportPlan};
use crate::Result;
use crate::records::Records;

/// How many rows are looked up at each end of the file. New ones are usually typed at the bottom.
const SAMPLE_ROWS: usize = 100;
/// Of a longer cell nothing is needed to find a record.
const MAX_CELL_BYTES: usize = 4096;

#[derive(Default)]
struct Matches {
    found: usize,
    missing: usize,
    /// Of those found, how many have another title in the file.
    retitled: usize,
}

impl Records<'_> {
    /// Sets the plan to update, by the key or by a unique field, where the file's records seem to exist.
    #[doc(hidden)]
    pub async fn fit_import(&self, path: &Path, plan: &mut ImportPlan) -> Result<()> {
        let modes = self.import_modes();
        if !modes.contains(&ImportMode::Update) {
            return Ok(());
        }
        let mut trial = ImportPlan { mode: ImportMode::Update, ..plan.clone() };
        for question in self.import_questions(&trial) {
            question.answers.first().inspect(|(value, _)| _ = trial.options.answer(&question.option, value));
        }
        let mut rows = None;
        for (identity, place) in self.import_identities().into_iter().zip(0..) {
            let is_key = place == 0;
            trial.match_fields = if is_key { Vec::new() } else { identity.to_vec() };
            let Ok(importer) = Importer::new(*self, &trial) else { continue };
            let rows = match &rows {
                Some(rows) => rows,
                None => rows.insert(sample(path, plan).await?),
            };
            let Matches { found, missing, retitled } = self.count_matches(importer, rows).await?;
            // Another system's file has ids of its own, which may be ours by chance.
            let is_foreign = found > 2 && retitled == found && plan.mapping.iter().flatten().count() > 2;
            let fits = if is_key { found > 0 && (plan.mark_place().is_some() || !is_foreign) } else { found > missing };
            if fits {
                let adds = missing > 0 && modes.contains(&ImportMode::Upsert);
                plan.mode = if adds { ImportMode::Upsert } else { ImportMode::Update };
                plan.match_fields = trial.match_fields;
                break;
            }
        }
        Ok(())
    }

    async fn count_matches(&self, mut importer: Importer<'_>, rows: &[Row]) -> Result<Matches> {
        let mut connection = self.connection().await?;
        let mut matches = Matches::default();
        for row in rows.iter().filter(|row| row.problem.is_none()) {
            match importer.lookup.find(&mut connection, &mut importer.columns, row).await {
                Ok(Found::Record(found)) => {
                    let title = importer.columns.iter().find(|column| self.entity().title.contains(&column.field.name));
                    let is_retitled = title.is_some_and(|column| match column.given(row) {
                        Given::Cell(cell) => column.understood(cell) != found.record.text(&column.field.name),
                        _ => false,
                    });
                    matches.found += 1;
                    matches.retitled += usize::from(is_retitled);
                }
                Ok(Found::Missing(_) | Found::Unnamed) => matches.missing += 1,
                Err(error) if error.status() >= 500 => return Err(error),
                Ok(Found::Refused(_)) | Err(_) => {}
            }
        }
        Ok(matches)
    }
}

async fn sample(path: &Path, plan: &ImportPlan) -> Result<Vec<Row>> {
    let path = path.to_owned();
    let survey = plan.survey.clone();
    crate::blocking(move || {
        let mut first = Vec::new();
        let mut last = VecDeque::new();
        survey.read(&path, |mut row| {
            row.cells.iter_mut().for_each(|cell| _ = cell.take_if(|cell| cell.text().len() > MAX_CELL_BYTES));
            if first.len() < SAMPLE_ROWS {
                first.push(row);
            } else {
                last.push_back(row);
                last.drain(..last.len().saturating_sub(SAMPLE_ROWS));
            }
            true
        })?;
        first.extend(last);
        Ok(first)
    })
    .await?
}
