//! Whether each listener is still signed in, asked of the database for all of them at once.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use bakehouse_auth::{Auth, SessionId, SignedIn};

use crate::Result;

const TRUST_FOR: Duration = Duration::from_millis(500);

#[derive(Default)]
pub(crate) struct SignIns {
    /// With how many listeners have each.
    watched: Mutex<HashMap<String, (SessionId, usize)>>,
    last_answer: tokio::sync::Mutex<Option<Answer>>,
}

struct Answer {
    answered_at: Instant,
    /// For each that was asked about.
    sessions: HashMap<String, Option<SignedIn>>,
}

/// One listener's sign-in, which is asked about until this is dropped.
pub(super) struct WatchedSignIn {
    all: Arc<SignIns>,
    first: SignedIn,
}

impl SignIns {
    fn watched(&self) -> MutexGuard<'_, HashMap<String, (SessionId, usize)>> {
        self.watched.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn watch(self: &Arc<Self>, first: &SignedIn) -> WatchedSignIn {
        let id = &first.id;
        self.watched().entry(id.as_str().to_owned()).or_insert_with(|| (id.clone(), 0)).1 += 1;
        WatchedSignIn { all: self.clone(), first: first.clone() }
    }

    async fn ask(&self, auth: &Auth) -> Result<Answer> {
        let ids: Vec<SessionId> = self.watched().values().map(|(id, _)| id.clone()).collect();
        let mut sessions: HashMap<_, _> = ids.iter().map(|id| (id.as_str().to_owned(), None)).collect();
        for signed_in in auth.of_sessions(&ids).await? {
            sessions.insert(signed_in.id.as_str().to_owned(), Some(signed_in));
        }
        Ok(Answer { answered_at: Instant::now(), sessions })
    }
}

impl WatchedSignIn {
    /// As of half a second ago, or later.
    pub async fn recently(&self, auth: &Auth) -> Result<Option<SignedIn>> {
        let mut last = self.all.last_answer.lock().await;
        let known = last.as_ref().filter(|answer| answer.answered_at.elapsed() < TRUST_FOR);
        match known.map(|answer| answer.sessions.get(self.first.id.as_str())) {
            Some(Some(signed_in)) => return Ok(signed_in.clone()),
            // It has begun to listen since, and was signed in then.
            Some(None) => return Ok(Some(self.first.clone())),
            None => {}
        }
        let answer = last.insert(self.all.ask(auth).await?);
        Ok(answer.sessions.get(self.first.id.as_str()).cloned().flatten())
    }
}

impl Drop for WatchedSignIn {
    fn drop(&mut self) {
        let mut watched = self.all.watched();
        let Some((_, count)) = watched.get_mut(self.first.id.as_str()) else { return };
        *count -= 1;
        if *count == 0 {
            watched.remove(self.first.id.as_str());
        }
    }
}
