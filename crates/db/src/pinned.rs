//! A whole [`Database`] inside one transaction, so that ordinary code can run as a part of it.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Mutex;

use crate::connection::Link;
use crate::{Connection, Error, Result};

const TURN_WAIT: Duration = Duration::from_secs(30);

pub(crate) struct Pinned {
    pub connection: Connection,
    /// Whether a savepoint has been neither released nor undone.
    pub in_savepoint: bool,
    /// SQLite's turn to write.
    pub _turn: Option<crate::sqlite::Exclusion>,
}

/// The one connection, in a savepoint when it is for writing.
pub(crate) async fn lend(pinned: &Arc<Mutex<Pinned>>, writes: bool) -> Result<Connection> {
    let turn = tokio::time::timeout(TURN_WAIT, pinned.clone().lock_owned()).await;
    let mut pinned = turn.map_err(|_| Error::Unavailable("the migration's one connection is in use".into()))?;
    // A transaction that was dropped could not roll itself back.
    if std::mem::replace(&mut pinned.in_savepoint, writes) {
        pinned.connection.execute_script("ROLLBACK TO bh_write; RELEASE SAVEPOINT bh_write").await?;
    }
    if writes {
        pinned.connection.execute_script("SAVEPOINT bh_write").await?;
    }
    Ok(Connection::new(Link::Pinned(pinned), None))
}
