use std::sync::Arc;

use bakehouse_access::ROOT;
use bakehouse_db::structure::{Step, Structure};
use bakehouse_db::{Connection, Databases};
use bakehouse_entity::words;
use serde::{Deserialize, Serialize};

use super::{Installed, PluginState, SYSTEM, note_tables, set_state};
use crate::catalog::Catalog;
use crate::migrations::MigrationTransaction;
use crate::toml_reader::suggestion;
use crate::{
    Config, Direction, Error, Extension, MigrationState, Migrator, Move, Office, Result, User, history, holds,
};

/// Installs and uninstalls a program's plugins. It needs no configuration, which may name tables that are yet to come.
pub struct Installer {
    databases: Databases,
    plugins: Arc<[Extension]>,
    /// To be told of each change.
    office: Option<Office>,
    by: Option<User>,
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

async fn installed(databases: &Databases) -> Result<Installed> {
    Installed::load(&mut databases.data.acquire_for_schema().await?).await
}

impl Office {
    pub fn installer(&self) -> Installer {
        Installer {
            databases: self.0.databases.clone(),
            plugins: self.0.extensions.clone(),
            office: Some(self.clone()),
            by: None,
        }
    }
}

impl Installer {
    pub async fn open(database: impl Into<Databases>, plugins: Arc<[Extension]>) -> Result<Self> {
        let databases = database.into();
        crate::state::upgrade(&databases).await?;
        Ok(Self { databases, plugins, office: None, by: None })
    }

    /// Names the user who acts, for the history.
    #[must_use]
    pub fn by(self, user: Option<&User>) -> Self {
        Self { by: user.cloned(), ..self }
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
        let installed = installed(&self.databases).await?;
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
        let installed = installed(&self.databases).await?;
        for plugin in self.plugins.iter().filter(|plugin| plugin.name != SYSTEM && installed.will_have(plugin)) {
            let status = self.migrator(plugin)?.status().await?;
            if !installed.has(&plugin.name)
                || status.iter().any(|each| matches!(each.status, MigrationState::Pending | MigrationState::Missing))
            {
                self.turn_on(plugin, None).await?;
            }
        }
        Ok(())
    }

    fn migrator(&self, plugin: &Extension) -> Result<Migrator> {
        Migrator::new(&self.databases, &plugin.name, plugin.migrations.clone())
    }

    /// Runs its migrations and turns it on, all or nothing.
    pub async fn install(&self, name: &str) -> Result<()> {
        let plugin = self.plugin(name)?;
        let before = installed(&self.databases).await?.state(&plugin.name);
        self.turn_on(plugin, Some([before.name(), PluginState::Installed.name()])).await
    }

    /// `change` is what the history is told.
    async fn turn_on(&self, plugin: &Extension, change: Option<[&str; 2]>) -> Result<()> {
        if plugin.migrations.is_empty() && self.migrator(plugin)?.status().await?.is_empty() {
            let mut foreseen = installed(&self.databases).await?;
            foreseen.states.insert(plugin.name.clone(), PluginState::Installed);
            self.check_declarations(&self.databases, foreseen).await?;
            return self.set_state_alone(plugin, PluginState::Installed, change).await;
        }
        let mut transaction = MigrationTransaction::begin(&self.databases).await.map_err(refused)?;
        let outcome = self.install_within(&mut transaction, plugin, change).await;
        self.finish(transaction, outcome).await
    }

    async fn set_state(
        &self,
        state: &mut Connection,
        plugin: &Extension,
        to: PluginState,
        change: Option<[&str; 2]>,
    ) -> Result<()> {
        set_state(state, &plugin.name, to).await?;
        let Some(change) = change else { return Ok(()) };
        history::note_plugin(state, self.by.as_ref(), &plugin.name, change).await
    }

    /// For a change that leaves the user's database alone, and so needs no right there.
    async fn set_state_alone(&self, plugin: &Extension, to: PluginState, change: Option<[&str; 2]>) -> Result<()> {
        let mut transaction = self.databases.state.begin().await?;
        self.set_state(&mut transaction, plugin, to, change).await?;
        transaction.commit().await?;
        self.tell_office().await;
        Ok(())
    }

    async fn check_declarations(&self, databases: &Databases, installed: Installed) -> Result<()> {
        let schema = databases.data.database().introspect().await?;
        let catalog = Catalog::build(schema, &Config::default(), &self.plugins, installed, Default::default());
        if catalog.problems.is_empty() { Ok(()) } else { Err(Error::Problems(catalog.problems)) }
    }

    async fn install_within(
        &self,
        transaction: &mut MigrationTransaction,
        plugin: &Extension,
        change: Option<[&str; 2]>,
    ) -> Result<()> {
        let migrator = self.migrator(plugin)?;
        let database = transaction.alteration.database().clone();
        let name = &plugin.name;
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
            migrator.run_within(transaction, migration, Direction::Up, &|_| is_first).await?;
        }
        require_none(&transaction.alteration.report.losses)?;
        let inside = transaction.databases().await?;
        self.set_state(&mut inside.state.acquire().await?, plugin, PluginState::Installed, change).await?;
        self.check_declarations(&inside, installed(&inside).await?).await
    }

    /// What purging would destroy, in words.
    pub async fn losses(&self, name: &str) -> Result<Vec<String>> {
        let plugin = self.plugin(name)?;
        let installed = installed(&self.databases).await?;
        let mut connection = self.databases.data.database().acquire().await?;
        let mut losses = Vec::new();
        for (table, _) in installed.owners.into_iter().filter(|(_, owner)| *owner == plugin.name) {
            losses.extend(connection.loss(&Step::DropTable(table)).await?);
        }
        Ok(losses)
    }

    /// Turns it off, and sets its permissions aside until it is installed again. With `purge`, its migrations are undone too.
    pub async fn uninstall(&self, name: &str, purge: bool) -> Result<()> {
        let plugin = self.plugin(name)?;
        let installed = installed(&self.databases).await?;
        let guarded = plugin.policies.iter().find(|(table, _)| installed.owner(table) != Some(&plugin.name));
        if guarded.is_some() && self.by.as_ref().is_some_and(|user| user.role != ROOT) {
            return Err(Error::Forbidden(format!(
                "Only Root may uninstall {}, since that lifts its policies on tables that stay.",
                plugin.name
            )));
        }
        let before = installed.state(&plugin.name).name();
        let change = Some([before, if purge { "purged" } else { PluginState::Uninstalled.name() }]);
        if !purge || (plugin.migrations.is_empty() && installed.owners.values().all(|owner| *owner != plugin.name)) {
            return self.set_state_alone(plugin, PluginState::Uninstalled, change).await;
        }
        let mut transaction = MigrationTransaction::begin(&self.databases).await.map_err(refused)?;
        let purging = async {
            self.purge(&mut transaction, plugin).await?;
            let mut state = transaction.databases().await?.state.acquire().await?;
            let owned = installed.owners.iter().filter(|(_, owner)| **owner == plugin.name);
            history::forget_tables(&mut state, &Vec::from_iter(owned.map(|(table, _)| table.clone()))).await?;
            self.set_state(&mut state, plugin, PluginState::Uninstalled, change).await
        };
        let outcome = purging.await;
        self.finish(transaction, outcome).await
    }

    async fn purge(&self, transaction: &mut MigrationTransaction, plugin: &Extension) -> Result<()> {
        let migrator = self.migrator(plugin)?;
        let database = transaction.alteration.database().clone();
        for migration in plugin.migrations.iter().rev().take_while(|migration| migration.has_way_back()) {
            migrator.run_within(transaction, migration, Direction::Down, &|_| true).await?;
        }
        // What a migration with no way back has made is dropped outright.
        let inside = transaction.databases().await?;
        let installed = installed(&inside).await?;
        let mut left = database.acquire().await?.structure().await?;
        left.remove(|name| installed.owner(name) != Some(&plugin.name));
        for step in left.steps_to(&Structure::default()).0 {
            transaction.alteration.apply(&step).await.map_err(refused)?;
        }
        let owned = installed.owners.iter().filter(|(_, owner)| **owner == plugin.name);
        let owned: Vec<String> = owned.map(|(name, _)| name.clone()).collect();
        let drops = Vec::from_iter(owned.iter().cloned().map(Step::DropTable));
        holds::announce_steps(&mut inside.state.acquire().await?, &installed, &drops).await?;
        let mut connection = database.acquire().await?;
        note_tables(&mut connection, &plugin.name, &owned, &[]).await?;
        migrator.forget(&mut connection, None).await
    }

    async fn finish(&self, transaction: MigrationTransaction, outcome: Result<()>) -> Result<()> {
        let outcome = match outcome {
            Ok(()) => transaction.commit().await.map_err(refused),
            Err(error) => Err(crate::migrations::how_far(&transaction.alteration, error)),
        };
        if outcome.is_err() {
            transaction.abandon().await
        } else {
            drop(transaction)
        }
        self.tell_office().await;
        outcome
    }

    async fn tell_office(&self) {
        if let Some(office) = &self.office {
            office.distrust_snapshot().await;
        }
    }
}
