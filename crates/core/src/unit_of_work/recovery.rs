//! Resolving the pending writes that a crash or an outage left.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use bakehouse_db::TransactionFate;
use tokio::sync::{OwnedRwLockReadGuard, RwLock};

use super::{evidence, pending};
use crate::{Office, Result};

/// A live node confirms its own writes well within this.
const PATIENCE: Duration = Duration::from_secs(2);

/// The commits of this process that have not finished.
#[derive(Default)]
pub(crate) struct OwnWrites {
    /// What is known of each pending write. That is surer than anything that the rows can say.
    fates: Mutex<HashMap<i64, TransactionFate>>,
    unfinished: Arc<RwLock<()>>,
}

impl OwnWrites {
    fn fates(&self) -> MutexGuard<'_, HashMap<i64, TransactionFate>> {
        self.fates.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn note(&self, token: i64, fate: TransactionFate) {
        self.fates().insert(token, fate);
    }

    pub(super) fn forget(&self, token: i64) {
        self.fates().remove(&token);
    }

    /// To be held until a commit's hooks have ended.
    pub(super) fn start(&self) -> Option<OwnedRwLockReadGuard<()>> {
        self.unfinished.clone().try_read_owned().ok()
    }
}

impl Office {
    /// Waits for the hooks that have outlasted their requests.
    #[doc(hidden)]
    pub async fn finish_hooks(&self) {
        drop(self.0.own_writes.unfinished.write().await);
    }

    /// Resolves the pending writes that are at least this old, and whose transactions are over.
    pub(crate) async fn recover_writes(&self, age: Duration) -> Result<()> {
        let before = bakehouse_jobs::now() - age.as_millis() as i64;
        let writes = pending::list(&mut self.0.state.acquire().await?, before).await?;
        for write in writes {
            let known = self.0.own_writes.fates().get(&write.token).copied();
            let mut fate = match known {
                Some(fate) => fate,
                None => self.0.data.fate_of(&write.mark).await?,
            };
            if fate == TransactionFate::Ended {
                fate = evidence::weigh(self, &write.evidence, write.token, write.first_entry).await?;
            }
            if fate != TransactionFate::Running {
                pending::resolve(self, write.token, fate).await?;
            }
        }
        Ok(())
    }
}

/// For as long as the installation is open in this process, since another node may die at any time.
pub(crate) fn keep_recovering(office: &Office) {
    let shared = Arc::downgrade(&office.0);
    tokio::spawn(async move {
        loop {
            tokio::time::sleep(PATIENCE).await;
            let Some(office) = shared.upgrade().map(Office) else { return };
            // A failure is passing, and the rows wait.
            _ = office.recover_writes(PATIENCE).await;
        }
    });
}
