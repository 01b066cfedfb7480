use std::sync::Arc;

use bakehouse_core::{Actor, Databases, Extension, Installer, Result};
use clap::Subcommand;

use super::{failure, output};

#[derive(Subcommand)]
pub enum Command {
    /// List them, and whether each is installed
    List(output::Listing),
    /// Run a plugin's migrations and turn it on
    Install { name: String },
    /// Turn a plugin off. Its data is kept, and its permissions come back with it
    Uninstall {
        name: String,
        /// Drop its tables too
        #[arg(long)]
        purge: bool,
        /// Agree to dropping data
        #[arg(long)]
        yes: bool,
    },
}

impl Command {
    pub async fn run(self, databases: &Databases, plugins: Arc<[Extension]>) -> Result<()> {
        let installer = Installer::open(databases, plugins).await?;
        match self {
            Self::List(listing) => {
                let rows = installer.list().await?.into_iter().map(|plugin| {
                    (serde_json::json!(plugin), [plugin.name, plugin.status.name().into(), plugin.about])
                });
                listing.print(["PLUGIN", "STATUS", "ABOUT"], rows);
            }
            Self::Install { name } => {
                installer.install(&name).await?;
                eprintln!("Installed {name}.");
            }
            Self::Uninstall { name, purge, yes } => {
                if purge {
                    output::ask_to_drop(&installer.losses(&name).await?, yes)?;
                }
                installer.uninstall(&name, purge).await?;
                eprintln!("Uninstalled {name}. Its data is {}.", if purge { "gone" } else { "kept" });
            }
        }
        Ok(())
    }
}

/// Runs the plugin's command that the first word names.
pub async fn run_own(plugins: &[Extension], root: Actor, mut words: Vec<String>) -> Result<()> {
    let name = words.remove(0);
    let command = plugins.iter().flat_map(Extension::commands).find(|command| command.name == name);
    let command = command.ok_or_else(|| failure(format!("there is no command \"{name}\".")))?;
    if !root.has_plugin(&command.plugin) {
        return Err(failure(format!(
            "{name} is a command of a plugin that is not installed. Run `plugin install {}`.",
            command.plugin
        )));
    }
    let text = (command.run)(root, words).await?;
    output::print(&if text.is_empty() || text.ends_with('\n') { text } else { format!("{text}\n") });
    Ok(())
}
