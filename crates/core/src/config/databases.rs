//! `[database]` and `[state]`.

use std::path::Path;
use std::time::Duration;

use bakehouse_auth::Encryption;
use bakehouse_db::{ConnectOptions, Database, Databases};
use bakehouse_entity::url::encode_segment;

use super::Config;
use crate::toml_reader::{Entry, Section};
use crate::{Error, Result};

const MAX_CONNECTIONS: usize = 1000;

/// How the user's database is used.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DatabaseSettings {
    /// Whether Bakehouse writes none of its tables.
    pub read_only: bool,
    /// The most connections that one process opens to one database.
    pub connections: usize,
    /// How long a statement waits for a lock.
    pub lock_timeout: Option<Duration>,
}

/// Where the `bh_` tables are. With neither setting they are among the user's.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct StateSettings {
    pub url: Option<String>,
    pub schema: Option<String>,
    pub(crate) encryption: Encryption,
}

impl Default for DatabaseSettings {
    fn default() -> Self {
        Self { read_only: false, connections: ConnectOptions::default().connections, lock_timeout: None }
    }
}

impl DatabaseSettings {
    fn read(database: &mut Section) -> Self {
        let least = ConnectOptions::MIN_CONNECTIONS;
        let connections = database.count("connections").and_then(|count| {
            if (least..=MAX_CONNECTIONS).contains(&count) {
                return Some(count);
            }
            database.get("connections")?.refuse(&format!("must be from {least} to {MAX_CONNECTIONS}"))
        });
        let lock_timeout = database.duration("lock_timeout").and_then(|time| match time.as_millis() {
            100..=3_600_000 => Some(time),
            _ => database.get("lock_timeout")?.refuse("must be from \"100ms\" to \"1h\""),
        });
        Self {
            read_only: database.boolean("read_only") == Some(true),
            connections: connections.unwrap_or(Self::default().connections),
            lock_timeout,
        }
    }
}

fn read_key(entry: &Entry) -> Option<String> {
    let key = entry.text()?;
    if key.chars().count() >= Encryption::MIN_KEY_LENGTH {
        return Some(key);
    }
    entry.refuse(&format!(
        "needs at least {} characters. Make one with `openssl rand -hex 32`",
        Encryption::MIN_KEY_LENGTH
    ))
}

fn read_encryption(state: &mut Section) -> Encryption {
    let current = state.get("key").and_then(|key| read_key(&key));
    let previous = state.get("previous_keys").and_then(|keys| keys.items()).unwrap_or_default();
    Encryption::new(current.as_deref(), &Vec::from_iter(previous.iter().filter_map(read_key)))
}

/// Like every path in the file, that of a SQLite file starts from the file's folder.
fn from_folder(url: String, folder: &Path) -> String {
    let path = url.strip_prefix("sqlite:").map(|rest| rest.strip_prefix("//").unwrap_or(rest));
    match path {
        Some(path) if !path.starts_with('/') && !folder.as_os_str().is_empty() => {
            format!("sqlite://{}/{path}", encode_segment(&folder.to_string_lossy()))
        }
        _ => url,
    }
}

impl Config {
    pub(super) fn read_databases(&mut self, top: &mut Section, folder: &Path) {
        if let Some(entry) = top.get("database") {
            let before = entry.problem_count();
            self.database = entry.section(DatabaseSettings::read).unwrap_or_default();
            self.is_placement_unknown |= entry.problem_count() > before;
        }
        if let Some(entry) = top.get("state") {
            let before = entry.problem_count();
            entry.section(|state| {
                self.state.encryption = read_encryption(state);
                self.state.url = state.text("url").map(|url| from_folder(url, folder));
                self.state.schema = state.text("schema");
            });
            self.is_placement_unknown |= entry.problem_count() > before;
        }
    }

    /// Refuses a file that may have meant to keep Bakehouse out of the user's database, and has a mistake there.
    #[doc(hidden)]
    pub fn require_known_placement(&self) -> Result<()> {
        if self.is_placement_unknown { Err(Error::Problems(self.problems.clone())) } else { Ok(()) }
    }

    /// The limits for connecting to the user's database at `url`. A server also keeps to `server.query_timeout`.
    #[doc(hidden)]
    pub fn connect_options(&self, url: &str, is_server: bool) -> ConnectOptions {
        let has_own_connections = self.state.url.as_ref().is_some_and(|state| state != url);
        let mut options = ConnectOptions::default();
        options.time_limit = is_server.then_some(self.serving.query_timeout);
        options.connections = self.database.connections;
        options.lock_wait = self.database.lock_timeout;
        options.is_read_only = self.database.read_only && has_own_connections;
        options
    }

    /// The user's database together with the state.
    #[doc(hidden)]
    pub async fn databases(&self, data: Database) -> Result<Databases> {
        self.require_known_placement()?;
        let StateSettings { url, schema, .. } = &self.state;
        let opened = Databases::open(data, url.as_deref(), schema.as_deref(), self.database.read_only).await;
        opened.map_err(|error| Error::Problems([self.problems(), &[format!("{error}.")]].concat()))
    }
}
