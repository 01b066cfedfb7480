//! One-time keys, which make a request that is sent twice act once, on any node.
//!
//! A request claims its key, acts, and stores its answer. An answer can hold a token, so it is encrypted with a
//! secret that comes from the key, and the key itself is never stored.

mod store;

use std::time::Duration;

use bakehouse_db::StateDb;
use bakehouse_jobs::now;
use store::Row;
pub(crate) use store::{migration, prune};
use tokio::sync::watch;

use crate::{Error, Office, Result, deadline};

pub const MAX_KEY_LENGTH: usize = 255;
/// How long an answer is kept.
pub const LIFETIME: Duration = Duration::from_hours(24);
/// For an answer that signs someone in, since whoever repeats its request need not be signed in.
pub const SIGN_IN_LIFETIME: Duration = Duration::from_mins(2);
const MAX_ANSWER_BYTES: usize = 8 * 1024 * 1024;
const FIRST_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);

tokio::task_local! {
    /// Closes when the request's claim ends.
    static CLAIM: watch::Receiver<()>;
}

/// Starts long work apart from the present request, once that has stored its answer.
///
/// SQLite has one writer, so the answer would otherwise wait for the work to end.
pub(crate) fn spawn_after_answer(work: impl Future<Output = ()> + Send + 'static) {
    let claim = CLAIM.try_with(Clone::clone).ok();
    tokio::spawn(async move {
        if let Some(mut claim) = claim {
            _ = claim.changed().await;
        }
        work.await;
    });
}

/// One request under one key.
pub struct KeyedRequest {
    state: StateDb,
    /// A request that runs for longer than this may have died with its node.
    time_limit: Duration,
    id: String,
    secret: [u8; 32],
    fingerprint: String,
}

/// What a request finds under its key.
pub enum Attempt {
    First(Claim),
    /// An earlier request has answered.
    Answered(Earlier, Vec<u8>),
    /// An earlier request has given no answer in its time.
    Unfinished(Earlier),
}

pub struct Earlier {
    request: KeyedRequest,
    row: Row,
}

/// The right to act. It ends with [`Claim::keep`] or [`Claim::release`].
pub struct Claim {
    request: KeyedRequest,
    started_at: i64,
    /// What stands again if this request does nothing.
    replaced: Option<Row>,
    /// Nothing is sent. Dropping it wakes those who wait.
    open: watch::Sender<()>,
}

/// The key in an `Idempotency-Key` header, which may be in quotes.
pub fn parse_key(header: &str) -> Result<&str> {
    let key = header.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(header);
    if (1..=MAX_KEY_LENGTH).contains(&key.len()) {
        return Ok(key);
    }
    Err(Error::BadRequest(format!("The Idempotency-Key must be 1 to {MAX_KEY_LENGTH} ASCII characters.")))
}

pub fn key_reused() -> Error {
    Error::invalid("This Idempotency-Key was used for a different request. Use a new key for each request.")
}

pub fn unfinished() -> Error {
    Error::Conflict(
        "This was sent before, and is still running or was cut off. Look whether the change is there before you try again."
            .into(),
    )
}

fn hash(mut hasher: blake3::Hasher, parts: &[&[u8]]) -> blake3::Hash {
    for part in parts {
        hasher.update(&(part.len() as u64).to_le_bytes()).update(part);
    }
    hasher.finalize()
}

fn milliseconds(time: Duration) -> i64 {
    time.as_millis().try_into().unwrap_or(i64::MAX)
}

impl KeyedRequest {
    /// `key` is the key along with whose it is, and `content` is all that the request says.
    pub fn new(office: &Office, key: &[&[u8]], content: &[&[u8]]) -> Self {
        let secret: [u8; 32] = hash(blake3::Hasher::new_derive_key("Bakehouse one-time key"), key).into();
        let keyed = |parts: &[&[u8]]| hash(blake3::Hasher::new_keyed(&secret), parts).to_string();
        Self {
            state: office.0.state.clone(),
            time_limit: office.config().serving.request_timeout + deadline::GRACE,
            id: keyed(&[]),
            fingerprint: keyed(content),
            secret: blake3::derive_key("Bakehouse stored answer", &secret),
        }
    }

    /// Claims the key. While an earlier request under it is running, this waits.
    pub async fn attempt(self) -> Result<Attempt> {
        let mut pause = FIRST_PAUSE;
        loop {
            let found = store::find(&self.state, &self.id).await?;
            match found {
                None => {
                    let row = self.running(now());
                    if store::insert(&self.state, &self.id, &row).await? {
                        return Ok(Attempt::First(Claim::new(self, row.started_at, None)));
                    }
                }
                Some(row) if row.expires_at < now() => store::delete(&self.state, &self.id, row.started_at).await?,
                Some(row) if row.is_running && now() - row.started_at < milliseconds(self.time_limit) => {
                    tokio::time::sleep(pause).await;
                    pause = (pause * 2).min(LONGEST_PAUSE);
                }
                Some(row) => {
                    let sealed = row.answer.clone();
                    let answer = sealed.and_then(|sealed| bakehouse_auth::unseal(&self.secret, &self.id, sealed));
                    let earlier = Earlier { request: self, row };
                    return Ok(match answer {
                        Some(answer) => Attempt::Answered(earlier, answer),
                        None => Attempt::Unfinished(earlier),
                    });
                }
            }
        }
    }

    fn running(&self, started_at: i64) -> Row {
        Row {
            fingerprint: self.fingerprint.clone(),
            is_running: true,
            answer: None,
            started_at,
            expires_at: started_at + milliseconds(LIFETIME),
        }
    }
}

impl Earlier {
    /// Whether it said the same as the present request.
    pub fn is_same(&self) -> bool {
        self.row.fingerprint == self.request.fingerprint
    }

    /// Claims the key for the present request after all.
    pub async fn replace(self) -> Result<Claim> {
        let Self { request, row: replaced } = self;
        let row = request.running(now().max(replaced.started_at + 1));
        if !store::replace(&request.state, &request.id, replaced.started_at, &row).await? {
            return Err(unfinished());
        }
        Ok(Claim::new(request, row.started_at, Some(replaced)))
    }
}

impl Claim {
    fn new(request: KeyedRequest, started_at: i64, replaced: Option<Row>) -> Self {
        Self { request, started_at, replaced, open: watch::Sender::new(()) }
    }

    /// Does the request's work. Also gives whether that began to commit a record.
    pub async fn run<T>(&self, work: impl Future<Output = T>) -> (T, bool) {
        CLAIM.scope(self.open.subscribe(), deadline::noting_commits(work)).await
    }

    /// Whether an answer is kept: a success, or a failure that may have changed something.
    pub fn is_final(status: u16, has_committed: bool) -> bool {
        status < 400 || (status >= 500 && has_committed)
    }

    /// Stores the answer. If that fails, or it is too large, a repeat is told that the request is unfinished.
    pub async fn keep(self, answer: &[u8], lifetime: Duration) {
        let Self { request, started_at, open: _open, .. } = self;
        let sealed =
            (answer.len() <= MAX_ANSWER_BYTES).then(|| bakehouse_auth::seal(&request.secret, &request.id, answer));
        let row = Row {
            is_running: false,
            answer: sealed.and_then(Result::ok),
            expires_at: now() + milliseconds(lifetime),
            ..request.running(started_at)
        };
        if let Err(error) = store::replace(&request.state, &request.id, started_at, &row).await {
            tracing::warn!("the answer to a request with a one-time key was not stored: {error}");
        }
    }

    /// Frees the key, since the request changed nothing.
    pub async fn release(self) {
        let KeyedRequest { state, id, .. } = &self.request;
        let released = match &self.replaced {
            Some(row) => store::replace(state, id, self.started_at, row).await.map(drop),
            None => store::delete(state, id, self.started_at).await,
        };
        if let Err(error) = released {
            tracing::warn!("a one-time key was not freed: {error}");
        }
    }
}
