use std::path::{Path, PathBuf};

use bakehouse_app::host::{Assembly, Site};
use bakehouse_core::schedule::Program;
use bakehouse_core::{Config, Database, Databases, Error, MigrationFolder, Result, StatePlace};
use bakehouse_entity::url::encode_segment;
use clap::Args;

use super::failure;

const DEFAULT_CONFIG: &str = "bakehouse.toml";
const USUAL_STATE_FILE: &str = "state.db";
const STATE_VARIABLE: &str = "BAKEHOUSE_STATE";

/// Which installation a command acts on.
#[derive(Args)]
pub struct Place {
    /// The configuration [default: ./bakehouse.toml, if it exists]
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    /// A sqlite://, postgres:// or mysql:// URL [default: DATABASE_URL, or else a SQLite file in the data folder]
    #[arg(long, global = true, value_name = "URL")]
    database: Option<String>,
    /// Where Bakehouse keeps its own tables, as a URL. A SQLite file is created [default: state.url, or else the database]
    #[arg(long, global = true, value_name = "URL", env = STATE_VARIABLE, hide_env_values = true)]
    state: Option<String>,
    /// Change no record, and no table but Bakehouse's own
    #[arg(long, global = true)]
    read_only: bool,
    /// The folder for Bakehouse's own files
    #[arg(long, global = true, value_name = "DIR", default_value = "data")]
    pub data: PathBuf,
    /// The folder of migrations
    #[arg(long, global = true, value_name = "DIR", default_value = "migrations")]
    migrations: PathBuf,
    /// Use the sample recipe site, which has a SQLite file of its own
    #[arg(long, global = true, hide = !cfg!(feature = "demo"))]
    pub demo: bool,
}

impl Place {
    /// The configuration, under the options that stand for its keys.
    pub fn config(&self) -> Result<Config> {
        let mut config = match &self.config {
            Some(path) => Config::read(path)?,
            // A file that happens to be here describes some other database.
            None if self.demo => Config::parse("the demo", "site.name = \"Corner Kitchen\""),
            None if Path::new(DEFAULT_CONFIG).exists() => Config::read(Path::new(DEFAULT_CONFIG))?,
            None => Config::default(),
        };
        config.state.url = self.state.clone().filter(|url| !url.is_empty()).or(config.state.url);
        config.database.read_only |= self.read_only;
        Ok(config)
    }

    /// What runs until it is stopped keeps to `server.query_timeout`.
    pub async fn open(&self, assembly: Assembly, is_server: bool) -> Result<Site> {
        let config = self.config()?;
        crate::log::start(&config.serving);
        config.require_known_placement()?;
        let database = self.connect(&config, is_server).await;
        let database = database.map_err(|error| Error::Problems([config.problems(), &[error]].concat()))?;
        let site = Site::open(config, database, assembly).await?;
        if site.office().is_new() && !self.demo {
            let state = &site.office().databases().state;
            let rest = if state.place() == StatePlace::OwnDatabase {
                "Your database was not changed"
            } else {
                "Nothing else was changed"
            };
            eprintln!("Added Bakehouse's own tables to {}. Their names start with bh_. {rest}.", state.location());
        }
        Ok(site)
    }

    /// For a command that must work while the configuration names tables that are yet to come.
    pub async fn databases(&self) -> Result<Databases> {
        let config = self.config()?;
        config.require_known_placement()?;
        config.databases(self.connect(&config, false).await.map_err(failure)?).await
    }

    /// This program, on this installation. URLs go by the environment, where `ps` does not show them.
    pub fn program(&self) -> Result<Program> {
        let path =
            std::env::current_exe().map_err(|error| failure(format!("this program cannot find itself: {error}.")))?;
        let paths = [
            ("--config", self.config.as_ref()),
            ("--data", Some(&self.data)),
            ("--migrations", Some(&self.migrations)),
        ];
        let paths = paths.into_iter().filter_map(|(flag, path)| Some([flag.into(), path?.into()])).flatten();
        let urls = [("DATABASE_URL", &self.database), (STATE_VARIABLE, &self.state)];
        let environment = urls.into_iter().filter_map(|(name, url)| Some((name.into(), url.clone()?))).collect();
        let flags = [("--demo", self.demo), ("--read-only", self.read_only)];
        let flags = flags.into_iter().filter(|(_, is_given)| *is_given).map(|(flag, _)| flag.into());
        Ok(Program { path, arguments: paths.chain(flags).collect(), environment })
    }

    pub fn migrations(&self) -> MigrationFolder {
        MigrationFolder(self.migrations.clone())
    }

    /// The database's URL, and whether that is Bakehouse's own file, without opening it.
    pub fn url(&self) -> Result<(String, bool)> {
        Ok(match self.given_url().map_err(failure)? {
            Some(url) => (url, false),
            None => {
                (format!("sqlite://{}", encode_segment(&self.own_file().map_err(failure)?.to_string_lossy())), true)
            }
        })
    }

    fn given_url(&self) -> Result<Option<String>, String> {
        if self.demo && self.database.is_some() {
            return Err(
                "--demo has a database of its own, so it cannot go with --database. Leave one of them out.".into()
            );
        }
        let from_environment = std::env::var("DATABASE_URL").ok().filter(|url| !url.is_empty() && !self.demo);
        Ok(self.database.clone().or(from_environment))
    }

    fn own_file(&self) -> Result<PathBuf, String> {
        make_private_folder(&self.data).map_err(|error| {
            format!("the data folder {} cannot be made: {error}. Choose another with --data.", self.data.display())
        })?;
        Ok(self.data.join(if self.demo { "demo.db" } else { "bakehouse.db" }))
    }

    pub async fn connect(&self, config: &Config, is_server: bool) -> Result<Database, String> {
        let database = match self.given_url()? {
            Some(url) => Database::connect_with(&url, config.connect_options(&url, is_server)).await,
            None => Database::create_sqlite_with(&self.own_file()?, config.connect_options("", is_server)).await,
        };
        let database = database.map_err(|error| format!("{error}."))?;
        self.require_state_not_forgotten(config, &database).await?;
        Ok(database)
    }

    /// One command without `--state` would otherwise make our tables in the database that they were kept out of.
    async fn require_state_not_forgotten(&self, config: &Config, database: &Database) -> Result<(), String> {
        let file = self.data.join(USUAL_STATE_FILE);
        let is_given = config.state.url.is_some() || config.state.schema.is_some();
        if is_given || self.given_url()?.is_none() || !file.exists() {
            return Ok(());
        }
        if bakehouse_core::has_own_tables(database).await.map_err(|error| error.to_string())? {
            return Ok(());
        }
        Err(format!(
            "{0} has no bh_ tables, and {1} exists. Add --state sqlite://{1}, or set state.url in bakehouse.toml. \
             To keep Bakehouse's tables in the database instead, choose another folder with --data. Nothing was changed.",
            database.location(),
            file.display()
        ))
    }
}

/// It will hold password hashes and signing keys.
pub fn make_private_folder(path: &Path) -> std::io::Result<()> {
    let mut builder = std::fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path)
}
