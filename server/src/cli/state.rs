use bakehouse_core::{Databases, Result, StatePlace};
use bakehouse_entity::words::counted;
use clap::Subcommand;

use super::open::Place;
use super::{failure, output};

#[derive(Subcommand)]
pub enum Command {
    /// Copy the bh_ tables to another database or schema, and check the copy
    Move {
        /// A sqlite://, postgres:// or mysql:// URL. With --schema it can be left out, for the database itself
        #[arg(required_unless_present = "schema")]
        url: Option<String>,
        /// A schema there. On MySQL it is a database of the same server
        #[arg(long, value_name = "NAME")]
        schema: Option<String>,
        /// Drop the old tables once the copy has been checked
        #[arg(long)]
        remove_old: bool,
    },
    /// Drop the bh_ tables that a move left in the database
    RemoveOld,
    /// Print the SQL that makes the bh_ tables and grants them, for a DBA to run
    Sql {
        /// Only what this version adds to the tables that are there
        #[arg(long)]
        upgrade: bool,
    },
}

impl Command {
    pub async fn run(self, databases: &Databases, place: &Place) -> Result<()> {
        match self {
            Self::Move { url, schema, remove_old } => {
                let was_among_data = databases.state.place() == StatePlace::WithData;
                let data = databases.data.database().clone();
                let target =
                    Databases::open(data, url.as_deref(), schema.as_deref(), place.config()?.database.read_only);
                let target = target.await.map_err(|error| failure(format!("{error}.")))?;
                let moved = bakehouse_core::move_state(databases, &target, remove_old).await;
                target.close().await;
                let moved = moved?;
                eprintln!(
                    "Copied {} in {} from {} to {}, and checked every one.",
                    counted(moved.rows, "row", "rows"),
                    counted(moved.tables as u64, "table", "tables"),
                    moved.from,
                    target.state.location()
                );
                eprintln!("From now on, {} on every node.", how_to_use(url.is_some(), schema.as_deref()));
                if remove_old {
                    eprintln!("The old tables have been removed.");
                } else {
                    let later = if was_among_data { ", or `state remove-old` later" } else { "" };
                    eprintln!(
                        "The old tables are still there. To drop them, run this again with --remove-old before you serve{later}."
                    );
                }
            }
            Self::RemoveOld => {
                bakehouse_core::remove_old_state(databases).await?;
                eprintln!("Removed the old bh_ tables from {}.", databases.data.database().location());
            }
            Self::Sql { upgrade } => output::print(&bakehouse_core::state_sql(databases, upgrade).await?),
        }
        Ok(())
    }
}

/// The URL is not repeated, since it may hold a password.
fn how_to_use(has_url: bool, schema: Option<&str>) -> String {
    match schema {
        Some(schema) if has_url => format!("set state.url to that URL and state.schema = \"{schema}\""),
        Some(schema) => format!("set state.schema = \"{schema}\""),
        None => "give that URL as --state or state.url".into(),
    }
}
