use std::io::{BufRead, IsTerminal, Read};

use bakehouse_core::{Actor, Result, User};
use clap::{Args, Subcommand};
use serde_json::json;

use super::output::Listing;
use super::{failure, role};

#[derive(Subcommand)]
pub enum Command {
    /// Add a user
    Add {
        email: String,
        #[arg(long, value_name = "NAME")]
        role: String,
        #[command(flatten)]
        password: Password,
        /// An attribute for row conditions. Repeat it for more
        #[arg(long = "attr", value_name = "KEY=VALUE", value_parser = attribute)]
        attributes: Vec<(String, String)>,
    },
    /// List the users
    List(Listing),
    /// Set a user's password, which ends their sign-ins and tokens
    Password {
        email: String,
        #[command(flatten)]
        password: Password,
    },
    /// Give a user another role
    Role { email: String, role: String },
    /// Set attributes of a user. An empty value removes one
    Attr {
        email: String,
        #[arg(required = true, value_name = "KEY=VALUE", value_parser = attribute)]
        attributes: Vec<(String, String)>,
    },
    /// Stop a user from signing in, and end their sign-ins and tokens
    Disable { email: String },
    /// Let a disabled user sign in again
    Enable { email: String },
    /// Remove a user
    Remove { email: String },
}

#[derive(Args)]
pub struct Password {
    /// Read the password from the first line of standard input, instead of asking
    #[arg(long)]
    password_stdin: bool,
}

fn attribute(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(name, value)| (name.trim().to_owned(), value.trim().to_owned()))
        .ok_or("write it as KEY=VALUE")
}

impl Password {
    fn read(&self) -> Result<String> {
        let unreadable = |error: std::io::Error| failure(format!("the password cannot be read: {error}."));
        if self.password_stdin {
            let mut line = String::new();
            std::io::stdin().lock().take(8192).read_line(&mut line).map_err(unreadable)?;
            return Ok(line.trim_start_matches('\u{feff}').trim_end_matches(['\n', '\r']).to_owned());
        }
        if !std::io::stdin().is_terminal() {
            return Err(failure("there is no terminal to ask for the password on. Pipe it in with --password-stdin."));
        }
        let password = rpassword::prompt_password("Password: ").map_err(unreadable)?;
        let is_repeated = rpassword::prompt_password("Again: ").map_err(unreadable)? == password;
        if is_repeated { Ok(password) } else { Err(failure("the two passwords differ. Nothing was changed.")) }
    }
}

async fn find(root: &Actor, email: &str) -> Result<i64> {
    let found = root.users().await?.into_iter().find(|user| user.email.to_lowercase() == email.trim().to_lowercase());
    found
        .map(|user| user.id)
        .ok_or_else(|| failure(format!("there is no user \"{email}\". `bakehouse user list` shows them all.")))
}

impl Command {
    pub async fn run(self, root: &Actor) -> Result<()> {
        let done = match self {
            Self::List(listing) => return list(root, &listing).await,
            Self::Add { email, role, password, attributes } => {
                let mut user = User::new(&email, role::find(root, &role)?);
                user.attributes.extend(attributes);
                format!("Added {} as {role}.", root.add_user(&user, &password.read()?).await?.email)
            }
            Self::Password { email, password } => {
                root.update_user(find(root, &email).await?, Some(&password.read()?), |_| {}).await?;
                format!("Set the password of {email}.")
            }
            Self::Role { email, role } => {
                let id = role::find(root, &role)?;
                root.update_user(find(root, &email).await?, None, |user| user.role = id).await?;
                format!("{email} is now {role}.")
            }
            Self::Attr { email, attributes } => {
                let set = |user: &mut User| {
                    for (name, value) in attributes {
                        _ = if value.is_empty() {
                            user.attributes.remove(&name)
                        } else {
                            user.attributes.insert(name, value)
                        };
                    }
                };
                root.update_user(find(root, &email).await?, None, set).await?;
                format!("Set the attributes of {email}.")
            }
            Self::Disable { ref email } | Self::Enable { ref email } => {
                let disabled = matches!(self, Self::Disable { .. });
                root.update_user(find(root, email).await?, None, |user| user.disabled = disabled).await?;
                format!("{} {email}.", if disabled { "Disabled" } else { "Enabled" })
            }
            Self::Remove { email } => {
                root.remove_user(find(root, &email).await?).await?;
                format!("Removed {email}.")
            }
        };
        eprintln!("{done}");
        Ok(())
    }
}

async fn list(root: &Actor, listing: &Listing) -> Result<()> {
    let roles = root.roles()?;
    let item = |User { id, email, role, disabled, attributes, .. }: User| {
        let role = roles.name(role);
        let pairs: Vec<String> = attributes.iter().map(|(name, value)| format!("{name}={value}")).collect();
        let json = json!({ "id": id, "email": email, "role": role, "disabled": disabled, "attributes": attributes });
        (
            json,
            [
                id.to_string(),
                email,
                role.to_owned(),
                if disabled { "disabled" } else { "active" }.to_owned(),
                pairs.join(" "),
            ],
        )
    };
    listing.print(["ID", "EMAIL", "ROLE", "STATE", "ATTRIBUTES"], root.users().await?.into_iter().map(item));
    Ok(())
}
