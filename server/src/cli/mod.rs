//! The command line. Results go to standard output, and messages to standard error.

mod demo;
mod open;
mod output;
mod permission;
mod role;
mod serve;
mod slug;
mod user;

use std::process::ExitCode;

use bakehouse_app::Plugin;
use bakehouse_app::host::Site;
use bakehouse_core::{Error, Result};
use bakehouse_entity::words::counted;
use clap::{Parser, Subcommand};

/// A back office for any SQL database: an admin site and a REST API.
#[derive(Parser)]
#[command(name = "bakehouse", version)]
struct Arguments {
    #[command(flatten)]
    place: open::Place,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Serve the admin site and the API
    Serve(serve::Options),
    /// Report every problem in the configuration
    Check,
    /// Manage users
    #[command(subcommand)]
    User(user::Command),
    /// Manage roles
    #[command(subcommand)]
    Role(role::Command),
    /// Manage permissions
    #[command(subcommand)]
    Permission(permission::Command),
    /// Manage the words that no slug may be
    #[command(subcommand)]
    Slug(slug::Command),
}

/// Runs the `bakehouse` command with an application's plugins.
pub fn run(plugins: Vec<Box<dyn Plugin>>) -> ExitCode {
    let arguments = Arguments::parse();
    _ = tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .with_target(false)
        .with_max_level(tracing::Level::WARN)
        .try_init();
    let outcome = match tokio::runtime::Runtime::new() {
        Ok(runtime) => runtime.block_on(execute(arguments, plugins)),
        Err(error) => Err(Error::Internal(error.to_string())),
    };
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    let lines = match error {
        Error::Problems(problems) => problems,
        Error::Invalid { fields, .. } if fields.contains_key("password") => {
            vec![format!("the password will not do. {}.", fields["password"])]
        }
        error => vec![error.to_string()],
    };
    lines.iter().for_each(|line| eprintln!("error: {}", line.replace(char::is_control, " ")));
    ExitCode::FAILURE
}

async fn execute(Arguments { place, command }: Arguments, plugins: Vec<Box<dyn Plugin>>) -> Result<()> {
    // The address is taken first, so that a busy port leaves the database untouched.
    let listener = match &command {
        Command::Serve(options) => Some(options.listen().await?),
        _ => None,
    };
    let site = place.open(plugins).await?;
    let root = site.office().root().await?;
    let outcome = match (command, listener) {
        (Command::User(command), _) => command.run(&root).await,
        (Command::Role(command), _) => command.run(&root).await,
        (Command::Permission(command), _) => command.run(&root).await,
        (Command::Slug(command), _) => command.run(site.office()).await,
        (_, Some(listener)) => serve::run(&site, &place, listener).await,
        (Command::Check | Command::Serve(_), None) => check(&site).await,
    };
    // Closing lets SQLite fold its log into the file. A request that hangs must not hold that up.
    _ = tokio::time::timeout(std::time::Duration::from_secs(2), site.office().close()).await;
    outcome
}

/// Opening has already refused any mistake.
async fn check(site: &Site) -> Result<()> {
    let status = site.office().status().await?;
    output::notes(&status.notes);
    output::print(&format!(
        "No problems. {} has {}.\n",
        status.database,
        counted(status.entities as u64, "table or view", "tables and views")
    ));
    Ok(())
}

/// A failure that is one line for whoever typed the command.
fn failure(message: impl Into<String>) -> Error {
    Error::Problems(vec![message.into()])
}
