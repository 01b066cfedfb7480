use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::sync::Semaphore;

use super::session::Identity;
use super::{Lease, Server, Session, within};
use crate::error::Fault;
use crate::{ConnectOptions, Dialect, Error, Result, postgres};

const FIRST_WAIT: Duration = Duration::from_secs(10);
const CONNECTION_WAIT: Duration = Duration::from_secs(5);
pub(super) const PING_WAIT: Duration = Duration::from_secs(2);
const RETRY_PAUSE: Duration = Duration::from_millis(100);
/// One that has just answered is not asked whether it is still there.
const TRUST_FOR: Duration = Duration::from_millis(500);
const MAX_IDLE: Duration = Duration::from_secs(60);
/// So that a failover or a new setting reaches us.
const MAX_AGE: Duration = Duration::from_secs(30 * 60);

pub(crate) struct Pool {
    pub server: Server,
    size: u32,
    /// A place is held until its statement has ended on the server.
    places: Arc<Semaphore>,
    /// The last to come back goes out first, so that the rest grow old and are closed.
    idle: Mutex<Vec<Pooled>>,
    /// The one that cancels statements, opened when it is first needed.
    canceller: tokio::sync::Mutex<Option<Session>>,
}

pub(super) struct Pooled {
    pub session: Session,
    pub identity: Identity,
    opened: Instant,
    returned: Instant,
}

impl Pool {
    pub async fn open(server: Server, options: &ConnectOptions) -> Result<Arc<Self>> {
        let size = options.working_connections();
        let pool = Self {
            server,
            size: size.try_into().unwrap_or(u32::MAX),
            places: Arc::new(Semaphore::new(size)),
            idle: Mutex::default(),
            canceller: Default::default(),
        };
        let first = within(FIRST_WAIT, pool.connect_first()).await.map_err(|error| {
            let cause = match error {
                sqlx::Error::Database(error) => error.message().to_owned(),
                sqlx::Error::Io(error) => format!("{error}. Check that the server is running"),
                sqlx::Error::InvalidArgument(cause) => cause,
                error => error.to_string(),
            };
            Error::Connect(format!("cannot connect to {}: {cause}", pool.server.location))
        })?;
        pool.idle().push(first);
        Ok(Arc::new(pool))
    }

    pub fn dialect(&self) -> Dialect {
        self.server.target.dialect()
    }

    async fn connect_first(&self) -> sqlx::Result<Pooled> {
        let mut session = self.server.target.connect().await?;
        postgres::connect::require_own_session(&self.server.target, &mut session).await?;
        self.prepare(session).await
    }

    async fn prepare(&self, mut session: Session) -> sqlx::Result<Pooled> {
        session.script(&self.server.on_connect).await?;
        let identity = session.identity().await?;
        Ok(Pooled { session, identity, opened: Instant::now(), returned: Instant::now() })
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Pooled>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub async fn acquire(self: &Arc<Self>) -> Result<Lease, Fault> {
        let lending = async {
            let place = self.places.clone().acquire_owned().await.map_err(|_| sqlx::Error::PoolClosed)?;
            Ok::<_, Fault>(Lease::new(self.clone(), self.take_or_connect().await?, place))
        };
        tokio::time::timeout(CONNECTION_WAIT, lending).await.map_err(|_| sqlx::Error::PoolTimedOut)?
    }

    async fn take_or_connect(&self) -> sqlx::Result<Pooled> {
        loop {
            if let Some(pooled) = self.take().await {
                return Ok(pooled);
            }
            match self.server.target.connect().await {
                Ok(session) => return self.prepare(session).await,
                // One of ours may come back, or the server may be restarting.
                Err(error) if is_passing(&error) => tokio::time::sleep(RETRY_PAUSE).await,
                Err(error) => return Err(error),
            }
        }
    }

    async fn take(&self) -> Option<Pooled> {
        let is_old = |pooled: &mut Pooled| pooled.returned.elapsed() > MAX_IDLE || pooled.opened.elapsed() > MAX_AGE;
        let old: Vec<Pooled> = self.idle().extract_if(.., is_old).collect();
        for pooled in old {
            pooled.session.close().await;
        }
        let mut pooled = self.idle().pop()?;
        if pooled.returned.elapsed() > TRUST_FOR && within(PING_WAIT, pooled.session.ping()).await.is_err() {
            // The others are older, and each would take as long to fail.
            self.idle().clear();
            return None;
        }
        Some(pooled)
    }

    pub(super) fn put_back(&self, mut pooled: Pooled) {
        pooled.session.shrink_buffers();
        pooled.returned = Instant::now();
        self.idle().push(pooled);
    }

    pub(super) async fn cancel(&self, other: &Identity) -> sqlx::Result<()> {
        let mut canceller = self.canceller.lock().await;
        if let Some(mut session) = canceller.take()
            && session.cancel(other).await.is_ok()
        {
            *canceller = Some(session);
            return Ok(());
        }
        let mut session = self.server.target.connect().await?;
        session.cancel(other).await?;
        *canceller = Some(session);
        Ok(())
    }

    /// Waits for the connections in use, and closes them all.
    pub async fn close(&self) {
        _ = self.places.acquire_many(self.size).await.inspect(|_| self.places.close());
        let idle = std::mem::take(&mut *self.idle());
        let canceller = self.canceller.lock().await.take();
        for session in idle.into_iter().map(|pooled| pooled.session).chain(canceller) {
            session.close().await;
        }
    }
}

fn is_passing(error: &sqlx::Error) -> bool {
    match error {
        sqlx::Error::Io(error) => error.kind() == std::io::ErrorKind::ConnectionRefused,
        sqlx::Error::Database(error) => {
            // MySQL's limit on one account's connections has no state of its own.
            error.is_transient_in_connect_phase() || error.message().contains("max_user_connections")
        }
        _ => false,
    }
}
