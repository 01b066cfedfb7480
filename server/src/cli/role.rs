use bakehouse_access::{ROOT, Role, RoleId};
use bakehouse_core::{Actor, Result};
use clap::Subcommand;
use serde_json::json;

use super::failure;
use super::output::Listing;

#[derive(Subcommand)]
pub enum Command {
    /// Add a role, which inherits its parent's permissions
    Add {
        name: String,
        #[arg(long, value_name = "NAME")]
        parent: String,
        /// Start from a Deny on everything
        #[arg(long)]
        nothing_allowed: bool,
    },
    /// List the role tree
    List(Listing),
    /// Say whether a role's users must have a second factor. The roles below it inherit that
    SecondFactor {
        name: String,
        #[arg(value_parser = Role::SECOND_FACTOR.map(|known| known.0))]
        rule: String,
    },
    /// Remove a role that has no users and no roles below it
    Remove { name: String },
}

pub fn find(root: &Actor, name: &str) -> Result<RoleId> {
    let roles = root.roles()?;
    roles.named(name).map(|role| role.id).ok_or_else(|| {
        let known = roles.outline(ROOT).into_iter().map(|(_, role)| role.name.as_str());
        let advice = match bakehouse_core::nearest(name, known) {
            Some(nearest) => format!("The nearest is \"{nearest}\""),
            None => "`bakehouse role list` shows them all".into(),
        };
        failure(format!("there is no role \"{name}\". {advice}; `bakehouse role add` makes a new one."))
    })
}

impl Command {
    pub async fn run(self, root: &Actor) -> Result<()> {
        match self {
            Self::Add { name, parent, nothing_allowed } => {
                root.add_role(&name, find(root, &parent)?, nothing_allowed).await?;
                eprintln!("Added {name} under {parent}.");
            }
            Self::SecondFactor { name, rule } => {
                root.set_second_factor(find(root, &name)?, Role::second_factor_named(&rule).flatten()).await?;
                eprintln!("Set the second factor of {name} to {rule}.");
            }
            Self::Remove { name } => {
                root.remove_role(find(root, &name)?).await?;
                eprintln!("Removed {name}.");
            }
            Self::List(listing) => {
                let (roles, users) = (root.roles()?, root.users().await?);
                let item = |(depth, role): (usize, &Role)| {
                    let users = users.iter().filter(|user| user.role == role.id).count();
                    let factor = if roles.needs_second_factor(role.id) { "required" } else { "optional" };
                    let json = json!({ "id": role.id, "name": role.name, "parent": role.parent.map(|parent| roles.name(parent)), "users": users, "second_factor": factor });
                    (
                        json,
                        [
                            role.id.to_string(),
                            format!("{}{}", "  ".repeat(depth), role.name),
                            users.to_string(),
                            factor.into(),
                        ],
                    )
                };
                listing.print(["ID", "ROLE", "USERS", "SECOND FACTOR"], roles.outline(ROOT).into_iter().map(item));
            }
        }
        Ok(())
    }
}
