//! Going through a file's rows, a chunk at a time.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use bakehouse_sheets::Row;
use tokio::sync::mpsc::{Receiver, channel};

use super::ImportPlan;
use super::report::Tally;
use super::row::{Importer, Outcome, RowResult};
use crate::unit_of_work::UnitOfWork;
use crate::{Error, Result};

const CHUNK: usize = 200;
const CHUNK_BYTES: usize = 4 * 1024 * 1024;
/// How many rows may wait for a later row that they refer to.
const MAX_WAITING: usize = 20_000;

/// The rows that were not saved, or refused, before saving stopped.
pub(super) struct Rest {
    /// Those after the row with this number.
    after: u64,
    /// Those before it that refer to a record which may be in the rest.
    waiting: Vec<Row>,
}

/// Saves at most `limit` rows. It stops early, too, once there are many problems and they will stop the import anyway.
pub(super) async fn save(
    path: &Path,
    importer: &mut Importer<'_>,
    transaction: &mut UnitOfWork,
    tally: &mut Tally<'_>,
    limit: u64,
    progress: &AtomicU64,
) -> Result<Option<Rest>> {
    let plan = importer.plan;
    let mut chunks = Chunks::read(path, plan, 0, limit);
    let mut waiting = Vec::new();
    let mut last = 0;
    let mut count = 0;
    let mut is_whole = limit >= plan.survey.rows;
    while let Some(rows) = chunks.receiver.recv().await {
        progress.fetch_add(rows.len() as u64, Ordering::Relaxed);
        count += rows.len() as u64;
        last = rows.last().map_or(last, |row| row.number);
        for (row, result) in save_all(importer, transaction, rows).await? {
            match result.outcome {
                Outcome::TooEarly(_) if waiting.len() < MAX_WAITING => waiting.push((row, result)),
                _ => tally.add(&row, result, importer)?,
            }
        }
        if tally.has_seen_enough() && !plan.keeps_good && count < plan.survey.rows {
            is_whole = false;
            break;
        }
    }
    chunks.finish().await?;
    if !is_whole {
        return Ok(Some(Rest { after: last, waiting: waiting.into_iter().map(|(row, _)| row).collect() }));
    }

    // From either end in turn, so that a chain in either order takes one pass.
    let mut before = usize::MAX;
    while waiting.len() < std::mem::replace(&mut before, waiting.len()) {
        for (row, _) in std::mem::take(&mut waiting).into_iter().rev() {
            let result = save_alone(importer, transaction, &row).await?;
            match result.outcome {
                Outcome::TooEarly(_) => waiting.push((row, result)),
                _ => tally.add(&row, result, importer)?,
            }
        }
    }
    for (row, result) in waiting {
        tally.add(&row, result, importer)?;
    }
    Ok(None)
}

/// Compares the rest of the rows with their records, outside any transaction.
pub(super) async fn compare(path: &Path, importer: &mut Importer<'_>, tally: &mut Tally<'_>, rest: Rest) -> Result<()> {
    importer.only_compares = true;
    let mut chunks = Chunks::read(path, importer.plan, rest.after, u64::MAX);
    let mut next = Some(rest.waiting);
    while let Some(rows) = next {
        let mut connection = importer.records.connection().await?;
        for row in rows {
            let result = importer.compare(&mut connection, &row).await?;
            tally.add(&row, result, importer)?;
        }
        drop(connection);
        next = chunks.receiver.recv().await;
    }
    chunks.finish().await
}

/// Rows that are read on a thread of their own, which stays at most two chunks ahead.
struct Chunks {
    receiver: Receiver<Vec<Row>>,
    reading: tokio::task::JoinHandle<bakehouse_sheets::Result<()>>,
}

impl Chunks {
    fn read(path: &Path, plan: &ImportPlan, after: u64, limit: u64) -> Self {
        let (sender, receiver) = channel(1);
        let path = path.to_owned();
        let survey = plan.survey.clone();
        let reading = tokio::task::spawn_blocking(move || {
            let mut chunk = Vec::new();
            let mut count = 0;
            let mut bytes = 0;
            survey.read_unpadded(&path, |row| {
                if row.number <= after {
                    return true;
                }
                count += 1;
                bytes += row.cells.iter().flatten().map(|cell| cell.text().len()).sum::<usize>();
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
        Self { receiver, reading }
    }

    /// Fails if the file could not be read as far as was asked.
    async fn finish(self) -> Result<()> {
        drop(self.receiver);
        Ok(self.reading.await.map_err(|error| Error::Internal(error.to_string()))??)
    }
}

/// A savepoint for each row would double the work, so a chunk gets one, and is done again row by row if it must be.
async fn save_all(
    importer: &mut Importer<'_>,
    transaction: &mut UnitOfWork,
    rows: Vec<Row>,
) -> Result<Vec<(Row, RowResult)>> {
    let savepoint = transaction.savepoint().await?;
    let mut results = Vec::new();
    for row in &rows {
        let result = importer.save(transaction, row).await?;
        if !result.is_sound {
            break;
        }
        results.push(result);
    }
    let is_sound = results.len() == rows.len();
    transaction.settle(savepoint, is_sound).await?;
    if !is_sound {
        results.clear();
        for row in &rows {
            results.push(save_alone(importer, transaction, row).await?);
        }
    }
    Ok(rows.into_iter().zip(results).collect())
}

async fn save_alone(importer: &mut Importer<'_>, transaction: &mut UnitOfWork, row: &Row) -> Result<RowResult> {
    let savepoint = transaction.savepoint().await?;
    let result = importer.save(transaction, row).await?;
    transaction.settle(savepoint, result.is_sound).await?;
    Ok(result)
}
