//! Rows from a file, each saved as a form's would be, in one transaction.

mod changes;
mod columns;
mod compare;
mod examine;
mod fingerprints;
mod fit;
mod lookup;
mod mark;
mod plan;
mod references;
mod report;
mod row;
mod rows;
mod staleness;
mod stamp;

use std::fs::File;
use std::path::Path;
use std::sync::atomic::AtomicU64;

pub use changes::{ImportChange, ImportChangeKind, ImportValue};
pub(crate) use fingerprints::Fingerprints;
pub(super) use mark::{MARK_COLUMN, Mark};
pub use plan::{ImportMode, ImportPlan};
use report::Tally;
pub use report::{ImportProblem, ImportReport};
use row::Importer;

use super::{Manner, Records};
use crate::unit_of_work::UnitOfWork;
use crate::{Error, Result};

/// A file with more rows than this notifies only when asked to.
const FEW_ROWS: u64 = 20;

/// How one run of an import goes.
pub struct ImportRun<'a> {
    /// For a trial that stores nothing, how many rows to try.
    pub rehearse: Option<u64>,
    /// Counts the rows as they are done.
    pub progress: &'a AtomicU64,
    /// Gets the refused and the held rows as CSV, each with its reasons.
    pub rejects: Option<File>,
}

impl Records<'_> {
    /// A refused row is in the report, and is no error. [`ImportReport::is_stored`] says whether anything was kept.
    pub async fn import(&self, path: &Path, plan: &ImportPlan, run: ImportRun<'_>) -> Result<ImportReport> {
        let (report, transaction) = self.import_uncommitted(path, plan, run, None).await?;
        if report.is_stored {
            self.commit_import(transaction).await?;
        }
        Ok(report)
    }

    pub(crate) async fn commit_import(&self, transaction: UnitOfWork) -> Result<()> {
        transaction.commit().await.map_err(|error| error.explain(|error| self.refused(error, &[])))
    }

    /// With `confirmed`, a row whose record is no longer as that preview found it is held back.
    pub(crate) async fn import_uncommitted(
        &self,
        path: &Path,
        plan: &ImportPlan,
        run: ImportRun<'_>,
        confirmed: Option<&Fingerprints>,
    ) -> Result<(ImportReport, UnitOfWork)> {
        let unlocked = self.unlocked_for_import();
        let mut importer = self.importer(plan, &unlocked)?;
        importer.confirmed = confirmed;
        importer.is_rehearsal = run.rehearse.is_some();
        let mut tally = Tally::new(plan, run.rejects, None)?;
        let mut transaction = self.begin_import(run.rehearse.is_some()).await?;
        let limit = run.rehearse.unwrap_or(u64::MAX);
        let rest = rows::save(path, &mut importer, &mut transaction, &mut tally, limit, run.progress).await?;

        let mut report = tally.finish()?;
        report.is_partial = rest.is_some();
        report.is_stored = run.rehearse.is_none() && (report.refused == 0 || plan.keeps_good);
        if report.is_stored && report.is_partial {
            return Err(Error::Internal("an import ended before its file did".into()));
        } else if report.is_stored && !notifies(plan) {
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

    /// Tries every row, stores nothing, and writes each change that an import would make to `log`, as CSV.
    #[doc(hidden)]
    pub async fn dry_run_import(
        &self,
        path: &Path,
        plan: &ImportPlan,
        progress: &AtomicU64,
        log: Option<File>,
    ) -> Result<ImportReport> {
        let unlocked = self.unlocked_for_import();
        let mut importer = self.importer(plan, &unlocked)?;
        importer.is_rehearsal = true;
        let mut tally = Tally::new(plan, None, log)?;
        let mut transaction = self.begin_import(true).await?;
        let rest = rows::save(path, &mut importer, &mut transaction, &mut tally, u64::MAX, progress).await?;
        Ok(ImportReport { is_partial: rest.is_some(), ..tally.finish()? })
    }

    /// Tries the first `limit` rows. The others are only compared with their records, which holds up no other write.
    pub(crate) async fn preview_import(
        &self,
        path: &Path,
        plan: &ImportPlan,
        limit: u64,
        log: File,
    ) -> Result<(ImportReport, Fingerprints)> {
        let unlocked = self.unlocked_for_import();
        let mut importer = self.importer(plan, &unlocked)?;
        importer.is_rehearsal = true;
        let mut tally = Tally::new(plan, None, Some(log))?;
        tally.fingerprints = Some(Fingerprints::default());
        let mut transaction = self.begin_import(true).await?;
        let rest = rows::save(path, &mut importer, &mut transaction, &mut tally, limit, &AtomicU64::new(0)).await?;
        drop(transaction);

        let is_partial = rest.is_some();
        let is_rest_compared = is_partial && plan.mode != ImportMode::Insert;
        if let Some(rest) = rest.filter(|_| is_rest_compared) {
            rows::compare(path, &mut importer, &mut tally, rest).await?;
        }
        let fingerprints = tally.fingerprints.take().unwrap_or_default();
        Ok((ImportReport { is_partial, is_rest_compared, ..tally.finish()? }, fingerprints))
    }

    fn importer<'i>(&'i self, plan: &'i ImportPlan, unlocked: &'i [&'i str]) -> Result<Importer<'i>> {
        self.require_transactions("take an import")?;
        let manner = Manner::Import { notifies: notifies(plan) };
        Importer::new(Records { manner, unlocked, with_references: false, ..*self }, plan)
    }

    async fn begin_import(&self, is_rehearsal: bool) -> Result<UnitOfWork> {
        // It takes long, so it does not come out of the table's share of the connections.
        let mut transaction = UnitOfWork::begin(self.actor.office(), None).await?;
        transaction.expect_many_writes(is_rehearsal).await?;
        Ok(transaction)
    }
}

fn notifies(plan: &ImportPlan) -> bool {
    plan.notifies || plan.survey.rows <= FEW_ROWS
}
