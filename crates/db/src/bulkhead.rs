//! Shares of the connections, so that requests for one locked or slow table cannot take them all.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::{Database, Dialect, Error, Result, StatePlace};

const LONGEST_WAIT: Duration = Duration::from_secs(5);

pub(crate) struct Bulkheads {
    /// For all records together. The rest are for sign-ins, the schema and readiness. SQLite locks no single table.
    records: Option<Arc<Semaphore>>,
    per_table: usize,
    tables: Mutex<HashMap<String, Arc<Semaphore>>>,
}

/// A place in the shares, until it is dropped.
#[derive(Default)]
pub(crate) struct Passage {
    _table: Option<OwnedSemaphorePermit>,
    _records: Option<OwnedSemaphorePermit>,
}

impl Bulkheads {
    pub fn new(database: &Database, state: StatePlace) -> Self {
        let working = database.options().working_connections();
        let reserved = if state == StatePlace::OwnDatabase { 1 } else { working.div_ceil(8) };
        let records = working - reserved;
        Self {
            records: (database.dialect() != Dialect::Sqlite).then(|| Arc::new(Semaphore::new(records))),
            per_table: records.div_ceil(3),
            tables: Mutex::default(),
        }
    }

    fn share_of(&self, table: &str) -> Arc<Semaphore> {
        let mut tables = self.tables.lock().unwrap_or_else(PoisonError::into_inner);
        tables.entry(table.to_owned()).or_insert_with(|| Arc::new(Semaphore::new(self.per_table))).clone()
    }

    pub async fn enter(&self, table: Option<&str>) -> Result<Passage> {
        let Some(records) = &self.records else { return Ok(Passage::default()) };
        let entering = async {
            let mut passage = Passage::default();
            if let Some(table) = table {
                passage._table = self.share_of(table).acquire_owned().await.ok();
            }
            passage._records = records.clone().acquire_owned().await.ok();
            passage
        };
        let busy = || Error::Unavailable(format!("too many requests are waiting for {}", table.unwrap_or("records")));
        Box::pin(tokio::time::timeout(LONGEST_WAIT, entering)).await.map_err(|_| busy())
    }
}
