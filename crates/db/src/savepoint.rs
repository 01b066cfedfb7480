//! For transactions that write many rows, and may have to take some of them back.

use crate::{Connection, Dialect, Result};

/// With how much work was waiting for the commit.
#[must_use]
pub struct Savepoint(usize);

impl Connection {
    /// Readies a transaction for many rows. A rehearsal is one that will not be committed.
    pub async fn expect_many_writes(&mut self, is_rehearsal: bool) -> Result<()> {
        self.is_rehearsal = is_rehearsal;
        self.limit_time(None).await?;
        match self.dialect() {
            // Outside WAL mode, readers are shut out from the moment that changed pages leave memory. This is 64 MB.
            Dialect::Sqlite => self.execute_script("PRAGMA cache_spill = -65536").await,
            Dialect::Postgres | Dialect::MySql => Ok(()),
        }
    }

    pub async fn savepoint(&mut self) -> Result<Savepoint> {
        self.execute_script("SAVEPOINT bh_step").await?;
        Ok(Savepoint(self.waiting_work().len()))
    }

    /// Keeps what was done since, or undoes it along with what it left for after the commit.
    pub async fn settle(&mut self, savepoint: Savepoint, is_kept: bool) -> Result<()> {
        if is_kept {
            return self.execute_script("RELEASE SAVEPOINT bh_step").await;
        }
        self.waiting_work().truncate(savepoint.0);
        self.execute_script("ROLLBACK TO bh_step; RELEASE SAVEPOINT bh_step").await
    }
}
