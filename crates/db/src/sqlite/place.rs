//! A SQLite file, and how it is opened.

use std::path::{Path, PathBuf};

use rusqlite::OpenFlags;

use crate::{Error, Result};

/// The cache holds 4 MB. A log that a large import has grown is cut back to 64 MB.
const SETTINGS: &str = "PRAGMA foreign_keys = ON; PRAGMA cache_size = -4096; PRAGMA journal_size_limit = 67108864;";

pub(crate) struct Place {
    pub path: PathBuf,
    pub(super) flags: OpenFlags,
    /// Run on each connection.
    pub(super) settings: String,
}

impl Place {
    /// Someone's file, whose journal mode is left as it is.
    pub fn existing(path: impl Into<PathBuf>) -> Self {
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        Self { path: path.into(), flags, settings: SETTINGS.into() }
    }

    /// Made when it is missing.
    pub fn own(path: &Path) -> Self {
        let mut place = Self::existing(path);
        place.flags |= OpenFlags::SQLITE_OPEN_CREATE;
        place.in_wal_mode()
    }

    #[must_use]
    pub fn in_wal_mode(mut self) -> Self {
        self.settings.push_str("PRAGMA journal_mode = WAL;");
        self
    }

    #[must_use]
    pub fn read_only(self) -> Self {
        Self { flags: OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX, ..self }
    }

    /// Each connection has a database of its own.
    pub fn in_memory() -> Self {
        Self::existing(":memory:")
    }

    pub fn of_url(url: &str) -> Result<Self> {
        let refuse = |cause: String| Error::Connect(format!("the database URL cannot be read: {cause}"));
        let rest = url.trim_start_matches("sqlite:");
        let rest = rest.strip_prefix("//").unwrap_or(rest);
        let (path, options) = rest.split_once('?').unwrap_or((rest, ""));
        let path =
            percent_encoding::percent_decode_str(path).decode_utf8().map_err(|error| refuse(error.to_string()))?;
        let mut place = Self::existing(&*path);
        for option in options.split('&').filter(|option| !option.is_empty()) {
            match option {
                "mode=ro" => place = place.read_only(),
                "mode=rw" | "mode=rwc" | "synchronous=full" => {}
                "synchronous=normal" => place.settings.push_str("PRAGMA synchronous = NORMAL;"),
                _ => return Err(refuse(format!("\"{option}\" is neither mode=ro nor synchronous=normal"))),
            }
        }
        Ok(place)
    }
}
