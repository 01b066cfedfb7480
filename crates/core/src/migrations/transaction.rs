//! A change to the user's tables, with what it means for the state.

use bakehouse_db::Databases;
use bakehouse_db::structure::Alteration;

use crate::Result;

pub(crate) struct MigrationTransaction {
    pub alteration: Alteration,
    outside: Databases,
    /// Begun when it is first needed, since a state in a SQLite file takes no other write meanwhile.
    inside: Option<Databases>,
}

impl MigrationTransaction {
    /// The ledger is made first, if this is the first migration here.
    pub async fn begin(databases: &Databases) -> bakehouse_db::Result<Self> {
        super::create_ledger(databases).await?;
        Ok(Self { alteration: databases.data.database().alter().await?, outside: databases.clone(), inside: None })
    }

    /// Both databases, as this transaction has them.
    pub async fn databases(&mut self) -> Result<Databases> {
        if let Some(inside) = &self.inside {
            return Ok(inside.clone());
        }
        Ok(self.inside.insert(self.outside.within(self.alteration.database()).await?).clone())
    }

    /// The tables first. If the state then fails, a rename is held, and a plugin is installed again at the next start.
    pub async fn commit(&self) -> bakehouse_db::Result<()> {
        self.alteration.commit().await?;
        let Some(inside) = &self.inside else { return Ok(()) };
        if let Err(error) = inside.commit_state().await {
            tracing::error!("the migration has run, and its changes to the state were lost: {error}");
        }
        Ok(())
    }

    pub async fn abandon(self) {
        self.alteration.abandon().await;
    }
}
