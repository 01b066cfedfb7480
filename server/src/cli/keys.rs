use bakehouse_core::{KeyFacts, Office, Result};
use clap::Subcommand;
use serde_json::json;

use super::output::{self, Listing};

#[derive(Subcommand)]
pub enum Command {
    /// Make a key that signs from now on, and print its kid. The others go on verifying
    Generate,
    /// List the keys, with the one that signs first
    List(Listing),
    /// Delete a key, so that the tokens which it signed are refused
    Retire { kid: String },
}

impl Command {
    pub async fn run(self, office: &Office) -> Result<()> {
        let moment = |time: Option<i64>| time.map(|time| output::moment(time.saturating_mul(1000)));
        match self {
            Self::Generate => {
                output::print(&format!("{}\n", office.generate_key().await?));
                eprintln!("This key signs from now on. `keys list` shows when the others can be retired.");
            }
            Self::Retire { kid } => {
                office.retire_key(&kid).await?;
                eprintln!(
                    "Retired {kid}. Whoever holds a token that it signed gets a new one with their refresh token."
                );
            }
            Self::List(listing) => {
                let item = |KeyFacts { id, signs, created_at, needed_until }: KeyFacts| {
                    let (created, needed) = (moment(created_at), moment(needed_until));
                    let json = json!({ "kid": id, "signs": signs, "created_at": created, "needed_until": needed });
                    let created = created.unwrap_or_else(|| "in the configuration".into());
                    (json, [id, if signs { "signs" } else { "verifies" }.into(), created, needed.unwrap_or_default()])
                };
                listing.print(["KID", "USE", "CREATED", "NEEDED UNTIL"], office.keys().await?.into_iter().map(item));
            }
        }
        Ok(())
    }
}
