use std::path::PathBuf;

use bakehouse_access::{Effect, Permission, Resource, ResourceNode};
use bakehouse_core::{Actor, Result};
use bakehouse_entity::words::counted;
use clap::Subcommand;
use serde_json::json;

use super::output::{Listing, print};
use super::{failure, role};

#[derive(Subcommand)]
pub enum Command {
    /// Set a role's record on a resource, such as Site/Data/Invoice/edit
    Set {
        role: String,
        resource: String,
        #[arg(value_parser = ["allow", "deny", "inherit"])]
        effect: String,
        /// Limit an allow to the rows that meet this condition over record and user
        #[arg(long = "where", value_name = "JSON_LOGIC")]
        condition: Option<String>,
    },
    /// Remove all of a role's own records
    Reset { role: String },
    /// Say, as JSON, whether a role may use a resource and which record decided
    Explain { role: String, resource: String },
    /// List the resources
    Resources(Listing),
    /// Print all roles and permissions as TOML
    Export,
    /// Make each role in a file exactly as the file has it
    Import {
        file: PathBuf,
        /// Print the differences, and change nothing
        #[arg(long)]
        dry_run: bool,
    },
}

impl Command {
    pub async fn run(self, root: &Actor) -> Result<()> {
        match self {
            Self::Set { role, resource, effect, condition } => {
                if effect == "inherit" && condition.is_some() {
                    return Err(failure("only an allow can carry --where."));
                }
                let permission = Effect::named(&effect).map(|effect| Permission::new(effect, condition));
                root.set_permissions(role::find(root, &role)?, &[(Resource::at(&resource), permission)].into()).await?;
                eprintln!("{role}: {effect} {resource}");
            }
            Self::Reset { role } => {
                root.reset_permissions(role::find(root, &role)?).await?;
                eprintln!("{role} now inherits everything.");
            }
            Self::Explain { role, resource } => {
                print(&format!("{}\n", json!(root.explain(role::find(root, &role)?, &Resource::at(&resource))?)))
            }
            Self::Resources(listing) => {
                let item = |node: &ResourceNode| {
                    (
                        json!({ "resource": node.resource, "label": node.label }),
                        [node.resource.to_string(), node.label.clone()],
                    )
                };
                listing.print(["RESOURCE", "LABEL"], root.permissions()?.1.walk().map(item));
            }
            Self::Export => print(&root.export_permissions()?),
            Self::Import { file, dry_run } => {
                let differences = root.import_permissions(&file, dry_run).await?;
                differences.iter().for_each(|difference| print(&format!("{difference}\n")));
                eprintln!(
                    "{} {}.",
                    if dry_run { "This would make" } else { "Made" },
                    counted(differences.len() as u64, "change", "changes")
                );
            }
        }
        Ok(())
    }
}
