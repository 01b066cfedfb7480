//! The command line. Results go to standard output, and messages to standard error.

mod backup;
mod bake;
mod check;
#[cfg(feature = "demo")]
mod demo;
mod export;
mod hold;
mod import;
mod keys;
mod migrate;
mod open;
mod output;
mod permission;
mod plugin;
mod queue;
mod role;
mod schedule;
mod serve;
mod slug;
mod state;
mod stopping;
mod user;

use std::process::ExitCode;

use bakehouse_app::Plugin;
use bakehouse_app::host::Assembly;
use bakehouse_core::{Databases, Error, Office, Result};
use clap::{Arg, CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::Bakehouse;

/// Closing lets SQLite fold its log into the file. A request that hangs must not hold that up.
const CLOSING_TIME: std::time::Duration = std::time::Duration::from_secs(2);

const EXAMPLES: &str = "Examples:
  bakehouse serve --demo
  bakehouse --database postgres://me@localhost/shop --state sqlite://data/state.db serve
  bakehouse user add ana@example.com --role Root
  bakehouse permission set Clerk Site/Data/invoices/delete deny
  bakehouse import customers customers.xlsx --dry-run
  bakehouse bake migration create_books title:string price:integer
  bakehouse completions bash > ~/.local/share/bash-completion/completions/bakehouse";

/// A back office for any SQL database: an admin site and a REST API.
#[derive(Parser)]
#[command(name = "bakehouse", version, after_help = EXAMPLES)]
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
    /// Move Bakehouse's own tables, or print their SQL for a DBA
    #[command(subcommand)]
    State(state::Command),
    /// Settle what is kept closed since a protected table or column disappeared
    #[command(subcommand)]
    Hold(hold::Command),
    /// Manage users
    #[command(subcommand)]
    User(user::Command),
    /// Manage roles
    #[command(subcommand)]
    Role(role::Command),
    /// Manage permissions
    #[command(subcommand)]
    Permission(permission::Command),
    /// Rotate the keys that sign tokens
    #[command(subcommand)]
    Keys(keys::Command),
    /// Manage the words that no slug may be
    #[command(subcommand)]
    Slug(slug::Command),
    /// Try a channel
    #[command(subcommand)]
    Notify(queue::Notify),
    /// Deliver, list and retry queued notifications
    #[command(subcommand)]
    Queue(queue::Command),
    /// Run, list and watch scheduled tasks
    #[command(subcommand)]
    Schedule(schedule::Command),
    /// Add or update records from a CSV, xlsx or JSON file
    Import(Box<import::Options>),
    /// Write a table's records as CSV, xlsx or JSON
    Export(export::Options),
    /// Copy the whole database and the state to files, even while they are served
    Backup(backup::Backup),
    /// Put a backup back
    Restore(backup::Restore),
    /// Change the database's tables, step by step
    Migrate(migrate::Options),
    /// Install and uninstall the plugins that are built in
    #[command(subcommand)]
    Plugin(plugin::Command),
    /// Write a migration, or code for an application
    Bake(bake::Options),
    /// Start an application of your own
    New(bake::New),
    /// Print a script that completes these commands in a shell
    Completions { shell: clap_complete::Shell },
    #[command(skip)]
    OfPlugin(Vec<String>),
}

pub fn run(program: Bakehouse) -> ExitCode {
    let outcome = match tokio::runtime::Runtime::new() {
        Ok(runtime) => runtime.block_on(execute(program)),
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

async fn execute(Bakehouse { plugins, client }: Bakehouse) -> Result<()> {
    let (Arguments { place, command }, assembly, parser) = read_arguments(plugins)?;
    let extensions = assembly.extensions.clone();
    // The address is taken first, so that a busy port leaves the database untouched.
    let (command, listener) = match command {
        Command::Completions { shell } => {
            let (program, mut script) = (std::env::current_exe().unwrap_or_default(), Vec::new());
            let name = program.file_stem().map_or("bakehouse".into(), std::ffi::OsStr::to_string_lossy);
            clap_complete::generate(shell, &mut parser.clone(), name, &mut script);
            output::print(&String::from_utf8_lossy(&script));
            return Ok(());
        }
        Command::New(options) => return options.run(),
        Command::Bake(options) => return options.run(&place).await,
        Command::Restore(options) => return options.run(&place).await,
        Command::Backup(options) => return options.run(&place).await,
        Command::State(command) => {
            return with_databases(&place, async |databases| command.run(databases, &place).await).await;
        }
        Command::Migrate(options) => {
            return with_databases(&place, async |databases| options.run(databases, &place, extensions).await).await;
        }
        Command::Plugin(command) => {
            return with_databases(&place, async |databases| command.run(databases, extensions).await).await;
        }
        Command::Serve(ref options) => {
            let listener = options.listen().await?;
            (command, Some(listener))
        }
        command => (command, None),
    };
    if matches!(command, Command::Check | Command::Serve(_)) && !place.demo {
        migrate::remind(&place).await?;
    }
    let site =
        place.open(assembly, matches!(command, Command::Serve(_) | Command::Queue(_) | Command::Schedule(_))).await?;
    if matches!(&command, Command::Check | Command::Serve(_))
        || matches!(&command, Command::Schedule(command) if command.runs_tasks())
    {
        check_task_commands(site.office(), parser)?;
        site.office().note_program(place.program()?);
    }
    // Those two report every warning themselves.
    if !matches!(command, Command::Check | Command::Serve(_))
        && let Some(warning) = bakehouse_core::moved_warning(&site.office().databases().state).await?
    {
        eprintln!("warning: {warning}.");
    }
    let is_lasting =
        matches!(command, Command::Serve(_) | Command::Queue(_) | Command::Schedule(_) | Command::Import(_));
    let _in_use = is_lasting.then(|| site.office().mark_in_use()).transpose()?;
    let root = site.office().root().await?;
    let outcome = match (command, listener) {
        (Command::User(command), _) => command.run(&root).await,
        (Command::Hold(command), _) => command.run(&root).await,
        (Command::Role(command), _) => command.run(&root).await,
        (Command::Permission(command), _) => command.run(&root).await,
        (Command::Import(options), _) => options.run(&root).await,
        (Command::Export(options), _) => options.run(&root).await,
        (Command::Keys(command), _) => command.run(site.office()).await,
        (Command::Slug(command), _) => command.run(site.office()).await,
        (Command::OfPlugin(words), _) => plugin::run_own(&extensions, root, words).await,
        (Command::Schedule(command), _) => command.run(site.office()).await,
        (Command::Notify(command), _) => command.run(&root).await,
        (Command::Queue(command), _) => command.run(site.office()).await,
        (Command::Serve(options), Some(listener)) => options.run(&site, &place, listener, client).await,
        _ => check::run(site.office()).await,
    };
    _ = tokio::time::timeout(CLOSING_TIME, site.office().close()).await;
    outcome
}

fn read_arguments(plugins: Vec<Box<dyn Plugin>>) -> Result<(Arguments, Assembly, clap::Command)> {
    // Whether the sample installs itself is needed before its command can be known to the parser.
    let is_demo = std::env::args_os().any(|word| word == "--demo");
    #[cfg(feature = "demo")]
    let plugins =
        plugins.into_iter().chain([Box::new(bakehouse_recipes::Recipes { installs_itself: is_demo }) as _]).collect();
    if is_demo && !cfg!(feature = "demo") {
        return Err(failure("this program was built without the demo."));
    }
    let (assembly, mut parser) = (Assembly::of(plugins)?, Arguments::command());
    let own: Vec<_> = assembly.extensions.iter().flat_map(|extension| extension.commands()).collect();
    for command in &own {
        if parser.find_subcommand(&command.name).is_some() {
            return Err(failure(format!(
                "the plugin {} adds the command \"{}\", which exists already.",
                command.plugin, command.name
            )));
        }
        let words = Arg::new("WORDS").num_args(0..).trailing_var_arg(true).allow_hyphen_values(true);
        parser = parser.subcommand(clap::Command::new(command.name.clone()).about(command.about.clone()).arg(words));
    }
    let matches = parser.clone().get_matches();
    let arguments = match matches.subcommand().filter(|(name, _)| own.iter().any(|command| command.name == *name)) {
        Some((name, given)) => {
            let words = [name.to_owned()].into_iter().chain(given.get_many("WORDS").into_iter().flatten().cloned());
            open::Place::from_arg_matches(&matches)
                .map(|place| Arguments { place, command: Command::OfPlugin(words.collect()) })
        }
        None => Arguments::from_arg_matches(&matches),
    };
    Ok((arguments.unwrap_or_else(|error| error.exit()), assembly, parser))
}

/// Refuses a task whose command this program would not take, or that would never end.
fn check_task_commands(office: &Office, mut parser: clap::Command) -> Result<()> {
    let mut problems = Vec::new();
    for (task, words) in office.planned_tasks().iter().filter_map(|task| Some((task, task.command_words()?))) {
        let problem = match parser.try_get_matches_from_mut(["bakehouse".to_owned()].into_iter().chain(words)) {
            Err(error) if error.use_stderr() => {
                error.to_string().split("\n\n").next().unwrap_or_default().replace("error: ", "")
            }
            Ok(matches) => match matches.subcommand().map(|(name, rest)| (name, rest.subcommand_name())) {
                Some(("serve", _) | ("schedule", Some("run" | "work"))) => "it would start another scheduler".into(),
                _ => continue,
            },
            Err(_) => continue,
        };
        problems.push(format!(
            "the task \"{}\" has a command that cannot be run: {}.",
            task.name(),
            Vec::from_iter(problem.split_whitespace()).join(" ")
        ));
    }
    if problems.is_empty() { Ok(()) } else { Err(Error::Problems(problems)) }
}

async fn with_databases<T>(place: &open::Place, work: impl AsyncFnOnce(&Databases) -> Result<T>) -> Result<T> {
    crate::log::start(&Default::default());
    let databases = place.databases().await?;
    let outcome = work(&databases).await;
    _ = tokio::time::timeout(CLOSING_TIME, databases.close()).await;
    outcome
}

/// A failure that is one line for whoever typed the command.
fn failure(message: impl Into<String>) -> Error {
    Error::Problems(vec![message.into()])
}
