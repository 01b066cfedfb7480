//! A connection on loan, and what is done with it when it comes back.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::OwnedSemaphorePermit;

use super::pool::{PING_WAIT, Pooled};
use super::{Pool, Session, within};
use crate::error::Fault;
use crate::{Dialect, Error, mysql};

/// How long after its time limit a server is given up on. It should have stopped the statement itself by then.
const GRACE: Duration = Duration::from_secs(2);
/// Most abandoned statements end this soon by themselves, and their connections are kept.
const BEFORE_CANCELLING: Duration = Duration::from_millis(50);
/// A cancel that arrives before its statement has begun does nothing, so it is repeated.
const BETWEEN_CANCELS: Duration = Duration::from_millis(500);
const MAX_CANCELS: usize = 6;
/// A server goes on counting a connection for a moment after it is closed.
const AFTER_CLOSING: Duration = Duration::from_millis(20);

pub(crate) struct Lease {
    pool: Arc<Pool>,
    /// Taken only on drop.
    held: Option<(Pooled, OwnedSemaphorePermit)>,
    state: State,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct State {
    is_running: bool,
    is_in_transaction: bool,
    needs_reset: bool,
    must_close: bool,
}

impl Lease {
    pub(super) fn new(pool: Arc<Pool>, pooled: Pooled, place: OwnedSemaphorePermit) -> Self {
        Self { pool, held: Some((pooled, place)), state: State::default() }
    }

    pub fn dialect(&self) -> Dialect {
        self.pool.dialect()
    }

    pub fn is_in_transaction(&self) -> bool {
        self.state.is_in_transaction
    }

    /// Closes it afterwards, with its settings.
    pub fn close_on_drop(&mut self) {
        self.state.must_close = true;
    }

    /// For when it may hold a setting or a lock that the next borrower must not get.
    pub fn reset_on_drop(&mut self) {
        self.state.needs_reset = true;
    }

    /// The session, for one statement. It counts as running until [`Statement::finish`] has its answer.
    pub fn statement(&mut self) -> Result<(&mut Session, Statement<'_>), Fault> {
        let (pooled, _) = self.held.as_mut().ok_or(sqlx::Error::PoolClosed)?;
        self.state.is_running = true;
        Ok((&mut pooled.session, Statement(&mut self.state)))
    }

    async fn command(&mut self, sql: &str, limit: Option<Duration>) -> Result<(), Fault> {
        let (session, statement) = self.statement()?;
        statement.finish(limit, session.script(sql)).await.map(drop)
    }

    pub async fn begin(&mut self, limit: Option<Duration>) -> Result<(), Fault> {
        self.state.is_in_transaction = true;
        match self.dialect() {
            Dialect::MySql => self.command(&format!("{}; BEGIN", mysql::idle_limit(limit)), limit).await,
            _ => self.command("BEGIN", limit).await,
        }
    }

    /// Outside a transaction there is nothing to do.
    pub async fn commit(mut self, limit: Option<Duration>) -> Result<(), Fault> {
        if !self.state.is_in_transaction {
            return Ok(());
        }
        let sql = match self.dialect() {
            Dialect::MySql => format!("COMMIT; {}; {}", mysql::UNLOCK, mysql::idle_limit(None)),
            _ => "COMMIT".to_owned(),
        };
        self.command(&sql, limit).await.map_err(|fault| match fault {
            Fault::Known(Error::TooSlow) | Fault::Server(sqlx::Error::Io(_)) => Error::CommitUnanswered.into(),
            fault => fault,
        })?;
        self.state.is_in_transaction = false;
        Ok(())
    }
}

pub(crate) struct Statement<'a>(&'a mut State);

impl Statement<'_> {
    pub async fn finish<T>(
        self,
        limit: Option<Duration>,
        work: impl Future<Output = sqlx::Result<T>>,
    ) -> Result<T, Fault> {
        let outcome = match limit {
            Some(limit) => tokio::time::timeout(limit + GRACE, work).await.map_err(|_| Error::TooSlow)?,
            None => work.await,
        };
        self.0.is_running = false;
        // The reset also shows whether the connection has outlived the failure.
        self.0.needs_reset |= outcome.is_err();
        Ok(outcome?)
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let Some((pooled, place)) = self.held.take() else { return };
        if self.state == State::default() {
            self.pool.put_back(pooled);
        } else if let Ok(runtime) = tokio::runtime::Handle::try_current() {
            let cleaning = clean_up(self.pool.clone(), pooled, self.state);
            runtime.spawn(async move {
                cleaning.await;
                drop(place);
            });
        }
    }
}

async fn clean_up(pool: Arc<Pool>, mut pooled: Pooled, state: State) {
    let is_sound = !state.is_running || end_statement(&pool, &mut pooled).await;
    if is_sound && !state.must_close {
        let rollback = if state.is_in_transaction { "ROLLBACK; " } else { "" };
        let reset = format!("{rollback}{}", pool.server.on_release);
        if within(PING_WAIT, pooled.session.script(&reset)).await.is_ok() {
            return pool.put_back(pooled);
        }
    }
    pooled.session.close().await;
    tokio::time::sleep(AFTER_CLOSING).await;
}

/// Gives whether the connection can be used again. After a cancel it cannot, since that might hit the next statement.
async fn end_statement(pool: &Pool, pooled: &mut Pooled) -> bool {
    let mut ending = std::pin::pin!(pooled.session.ping());
    if let Ok(outcome) = tokio::time::timeout(BEFORE_CANCELLING, &mut ending).await {
        return outcome.is_ok();
    }
    for _ in 0..MAX_CANCELS {
        let is_sent = within(PING_WAIT, pool.cancel(&pooled.identity)).await.is_ok();
        if !is_sent || tokio::time::timeout(BETWEEN_CANCELS, &mut ending).await.is_ok() {
            break;
        }
    }
    false
}
