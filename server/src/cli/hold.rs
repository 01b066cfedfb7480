use bakehouse_core::{Actor, Hold, Result};
use clap::Subcommand;

use super::output::Listing;

#[derive(Subcommand)]
pub enum Command {
    /// List what is held, and why
    List(Listing),
    /// Confirm a rename, so that permissions, history and saved views follow it
    Rename {
        /// The old name: TABLE or TABLE.COLUMN
        old: String,
        new: String,
    },
    /// Confirm that nothing took its place, which opens what is held
    Release {
        /// TABLE or TABLE.COLUMN
        old: String,
    },
}

impl Command {
    pub async fn run(self, root: &Actor) -> Result<()> {
        match self {
            Self::List(listing) => {
                let line =
                    |hold: Hold| (serde_json::json!(hold), [hold.name(), hold.successors.join(", "), hold.explanation]);
                listing.print(["GONE", "HELD", "WHY"], root.office().status().await?.holds.into_iter().map(line));
            }
            Self::Rename { old, new } => {
                root.confirm_rename(&old, &new).await?;
                eprintln!("{old} is now {new}. Its permissions, history and saved views have followed.");
            }
            Self::Release { old } => {
                root.release_hold(&old).await?;
                eprintln!("Nothing is held for {old} any more.");
            }
        }
        Ok(())
    }
}

/// A hold, with the commands that settle it.
pub fn advice(hold: &Hold) -> String {
    let name = hold.name();
    let new = if let [only] = &hold.successors[..] { only } else { "NEW" };
    let rename = format!("If it was renamed, run `bakehouse hold rename {name} {new}`. If not,");
    let lead = if hold.is_confirmed || hold.successors.is_empty() { "To end that," } else { &rename };
    format!("{}. {lead} run `bakehouse hold release {name}`", hold.explanation)
}
