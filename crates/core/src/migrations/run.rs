//! Choosing migrations, and running each in its transaction.

use bakehouse_db::structure::{Alteration, Report, Step};
use bakehouse_db::{Connection, Database, Databases};

use super::{Callback, Direction, Kind, Migration, MigrationFolder, MigrationState, MigrationTransaction};
use crate::plugins::{self, PluginState};
use crate::{Error, Extension, Office, Result, holds};

/// The migrations of the application, or of one plugin, on one database.
pub struct Migrator {
    pub(super) databases: Databases,
    /// The plugin's name, or "" for the application.
    pub(super) owner: String,
    pub(super) migrations: Vec<Migration>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    Up,
    Down,
    All,
    Reset,
}

#[non_exhaustive]
pub struct Plan {
    pub direction: Direction,
    pub migrations: Vec<Migration>,
    /// The baseline at which going down stops.
    pub stops_at: Option<String>,
}

#[derive(Debug)]
pub enum Outcome {
    Done(Report),
    /// Another process got there first.
    Already,
    /// Nothing was done, because it would destroy this data.
    NeedsConsent(Vec<String>),
}

type Consent<'a> = &'a (dyn Fn(&str) -> bool + Sync);

const UNCHANGED: &str = ", and changed nothing";

/// Where changes to tables cannot be taken back, adds to a failure each statement that stays.
pub(crate) fn how_far(alteration: &Alteration, error: Error) -> Error {
    if alteration.database().can_undo_definitions() || alteration.report.sql.is_empty() {
        return error;
    }
    let stays = alteration
        .report
        .sql
        .iter()
        .map(|sql| format!("This was run, and stays: {}", Vec::from_iter(sql.split_whitespace()).join(" ")));
    let advice = "This database cannot take such changes back. Undo them by hand, or take their steps out of the migration, and run it again.";
    Error::Problems(
        [error.to_string().replacen(UNCHANGED, "", 1)].into_iter().chain(stays).chain([advice.into()]).collect(),
    )
}

fn failed(migration: &Migration, step: Option<usize>, cause: impl std::fmt::Display) -> Error {
    let step = step.map(|index| format!(" at step {}", index + 1)).unwrap_or_default();
    Error::Problems(vec![format!(
        "{} failed{step}{UNCHANGED}: {}.",
        migration.name,
        cause.to_string().trim_end_matches('.')
    )])
}

impl Migrator {
    pub async fn of_folder(database: impl Into<Databases>, folder: &MigrationFolder) -> Result<Self> {
        Self::new(&database.into(), "", folder.read()?)?.ready().await
    }

    pub async fn of_plugin(database: impl Into<Databases>, plugin: &Extension) -> Result<Self> {
        Self::new(&database.into(), &plugin.name, plugin.migrations.clone())?.ready().await
    }

    pub(crate) fn new(databases: &Databases, owner: &str, migrations: Vec<Migration>) -> Result<Self> {
        let mut problems: Vec<String> = migrations.iter().flat_map(Migration::problems).cloned().collect();
        for (index, migration) in migrations.iter().enumerate() {
            let is_repeated = migrations[..index].iter().any(|earlier| earlier.name == migration.name);
            problems.extend(is_repeated.then(|| format!("There are two migrations named {}.", migration.name)));
        }
        if !problems.is_empty() {
            return Err(Error::Problems(problems));
        }
        Ok(Self { databases: databases.clone(), owner: owner.to_owned(), migrations })
    }

    async fn ready(self) -> Result<Self> {
        crate::state::upgrade(&self.databases).await.map(|_| self)
    }

    pub(super) fn database(&self) -> &Database {
        self.databases.data.database()
    }

    pub(crate) fn named(&self, name: &str) -> Option<&Migration> {
        self.migrations.iter().find(|migration| migration.name == name)
    }

    /// # Errors
    /// When one that is to be undone has no file, or no way back.
    pub async fn plan(&self, wanted: Move) -> Result<Plan> {
        let (status, most) =
            (self.status().await?, if matches!(wanted, Move::Up | Move::Down) { 1 } else { usize::MAX });
        let (pending, applied): (Vec<_>, Vec<_>) =
            status.into_iter().partition(|each| each.status == MigrationState::Pending);
        if matches!(wanted, Move::Up | Move::All) {
            let migrations = pending.iter().take(most).filter_map(|each| self.named(&each.name)).cloned().collect();
            return Ok(Plan { direction: Direction::Up, migrations, stops_at: None });
        }
        let mut plan = Plan { direction: Direction::Down, migrations: Vec::new(), stops_at: None };
        for each in applied.into_iter().rev().take(most) {
            let obstacle = match self.named(&each.name) {
                _ if each.baseline => return Ok(Plan { stops_at: Some(each.name), ..plan }),
                None => "its file is gone. Put that back",
                Some(migration) if !migration.has_way_back() => {
                    "it has no [[down]] steps. Write them, or down = [] if there is nothing to undo"
                }
                Some(migration) => {
                    plan.migrations.push(migration.clone());
                    continue;
                }
            };
            return Err(Error::Problems(vec![format!("{} cannot be undone, since {obstacle}.", each.name)]));
        }
        Ok(plan)
    }

    /// The data that a plan would destroy, as far as that shows before it runs.
    pub async fn losses(&self, plan: &Plan) -> Result<Vec<String>> {
        let (mut connection, mut losses) = (self.database().acquire().await?, Vec::new());
        for migration in &plan.migrations {
            for step in migration.steps(plan.direction) {
                losses.extend(connection.loss(step).await.map_err(|error| failed(migration, None, error))?);
            }
        }
        Ok(losses)
    }

    /// The SQL of each migration in a plan. Nothing is written, and no callback runs.
    pub async fn rehearse(&self, plan: &Plan) -> Result<Vec<Report>> {
        let (mut rehearsal, mut reports) = (self.database().rehearse().await?, Vec::new());
        for migration in &plan.migrations {
            apply_steps(&mut rehearsal, migration, plan.direction, &|_| true).await?;
            reports.push(std::mem::take(&mut rehearsal.report));
        }
        Ok(reports)
    }

    /// Runs one migration, all or nothing where the database allows. `may_destroy` is asked about each loss of data.
    pub async fn run(
        &self,
        migration: &Migration,
        direction: Direction,
        may_destroy: impl Fn(&str) -> bool + Sync,
    ) -> Result<Outcome> {
        if !self.database().can_undo_definitions() {
            let mut losses =
                self.losses(&Plan { direction, migrations: vec![migration.clone()], stops_at: None }).await?;
            losses.retain(|loss| !may_destroy(loss));
            if !losses.is_empty() {
                return Ok(Outcome::NeedsConsent(losses));
            }
        }
        let mut transaction =
            MigrationTransaction::begin(&self.databases).await.map_err(|error| failed(migration, None, error))?;
        let ran = self.run_within(&mut transaction, migration, direction, &may_destroy).await;
        let report = transaction.alteration.report.clone();
        let refused = Vec::from_iter(report.losses.iter().filter(|loss| !may_destroy(loss)).cloned());
        let outcome = match ran {
            Ok(false) => Ok(Outcome::Already),
            Ok(true) if !refused.is_empty() => Ok(Outcome::NeedsConsent(refused)),
            Ok(true) => self.finish(&mut transaction, migration).await.map(|()| Outcome::Done(report)),
            Err(error) => Err(how_far(&transaction.alteration, error)),
        };
        if !matches!(outcome, Ok(Outcome::Done(_))) {
            transaction.abandon().await;
        }
        outcome
    }

    /// A plugin whose tables are not as its code expects is paused.
    async fn finish(&self, transaction: &mut MigrationTransaction, migration: &Migration) -> Result<()> {
        if !self.owner.is_empty() {
            let mut connection = transaction.databases().await?.data.acquire_for_schema().await?;
            let is_behind =
                self.status_on(connection.ledger()).await?.iter().any(|each| each.status == MigrationState::Pending);
            let state = match plugins::Installed::load(&mut connection).await?.state(&self.owner) {
                PluginState::Uninstalled => PluginState::Uninstalled,
                _ if is_behind => PluginState::Paused,
                _ => PluginState::Installed,
            };
            plugins::set_state(&mut *connection.state().await?, &self.owner, state).await?;
        }
        transaction.commit().await.map_err(|error| failed(migration, None, error))
    }

    /// Gives false when it needs no running.
    pub(crate) async fn run_within(
        &self,
        transaction: &mut MigrationTransaction,
        migration: &Migration,
        direction: Direction,
        may_destroy: Consent<'_>,
    ) -> Result<bool> {
        let database = transaction.alteration.database().clone();
        let applied = self.applied(&mut database.acquire().await?).await?;
        if applied.iter().any(|entry| entry.name == migration.name) == (direction == Direction::Up) {
            return Ok(false);
        }
        let before = self.names(&mut database.acquire().await?).await?;
        call(transaction, migration, &migration.before, direction).await?;
        let is_baseline = apply_steps(&mut transaction.alteration, migration, direction, may_destroy).await?;
        call(transaction, migration, &migration.after, direction).await?;

        let mut connection = transaction.databases().await?.data.acquire_for_schema().await?;
        match direction {
            Direction::Up => self.record(connection.ledger(), migration, is_baseline).await?,
            Direction::Down => self.forget(connection.ledger(), Some(migration)).await?,
        }
        let after = self.names(connection.ledger()).await?;
        // A plugin's raw SQL may have dropped some of its tables too.
        let gone = before.iter().filter(|name| !after.contains(name)).cloned().map(Step::DropTable);
        let steps = Vec::from_iter(migration.steps(direction).iter().cloned().chain(gone));
        let installed = plugins::Installed::load(&mut connection).await?;
        holds::announce_steps(&mut *connection.state().await?, &installed, &steps).await?;
        plugins::note_tables(connection.ledger(), &self.owner, &before, &after).await?;
        Ok(true)
    }

    /// What a plugin could come to own.
    async fn names(&self, connection: &mut Connection) -> Result<Vec<String>> {
        Ok(if self.owner.is_empty() {
            Vec::new()
        } else {
            connection.structure().await?.names().map(str::to_owned).collect()
        })
    }
}

/// Gives whether it is a dump that found some of its tables here. Those are left as they are.
async fn apply_steps(
    alteration: &mut Alteration,
    migration: &Migration,
    direction: Direction,
    may_destroy: Consent<'_>,
) -> Result<bool> {
    let present = match (migration.script.kind, direction) {
        (Kind::Dump, Direction::Up) => alteration.database().acquire().await?.structure().await?,
        _ => Default::default(),
    };
    let mut is_baseline = false;
    for (index, step) in migration.steps(direction).iter().enumerate() {
        let at_step = |error: bakehouse_db::Error| failed(migration, Some(index), error);
        // Elsewhere the whole is tried and taken back. Here a loss that only an earlier step brings to light must stop it first.
        if !alteration.database().can_undo_definitions()
            && let Some(loss) = alteration.database().acquire().await?.loss(step).await.map_err(at_step)?
            && !may_destroy(&loss)
        {
            return Err(failed(migration, Some(index), format!("it would drop {loss}, which needs --yes")));
        }
        match present.has(step).map_err(at_step)? {
            true => is_baseline = true,
            false => alteration.apply(step).await.map_err(at_step)?,
        }
    }
    Ok(is_baseline)
}

async fn call(
    transaction: &mut MigrationTransaction,
    migration: &Migration,
    callbacks: &[Callback],
    direction: Direction,
) -> Result<()> {
    for callback in callbacks {
        let root = Office::bare(transaction.databases().await?).await?.root().await?;
        callback(root, direction).await.map_err(|error| match error {
            Error::Invalid { fields, .. } if !fields.is_empty() => failed(
                migration,
                None,
                fields.iter().map(|(field, message)| format!("{field}: {message}")).collect::<Vec<_>>().join("; "),
            ),
            error => failed(migration, None, error),
        })?;
    }
    Ok(())
}
