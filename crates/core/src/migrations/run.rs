//! Choosing migrations, and running each in its transaction.

use bakehouse_access::{Action, Resource};
use bakehouse_db::structure::{Alteration, Report, Step};
use bakehouse_db::{Connection, Database};

use super::{Callback, Direction, Kind, Migration, MigrationFolder, MigrationState};
use crate::plugins::{self, PluginState};
use crate::{Error, Extension, Office, Result, access};

/// The migrations of the application, or of one plugin, on one database.
pub struct Migrator {
    pub(super) database: Database,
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
    pub async fn of_folder(database: &Database, folder: &MigrationFolder) -> Result<Self> {
        Self::new(database, "", folder.read()?)?.ready().await
    }

    pub async fn of_plugin(database: &Database, plugin: &Extension) -> Result<Self> {
        Self::new(database, &plugin.name, plugin.migrations.clone())?.ready().await
    }

    pub(crate) fn new(database: &Database, owner: &str, migrations: Vec<Migration>) -> Result<Self> {
        let mut problems: Vec<String> = migrations.iter().flat_map(Migration::problems).cloned().collect();
        for (index, migration) in migrations.iter().enumerate() {
            let is_repeated = migrations[..index].iter().any(|earlier| earlier.name == migration.name);
            problems.extend(is_repeated.then(|| format!("There are two migrations named {}.", migration.name)));
        }
        if !problems.is_empty() {
            return Err(Error::Problems(problems));
        }
        Ok(Self { database: database.clone(), owner: owner.to_owned(), migrations })
    }

    async fn ready(self) -> Result<Self> {
        crate::office::upgrade(&self.database).await.map(|_| self)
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
        let (mut connection, mut losses) = (self.database.acquire().await?, Vec::new());
        for migration in &plan.migrations {
            for step in migration.steps(plan.direction) {
                losses.extend(connection.loss(step).await.map_err(|error| failed(migration, None, error))?);
            }
        }
        Ok(losses)
    }

    /// The SQL of each migration in a plan. Nothing is written, and no callback runs.
    pub async fn rehearse(&self, plan: &Plan) -> Result<Vec<Report>> {
        let (mut rehearsal, mut reports) = (self.database.rehearse().await?, Vec::new());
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
        if !self.database.can_undo_definitions() {
            let mut losses =
                self.losses(&Plan { direction, migrations: vec![migration.clone()], stops_at: None }).await?;
            losses.retain(|loss| !may_destroy(loss));
            if !losses.is_empty() {
                return Ok(Outcome::NeedsConsent(losses));
            }
        }
        let mut alteration = self.database.alter().await.map_err(|error| failed(migration, None, error))?;
        let outcome = match self.run_within(&mut alteration, migration, direction, &may_destroy).await {
            Ok(false) => Ok(Outcome::Already),
            Ok(true) if !alteration.report.losses.iter().all(|loss| may_destroy(loss)) => Ok(Outcome::NeedsConsent(
                alteration.report.losses.iter().filter(|loss| !may_destroy(loss)).cloned().collect(),
            )),
            Ok(true) => self.finish(&alteration, migration).await.map(|()| Outcome::Done(alteration.report.clone())),
            Err(error) => Err(how_far(&alteration, error)),
        };
        if !matches!(outcome, Ok(Outcome::Done(_))) {
            alteration.abandon().await;
        }
        outcome
    }

    /// A plugin whose tables are not as its code expects is paused.
    async fn finish(&self, alteration: &Alteration, migration: &Migration) -> Result<()> {
        if !self.owner.is_empty() {
            let mut connection = alteration.database().acquire().await?;
            let is_behind =
                self.status_on(&mut connection).await?.iter().any(|each| each.status == MigrationState::Pending);
            let state = match plugins::Installed::load(&mut connection).await?.state(&self.owner) {
                PluginState::Uninstalled => PluginState::Uninstalled,
                _ if is_behind => PluginState::Paused,
                _ => PluginState::Installed,
            };
            plugins::set_state(&mut connection, &self.owner, state).await?;
        }
        alteration.commit().await.map_err(|error| failed(migration, None, error))
    }

    /// Gives false when it needs no running.
    pub(crate) async fn run_within(
        &self,
        alteration: &mut Alteration,
        migration: &Migration,
        direction: Direction,
        may_destroy: Consent<'_>,
    ) -> Result<bool> {
        let database = alteration.database().clone();
        let applied = self.applied(&mut database.acquire().await?).await?;
        if applied.iter().any(|entry| entry.name == migration.name) == (direction == Direction::Up) {
            return Ok(false);
        }
        let before = self.names(&mut database.acquire().await?).await?;
        call(&database, migration, &migration.before, direction).await?;
        let is_baseline = apply_steps(alteration, migration, direction, may_destroy).await?;
        call(&database, migration, &migration.after, direction).await?;

        let mut connection = database.acquire().await?;
        match direction {
            Direction::Up => self.record(&mut connection, migration, is_baseline).await?,
            Direction::Down => self.forget(&mut connection, Some(migration)).await?,
        }
        self.follow_renames(&mut connection, migration.steps(direction)).await?;
        if !self.owner.is_empty() {
            let after = self.names(&mut connection).await?;
            plugins::note_tables(&mut connection, &self.owner, &before, &after).await?;
        }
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

    /// Otherwise a Deny on the old name would stop binding.
    async fn follow_renames(&self, connection: &mut Connection, steps: &[Step]) -> Result<()> {
        let entity =
            |table: &str| Resource::site().child(if self.owner.is_empty() { "Data" } else { &self.owner }).child(table);
        for step in steps {
            match step {
                Step::RenameTable { table, to } => {
                    access::move_permissions(connection, &entity(table), Some(&entity(to))).await?
                }
                Step::RenameColumn { table, column, to } => {
                    for action in [Action::View, Action::Edit].map(|action| entity(table).child(action.name())) {
                        access::move_permissions(connection, &action.child(column), Some(&action.child(to))).await?;
                    }
                }
                _ => {}
            }
        }
        Ok(())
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

async fn call(database: &Database, migration: &Migration, callbacks: &[Callback], direction: Direction) -> Result<()> {
    for callback in callbacks {
        let root = Office::bare(database.clone()).await?.root().await?;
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
