use std::path::PathBuf;

use bakehouse_bake::{Crate, Files, Part, Source};
use bakehouse_core::structure::Step;
use bakehouse_core::{Error, MigrationFolder, Migrator, Result, nearest, script_text};
use bakehouse_entity::Entity;
use clap::{Args, Subcommand};

use super::open::Place;
use super::{failure, output, with_databases};

#[derive(Args)]
pub struct New {
    /// Its name is the application's
    folder: PathBuf,
    /// Depend on Bakehouse at this git URL
    #[arg(long, value_name = "URL", conflicts_with = "path")]
    git: Option<String>,
    /// Depend on Bakehouse in this folder [default: the one that this program was built in]
    #[arg(long, value_name = "FOLDER")]
    path: Option<PathBuf>,
    /// Overwrite files
    #[arg(long)]
    force: bool,
}

#[derive(Args)]
pub struct Options {
    #[command(subcommand)]
    command: Command,
    /// Write in this plugin of the application
    #[arg(long, global = true, value_name = "NAME")]
    plugin: Option<String>,
    /// Overwrite files
    #[arg(long, global = true)]
    force: bool,
}

#[derive(Subcommand)]
enum Command {
    /// A migration, named create_x, add_y_to_x, remove_y_from_x or drop_x
    Migration {
        name: String,
        /// As in title:string[80]:unique, price:decimal?[8,2], author_id:references, created
        columns: Vec<String>,
    },
    /// A table's entity, view model, template and pages
    All { table: String },
    /// A table's description in Rust
    Entity { table: String },
    /// One page, given as GROUP/ACTION, or a table's five
    Page {
        name: String,
        action: Option<String>,
        /// For anyone, with no sign-in and no sidebar
        #[arg(long)]
        public: bool,
    },
    /// A typed model for views, with a table's columns
    ViewModel { name: String },
    /// Views of a view model: a table of many, and the details of one
    PageTemplate { name: String },
    /// A notification type
    Notification {
        name: String,
        #[arg(long, value_delimiter = ',', default_value = "database,mail")]
        channels: Vec<String>,
    },
    /// A plugin crate in this application
    Plugin { name: String },
}

fn refused(error: bakehouse_bake::Error) -> Error {
    failure(format!("{error}."))
}

fn write(files: &Files, force: bool) -> Result<()> {
    files.write(force).map_err(refused)?.iter().for_each(|path| output::print(&format!("Wrote {}\n", path.display())));
    files.notes.iter().for_each(|note| eprintln!("{note}."));
    Ok(())
}

impl New {
    pub fn run(self) -> Result<()> {
        let source = self.git.map(Source::Git).or(self.path.map(Source::Path)).unwrap_or_else(Source::own);
        write(&bakehouse_bake::application(&self.folder, &source).map_err(refused)?, self.force)?;
        eprintln!("Next, in {}: cargo run -- serve", self.folder.display());
        Ok(())
    }
}

impl Options {
    pub async fn run(&self, place: &Place) -> Result<()> {
        let target = || Crate::find(self.plugin.as_deref()).map_err(refused);
        let (name, parts): (&String, &[Part]) = match &self.command {
            Command::Migration { name, columns } => return self.migration(place, name, columns).await,
            Command::Plugin { name } => return write(&bakehouse_bake::plugin(name).map_err(refused)?, self.force),
            Command::Notification { name, channels } => {
                return write(&target()?.notification(name, channels).map_err(refused)?, self.force);
            }
            Command::All { table } => (table, &[Part::Entity, Part::ViewModel, Part::Template, Part::Pages]),
            Command::Entity { table } => (table, &[Part::Entity]),
            Command::ViewModel { name } => (name, &[Part::ViewModel]),
            Command::PageTemplate { name } => (name, &[Part::Template]),
            Command::Page { name, action, public } => {
                match (action.as_deref().map(|action| (&**name, action)).or(name.split_once('/')), public) {
                    (None, false) => (name, &[Part::Pages]),
                    (one, _) => {
                        let (group, action) = one.unwrap_or((name, "index"));
                        return write(&target()?.page(group, action, *public).map_err(refused)?, self.force);
                    }
                }
            }
        };
        let (target, schema) = (
            target()?,
            with_databases(place, async |databases| Ok(databases.data.database().introspect().await?)).await?,
        );
        let table: Option<&Entity> = schema
            .entities()
            .find(|entity| entity.name == *name)
            .or_else(|| schema.entities().find(|entity| entity.name.eq_ignore_ascii_case(name)));
        let files = match (table, parts) {
            (None, [Part::Pages]) => target.page(name, "index", false),
            (None, [Part::Entity, ..]) => {
                let hint = nearest(name, schema.entities().map(|entity| entity.name.as_str()))
                    .map(|near| format!(" The nearest is \"{near}\"."));
                return Err(failure(format!(
                    "the database has no table \"{name}\".{} If a migration makes it, run `migrate all` first.",
                    hint.unwrap_or_default()
                )));
            }
            _ => target.parts(name, table, parts),
        };
        if table.is_none() {
            eprintln!("note: the database has no table \"{name}\", so this is a plain one to start from.");
        }
        write(&files.map_err(refused)?, self.force)
    }

    async fn migration(&self, place: &Place, name: &str, columns: &[String]) -> Result<()> {
        let plugin = self.plugin.as_deref().map(|name| Crate::find(Some(name))).transpose().map_err(refused)?;
        let folder = plugin
            .as_ref()
            .map_or_else(|| place.migrations(), |plugin| MigrationFolder(plugin.folder.join("migrations")));
        let known = with_databases(place, async |databases| {
            Migrator::of_folder(databases, &folder).await?.foreseen(name).await
        })
        .await?;
        let (up, down) = bakehouse_bake::migration(name, columns, &known).map_err(refused)?;
        for step in &up {
            let (own, keys) = match step {
                Step::CreateTable(table) => (&table.name, &table.foreign_keys[..]),
                Step::AddForeignKey { table, key } => (table, std::slice::from_ref(key)),
                _ => continue,
            };
            for key in keys.iter().filter(|key| key.references != *own && known.table(&key.references).is_none()) {
                eprintln!(
                    "warning: there is no table \"{}\" yet. To refer to another, write references[TABLE].",
                    key.references
                );
            }
        }
        output::print(&format!("Wrote {}\n", folder.add(name, &script_text(&up, &down), self.force)?.1.display()));
        plugin.map_or(Ok(()), |plugin| write(&plugin.list_migrations(), false))
    }
}
