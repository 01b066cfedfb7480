//! Rows from a file, each saved as a form's would be, in one transaction.

mod plan;
mod references;
mod report;
mod row;

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use bakehouse_sheets::Row;
pub use plan::{ImportMode, ImportPlan};
use report::Tally;
pub use report::{ImportProblem, ImportReport};
use row::{Importer, Outcome};

use super::{Manner, Records};
use crate::unit_of_work::UnitOfWork;
use crate::{Error, Result};

const CHUNK: usize = 200;
const CHUNK_BYTES: usize = 4 * 1024 * 1024;
/// A file with more rows than this notifies only when asked to.
const FEW_ROWS: u64 = 20;
/// How many rows may wait for a later row that they refer to.
const MAX_WAITING: usize = 20_000;

/// How one run of an import goes.
pub struct ImportRun<'a> {
    /// For a trial that stores nothing, how many rows to try.
    pub rehearse: Option<u64>,
    /// Counts the rows as they are done.
    pub progress: &'a AtomicU64,
    /// Gets the refused rows as CSV, each with its reasons.
    pub rejects: Option<std::fs::File>,
}

impl Records<'_> {
    /// A refused row is in the report, and is no error. [`ImportReport::is_stored`] says whether anything was kept.
    pub async fn import(&self, path: &Path, plan: &ImportPlan, run: ImportRun<'_>) -> Result<ImportReport> {
        let (report, transaction) = self.import_uncommitted(path, plan, run).await?;
        if report.is_stored {
            self.commit_import(transaction).await?;
        }
        Ok(report)
    }

    pub(crate) async fn commit_import(&self, transaction: UnitOfWork) -> Result<()> {
        transaction.commit().await.map_err(|error| error.explain(|error| self.refused(error, &[])))
    }

    pub(crate) async fn import_uncommitted(
        &self,
        path: &Path,
        plan: &ImportPlan,
        run: ImportRun<'_>,
    ) -> Result<(ImportReport, UnitOfWork)> {
        self.require_transactions("take an import")?;
        let (unlocked, notifies) = (self.unlocked_for_import(), plan.notifies || plan.survey.rows <= FEW_ROWS);
        let records =
            Records { manner: Manner::Import { notifies }, unlocked: &unlocked, with_references: false, ..*self };
        let (mut importer, mut tally) = (Importer::new(records, plan)?, Tally::new(plan, run.rejects)?);
        let (mut chunks, reading) = read(path, plan, run.rehearse.unwrap_or(u64::MAX));
        // It takes long, so it does not come out of the table's share of the connections.
        let mut transaction = UnitOfWork::begin(self.actor.office(), None).await?;
        let mut waiting = Vec::new();
        transaction.expect_many_writes(run.rehearse.is_some()).await?;
        while let Some(rows) = chunks.recv().await {
            run.progress.fetch_add(rows.len() as u64, Ordering::Relaxed);
            for (row, outcome) in save_all(&mut importer, &mut transaction, rows).await? {
                match outcome {
                    Outcome::TooEarly(_) if waiting.len() < MAX_WAITING => waiting.push((row, outcome)),
                    outcome => tally.add(&row, outcome, &importer)?,
                }
            }
            if tally.has_seen_enough() && !plan.keeps_good {
                break;
            }
        }
        let is_whole =
            chunks.is_closed() && chunks.is_empty() && run.rehearse.is_none_or(|limit| limit >= plan.survey.rows);
        drop(chunks);
        reading.await.map_err(|error| Error::Internal(error.to_string()))??;

        // From either end in turn, so that a chain in either order takes one pass.
        let mut before = usize::MAX;
        while is_whole && waiting.len() < std::mem::replace(&mut before, waiting.len()) {
            for (row, _) in std::mem::take(&mut waiting).into_iter().rev() {
                match save_alone(&mut importer, &mut transaction, &row).await? {
                    outcome @ Outcome::TooEarly(_) => waiting.push((row, outcome)),
                    outcome => tally.add(&row, outcome, &importer)?,
                }
            }
        }
        // In part of a file, what they refer to may be in the rest.
        for (row, outcome) in waiting.into_iter().filter(|_| is_whole) {
            tally.add(&row, outcome, &importer)?;
        }
        let mut report = tally.finish()?;
        (report.is_partial, report.is_stored) =
            (!is_whole, run.rehearse.is_none() && (report.refused == 0 || plan.keeps_good));
        if report.is_stored && !is_whole {
            return Err(Error::Internal("an import ended before its file did".into()));
        } else if report.is_stored && !notifies {
            self.tell_pages(
                &mut transaction,
                bakehouse_access::Action::Import,
                &bakehouse_entity::Key::new(Vec::new()),
                Vec::new(),
            )
            .await?;
        }
        Ok((report, transaction))
    }
}

type Reading = tokio::task::JoinHandle<bakehouse_sheets::Result<()>>;

/// On a thread of its own, which stays at most two chunks ahead.
fn read(path: &Path, plan: &ImportPlan, limit: u64) -> (tokio::sync::mpsc::Receiver<Vec<Row>>, Reading) {
    let ((sender, receiver), path, survey) = (tokio::sync::mpsc::channel(1), path.to_owned(), plan.survey.clone());
    let reading = tokio::task::spawn_blocking(move || {
        let (mut chunk, mut count, mut bytes) = (Vec::new(), 0, 0);
        survey.read(&path, |row| {
            (count, bytes) =
                (count + 1, bytes + row.cells.iter().flatten().map(|cell| cell.text().len()).sum::<usize>());
            chunk.push(row);
            if chunk.len() < CHUNK && bytes < CHUNK_BYTES {
                return count < limit;
            }
            bytes = 0;
            sender.blocking_send(std::mem::take(&mut chunk)).is_ok() && count < limit
        })?;
        _ = sender.blocking_send(chunk);
        Ok(())
    });
    (receiver, reading)
}

/// A savepoint for each row would double the work, so a chunk gets one, and is done again row by row if it must be.
async fn save_all(
    importer: &mut Importer<'_>,
    transaction: &mut UnitOfWork,
    rows: Vec<Row>,
) -> Result<Vec<(Row, Outcome)>> {
    let (savepoint, mut outcomes) = (transaction.savepoint().await?, Vec::new());
    for row in &rows {
        match importer.save(transaction, row).await? {
            (outcome, true) => outcomes.push(outcome),
            (_, false) => break,
        }
    }
    let is_sound = outcomes.len() == rows.len();
    transaction.settle(savepoint, is_sound).await?;
    if !is_sound {
        outcomes.clear();
        for row in &rows {
            outcomes.push(save_alone(importer, transaction, row).await?);
        }
    }
    Ok(rows.into_iter().zip(outcomes).collect())
}

async fn save_alone(importer: &mut Importer<'_>, transaction: &mut UnitOfWork, row: &Row) -> Result<Outcome> {
    let savepoint = transaction.savepoint().await?;
    let (outcome, is_sound) = importer.save(transaction, row).await?;
    transaction.settle(savepoint, is_sound).await?;
    Ok(outcome)
}
