//! An import that is made in steps on a page. It is kept in the database, so that any node can take the next step.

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

use crate::unit_of_work::Effect;
use crate::{Actor, Error, ImportPlan, ImportReport, ImportRun, Records, Result};

const PREVIEW_ROWS: u64 = 1000;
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
}

impl Upload {
    pub fn is_done(&self) -> bool {
        matches!(&self.report, Some(Ok(report)) if report.is_stored)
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

#[doc(hidden)]
impl Records<'_> {
    fn state(&self) -> &StateDb {
        &self.actor().office().0.state
    }

    /// Keeps a file for a day, with a first preview, and gives its id.
    pub async fn start_upload(&self, file_name: &str, path: &Path, options: Options) -> Result<String> {
        let (plan, id) = (self.plan_import(path, options).await?, bakehouse_auth::random_token()?);
        let mut upload =
            Upload { id, file_name: file_name.to_owned(), plan, report: None, was_run: false, progress: None };
        self.rehearse(&mut upload, path).await;
        let mut transaction = self.state().begin().await?;
        store::insert(&mut transaction, self, &upload).await?;
        store::put_file(&mut transaction, &upload.id, Part::Uploaded, path).await?;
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
        if beat.is_some() && upload.progress.is_none() {
            upload.report = Some(Err("The import was stopped before its end, so nothing was imported.".into()));
        }
        Ok(upload)
    }

    async fn rehearse(&self, upload: &mut Upload, path: &Path) {
        let run = ImportRun { rehearse: Some(PREVIEW_ROWS), progress: &AtomicU64::new(0), rejects: None };
        (upload.report, upload.was_run) = (None, false);
        if self.import_questions(&upload.plan).is_empty() {
            upload.report = Some(self.import(path, &upload.plan, run).await.map_err(|error| error.public_message()));
        }
    }

    /// Keeps its plan, and tries the first rows under it.
    pub async fn preview_upload(&self, mut upload: Upload) -> Result<()> {
        let file = store::file(&mut self.state().acquire().await?, &upload.id, Part::Uploaded).await?;
        self.rehearse(&mut upload, file.path()).await;
        let mut transaction = self.state().begin().await?;
        store::update(&mut transaction, &upload).await?;
        Ok(transaction.commit().await?)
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
        store::update(&mut transaction, &upload).await?;
        store::beat(&mut transaction, &upload.id, 0).await?;
        transaction.commit().await?;
        crate::idempotency::spawn_after_answer(async move {
            let _turn = turn;
            let finished =
                async { actor.records(&entity)?.finish_upload(Upload { was_run: true, ..upload }, &done).await };
            if let Err(error) = finished.await {
                tracing::warn!("the end of an import into \"{entity}\" was not noted: {error}");
            }
        });
        Ok(())
    }

    async fn finish_upload(&self, upload: Upload, done: &AtomicU64) -> Result<()> {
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
            report = self.import_upload(&upload, done) => report,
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
    async fn import_upload(&self, upload: &Upload, progress: &AtomicU64) -> Result<ImportReport> {
        let (file, rejects) =
            (store::file(&mut self.state().acquire().await?, &upload.id, Part::Uploaded).await?, store::temporary()?);
        let run = ImportRun { rehearse: None, progress, rejects: Some(rejects.reopen().map_err(store::no_room)?) };
        let (report, mut work) = self.import_uncommitted(file.path(), &upload.plan, run).await?;
        if !report.is_stored {
            return Ok(report);
        }
        let done = Upload { report: Some(Ok(report.clone())), ..upload.clone() };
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
