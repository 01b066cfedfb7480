//! Which plugins are installed, and which tables are theirs.

mod installer;

use std::collections::BTreeMap;

use bakehouse_db::{Connection, DataConnection};
pub use installer::{Installer, PluginStanding};
use sea_query::{Expr, ExprTrait, Query};
use serde::{Deserialize, Serialize};

use crate::{Extension, Result, access};

const PLUGINS: &str = "bh_plugins";
const TABLES: &str = "bh_plugin_tables";
/// The built-in pages, which are always there.
pub const SYSTEM: &str = "System";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum PluginState {
    /// It has never been installed here.
    Available,
    Installed,
    /// Off while some of its migrations are undone.
    Paused,
    Uninstalled,
}

impl PluginState {
    pub fn name(self) -> &'static str {
        match self {
            Self::Available => "available",
            Self::Installed => "installed",
            Self::Paused => "paused",
            Self::Uninstalled => "uninstalled",
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Installed {
    states: BTreeMap<String, PluginState>,
    /// The plugin that made each table, view or other object.
    owners: BTreeMap<String, String>,
}

impl Installed {
    /// The states are in the state, and the owners in the ledger of the user's database.
    pub async fn load(connection: &mut DataConnection) -> Result<Self> {
        let states = states(&mut *connection.state().await?).await?;
        let mut installed = Self { states, owners: BTreeMap::new() };
        let ledger = connection.ledger();
        if !ledger.has_table(TABLES).await? {
            return Ok(installed);
        }
        match ledger.fetch_all(Query::select().columns(["name", "plugin"]).from(TABLES)).await {
            Ok(rows) => {
                for row in rows {
                    installed.owners.insert(row.get(0)?, row.get(1)?);
                }
            }
            // A role that only serves has no need of the ledger until there is a plugin.
            Err(bakehouse_db::Error::NotPermitted(_)) if installed.states.is_empty() => {}
            Err(error) => return Err(crate::migrations::ledger_refused(error)),
        }
        Ok(installed)
    }

    pub fn state(&self, plugin: &str) -> PluginState {
        self.states.get(plugin).copied().unwrap_or(if plugin == SYSTEM {
            PluginState::Installed
        } else {
            PluginState::Available
        })
    }

    pub fn has(&self, plugin: &str) -> bool {
        self.state(plugin) == PluginState::Installed
    }

    pub fn owner(&self, table: &str) -> Option<&str> {
        self.owners.get(table).map(String::as_str)
    }

    /// Whether a start would leave the plugin installed.
    pub fn will_have(&self, plugin: &Extension) -> bool {
        self.has(&plugin.name) || (plugin.installs_itself && self.state(&plugin.name) == PluginState::Available)
    }

    /// As it will be after a start.
    pub fn foreseen(mut self, plugins: &[Extension]) -> Self {
        for plugin in plugins {
            if self.will_have(plugin) {
                self.states.insert(plugin.name.clone(), PluginState::Installed);
            }
        }
        self
    }
}

async fn states(state: &mut Connection) -> Result<BTreeMap<String, PluginState>> {
    let mut states = BTreeMap::new();
    if !state.has_table(PLUGINS).await? {
        return Ok(states);
    }
    for row in state.fetch_all(Query::select().columns(["name", "state"]).from(PLUGINS)).await? {
        let name: String = row.get(1)?;
        let known = [PluginState::Installed, PluginState::Paused].into_iter().find(|state| state.name() == name);
        states.insert(row.get(0)?, known.unwrap_or(PluginState::Uninstalled));
    }
    Ok(states)
}

/// An uninstalled plugin's permissions are set aside, and come back with it.
pub(crate) async fn set_state(connection: &mut Connection, plugin: &str, state: PluginState) -> Result<()> {
    match state {
        PluginState::Uninstalled => access::park_permissions(connection, plugin).await?,
        _ => access::unpark_permissions(connection, plugin).await?,
    }
    connection.execute(Query::delete().from_table(PLUGINS).and_where(Expr::col("name").eq(plugin))).await?;
    connection
        .execute(
            Query::insert()
                .into_table(PLUGINS)
                .columns(["name", "state"])
                .values_panic([plugin.into(), state.name().into()]),
        )
        .await?;
    access::raise_version(connection).await
}

/// Makes what is new between two lists of names the plugin's, and forgets what is gone.
pub(crate) async fn note_tables(
    connection: &mut Connection,
    plugin: &str,
    before: &[String],
    after: &[String],
) -> Result<()> {
    for name in before.iter().chain(after).filter(|name| before.contains(name) != after.contains(name)) {
        connection.execute(Query::delete().from_table(TABLES).and_where(Expr::col("name").eq(name))).await?;
        if after.contains(name) {
            connection
                .execute(
                    Query::insert()
                        .into_table(TABLES)
                        .columns(["name", "plugin"])
                        .values_panic([name.into(), plugin.into()]),
                )
                .await?;
        }
    }
    Ok(())
}
