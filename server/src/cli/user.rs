use std::io::{BufRead, IsTerminal, Read};
use std::time::Duration;

use bakehouse_core::{Actor, Result, User};
use clap::{Args, Subcommand};
use serde_json::json;

use super::output::{self, Listing};
use super::{failure, role};

#[derive(Subcommand)]
pub enum Command {
    /// Add a user
    Add {
        #[command(flatten)]
        user: NewUser,
        #[command(flatten)]
        password: Password,
    },
    /// Add a user, and mail them a link to choose their password
    Invite(NewUser),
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
    /// Remove a locked-out user's second factors, and end their sign-ins
    #[command(name = "reset-2fa")]
    ResetFactors { email: String },
    /// Print a new API token that acts as a user
    Token {
        email: String,
        /// What it is for, as the user's profile will list it
        name: String,
        /// Without this it lasts until it is revoked
        #[arg(long, value_parser = clap::value_parser!(u64).range(1..=3660))]
        days: Option<u64>,
    },
    /// Stop a user from signing in, and end their sign-ins and tokens
    Disable { email: String },
    /// Let a disabled user sign in again
    Enable { email: String },
    /// Remove a user
    Remove { email: String },
}

#[derive(Args)]
pub struct NewUser {
    email: String,
    #[arg(long, value_name = "NAME")]
    role: String,
    /// An attribute for row conditions. Repeat it for more
    #[arg(long = "attr", value_name = "KEY=VALUE", value_parser = attribute)]
    attributes: Vec<(String, String)>,
}

impl NewUser {
    fn read(&self, root: &Actor) -> Result<User> {
        let mut user = User::new(&self.email, role::find(root, &self.role)?);
        user.attributes.extend(self.attributes.clone());
        Ok(user)
    }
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
            Self::Add { user, password } => {
                format!("Added {} as {}.", root.add_user(&user.read(root)?, &password.read()?).await?.email, user.role)
            }
            Self::Invite(user) => {
                let email = root.invite_user(&user.read(root)?).await?.email;
                let fate = match root.has_outbox() {
                    true => "No SMTP server is set up, so the server will keep the mail at /admin/outbox",
                    false => "The server, or `queue work`, sends the mail",
                };
                format!("Invited {email} as {}. {fate}.", user.role)
            }
            Self::ResetFactors { email } => {
                root.reset_factors(find(root, &email).await?).await?;
                format!("Removed the second factors of {email}, and ended their sign-ins.")
            }
            Self::Token { email, name, days } => {
                let lifetime = days.map(|days| Duration::from_hours(24 * days));
                output::print(&format!(
                    "{}\n",
                    root.add_api_token_for(find(root, &email).await?, &name, lifetime).await?
                ));
                "This token cannot be shown again.".into()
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
    let (roles, protected) = (root.roles()?, root.users_with_factors().await?);
    let item = |User { id, email, role, disabled, is_invited, attributes, .. }: User| {
        let role = roles.name(role);
        let pairs: Vec<String> = attributes.iter().map(|(name, value)| format!("{name}={value}")).collect();
        let json = json!({ "id": id, "email": email, "role": role, "disabled": disabled, "invited": is_invited, "second_factor": protected.contains(&id), "attributes": attributes });
        (
            json,
            [
                id.to_string(),
                email,
                role.to_owned(),
                if disabled {
                    "disabled"
                } else if is_invited {
                    "invited"
                } else {
                    "active"
                }
                .to_owned(),
                if protected.contains(&id) { "yes" } else { "no" }.to_owned(),
                pairs.join(" "),
            ],
        )
    };
    listing.print(
        ["ID", "EMAIL", "ROLE", "STATE", "SECOND FACTOR", "ATTRIBUTES"],
        root.users().await?.into_iter().map(item),
    );
    Ok(())
}
