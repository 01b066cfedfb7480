//! The database that holds Bakehouse's own tables.

mod copy;
mod privileges;
pub(crate) mod qualify;

use std::path::Path;

pub use copy::Copied;
pub(crate) use privileges::revoke_defaults;

use crate::sqlite::Place;
use crate::{ConnectOptions, Connection, Database, Dialect, Error, Result};

const MAX_SCHEMA_BYTES: usize = 63;

/// Where the `bh_` tables are, as seen from the user's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StatePlace {
    /// Among them.
    WithData,
    /// In another schema, which the same transaction reaches.
    OwnSchema,
    /// In another database, which commits by itself.
    OwnDatabase,
}

/// Holds the `bh_` tables. Clones share its connections.
#[derive(Clone)]
pub struct StateDb {
    database: Database,
    place: StatePlace,
}

impl StateDb {
    pub(crate) fn with_data(data: &Database) -> Self {
        Self { database: data.clone(), place: StatePlace::WithData }
    }

    /// A SQLite file is made when it is missing.
    pub(crate) async fn open(data: &Database, url: Option<&str>, schema: Option<&str>) -> Result<Self> {
        let separate = match url {
            Some(url) if !is_same(data, url) => Some(connect(url, data.options()).await?),
            _ => None,
        };
        let place = match (&separate, schema) {
            (Some(_), _) => StatePlace::OwnDatabase,
            (None, Some(_)) => StatePlace::OwnSchema,
            (None, None) => StatePlace::WithData,
        };
        let mut database = separate.unwrap_or_else(|| data.clone());
        if let Some(schema) = schema {
            check_schema(schema, database.dialect())?;
            database.own_schema = Some(schema.into());
        }
        Ok(Self { database, place })
    }

    pub fn place(&self) -> StatePlace {
        self.place
    }

    /// For the crates that hold nothing but state.
    pub fn database(&self) -> &Database {
        &self.database
    }

    pub fn schema(&self) -> Option<&str> {
        self.database.own_schema.as_deref()
    }

    /// Where it is, for messages. It holds no password.
    pub fn location(&self) -> String {
        let location = self.database.location();
        match (self.schema(), self.database.dialect(), location.rsplit_once('/')) {
            (Some(schema), Dialect::MySql, Some((server, _))) => format!("{server}/{schema}"),
            (Some(schema), ..) => format!("the schema \"{schema}\" of {location}"),
            (None, ..) => location.to_owned(),
        }
    }

    /// A connection outside any transaction, for reading.
    pub async fn acquire(&self) -> Result<Connection> {
        self.database.acquire().await
    }

    /// A transaction. Dropped without [`Connection::commit`], it rolls back.
    pub async fn begin(&self) -> Result<Connection> {
        self.database.begin().await
    }

    /// The same for a few statements with no wait between them.
    pub async fn begin_brief(&self) -> Result<Connection> {
        self.database.begin_brief().await
    }

    pub(crate) fn over(&self, mut database: Database) -> Self {
        database.own_schema.clone_from(&self.database.own_schema);
        Self { database, place: self.place }
    }

    /// The URL of a database that holds the state and none of the data, if there is one.
    pub fn own_url(data_url: &str, url: Option<&str>, schema: Option<&str>) -> Option<String> {
        let base = url.unwrap_or(data_url);
        // A schema of MySQL's is a database.
        let is_mysql = base.starts_with("mysql:") || base.starts_with("mariadb:");
        let Some(schema) = schema.filter(|_| is_mysql) else {
            return url.filter(|url| *url != data_url).map(str::to_owned);
        };
        let mut own = url::Url::parse(base).ok()?;
        own.set_path(schema);
        Some(own.into())
    }
}

fn is_same(data: &Database, url: &str) -> bool {
    if data.dialect() != Dialect::Sqlite {
        return *data.url == *url;
    }
    let file = Place::of_url(url).ok().and_then(|place| place.path.canonicalize().ok());
    file.is_some() && file == Path::new(data.location()).canonicalize().ok()
}

async fn connect(url: &str, limits: ConnectOptions) -> Result<Database> {
    let options = ConnectOptions { is_read_only: false, lock_wait: None, ..limits };
    let connected = async {
        if !url.starts_with("sqlite:") {
            return Database::connect_with(url, options).await;
        }
        let place = Place::of_url(url)?;
        let is_new = place.path.metadata().map_or(true, |file| file.len() == 0);
        if is_new {
            create_private(&place.path)
                .map_err(|error| Error::Connect(format!("\"{}\" cannot be made: {error}", place.path.display())))?;
        }
        Database::sqlite_with(if is_new { place.in_wal_mode() } else { place }, options).await
    };
    connected.await.map_err(|error| Error::Connect(format!("for the state, {error}")))
}

/// It will hold password hashes. SQLite gives its log the same mode.
fn create_private(path: &Path) -> std::io::Result<()> {
    let mut folder = std::fs::DirBuilder::new();
    let mut file = std::fs::OpenOptions::new();
    #[cfg(unix)]
    {
        std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
        std::os::unix::fs::OpenOptionsExt::mode(&mut file, 0o600);
    }
    folder.recursive(true).create(path.parent().unwrap_or(Path::new("")))?;
    // Closing a file that this process has open would drop SQLite's locks on it.
    match file.write(true).create_new(true).open(path) {
        Err(error) if error.kind() != std::io::ErrorKind::AlreadyExists => Err(error),
        _ => Ok(()),
    }
}

fn check_schema(schema: &str, dialect: Dialect) -> Result<()> {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "_-".contains(letter);
    if dialect == Dialect::Sqlite {
        return Err(Error::Connect(
            "SQLite has no schemas. Give the state a file of its own, as in --state sqlite://data/state.db".into(),
        ));
    }
    if !(1..=MAX_SCHEMA_BYTES).contains(&schema.len()) || !schema.chars().all(is_plain) {
        return Err(Error::Connect(format!(
            "the state's schema must be 1 to {MAX_SCHEMA_BYTES} letters, digits, _ or -"
        )));
    }
    Ok(())
}
