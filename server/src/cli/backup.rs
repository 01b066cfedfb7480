use std::path::PathBuf;

use bakehouse_core::{Database, Result};
use clap::Args;

use super::open::Place;

#[derive(Args)]
pub struct Backup {
    /// An earlier backup of this name is replaced
    file: PathBuf,
}

#[derive(Args)]
pub struct Restore {
    file: PathBuf,
    /// Replace all the data that the database has
    #[arg(long, visible_alias = "yes")]
    replace: bool,
}

impl Backup {
    pub async fn run(self, database: &Database) -> Result<()> {
        bakehouse_core::back_up(database, &self.file).await?;
        eprintln!("Backed up {} to {}.", database.location(), self.file.display());
        Ok(())
    }
}

impl Restore {
    pub async fn run(self, place: &Place) -> Result<()> {
        let (url, is_own_file) = place.url()?;
        let kept = bakehouse_core::restore(&url, is_own_file, &self.file, self.replace).await?;
        eprintln!("Restored {}. All sign-ins and tokens have ended.", self.file.display());
        kept.inspect(|kept| eprintln!("The database that it replaced is kept as {}.", kept.display()));
        Ok(())
    }
}
