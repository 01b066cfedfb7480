//! Reading what requests are answered from: the schema, the plugins, the holds and the permissions.

use std::sync::Arc;

use bakehouse_db::{DataConnection, DataDb, Schema, StateDb};

use crate::access::{self, Snapshot};
use crate::catalog::Catalog;
use crate::holds::{Declarations, Restrictions, SchemaRecord, shapes};
use crate::plugins::Installed;
use crate::{Config, Extension, Result};

pub(crate) struct Loader<'a> {
    pub config: &'a Config,
    pub extensions: &'a [Extension],
    pub data: &'a DataDb,
    pub state: &'a StateDb,
}

/// A catalog, and the record of its schema when that has yet to be saved.
pub(crate) struct Loaded {
    pub catalog: Arc<Catalog>,
    unsaved: Option<SchemaRecord>,
}

impl Loader<'_> {
    /// `known` is kept if nothing that it was built from has changed. The state's tables need not exist.
    pub async fn catalog(
        &self,
        connection: &mut DataConnection,
        installed: Installed,
        known: Option<&Arc<Catalog>>,
    ) -> Result<Loaded> {
        let stored = SchemaRecord::load(&mut *connection.state().await?).await?;
        let rulebook = access::stored_rulebook(&mut *connection.state().await?, self.config.access_default).await?;
        let declarations = Declarations { config: self.config, extensions: self.extensions, installed: &installed };
        let reconciled =
            |schema: &Schema| stored.reconciled(shapes(schema, &declarations), &declarations, &Restrictions(&rulebook));
        if let Some(known) = known.filter(|known| known.installed == installed)
            && connection.schema_stamp().await? == known.schema.stamp()
        {
            let record = reconciled(&known.schema);
            if record.holds == known.holds {
                let unsaved = (record.holds != stored.holds).then_some(record);
                return Ok(Loaded { catalog: known.clone(), unsaved });
            }
        }
        let schema = connection.introspect().await?;
        let record = reconciled(&schema);
        let catalog = Catalog::build(schema, self.config, self.extensions, installed, record.holds.clone());
        Ok(Loaded { catalog: Arc::new(catalog), unsaved: (record != stored).then_some(record) })
    }

    /// Gives false when another process saved first, so that the catalog must be read again.
    pub async fn save(&self, loaded: &Loaded) -> bool {
        let Some(record) = &loaded.unsaved else { return true };
        let saving = async {
            let mut transaction = self.state.begin().await?;
            let is_saved = record.save(&mut transaction).await?;
            if is_saved {
                crate::history::follow(&mut transaction, &record.renames).await?;
                crate::views::follow(&mut transaction, &record.renames).await?;
            }
            transaction.commit().await?;
            Ok::<_, crate::Error>(is_saved)
        };
        // The holds bind this process all the same, and the next look finds them again.
        saving.await.inspect_err(|error| tracing::warn!("the schema was not recorded: {error}")).unwrap_or(true)
    }

    /// All as of one moment: a plugin's new table must not be seen before its owner is.
    pub async fn snapshot(&self, known: Option<&Arc<Catalog>>) -> Result<Snapshot> {
        loop {
            let mut connection = self.data.acquire_for_schema().await?;
            let version = access::version(&mut *connection.state().await?).await?;
            let installed = Installed::load(&mut connection).await?;
            let loaded = self.catalog(&mut connection, installed, known).await?;
            let default = self.config.access_default;
            let snapshot = Snapshot::load(&mut *connection.state().await?, loaded.catalog.clone(), default).await?;
            drop(connection);
            if snapshot.version == version && self.save(&loaded).await {
                return Ok(snapshot);
            }
        }
    }
}
