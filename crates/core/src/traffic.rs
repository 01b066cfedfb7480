//! How much this process takes on at once. Past a limit it refuses, since waiting would only pile up work.

use std::sync::atomic::{AtomicBool, Ordering};

use tokio::sync::{Semaphore, SemaphorePermit};

use crate::{Error, Office, Result};

/// For the bodies of all requests together. An upload goes to a file.
const BODY_BYTES: usize = 64 * 1024 * 1024;

pub struct Traffic {
    pub(crate) requests: Semaphore,
    bodies: Semaphore,
    is_stopping: AtomicBool,
}

/// The memory that one body has been granted, until this is dropped.
pub struct BodyRoom<'a>(&'a Semaphore, Option<SemaphorePermit<'a>>);

fn too_busy<E>(_: E) -> Error {
    Error::Unavailable("The server is too busy. Try again in a moment.".into())
}

impl Traffic {
    pub(crate) fn new(max_requests: usize) -> Self {
        Self { requests: Semaphore::new(max_requests), bodies: Semaphore::new(BODY_BYTES), is_stopping: false.into() }
    }

    /// A place among the requests that are being worked on. One that waits for its client must not hold it.
    pub fn admit(&self) -> Result<SemaphorePermit<'_>> {
        self.requests.try_acquire().map_err(too_busy)
    }

    pub fn body_room(&self) -> BodyRoom<'_> {
        BodyRoom(&self.bodies, None)
    }

    pub fn begin_stopping(&self) {
        self.is_stopping.store(true, Ordering::Relaxed);
    }
}

impl BodyRoom<'_> {
    pub fn give_back(&mut self) {
        self.1 = None;
    }

    pub fn grow(&mut self, bytes: usize) -> Result<()> {
        let more = self.0.try_acquire_many(bytes.try_into().map_err(too_busy)?).map_err(too_busy)?;
        match &mut self.1 {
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

    /// Whether the database answers, and the server has not been told to stop.
    pub async fn is_ready(&self) -> bool {
        let ask = async { crate::access::version(&mut self.0.database.acquire().await.ok()?).await.ok() };
        let answer = tokio::time::timeout(std::time::Duration::from_secs(2), ask);
        !self.traffic().is_stopping.load(Ordering::Relaxed) && answer.await.is_ok_and(|version| version.is_some())
    }

    /// Gives up on a request's work after `server.request_timeout`. What that has not committed is rolled back.
    pub async fn in_time<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        tokio::time::timeout(self.config().serving.request_timeout, work).await.unwrap_or_else(|_| {
            tracing::warn!("the request took longer than server.request_timeout");
            Err(Error::Unavailable("This took too long, and was stopped.".into()))
        })
    }
}
