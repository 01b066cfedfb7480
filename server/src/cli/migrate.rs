use std::sync::Arc;

use bakehouse_core::{
    Databases, Direction, Extension, Installer, Kind, MigrationState, Migrator, Move, Outcome, Plan, Result, Standing,
};
use bakehouse_entity::words::counted;
use clap::{ArgGroup, Args, Subcommand};
use serde_json::json;

use super::open::Place;
use super::{failure, output};

#[derive(Args)]
pub struct Options {
    #[command(subcommand)]
    command: Command,
    /// A plugin's migrations, in place of those in the folder
    #[arg(long, global = true, value_name = "NAME")]
    plugin: Option<String>,
    /// Print the SQL, and change nothing
    #[arg(long, global = true)]
    dry_run: bool,
    /// Agree to dropping data
    #[arg(long, global = true)]
    yes: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Run the next migration
    Up,
    /// Undo the last one
    Down,
    /// Run all that are pending
    All,
    /// Undo all, back to any dump of tables that were here before
    Reset,
    /// List them, and whether each has run
    Status(output::Listing),
    /// Write a migration from the database
    #[command(group(ArgGroup::new("kind").required(true)))]
    Generate {
        name: String,
        /// All that the database has
        #[arg(long, group = "kind")]
        dump: bool,
        /// From what the migrations describe to what the database now is
        #[arg(long, group = "kind")]
        diff: bool,
        /// No steps, to be filled in
        #[arg(long, group = "kind")]
        empty: bool,
        /// Replace a migration of the same name
        #[arg(long)]
        force: bool,
    },
}

impl Options {
    pub async fn run(&self, databases: &Databases, place: &Place, plugins: Arc<[Extension]>) -> Result<()> {
        let migrator = match &self.plugin {
            Some(name) => {
                Migrator::of_plugin(databases, Installer::open(databases, plugins).await?.plugin(name)?).await?
            }
            None => Migrator::of_folder(databases, &place.migrations()).await?,
        };
        let status = migrator.status().await?;
        warn(&status);
        let wanted = match &self.command {
            Command::Up => Move::Up,
            Command::Down => Move::Down,
            Command::All => Move::All,
            Command::Reset => Move::Reset,
            Command::Status(listing) => {
                listing.print(["MIGRATION", "STATUS", "APPLIED"], status.into_iter().map(row));
                return Ok(());
            }
            Command::Generate { .. } if self.plugin.is_some() || self.dry_run => {
                return Err(failure("generate takes neither --plugin nor --dry-run."));
            }
            Command::Generate { name, dump, diff, force, .. } => {
                let kind = if *dump {
                    Kind::Dump
                } else if *diff {
                    Kind::Diff
                } else {
                    Kind::Written
                };
                return generate(&migrator, place, name, kind, *force).await;
            }
        };
        let plan = migrator.plan(wanted).await?;
        if self.dry_run {
            rehearse(&migrator, &plan).await?
        } else {
            self.carry_out(&migrator, &plan).await?
        }
        match (&plan.stops_at, plan.direction) {
            (Some(baseline), _) => {
                eprintln!("Stopped at {baseline}: its tables were here before it, so it is never undone.")
            }
            (_, Direction::Up) if plan.migrations.is_empty() => eprintln!("No migration is pending."),
            (_, Direction::Down) if plan.migrations.is_empty() => eprintln!("There is no migration to undo."),
            _ => {}
        }
        Ok(())
    }

    async fn carry_out(&self, migrator: &Migrator, plan: &Plan) -> Result<()> {
        let foreseen = migrator.losses(plan).await?;
        output::ask_to_drop(&foreseen, self.yes)?;
        for migration in &plan.migrations {
            let mut agreed = foreseen.clone();
            let report = loop {
                match migrator
                    .run(migration, plan.direction, |loss| self.yes || agreed.iter().any(|known| known == loss))
                    .await?
                {
                    Outcome::Done(report) => break Some(report),
                    Outcome::Already => break None,
                    // Such as a table that an earlier step renamed, or rows that came since.
                    Outcome::NeedsConsent(more) => agreed.extend(output::ask_to_drop(&more, false).map(|()| more)?),
                }
            };
            let Some(report) = report else { continue };
            report
                .losses
                .iter()
                .filter(|loss| !agreed.contains(loss))
                .for_each(|loss| eprintln!("This dropped {loss}."));
            skipped(&report.skipped);
            output::print(&format!(
                "{} {}\n",
                if plan.direction == Direction::Up { "Applied" } else { "Undid" },
                migration.name()
            ));
        }
        Ok(())
    }
}

fn row(each: Standing) -> (serde_json::Value, [String; 3]) {
    let status =
        format!("{}{}", json!(each.status).as_str().unwrap_or_default(), if each.baseline { ", baseline" } else { "" });
    (json!(each), [each.name, status, each.applied_at.unwrap_or_default()])
}

fn warn(status: &[Standing]) {
    for Standing { name, status, .. } in status {
        match status {
            MigrationState::Edited => eprintln!(
                "warning: {name} was edited after it ran. Put it back, and make the change in a new migration."
            ),
            MigrationState::Missing => eprintln!("warning: {name} has run here, but its file is missing."),
            _ => {}
        }
    }
}

fn skipped(parts: &[String]) {
    parts
        .iter()
        .for_each(|part| eprintln!("warning: left out, as it is written for another kind of database: {part}."));
}

async fn rehearse(migrator: &Migrator, plan: &Plan) -> Result<()> {
    for (migration, report) in plan.migrations.iter().zip(migrator.rehearse(plan).await?) {
        skipped(&report.skipped);
        output::print(&format!(
            "-- {}\n{}",
            migration.name(),
            report.sql.iter().map(|sql| format!("{sql};\n")).collect::<String>()
        ));
    }
    migrator.losses(plan).await?.iter().for_each(|loss| eprintln!("This would drop {loss}."));
    Ok(())
}

async fn generate(migrator: &Migrator, place: &Place, name: &str, kind: Kind, force: bool) -> Result<()> {
    let generated = migrator.generate(&place.migrations(), name, kind, force).await?;
    generated.warnings.iter().for_each(|warning| eprintln!("warning: {warning}."));
    output::print(&match (generated.path, kind) {
        (Some(path), Kind::Written) => format!("Wrote {}\n", path.display()),
        (Some(path), _) => format!("Wrote {}, and recorded it as applied here\n", path.display()),
        (None, Kind::Dump) => "The database has no tables, so nothing was written.\n".into(),
        (None, _) => "No difference, so nothing was written.\n".into(),
    });
    Ok(())
}

/// For `serve` and `check`: says whether migrations are pending or edited.
pub async fn remind(place: &Place) -> Result<()> {
    if place.migrations().files()?.is_empty() {
        return Ok(());
    }
    let status = super::with_databases(place, async |databases| {
        Migrator::of_folder(databases, &place.migrations()).await?.status().await
    })
    .await?;
    warn(&status);
    let pending = status.iter().filter(|each| each.status == MigrationState::Pending).count();
    if pending > 0 {
        eprintln!("note: {} pending. Run `migrate all`.", counted(pending as u64, "migration is", "migrations are"));
    }
    Ok(())
}
