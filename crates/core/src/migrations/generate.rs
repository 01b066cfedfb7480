//! Writing a migration from what the database has.

use std::path::PathBuf;

use bakehouse_db::structure::{Alteration, Step, Structure};

use super::{Migration, MigrationFolder, MigrationState, Migrator, script_text};
use crate::plugins::Installed;
use crate::{Error, Result};

const EMPTY: &str = "\
# Steps run from top to bottom. For example:
#
# [[up]]
# add_column = \"isbn\"
# table = \"books\"
# type = \"string[13]\"
# null = true
#
# [[down]]
# drop_column = \"isbn\"
# table = \"books\"
";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    /// By a person.
    #[default]
    Written,
    /// All that a database had.
    Dump,
    /// What a database had that the migrations before it did not describe.
    Diff,
}

#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Generated {
    /// `None` when there was nothing to describe.
    pub path: Option<PathBuf>,
    pub warnings: Vec<String>,
}

fn refuse<T>(problem: String) -> Result<T> {
    Err(Error::Problems(vec![problem]))
}

impl Migrator {
    /// A dump or a diff is recorded as applied, since it describes what is here.
    pub async fn generate(&self, folder: &MigrationFolder, name: &str, kind: Kind, force: bool) -> Result<Generated> {
        if kind == Kind::Written {
            return Ok(Generated { path: Some(folder.add(name, EMPTY, force)?.1), warnings: Vec::new() });
        }
        if let Some(pending) = self.status().await?.iter().find(|each| each.status == MigrationState::Pending) {
            return refuse(format!("{} has not run here. Run `migrate all` first.", pending.name));
        }
        let installed = Installed::load(&mut self.databases.data.acquire_for_schema().await?).await?;
        let mut present = self.database().acquire().await?.structure().await?;
        present.remove(|name| installed.owner(name).is_some());
        let described = if kind == Kind::Diff { self.described(&installed).await? } else { Structure::default() };
        let ((up, mut warnings), (down, _)) = (described.steps_to(&present), present.steps_to(&described));
        let particular = up.iter().flat_map(Step::particulars);
        warnings.extend(particular.map(|(what, _)| format!("Kept as SQL for this kind of database alone: {what}")));
        warnings.extend(present.warnings.iter().filter(|warning| !described.warnings.contains(warning)).cloned());
        if up.is_empty() {
            return Ok(Generated { path: None, warnings });
        }

        let notes: String =
            warnings.iter().map(|warning| format!("# {}.\n", warning.replace(char::is_control, " "))).collect();
        let heading = format!("{notes}generated = \"{}\"\n\n", if kind == Kind::Dump { "dump" } else { "diff" });
        let (migration, path) = folder.add(name, &format!("{heading}{}", script_text(&up, &down)), force)?;
        // With no dump before it, the tables in a diff may be older than any migration.
        let follows_dump = self.migrations.iter().any(|earlier| earlier.script.kind == Kind::Dump);
        let is_baseline =
            kind == Kind::Dump || (!follows_dump && up.iter().any(|step| matches!(step, Step::CreateTable(_))));
        let recorded = async {
            super::create_ledger(&self.databases).await?;
            let mut transaction = self.database().begin().await?;
            self.record(&mut transaction, &migration, is_baseline).await?;
            Ok::<(), Error>(transaction.commit().await?)
        };
        recorded.await.inspect_err(|_| _ = std::fs::remove_file(&path))?;
        Ok(Generated { path: Some(path), warnings })
    }

    /// The tables as they will be after the pending migrations, but for one that `name` is about to replace.
    pub async fn foreseen(mut self, name: &str) -> Result<Structure> {
        let status = self.status().await?;
        let is_pending = |migration: &Migration| {
            status.iter().any(|each| each.name == migration.name && each.status == MigrationState::Pending)
        };
        self.migrations.retain(|migration| is_pending(migration) && !MigrationFolder::is_named(&migration.name, name));
        let foreseen = self.database().acquire().await?.structure().await?;
        if self.migrations.is_empty() {
            return Ok(foreseen);
        }
        // On a copy, as far as it goes: this only guides a generator.
        let Ok(mut scratch) = self.database().scratch().await else { return Ok(foreseen) };
        let copy = Structure::default().steps_to(&foreseen).0;
        let pending = self.migrations.iter().flat_map(|migration| &migration.script.up);
        let outcome = async {
            for step in copy.iter().chain(pending).filter(|step| !is_data(step)) {
                scratch.apply_or_skip(step).await?;
            }
            scratch.database().acquire().await?.structure().await
        }
        .await;
        scratch.abandon().await;
        Ok(outcome?)
    }

    /// What the migrations make of an empty database, from the last dump on.
    async fn described(&self, installed: &Installed) -> Result<Structure> {
        let first = self.migrations.iter().rposition(|migration| migration.script.kind == Kind::Dump).unwrap_or(0);
        let mut scratch = match self.database().scratch().await {
            Ok(scratch) => scratch,
            Err(error) => return refuse(format!("a diff needs a schema of its own for a moment, and {error}.")),
        };
        let structure = replay(&mut scratch, &self.migrations[first..], installed).await;
        scratch.abandon().await;
        structure
    }
}

fn is_data(step: &Step) -> bool {
    matches!(step, Step::Insert { .. } | Step::Delete { .. })
}

async fn replay(scratch: &mut Alteration, migrations: &[Migration], installed: &Installed) -> Result<Structure> {
    for migration in migrations {
        let is_ours = |step: &&Step| step.table().is_none_or(|table| installed.owner(table).is_none());
        for step in migration.script.up.iter().filter(is_ours).filter(|step| !is_data(step)) {
            if let Err(error) = scratch.apply(step).await {
                return refuse(format!(
                    "the migrations do not make a whole database: in {}, {error}. Use --dump to describe all of it.",
                    migration.name
                ));
            }
        }
    }
    let mut structure = scratch.database().acquire().await?.structure().await?;
    structure.remove(|name| installed.owner(name).is_some());
    Ok(structure)
}
