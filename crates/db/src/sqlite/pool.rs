//! Lending connections: several that read, and one that writes.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::handle::Handle;
use super::lease::{Held, Lease};
use super::writer::{Part, Turn, Writer};
use super::{Place, lost, message};
use crate::error::Fault;
use crate::{ConnectOptions, Error, Result};

const MAX_READERS: usize = 8;
const DEFAULT_LOCK_WAIT: Duration = Duration::from_secs(5);
/// How long a read or a write waits for its turn in this process.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

pub(crate) struct Pool {
    place: Place,
    time_limit: Option<Duration>,
    /// For another program's lock.
    lock_wait: Duration,
    reader_count: u32,
    /// The last to come back goes out first, so that its cache is warm and few are ever opened.
    idle: Mutex<Vec<Handle>>,
    readers: Arc<Semaphore>,
    /// Queuing for it here is fair, where SQLite's own busy handler polls.
    writer: Arc<tokio::sync::Mutex<Writer>>,
}

pub(super) struct Reader {
    pub handle: Option<Handle>,
    pub is_reusable: bool,
    pool: Arc<Pool>,
    _permit: OwnedSemaphorePermit,
}

impl Drop for Reader {
    fn drop(&mut self) {
        let is_reusable = self.is_reusable && !self.pool.readers.is_closed();
        if let Some(handle) = self.handle.take_if(|handle| is_reusable && !handle.is_in_transaction()) {
            self.pool.idle().push(handle);
        }
    }
}

/// Keeps this process's writers waiting until it is dropped.
pub(crate) struct Exclusion(#[expect(dead_code, reason = "it holds the turn")] Lease);

fn closed() -> Error {
    Error::Unavailable("the program is stopping".into())
}

impl Pool {
    pub async fn open(place: Place, options: &ConnectOptions) -> Result<Arc<Self>> {
        let reader_count = options.working_connections().min(MAX_READERS);
        let pool = Arc::new(Self {
            place: if options.is_read_only { place.read_only() } else { place },
            time_limit: options.time_limit,
            lock_wait: options.lock_wait.unwrap_or(DEFAULT_LOCK_WAIT),
            reader_count: reader_count as u32,
            readers: Arc::new(Semaphore::new(reader_count)),
            idle: Mutex::default(),
            writer: Arc::default(),
        });
        // SQLite reads nothing until the first query.
        let trial = async { pool.read().await?.script("SELECT count(*) FROM sqlite_schema").await };
        let cause = match trial.await {
            Ok(_) => return Ok(pool),
            Err(Fault::Sqlite(error)) => message(&error),
            Err(other) => other.verbatim().to_string(),
        };
        Err(Error::Connect(format!("\"{}\" cannot be opened as a SQLite database: {cause}", pool.place.path.display())))
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Handle>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait(&self) -> Duration {
        self.time_limit.map_or(self.lock_wait, |limit| limit.min(self.lock_wait))
    }

    async fn connect(self: &Arc<Self>) -> Result<Handle, Fault> {
        let pool = self.clone();
        Ok(tokio::task::spawn_blocking(move || Handle::open(&pool.place, pool.wait())).await.map_err(|_| lost())??)
    }

    pub async fn read(self: &Arc<Self>) -> Result<Lease, Fault> {
        let permit = tokio::time::timeout(LONGEST_WAIT, self.readers.clone().acquire_owned()).await;
        let permit =
            permit.map_err(|_| Error::Unavailable("too many reads are waiting".into()))?.map_err(|_| closed())?;
        let idle = self.idle().pop();
        let handle = match idle {
            Some(handle) => handle,
            None => self.connect().await?,
        };
        let reader = Reader { handle: Some(handle), is_reusable: true, pool: self.clone(), _permit: permit };
        Ok(Lease::new(Held::Reader(Box::new(reader)), self.time_limit, self.wait()))
    }

    async fn turn(self: &Arc<Self>) -> Result<Turn, Fault> {
        let writer = tokio::time::timeout(LONGEST_WAIT, self.writer.clone().lock_owned()).await;
        let mut writer = writer.map_err(|_| Error::Unavailable("too many writes are waiting".into()))?;
        if writer.handle.is_none() {
            if self.readers.is_closed() {
                return Err(closed().into());
            }
            writer.handle = Some(self.connect().await?);
        }
        Ok(Turn { writer, part: Part::Idle })
    }

    pub async fn write(self: &Arc<Self>, is_brief: bool) -> Result<Lease, Fault> {
        let mut lease = Lease::new(Held::Writer(self.turn().await?), self.time_limit, self.wait());
        lease.begin(is_brief).await?;
        Ok(lease)
    }

    pub async fn exclude_writers(self: &Arc<Self>) -> Result<Exclusion, Fault> {
        let turn = Turn { writer: self.writer.clone().lock_owned().await, part: Part::Idle };
        let mut lease = Lease::new(Held::Writer(turn), None, self.wait());
        lease.settle().await?;
        Ok(Exclusion(lease))
    }

    /// Waits for the connections in use. The last to close folds the log into the file.
    pub async fn close(&self) {
        let (mut writer, wait) = (self.writer.clone().lock_owned().await, self.wait());
        _ = self.readers.acquire_many(self.reader_count).await;
        self.readers.close();
        let idle = std::mem::take(&mut *self.idle());
        let closing = move || {
            writer.settle(wait);
            drop((idle, writer.handle.take()));
        };
        _ = tokio::task::spawn_blocking(closing).await;
    }
}
