//! An import that is made in steps on a page. It is kept in the database, so that any node can take the next step.

mod preview;
mod store;

use std::collections::HashMap;
use std::fs::File;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use bakehouse_access::Action;
use bakehouse_db::{Connection, StateDb, StatePlace};
use bakehouse_sheets::Options;
use serde::{Deserialize, Serialize};
use store::Part;
pub(crate) use store::{migration, prune};

use crate::records::Fingerprints;
use crate::unit_of_work::Effect;
use crate::{Actor, Error, ImportPlan, ImportReport, ImportRun, Records, Result};

const MAX_RUNNING: usize = 3;
const BEAT: Duration = Duration::from_secs(1);
const SILENT_MILLISECONDS: i64 = 15_000;

fn is_recent(beat: i64) -> bool {
    bakehouse_jobs::now() - beat < SILENT_MILLISECONDS
}

/// The rows done so far by each import that this process runs. On SQLite nothing else can be written meanwhile.
#[derive(Default)]
pub(crate) struct Running(Mutex<HashMap<String, Arc<AtomicU64>>>);

impl Running {
    fn all(&self) -> MutexGuard<'_, HashMap<String, Arc<AtomicU64>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Takes an import off the list, however its task ends.
struct Turn(Actor, String);

impl Drop for Turn {
    fn drop(&mut self) {
        self.0.office().0.imports.all().remove(&self.1);
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Upload {
    pub id: String,
    pub file_name: String,
    pub plan: ImportPlan,
    /// Of the last preview or run, or why that could not be done.
    pub report: Option<Result<ImportReport, String>>,
    /// Whether that was a run.
    pub was_run: bool,
    /// While it runs, how many rows are done.
    #[serde(skip)]
    pub progress: Option<u64>,
    /// Names the last preview. A run with none is not held to any.
    #[doc(hidden)]
    #[serde(default)]
    pub preview_id: Option<String>,
    /// Whether that preview was made in place of a run, since the one that the user confirmed no longer held.
    #[doc(hidden)]
    #[serde(default)]
    pub is_outdated: bool,
    /// What the user might read when the report was made.
    #[serde(default)]
    seen_under: Option<String>,
    /// The change set that its rows were stored in.
    #[serde(default)]
    pub(crate) change_set: Option<i64>,
    #[serde(default)]
    is_reversible: bool,
}

impl Upload {
    pub fn is_done(&self) -> bool {
        matches!(&self.report, Some(Ok(report)) if report.is_stored)
    }

    /// The change set of a finished import, if its user may undo it.
    #[doc(hidden)]
    pub fn change_set_to_undo(&self) -> Option<i64> {
        self.change_set.filter(|_| self.is_reversible && self.is_done())
    }

    /// As it stands when a crash has left it unknown whether its rows were committed.
    pub(crate) fn in_doubt(self) -> Self {
        let doubt = "The server stopped as this import was being saved. Look whether its rows are there before you run it again.";
        Self { report: Some(Err(doubt.into())), ..self }
    }
}

/// Stores an import's last report. An upload that is gone or done has no need of it.
pub(crate) async fn finish(transaction: &mut Connection, upload: &Upload) -> Result<()> {
    match store::update(transaction, upload).await {
        Err(Error::Conflict(_)) => Ok(()),
        outcome => outcome,
    }
}

/// Whether the file has other rows or columns under the one than under the other.
fn finds_other_rows(one: &Options, other: &Options) -> bool {
    one.sheet != other.sheet || one.header_row != other.header_row || one.encoding != other.encoding
}

#[doc(hidden)]
impl Records<'_> {
    fn state(&self) -> &StateDb {
        &self.actor().office().0.state
    }

    /// Keeps a file for a day, with a first preview, and gives its id.
    pub async fn start_upload(&self, file_name: &str, path: &Path, options: Options) -> Result<String> {
        let mut plan = self.plan_import(path, options).await?;
        self.fit_import(path, &mut plan).await?;
        self.keep_upload(file_name, path, plan).await
    }

    /// Starts another upload with the rows that a finished one refused or held back, and gives its id.
    pub async fn upload_rest(&self, upload: &Upload) -> Result<String> {
        let file = store::file(&mut self.state().acquire().await?, &upload.id, Part::Refused).await?;
        let options = Options { header_row: Some(1), ..Options::default() };
        let mut plan = self.plan_import(file.path(), options).await?;
        for (column, field) in plan.survey.columns.iter().zip(&mut plan.mapping) {
            let mut earlier = upload.plan.survey.columns.iter().zip(&upload.plan.mapping);
            *field = earlier.find(|(earlier, _)| earlier.name == column.name).and_then(|(_, field)| field.clone());
        }
        plan.mode = upload.plan.mode;
        plan.match_fields.clone_from(&upload.plan.match_fields);
        let name = format!("The rest of {}", upload.file_name.trim_start_matches("The rest of "));
        self.keep_upload(&name, file.path(), plan).await
    }

    async fn keep_upload(&self, file_name: &str, path: &Path, plan: ImportPlan) -> Result<String> {
        let mut upload = Upload {
            id: bakehouse_auth::random_token()?,
            file_name: file_name.to_owned(),
            plan,
            report: None,
            was_run: false,
            progress: None,
            preview_id: None,
            is_outdated: false,
            seen_under: None,
            change_set: None,
            is_reversible: false,
        };
        let files = self.rehearse(&mut upload, path).await?;
        let mut transaction = self.state().begin().await?;
        store::insert(&mut transaction, self, &upload).await?;
        store::put_file(&mut transaction, &upload.id, Part::Uploaded, path).await?;
        files.store(&mut transaction, &upload.id).await?;
        transaction.commit().await?;
        Ok(upload.id)
    }

    /// Only its own user finds it.
    pub async fn upload(&self, id: &str) -> Result<Upload> {
        self.require(Action::Import)?;
        // Asked first: one that ends between the two has its report stored by then.
        let here = self.actor().office().0.imports.all().get(id).map(|done| done.load(Ordering::Relaxed));
        let (mut upload, beat) = store::find(&mut self.state().acquire().await?, self, id).await?;
        let elsewhere = beat.filter(|(_, at)| is_recent(*at)).map(|(done, _)| done);
        upload.progress = here.or(elsewhere).filter(|_| !upload.is_done());
        if upload.seen_under.as_ref().is_some_and(|then| *then != self.visibility()) {
            match &mut upload.report {
                Some(Ok(report)) if report.is_stored => report.changes.clear(),
                report => *report = Some(Err("Your permissions or the table have changed. Preview again.".into())),
            }
        }
        if beat.is_some() && upload.progress.is_none() {
            upload.report = Some(Err("The import was stopped before its end, so nothing was imported.".into()));
        }
        Ok(upload)
    }

    /// Keeps its plan, and previews the file under it.
    pub async fn preview_upload(&self, mut upload: Upload) -> Result<()> {
        let file = store::file(&mut self.state().acquire().await?, &upload.id, Part::Uploaded).await?;
        let (stored, _) = store::find(&mut self.state().acquire().await?, self, &upload.id).await?;
        let is_outdated = upload.is_outdated;
        if finds_other_rows(&stored.plan.options, &upload.plan.options) {
            upload.plan = self.plan_again(file.path(), &upload.plan).await?;
        }
        let files = self.rehearse(&mut upload, file.path()).await?;
        upload.is_outdated = is_outdated;
        let mut transaction = self.state().begin().await?;
        transaction.lock(&upload.id).await?;
        store::update(&mut transaction, &upload).await?;
        files.store(&mut transaction, &upload.id).await?;
        Ok(transaction.commit().await?)
    }

    /// Reads the file anew under the plan's options. The user's choices stay if the columns are the same.
    async fn plan_again(&self, path: &Path, plan: &ImportPlan) -> Result<ImportPlan> {
        let mut fresh = self.plan_import(path, plan.options.clone()).await?;
        let names = |plan: &ImportPlan| Vec::from_iter(plan.survey.columns.iter().map(|column| column.name.clone()));
        if names(&fresh) == names(plan) {
            let mut same = plan.clone();
            same.survey = fresh.survey;
            same.overwritten_rows.clear();
            return Ok(same);
        }
        self.fit_import(path, &mut fresh).await?;
        Ok(fresh)
    }

    /// Starts it, and goes on apart from the request.
    pub async fn run_upload(&self, upload: Upload) -> Result<()> {
        let (actor, entity, done) = (self.actor().clone(), self.entity().name.clone(), Arc::new(AtomicU64::new(0)));
        let turn = match actor.office().0.imports.all() {
            all if all.contains_key(&upload.id) => return Ok(()),
            all if all.len() >= MAX_RUNNING => {
                return Err(Error::Unavailable("Too many imports are under way. Try again shortly.".into()));
            }
            mut all => (all.insert(upload.id.clone(), done.clone()), Turn(actor.clone(), upload.id.clone())).1,
        };
        let mut transaction = self.state().begin().await?;
        // Another node may have had the same click.
        transaction.lock(&upload.id).await?;
        let (stored, beat) = store::find(&mut transaction, self, &upload.id).await?;
        if stored.is_done() || beat.is_some_and(|(_, at)| is_recent(at)) {
            return Ok(());
        }
        // Another tab has previewed it since, and the page will show that.
        if upload.preview_id.is_some() && upload.preview_id != stored.preview_id {
            return Ok(());
        }
        let confirmed = match upload.preview_id {
            Some(_) => Some(preview::stored_fingerprints(&mut transaction, &upload.id).await?),
            None => None,
        };
        let upload = Upload { seen_under: Some(self.visibility()), is_outdated: false, ..upload };
        store::update(&mut transaction, &upload).await?;
        store::beat(&mut transaction, &upload.id, 0).await?;
        transaction.commit().await?;
        crate::idempotency::spawn_after_answer(async move {
            let _turn = turn;
            let upload = Upload { was_run: true, ..upload };
            let finished = async { actor.records(&entity)?.finish_upload(upload, confirmed.as_ref(), &done).await };
            if let Err(error) = finished.await {
                tracing::warn!("the end of an import into \"{entity}\" was not noted: {error}");
            }
        });
        Ok(())
    }

    async fn finish_upload(&self, upload: Upload, confirmed: Option<&Fingerprints>, done: &AtomicU64) -> Result<()> {
        let beating = async {
            while self.state().place() == StatePlace::OwnDatabase || !self.state().database().has_one_writer() {
                tokio::time::sleep(BEAT).await;
                if let Ok(mut transaction) = self.state().begin().await
                    && store::beat(&mut transaction, &upload.id, done.load(Ordering::Relaxed)).await.is_ok()
                {
                    _ = transaction.commit().await;
                }
            }
            std::future::pending().await
        };
        let report = tokio::select! {
            report = self.import_upload(&upload, confirmed, done) => report,
            never = beating => never,
        };
        if report.as_ref().is_ok_and(|report| report.is_stored) {
            return Ok(());
        }
        let mut transaction = self.state().begin().await?;
        store::update(
            &mut transaction,
            &Upload { report: Some(report.map_err(|error| error.public_message())), ..upload },
        )
        .await?;
        Ok(transaction.commit().await?)
    }

    /// That it is done is stored with its rows, so that it cannot be done twice.
    async fn import_upload(
        &self,
        upload: &Upload,
        confirmed: Option<&Fingerprints>,
        progress: &AtomicU64,
    ) -> Result<ImportReport> {
        let (file, rejects) =
            (store::file(&mut self.state().acquire().await?, &upload.id, Part::Uploaded).await?, store::temporary()?);
        let run = ImportRun { rehearse: None, progress, rejects: Some(rejects.reopen().map_err(store::no_room)?) };
        let (report, mut work) = self.import_uncommitted(file.path(), &upload.plan, run, confirmed).await?;
        if !report.is_stored {
            return Ok(report);
        }
        let done = Upload {
            report: Some(Ok(report.clone())),
            change_set: work.change_set(),
            is_reversible: !work.is_irreversible,
            ..upload.clone()
        };
        if self.state().place() != StatePlace::OwnDatabase {
            store::update(&mut *work.state().await?, &done).await?;
            store::put_file(&mut *work.state().await?, &upload.id, Part::Refused, rejects.path()).await?;
            return self.commit_import(work).await.map(|()| report);
        }
        if store::find(&mut *work.state().await?, self, &upload.id).await?.0.is_done() {
            return Err(store::done_already());
        }
        // The file stays, since the commit may yet fail.
        let mut transaction = self.state().begin().await?;
        store::add_file(&mut transaction, &upload.id, Part::Refused, rejects.path()).await?;
        transaction.commit().await?;
        work.add(Effect::ImportDone(Box::new(done))).await?;
        self.commit_import(work).await?;
        Ok(report)
    }

    /// As CSV.
    pub async fn refused_rows(&self, id: &str) -> Result<File> {
        let id = self.upload(id).await?.id;
        store::file(&mut self.state().acquire().await?, &id, Part::Refused).await?.reopen().map_err(store::no_room)
    }
}
