use std::path::{Path, PathBuf};

use bakehouse_core::{Config, Database, Databases, Result};
use clap::{Args, ValueEnum};

use super::failure;
use super::open::Place;

const NO_STATE: &str = "only the data, since there are no bh_ tables there. If they are elsewhere, add --state";

#[derive(Args)]
pub struct Backup {
    /// An earlier backup of this name is replaced. A state in another database goes to FILE.state
    file: PathBuf,
    /// Back up only one of two databases, to FILE itself
    #[arg(long, value_name = "WHICH")]
    only: Option<Which>,
}

#[derive(Args)]
pub struct Restore {
    /// A state in another database comes from FILE.state
    file: PathBuf,
    /// Replace all the data that the database has
    #[arg(long, visible_alias = "yes")]
    replace: bool,
    /// Restore only one of two databases, from FILE itself
    #[arg(long, value_name = "WHICH")]
    only: Option<Which>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Which {
    Data,
    State,
}

/// One database, and its file.
struct Part {
    /// `None` when it holds both.
    which: Option<Which>,
    url: String,
    is_own_file: bool,
    file: PathBuf,
}

fn state_file_beside(file: &Path) -> PathBuf {
    let mut name = file.as_os_str().to_owned();
    name.push(".state");
    name.into()
}

/// The data comes first, so that a backup has the history of every change that it has.
fn parts(place: &Place, config: &Config, file: &Path, only: Option<Which>) -> Result<Vec<Part>> {
    config.require_known_placement()?;
    let (url, is_own_file) = place.url()?;
    let Some(state_url) = config.own_state_url(&url) else {
        if only.is_some() {
            return Err(failure(
                "the state is in the same database as the data, so they go together. Leave out --only.",
            ));
        }
        return Ok(vec![Part { which: None, url, is_own_file, file: file.into() }]);
    };
    let state_file = if only.is_some() { file.into() } else { state_file_beside(file) };
    let both = [
        Part { which: Some(Which::Data), url, is_own_file, file: file.into() },
        Part { which: Some(Which::State), url: state_url, is_own_file: true, file: state_file },
    ];
    Ok(both.into_iter().filter(|part| only.is_none() || part.which == only).collect())
}

impl Part {
    fn content(&self) -> &'static str {
        match self.which {
            Some(Which::Data) => "the data",
            Some(Which::State) => "the state",
            None => "the data and the state",
        }
    }

    /// Without its user, password and options.
    fn place(&self) -> String {
        let url = self.url.split('?').next().unwrap_or_default();
        match url.split_once("://") {
            Some(("sqlite", path)) => bakehouse_entity::url::decode_segment(path).unwrap_or_else(|| path.into()),
            Some((scheme, rest)) => format!("{scheme}://{}", rest.rsplit('@').next().unwrap_or_default()),
            None => url.into(),
        }
    }
}

impl Backup {
    pub async fn run(self, place: &Place) -> Result<()> {
        let config = place.config()?;
        crate::log::start(&Default::default());
        for part in parts(place, &config, &self.file, self.only)? {
            let database = match part.which {
                Some(Which::State) => {
                    Database::connect(&part.url).await.map_err(|error| format!("for the state, {error}."))
                }
                _ => place.connect(&config, false).await,
            };
            let database = database.map_err(failure)?;
            let outcome = bakehouse_core::back_up(&database, &part.file).await;
            let has_own_tables = bakehouse_core::has_own_tables(&database).await;
            database.close().await;
            if outcome.is_err() && part.which == Some(Which::Data) && self.only.is_none() {
                eprintln!("To back up only Bakehouse's own tables, add --only state.");
            }
            outcome?;
            let lacks_state = part.which.is_none() && config.state.schema.is_none() && !has_own_tables?;
            let content = if lacks_state { NO_STATE } else { part.content() };
            eprintln!("Backed up {} to {}. It holds {content}.", database.location(), part.file.display());
        }
        Ok(())
    }
}

impl Restore {
    pub async fn run(self, place: &Place) -> Result<()> {
        let config = place.config()?;
        let parts = parts(place, &config, &self.file, self.only)?;
        if config.database.read_only && parts.iter().any(|part| part.which != Some(Which::State)) {
            return Err(failure("the database is opened read-only, so it is not restored. Nothing was changed."));
        }
        let state_file = state_file_beside(&self.file);
        if parts.iter().any(|part| part.which.is_none()) && state_file.exists() {
            return Err(failure(format!(
                "this backup has its state in {}. Say where that goes with --state. Nothing was changed.",
                state_file.display()
            )));
        }
        for part in parts.iter().filter(|part| part.which.is_some()) {
            self.check(part).await?;
        }
        for part in &parts {
            let kept = bakehouse_core::restore(&part.url, part.is_own_file, &part.file, self.replace).await?;
            let ended = if part.which == Some(Which::Data) { "" } else { " All sign-ins and tokens have ended." };
            if part.which != Some(Which::Data) && config.state.schema.is_some() {
                super::with_databases(place, bakehouse_core::end_sign_ins).await?;
            }
            eprintln!(
                "Restored {}. It has replaced {} in {}.{ended}",
                part.file.display(),
                part.content(),
                part.place()
            );
            kept.inspect(|kept| eprintln!("The database that it replaced is kept as {}.", kept.display()));
        }
        if self.only != Some(Which::Data) {
            let check = async |databases: &Databases| config.require_key_fits(databases).await;
            if let Err(error) = super::with_databases(place, check).await {
                eprintln!(
                    "warning: Bakehouse will not start until it has the state.key that the backup was made with: {error}"
                );
            }
        }
        Ok(())
    }

    /// Both of two databases are asked before either is changed.
    async fn check(&self, part: &Part) -> Result<()> {
        if part.which == Some(Which::State) && !part.file.exists() {
            return Err(failure(format!(
                "the state's backup, {}, is missing. To restore the data alone, add --only data. Nothing was changed.",
                part.file.display()
            )));
        }
        let checked = bakehouse_core::check_restore(&part.url, &part.file, self.replace).await;
        checked.map_err(|error| failure(format!("for {} in {}, {error}", part.content(), part.place())))?;
        let folder = Path::new(&part.place()).parent().filter(|_| part.url.starts_with("sqlite:")).map(Path::to_owned);
        if let Some(folder) = folder.filter(|_| part.which == Some(Which::State)) {
            super::open::make_private_folder(&folder)
                .map_err(|error| failure(format!("the folder {} cannot be made: {error}.", folder.display())))?;
        }
        Ok(())
    }
}
