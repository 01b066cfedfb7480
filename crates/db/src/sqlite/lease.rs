//! A connection on loan, and which thread its work runs on.
//!
//! Going to another thread costs more than most queries do. So a read is first tried in place, and moves only when it
//! proves slow or meets a lock. What may wait for the disk or for another program always moves.

use std::sync::Arc;
use std::time::{Duration, Instant};

use rusqlite::ErrorCode;
use sea_query::Values;

use super::handle::{Handle, Leash};
use super::lost;
use super::pool::Reader;
use super::writer::{Part, Turn};
use crate::SqlRow;
use crate::error::Fault;

const TIME_IN_PLACE: Duration = Duration::from_millis(1);
const CHUNK_ROWS: usize = 256;
const CHUNK_BYTES: usize = 1024 * 1024;

type Result<T> = crate::Result<T, Fault>;

pub(super) enum Held {
    Reader(Box<Reader>),
    Writer(Turn),
}

impl Held {
    /// Some failures end a transaction. What comes after must not then be committed by itself.
    fn handle(&mut self) -> Result<&mut Handle> {
        let (handle, must_be_open) = match self {
            Self::Reader(reader) => (&mut reader.handle, false),
            Self::Writer(turn) => (&mut turn.writer.handle, turn.part != Part::Idle),
        };
        let handle = handle.as_mut().ok_or_else(lost)?;
        if must_be_open && !handle.is_in_transaction() { Err(lost().into()) } else { Ok(handle) }
    }
}

pub(crate) struct Lease {
    /// It stays with the other thread when a call is abandoned.
    held: Option<Held>,
    pub time_limit: Option<Duration>,
    lock_wait: Duration,
}

fn must_move(error: &rusqlite::Error) -> bool {
    matches!(error.sqlite_error_code(), Some(ErrorCode::DatabaseBusy | ErrorCode::OperationInterrupted))
}

impl Lease {
    pub(super) fn new(held: Held, time_limit: Option<Duration>, lock_wait: Duration) -> Self {
        Self { held: Some(held), time_limit, lock_wait }
    }

    /// Closes it afterwards, with its settings.
    pub fn close_on_drop(&mut self) {
        if let Some(Held::Reader(reader)) = &mut self.held {
            reader.is_reusable = false;
        }
    }

    pub fn is_read_only(&mut self) -> Result<bool> {
        Ok(self.in_place(None)?.is_read_only()?)
    }

    fn turn(&mut self) -> Option<&mut Turn> {
        if let Some(Held::Writer(turn)) = &mut self.held { Some(turn) } else { None }
    }

    fn in_place(&mut self, time: Option<Duration>) -> Result<&mut Handle> {
        let leash = Leash { runs_until: time.map(|time| Instant::now() + time), ..Leash::default() };
        Ok(self.held.as_mut().ok_or_else(lost)?.handle()?.hold_to(leash))
    }

    async fn moved<T: Send + 'static>(&mut self, work: impl FnOnce(&mut Held) -> T + Send + 'static) -> Result<T> {
        let mut held = self.held.take().ok_or_else(lost)?;
        let (outcome, held) = tokio::task::spawn_blocking(move || (work(&mut held), held)).await.map_err(|_| lost())?;
        self.held = Some(held);
        Ok(outcome)
    }

    async fn apart<T: Send + 'static>(
        &mut self,
        work: impl FnOnce(&mut Handle) -> rusqlite::Result<T> + Send + 'static,
    ) -> Result<T> {
        let (now, wanted) = (Instant::now(), Arc::new(()));
        let leash = Leash {
            runs_until: self.time_limit.map(|limit| now + limit),
            waits_until: Some(now + self.lock_wait),
            // Stopping a write would undo those before it that share its commit.
            wanted: self.turn().is_none_or(|turn| turn.part != Part::Later).then(|| Arc::downgrade(&wanted)),
        };
        self.moved(move |held| {
            let handle = held.handle()?;
            let outcome = work(handle.hold_to(leash));
            // It would stop whatever runs next, as soon as this call has ended.
            handle.hold_to(Leash::default());
            Ok(outcome?)
        })
        .await?
    }

    /// Commits for those who came before.
    pub(super) async fn settle(&mut self) -> Result<()> {
        if !self.turn().is_some_and(|turn| turn.writer.has_waiting()) {
            return Ok(());
        }
        let wait = self.lock_wait;
        self.moved(move |held| {
            if let Held::Writer(turn) = held {
                turn.writer.settle(wait)
            }
        })
        .await
    }

    pub(super) async fn begin(&mut self, is_brief: bool) -> Result<()> {
        // A deferred transaction that reads and then writes fails at once when another process writes.
        const BEGIN: &str = "BEGIN IMMEDIATE";
        match self.turn() {
            Some(turn) if is_brief && turn.writer.has_waiting() => return turn.join(),
            _ => self.settle().await?,
        }
        match self.in_place(None)?.command(BEGIN) {
            Err(error) if must_move(&error) => self.apart(|handle| handle.command(BEGIN)).await?,
            outcome => outcome?,
        };
        let turn = self.turn().ok_or_else(lost)?;
        let facts = turn.writer.read_facts()?;
        turn.part = if is_brief && facts.may_share_commit { Part::First } else { Part::Alone };
        Ok(())
    }

    pub async fn commit(mut self) -> Result<()> {
        self.in_place(None)?;
        match self.held.take() {
            Some(Held::Writer(turn)) if turn.part != Part::Alone => turn.share_commit(self.lock_wait).await,
            held @ Some(Held::Writer(_)) => {
                self.held = held;
                self.apart(|handle| handle.command("COMMIT").map(drop)).await
            }
            _ => Ok(()),
        }
    }

    /// Gives the rows, with what [`Handle::run`] counts.
    pub async fn run(&mut self, sql: String, values: Values) -> Result<(Vec<SqlRow>, (u64, u64))> {
        fn collect(handle: &mut Handle, sql: &str, values: &Values) -> rusqlite::Result<(Vec<SqlRow>, (u64, u64))> {
            let mut rows = Vec::new();
            let keep = |row| {
                rows.push(row);
                true
            };
            let counts = handle.run(sql, values, keep)?;
            Ok((rows, counts))
        }
        tokio::task::coop::consume_budget().await;
        // A write cannot be stopped and moved. Only a plain insert is sure to be quick: the rest may scan or cascade.
        let has_no_triggers = self.turn().and_then(|turn| turn.writer.facts).is_some_and(|facts| !facts.has_triggers);
        if has_no_triggers && sql.starts_with("INSERT") {
            return Ok(collect(self.in_place(self.time_limit)?, &sql, &values)?);
        }
        let handle = self.in_place(Some(TIME_IN_PLACE))?;
        match handle
            .only_reads(&sql)
            .and_then(|only_reads| only_reads.then(|| collect(handle, &sql, &values)).transpose())
        {
            Ok(Some(found)) => Ok(found),
            Err(error) if !must_move(&error) => Err(error.into()),
            _ => self.apart(move |handle| collect(handle, &sql, &values)).await,
        }
    }

    /// Hands on each row until `each` says false, reading a little ahead.
    pub async fn stream(&mut self, sql: String, values: Values, mut each: impl FnMut(SqlRow) -> bool) -> Result<()> {
        let (sender, mut chunks) = tokio::sync::mpsc::channel(1);
        let reading = self.apart(move |handle| {
            let (mut chunk, mut bytes) = (Vec::new(), 0);
            handle.run(&sql, &values, |row| {
                bytes += row.bytes();
                chunk.push(row);
                if chunk.len() < CHUNK_ROWS && bytes < CHUNK_BYTES {
                    return true;
                }
                bytes = 0;
                sender.blocking_send(std::mem::take(&mut chunk)).is_ok()
            })?;
            _ = sender.blocking_send(chunk);
            Ok(())
        });
        let taking = async move {
            while chunks.recv().await.is_some_and(|chunk| chunk.into_iter().all(&mut each)) {}
            drop(chunks);
        };
        tokio::join!(reading, taking).0
    }

    /// Gives how many rows it changed.
    pub async fn script(&mut self, sql: &str) -> Result<u64> {
        let sql = sql.to_owned();
        self.apart(move |handle| handle.script(&sql)).await
    }
}
