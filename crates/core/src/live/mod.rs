//! Telling open pages what has happened, in this process or any other on the database.
//!
//! An event is a row, written in the transaction of its cause. While anyone listens, one task reads the new rows.

mod listener;
mod sign_ins;

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use bakehouse_db::{Connection, StateDb};
pub use listener::{Heard, Listener, Watch};
use sea_query::{Expr, ExprTrait, Order, Query};
use serde::{Deserialize, Serialize};
use tokio::sync::{Notify, broadcast};

use crate::{Error, Notice, Result};

const TABLE: &str = "bh_events";
const POLL: Duration = Duration::from_millis(250);
const KEPT: i64 = 10_000;
const BATCH: usize = 500;
/// On PostgreSQL a lower id can commit after a higher one. A missing id is looked for this long.
const GAP_TIME: Duration = Duration::from_secs(60);
const MAX_LISTENERS_PER_USER: usize = 50;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Event {
    /// With the id of a new notification, unless one was only read or deleted.
    Inbox {
        user: i64,
        new: Option<i64>,
    },
    Broadcast {
        user: i64,
        notice: Box<Notice>,
    },
    /// `fields` are those that an edit changed.
    Record {
        entity: String,
        key: Vec<String>,
        action: String,
        by: Option<i64>,
        fields: Vec<String>,
    },
    Tasks,
}

pub(crate) struct Bus {
    state: StateDb,
    sign_ins: Arc<sign_ins::SignIns>,
    wake: Notify,
    sender: broadcast::Sender<Arc<Event>>,
    is_reading: tokio::sync::Mutex<bool>,
    listeners: Mutex<HashMap<i64, usize>>,
}

impl Bus {
    pub fn new(state: StateDb) -> Arc<Self> {
        let sender = broadcast::Sender::new(1024);
        Arc::new(Self {
            state,
            sign_ins: Arc::default(),
            wake: Notify::new(),
            sender,
            is_reading: false.into(),
            listeners: Mutex::default(),
        })
    }

    pub async fn publish(self: &Arc<Self>, transaction: &mut Connection, event: &Event) -> Result<()> {
        let body = serde_json::to_string(event).map_err(|error| Error::Internal(error.to_string()))?;
        let id = transaction
            .insert_returning_id(Query::insert().into_table(TABLE).columns(["body"]).values_panic([body.into()]))
            .await?;
        if id % 1000 == 0 {
            transaction.execute(Query::delete().from_table(TABLE).and_where(Expr::col("id").lt(id - KEPT))).await?;
        }
        let bus = self.clone();
        transaction.after_commit(async move { bus.wake.notify_one() });
        Ok(())
    }

    fn listeners(&self) -> MutexGuard<'_, HashMap<i64, usize>> {
        self.listeners.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn listener_count(&self) -> usize {
        self.sender.receiver_count()
    }

    /// Gives every event that is written from now on.
    async fn subscribe(self: &Arc<Self>, user: i64) -> Result<Subscription> {
        let mut is_reading = self.is_reading.lock().await;
        if self.listeners().get(&user).is_some_and(|count| *count >= MAX_LISTENERS_PER_USER) {
            let detail = format!("A user can have {MAX_LISTENERS_PER_USER} live connections at once.");
            return Err(Error::Throttled { detail, seconds: 30 });
        }
        let receiver = self.sender.subscribe();
        if !*is_reading {
            let mut newest = Query::select();
            newest.column("id").from(TABLE).order_by("id", Order::Desc).limit(BATCH as u64);
            let rows = self.state.acquire().await?.fetch_all(&newest).await?;
            let ids: Vec<i64> = rows.iter().rev().map(|row| row.get(0)).collect::<Result<_, _>>()?;
            let mut place = Place { last: ids.first().copied().unwrap_or(0), gaps: BTreeMap::new() };
            ids.into_iter().for_each(|id| place.pass(id));
            tokio::spawn(self.clone().read(place));
            *is_reading = true;
        }
        *self.listeners().entry(user).or_default() += 1;
        Ok(Subscription { bus: self.clone(), user, receiver })
    }

    async fn read(self: Arc<Self>, mut place: Place) {
        loop {
            // A failure is passing, and the rows wait.
            if !self.read_batch(&mut place).await.is_ok_and(|count| count == BATCH) {
                _ = tokio::time::timeout(POLL, self.wake.notified()).await;
            }
            let mut is_reading = self.is_reading.lock().await;
            if self.sender.receiver_count() == 0 {
                *is_reading = false;
                return;
            }
        }
    }

    async fn read_batch(&self, place: &mut Place) -> Result<usize> {
        place.gaps.retain(|_, since| since.elapsed() < GAP_TIME);
        let unseen = Expr::col("id").gt(place.last);
        let unseen =
            if place.gaps.is_empty() { unseen } else { unseen.or(Expr::col("id").is_in(place.gaps.keys().copied())) };
        let mut select = Query::select();
        select.columns(["id", "body"]).from(TABLE).and_where(unseen).order_by("id", Order::Asc).limit(BATCH as u64);
        let rows = self.state.acquire().await?.fetch_all(&select).await?;
        for row in &rows {
            place.pass(row.get(0)?);
            // A newer version on another node may write kinds that this one does not know.
            if let Ok(event) = serde_json::from_str(&row.get::<String>(1)?) {
                _ = self.sender.send(Arc::new(event));
            }
        }
        Ok(rows.len())
    }
}

/// How far the table has been read.
struct Place {
    last: i64,
    gaps: BTreeMap<i64, Instant>,
}

impl Place {
    fn pass(&mut self, id: i64) {
        self.gaps.remove(&id);
        self.gaps.extend((self.last + 1..id).rev().take(BATCH).map(|missing| (missing, Instant::now())));
        while self.gaps.len() > BATCH {
            self.gaps.pop_first();
        }
        self.last = Ord::max(self.last, id);
    }
}

struct Subscription {
    bus: Arc<Bus>,
    user: i64,
    receiver: broadcast::Receiver<Arc<Event>>,
}

impl Drop for Subscription {
    fn drop(&mut self) {
        self.bus.listeners().retain(|user, count| {
            *count -= usize::from(*user == self.user);
            *count > 0
        });
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_id_that_commits_late_is_still_looked_for() {
        let mut place = super::Place { last: 1, gaps: Default::default() };
        [2, 5, 3].into_iter().for_each(|id| place.pass(id));
        assert_eq!((place.last, Vec::from_iter(place.gaps.into_keys())), (5, vec![4]));
    }
}
