use std::sync::Arc;

use bakehouse_access::Resource;
use bakehouse_db::Database;
use bakehouse_db::structure::{Alteration, Step, Structure};
use bakehouse_entity::words;
use serde::{Deserialize, Serialize};

use super::{Installed, PluginState, SYSTEM, note_tables, set_state};
use crate::catalog::Catalog;
use crate::toml_reader::suggestion;
use crate::{Config, Direction, Error, Extension, MigrationState, Migrator, Move, Office, Result, access};

/// Installs and uninstalls a program's plugins. It needs no configuration, which may name tables that are yet to come.
pub struct Installer {
    database: Database,
    plugins: Arc<[Extension]>,
    /// To be told of each change.
    office: Option<Office>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PluginStanding {
    pub name: String,
    pub status: PluginState,
    pub about: String,
    /// Those that its migrations made, and that are still here.
    pub tables: Vec<String>,
}

fn refused(error: bakehouse_db::Error) -> Error {
    Error::Problems(vec![format!("Nothing was changed: {error}.")])
}

impl Office {
    pub fn installer(&self) -> Installer {
        Installer { database: self.0.database.clone(), plugins: self.0.extensions.clone(), office: Some(self.clone()) }
    }
}

impl Installer {
    pub async fn open(database: &Database, plugins: Arc<[Extension]>) -> Result<Self> {
        crate::office::upgrade(database).await?;
        Ok(Self { database: database.clone(), plugins, office: None })
    }

    /// By its name in any letter case.
    pub fn plugin(&self, name: &str) -> Result<&Extension> {
        let offered = || self.plugins.iter().filter(|plugin| plugin.name != SYSTEM);
        let hint = || suggestion(name, offered().map(|plugin| plugin.name.as_str()));
        offered()
            .find(|plugin| plugin.name.eq_ignore_ascii_case(name))
            .ok_or_else(|| Error::NotFound(format!("This program has no plugin named \"{name}\".{}", hint())))
    }

    pub async fn list(&self) -> Result<Vec<PluginStanding>> {
        let installed = Installed::load(&mut self.database.acquire().await?).await?;
        let standing = |plugin: &Extension| PluginStanding {
            name: plugin.name.clone(),
            status: installed.state(&plugin.name),
            about: plugin.about.clone(),
            tables: installed
                .owners
                .iter()
                .filter(|(_, owner)| **owner == plugin.name)
                .map(|(table, _)| table.clone())
                .collect(),
        };
        Ok(self.plugins.iter().filter(|plugin| plugin.name != SYSTEM).map(standing).collect())
    }

    /// Installs the new plugins that install themselves, and brings the installed ones up to date.
    pub(crate) async fn catch_up(&self) -> Result<()> {
        let installed = Installed::load(&mut self.database.acquire().await?).await?;
        for plugin in self.plugins.iter().filter(|plugin| plugin.name != SYSTEM && installed.will_have(plugin)) {
            let status = self.migrator(plugin)?.status().await?;
            if !installed.has(&plugin.name)
                || status.iter().any(|each| matches!(each.status, MigrationState::Pending | MigrationState::Missing))
            {
                self.install(&plugin.name).await?;
            }
        }
        Ok(())
    }

    fn migrator(&self, plugin: &Extension) -> Result<Migrator> {
        Migrator::new(&self.database, &plugin.name, plugin.migrations.clone())
    }

    /// Runs its migrations and turns it on, all or nothing.
    pub async fn install(&self, name: &str) -> Result<()> {
        let plugin = self.plugin(name)?;
        let mut alteration = self.database.alter().await.map_err(refused)?;
        let outcome = self.install_within(&mut alteration, plugin).await;
        self.finish(alteration, outcome).await
    }

    async fn install_within(&self, alteration: &mut Alteration, plugin: &Extension) -> Result<()> {
        let (migrator, database, name) = (self.migrator(plugin)?, alteration.database().clone(), &plugin.name);
        let status = migrator.status_on(&mut database.acquire().await?).await?;
        if let Some(unknown) = status.iter().find(|each| each.status == MigrationState::Missing) {
            let error = bakehouse_db::Error::TooNew { owner: name.clone(), migration: unknown.name.clone() };
            return Err(Error::Problems(vec![format!("{error}.")]));
        }
        // A first installation has no data of the user's to lose, but for what its own steps have just put there.
        let is_first = status.iter().all(|each| each.status == MigrationState::Pending);
        let require_none = |losses: &[String]| match losses.is_empty() || is_first {
            true => Ok(()),
            false => Err(Error::Problems(vec![format!(
                "The plugin {name} has migrations that drop {}. To agree, run `migrate all --plugin {name} --yes`.",
                words::and_list(losses)
            )])),
        };
        if !database.can_undo_definitions() {
            require_none(&migrator.losses(&migrator.plan(Move::All).await?).await?)?;
        }
        for migration in &plugin.migrations {
            migrator.run_within(alteration, migration, Direction::Up, &|_| is_first).await?;
        }
        require_none(&alteration.report.losses)?;
        set_state(&mut database.acquire().await?, name, PluginState::Installed).await?;
        let installed = Installed::load(&mut database.acquire().await?).await?;
        let (_, problems) = Catalog::build(database.introspect().await?, &Config::default(), &self.plugins, installed);
        if problems.is_empty() { Ok(()) } else { Err(Error::Problems(problems)) }
    }

    /// What purging would destroy, in words.
    pub async fn losses(&self, name: &str) -> Result<Vec<String>> {
        let (plugin, mut connection, mut losses) = (self.plugin(name)?, self.database.acquire().await?, Vec::new());
        let installed = Installed::load(&mut connection).await?;
        for (table, _) in installed.owners.into_iter().filter(|(_, owner)| *owner == plugin.name) {
            losses.extend(connection.loss(&Step::DropTable(table)).await?);
        }
        Ok(losses)
    }

    /// Turns it off and removes its permissions. With `purge`, its migrations are undone too.
    pub async fn uninstall(&self, name: &str, purge: bool) -> Result<()> {
        let plugin = self.plugin(name)?;
        let mut alteration = self.database.alter().await.map_err(refused)?;
        let outcome = async {
            if purge {
                self.purge(&mut alteration, plugin).await?;
            }
            let mut connection = alteration.database().acquire().await?;
            access::move_permissions(&mut connection, &Resource::site().child(&plugin.name), None).await?;
            set_state(&mut connection, &plugin.name, PluginState::Uninstalled).await
        }
        .await;
        self.finish(alteration, outcome).await
    }

    async fn purge(&self, alteration: &mut Alteration, plugin: &Extension) -> Result<()> {
        let (migrator, database) = (self.migrator(plugin)?, alteration.database().clone());
        for migration in plugin.migrations.iter().rev().take_while(|migration| migration.has_way_back()) {
            migrator.run_within(alteration, migration, Direction::Down, &|_| true).await?;
        }
        // What a migration with no way back has made is dropped outright.
        let installed = Installed::load(&mut database.acquire().await?).await?;
        let mut left = database.acquire().await?.structure().await?;
        left.remove(|name| installed.owner(name) != Some(&plugin.name));
        for step in left.steps_to(&Structure::default()).0 {
            alteration.apply(&step).await.map_err(refused)?;
        }
        let owned: Vec<String> =
            installed.owners.into_iter().filter(|(_, owner)| *owner == plugin.name).map(|(name, _)| name).collect();
        let mut connection = database.acquire().await?;
        note_tables(&mut connection, &plugin.name, &owned, &[]).await?;
        migrator.forget(&mut connection, None).await
    }

    async fn finish(&self, alteration: Alteration, outcome: Result<()>) -> Result<()> {
        let outcome = match outcome {
            Ok(()) => alteration.commit().await.map_err(refused),
            Err(error) => Err(crate::migrations::how_far(&alteration, error)),
        };
        if outcome.is_err() {
            alteration.abandon().await
        } else {
            drop(alteration)
        }
        if let Some(office) = &self.office {
            office.distrust_snapshot().await;
        }
        outcome
    }
}
