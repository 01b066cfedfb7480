use std::path::{Path, PathBuf};

use bakehouse_app::host::{Assembly, Site};
use bakehouse_core::schedule::Program;
use bakehouse_core::{Config, Database, Error, MigrationFolder, Result};
use bakehouse_entity::url::encode_segment;
use clap::Args;

use super::failure;

const DEFAULT_CONFIG: &str = "bakehouse.toml";

/// Which installation a command acts on.
#[derive(Args)]
pub struct Place {
    /// The configuration [default: ./bakehouse.toml, if it exists]
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    /// A sqlite://, postgres:// or mysql:// URL [default: DATABASE_URL, or else a SQLite file in the data folder]
    #[arg(long, global = true, value_name = "URL")]
    database: Option<String>,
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
    /// What runs until it is stopped keeps to `server.query_timeout`.
    pub async fn open(&self, assembly: Assembly, is_server: bool) -> Result<Site> {
        let config = match &self.config {
            Some(path) => Config::read(path)?,
            // A file that happens to be here describes some other database.
            None if self.demo => Config::parse("the demo", "site.name = \"Corner Kitchen\""),
            None if Path::new(DEFAULT_CONFIG).exists() => Config::read(Path::new(DEFAULT_CONFIG))?,
            None => Config::default(),
        };
        crate::log::start(&config.serving);
        let database = self.connect(is_server.then_some(config.serving.query_timeout)).await;
        let database = database.map_err(|error| Error::Problems([config.problems(), &[error]].concat()))?;
        let location = database.location().to_owned();
        let site = Site::open(config, database, assembly).await?;
        if site.office().is_new() && !self.demo {
            eprintln!(
                "Added Bakehouse's own tables to {location}. Their names start with bh_. Nothing else was changed."
            );
        }
        Ok(site)
    }

    /// For a command that must work while the configuration names tables that are yet to come.
    pub async fn database(&self) -> Result<Database> {
        self.connect(None).await.map_err(failure)
    }

    /// This program, on this installation. The database's URL goes by the environment, where `ps` does not show it.
    pub fn program(&self) -> Result<Program> {
        let path =
            std::env::current_exe().map_err(|error| failure(format!("this program cannot find itself: {error}.")))?;
        let paths = [
            ("--config", self.config.as_ref()),
            ("--data", Some(&self.data)),
            ("--migrations", Some(&self.migrations)),
        ];
        let paths = paths.into_iter().filter_map(|(flag, path)| Some([flag.into(), path?.into()])).flatten();
        let environment = self.database.iter().map(|url| ("DATABASE_URL".into(), url.clone())).collect();
        Ok(Program { path, arguments: paths.chain(self.demo.then(|| "--demo".into())).collect(), environment })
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

    async fn connect(&self, time_limit: Option<std::time::Duration>) -> Result<Database, String> {
        let database = match self.given_url()? {
            Some(url) => Database::connect_limited(&url, time_limit).await,
            None => Database::create_sqlite(&self.own_file()?, time_limit).await,
        };
        database.map_err(|error| format!("{error}."))
    }
}

/// It will hold password hashes and signing keys.
fn make_private_folder(path: &Path) -> std::io::Result<()> {
    let mut builder = std::fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path)
}
