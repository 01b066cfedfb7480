//! How much this process takes on at once. Past a limit it refuses, since waiting would only pile up work.

use std::sync::atomic::{AtomicBool, Ordering};

use bakehouse_db::StatePlace;
use sea_query::{Expr, Query};
use tokio::sync::{Semaphore, SemaphorePermit};

use crate::{Error, Office, Result};

/// For the bodies of all requests together. An upload goes to a file.
const BODY_BYTES: usize = 64 * 1024 * 1024;
/// The same for those who are not signed in, who must not be able to use up the rest.
const STRANGERS_BODY_BYTES: usize = 8 * 1024 * 1024;
/// This much of each body is always granted. It is enough for a sign-in, and less than the head may take.
const FREE_BYTES: usize = 16 * 1024;

pub struct Traffic {
    pub(crate) requests: Semaphore,
    bodies: Semaphore,
    strangers_bodies: Semaphore,
    is_stopping: AtomicBool,
}

/// The memory that one body has been granted, until this is dropped.
pub struct BodyRoom<'a> {
    budget: &'a Semaphore,
    granted: Option<SemaphorePermit<'a>>,
    free: usize,
}

fn too_busy<E>(_: E) -> Error {
    Error::Unavailable("The server is too busy. Try again in a moment.".into())
}

impl Traffic {
    pub(crate) fn new(max_requests: usize) -> Self {
        Self {
            requests: Semaphore::new(max_requests),
            bodies: Semaphore::new(BODY_BYTES),
            strangers_bodies: Semaphore::new(STRANGERS_BODY_BYTES),
            is_stopping: false.into(),
        }
    }

    /// A place among the requests that are being worked on. One that waits for its client must not hold it.
    pub fn admit(&self) -> Result<SemaphorePermit<'_>> {
        self.requests.try_acquire().map_err(too_busy)
    }

    pub fn body_room(&self) -> BodyRoom<'_> {
        BodyRoom { budget: &self.bodies, granted: None, free: FREE_BYTES }
    }

    /// For a request that comes from nobody who is signed in.
    #[doc(hidden)]
    pub fn strangers_body_room(&self) -> BodyRoom<'_> {
        BodyRoom { budget: &self.strangers_bodies, ..self.body_room() }
    }

    pub fn begin_stopping(&self) {
        self.is_stopping.store(true, Ordering::Relaxed);
    }
}

impl BodyRoom<'_> {
    pub fn give_back(&mut self) {
        self.granted = None;
    }

    pub fn grow(&mut self, bytes: usize) -> Result<()> {
        let free = bytes.min(self.free);
        self.free -= free;
        let more = self.budget.try_acquire_many((bytes - free).try_into().map_err(too_busy)?).map_err(too_busy)?;
        match &mut self.granted {
            Some(granted) => granted.merge(more),
            none => *none = Some(more),
        }
        Ok(())
    }
}

impl Office {
    pub fn traffic(&self) -> &Traffic {
        &self.0.traffic
    }

    /// Whether both databases answer, and the server has not been told to stop.
    pub async fn is_ready(&self) -> bool {
        let ask = async {
            if self.0.state.place() == StatePlace::OwnDatabase {
                let mut data = self.0.data.database().acquire().await.ok()?;
                data.fetch_all(Query::select().expr(Expr::cust("1"))).await.ok()?;
            }
            crate::access::version(&mut self.0.state.acquire().await.ok()?).await.ok()
        };
        let answer = tokio::time::timeout(std::time::Duration::from_secs(2), ask);
        !self.traffic().is_stopping.load(Ordering::Relaxed) && answer.await.is_ok_and(|version| version.is_some())
    }
}
