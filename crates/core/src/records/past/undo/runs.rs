//! An undo for a page. A large one goes on apart from its request, and any node can tell how far it is.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use bakehouse_db::StatePlace;

use super::{Found, UndoReport, UndoTarget};
use crate::history::{StoredRun, no_such_change};
use crate::{Actor, Error, Result};

/// An undo of more entries than this does not hold up its request.
const MAX_INLINE: u64 = 500;
const MAX_RUNNING: usize = 3;
const BEAT: Duration = Duration::from_secs(1);
const SILENT_MILLISECONDS: i64 = 15_000;

type Outcome = Result<UndoReport, String>;

/// The entries done so far by each undo that this process runs. On SQLite nothing else can be written meanwhile.
#[derive(Default)]
pub(crate) struct RunningUndos(Mutex<HashMap<String, Arc<AtomicU64>>>);

impl RunningUndos {
    fn all(&self) -> MutexGuard<'_, HashMap<String, Arc<AtomicU64>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Takes an undo off the list, however its task ends.
struct RunGuard {
    actor: Actor,
    id: String,
    progress: Arc<AtomicU64>,
}

impl Drop for RunGuard {
    fn drop(&mut self) {
        self.actor.office().0.undos.all().remove(&self.id);
    }
}

/// What came of asking for an undo.
#[derive(Debug)]
pub enum UndoStart {
    /// It is done, and passed over nothing.
    Done(Box<UndoReport>),
    /// The id for [`Actor::undo_run`].
    Run(String),
}

/// How an undo stands.
#[derive(Debug)]
pub enum UndoRun {
    /// With the percentage that is done. A count would tell of rows that the actor may not see.
    Running(u64),
    Done(Box<UndoReport>),
    /// With a sentence that says why.
    Failed(String),
}

fn json(outcome: &Outcome) -> Result<String> {
    serde_json::to_string(outcome).map_err(|error| Error::Internal(error.to_string()))
}

#[doc(hidden)]
impl Actor {
    /// Does a small undo, or starts a large one.
    pub async fn start_undo(&self, target: UndoTarget) -> Result<UndoStart> {
        if let Some(id) = self.running_undo(target.change_set).await? {
            return Ok(UndoStart::Run(id));
        }
        let found = self.find_undoable(target).await?;
        let mut run = StoredRun {
            id: bakehouse_auth::random_token()?,
            change_set: target.change_set,
            user_id: self.user().map(|user| user.id),
            done: 0,
            total: found.total,
            beat_at: bakehouse_jobs::now(),
            outcome: None,
        };
        if found.total <= MAX_INLINE {
            let report = self.undo_found(&found, &AtomicU64::new(0)).await?;
            if report.skipped == 0 {
                return Ok(UndoStart::Done(Box::new(report)));
            }
            run.outcome = Some(json(&Ok(report.clone()))?);
            // The undo has been made, so the answer must not be an error.
            if let Err(error) = self.store_run(&run).await {
                tracing::warn!("the report of an undo was not kept: {error}");
                return Ok(UndoStart::Done(Box::new(report)));
            }
            return Ok(UndoStart::Run(run.id));
        }
        let guard = self.enlist(&run.id)?;
        self.store_run(&run).await?;
        crate::idempotency::spawn_after_answer(async move {
            if let Err(error) = guard.actor.run_apart(&found, &guard).await {
                tracing::warn!("the end of an undo was not noted: {error}");
            }
        });
        Ok(UndoStart::Run(run.id))
    }

    /// The id of the actor's undo of a change set that is still under way.
    pub async fn running_undo(&self, change_set: i64) -> Result<Option<String>> {
        let run = self.stored_run(change_set, None).await?;
        Ok(run.filter(|run| self.office().0.undos.all().contains_key(&run.id) || is_alive(run)).map(|run| run.id))
    }

    /// Only its own user finds it, for a day.
    pub async fn undo_run(&self, change_set: i64, id: &str) -> Result<UndoRun> {
        // Asked first: one that ends between the two has its outcome stored by then.
        let here = self.office().0.undos.all().get(id).map(|done| done.load(Ordering::Relaxed));
        let run = self.stored_run(change_set, Some(id)).await?.ok_or_else(no_such_change)?;
        if let Some(outcome) = &run.outcome {
            let outcome: Outcome = serde_json::from_str(outcome).map_err(|error| Error::Internal(error.to_string()))?;
            return Ok(outcome.map_or_else(UndoRun::Failed, |report| UndoRun::Done(Box::new(report))));
        }
        Ok(match here.or(is_alive(&run).then_some(run.done)) {
            Some(done) => UndoRun::Running((done * 100 / run.total.max(1)).min(100)),
            None => UndoRun::Failed(
                "The server stopped during this undo, which is saved whole or not at all. The preview shows what is left to undo."
                    .into(),
            ),
        })
    }
}

fn is_alive(run: &StoredRun) -> bool {
    bakehouse_jobs::now() - run.beat_at < SILENT_MILLISECONDS
}

impl Actor {
    async fn stored_run(&self, change_set: i64, id: Option<&str>) -> Result<Option<StoredRun>> {
        let mut state = self.office().0.state.acquire().await?;
        StoredRun::find(&mut state, change_set, self.user().map(|user| user.id), id).await
    }

    async fn store_run(&self, run: &StoredRun) -> Result<()> {
        let mut transaction = self.office().0.state.begin().await?;
        run.insert(&mut transaction).await?;
        Ok(transaction.commit().await?)
    }

    async fn update_run(&self, guard: &RunGuard, outcome: Option<String>) -> Result<()> {
        let mut transaction = self.office().0.state.begin().await?;
        StoredRun::update(&mut transaction, &guard.id, guard.progress.load(Ordering::Relaxed), outcome).await?;
        Ok(transaction.commit().await?)
    }

    fn enlist(&self, id: &str) -> Result<RunGuard> {
        let mut running = self.office().0.undos.all();
        if running.len() >= MAX_RUNNING {
            return Err(Error::Unavailable("Too many large undos are under way. Try again shortly.".into()));
        }
        let progress = Arc::new(AtomicU64::new(0));
        running.insert(id.to_owned(), progress.clone());
        Ok(RunGuard { actor: self.clone(), id: id.to_owned(), progress })
    }

    async fn run_apart(&self, found: &Found, guard: &RunGuard) -> Result<()> {
        let state = &self.office().0.state;
        let beating = async {
            while state.place() == StatePlace::OwnDatabase || !state.database().has_one_writer() {
                tokio::time::sleep(BEAT).await;
                // A beat that is missed only makes the progress stand still.
                _ = self.update_run(guard, None).await;
            }
            std::future::pending().await
        };
        let report = tokio::select! {
            report = self.undo_found(found, &guard.progress) => report,
            never = beating => never,
        };
        let outcome = report.map_err(|error| error.public_message());
        self.update_run(guard, Some(json(&outcome)?)).await
    }
}
