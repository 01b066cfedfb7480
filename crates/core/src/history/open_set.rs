//! Gathering several transactions into one change set.
//!
//! A set has no row of its own. Its id is that of its first entry, and each later entry has that id as its `cause_id`.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use bakehouse_access::Resource;
use sea_query::{Expr, ExprTrait, Query};

use super::TABLE;
use crate::{Office, Result};

/// The change set that an actor's writes join.
#[derive(Default)]
pub(crate) struct OpenSet {
    id: OnceLock<i64>,
    is_irreversible: AtomicBool,
    /// Whether it is worth a query to learn that a delete cannot be undone.
    pub offers_undo: bool,
    /// What permitted the handler that makes the writes.
    pub resource: OnceLock<Resource>,
}

impl OpenSet {
    pub fn offering_undo() -> Self {
        Self { offers_undo: true, ..Self::default() }
    }

    /// `None` until a write has committed.
    pub fn id(&self) -> Option<i64> {
        self.id.get().copied()
    }

    pub fn is_reversible(&self) -> bool {
        !self.is_irreversible.load(Ordering::Relaxed)
    }

    /// Takes in a transaction that has committed. `set` is where its entries are, if it has any.
    pub async fn add_committed(&self, office: &Office, set: Option<i64>, is_irreversible: bool) {
        self.is_irreversible.fetch_or(is_irreversible, Ordering::Relaxed);
        let Some(set) = set else { return };
        let first = *self.id.get_or_init(|| set);
        // Two transactions that ran side by side have each begun a set.
        if first != set
            && let Err(error) = Box::pin(merge(office, set, first)).await
        {
            tracing::warn!("one change stays in the history as two: {error}");
            self.is_irreversible.store(true, Ordering::Relaxed);
        }
    }
}

async fn merge(office: &Office, from: i64, into: i64) -> Result<()> {
    let its_entries = Expr::col("id").eq(from).or(Expr::col("cause_id").eq(from));
    let mut transaction = office.0.state.begin().await?;
    transaction.execute(Query::update().table(TABLE).value("cause_id", into).and_where(its_entries)).await?;
    Ok(transaction.commit().await?)
}
