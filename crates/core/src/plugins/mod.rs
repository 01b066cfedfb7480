//! Which plugins are installed, and which tables are theirs.

mod installer;

use std::collections::BTreeMap;

use bakehouse_db::Connection;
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
    /// Off while some of its migrations are undone. Its permissions are kept.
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
    pub async fn load(connection: &mut Connection) -> Result<Self> {
        let mut installed = Self::default();
        if !connection.has_table(PLUGINS).await? {
            return Ok(installed);
        }
        for row in connection.fetch_all(Query::select().columns(["name", "state"]).from(PLUGINS)).await? {
            let name: String = row.get(1)?;
            let state = [PluginState::Installed, PluginState::Paused].into_iter().find(|state| state.name() == name);
            installed.states.insert(row.get(0)?, state.unwrap_or(PluginState::Uninstalled));
        }
        for row in connection.fetch_all(Query::select().columns(["name", "plugin"]).from(TABLES)).await? {
            installed.owners.insert(row.get(0)?, row.get(1)?);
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

pub(crate) async fn set_state(connection: &mut Connection, plugin: &str, state: PluginState) -> Result<()> {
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
