//! The files of a `migrations` folder.

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use bakehouse_entity::words;

use super::Migration;
use crate::{Error, Result, text_file};

const MAX_NAME_LENGTH: usize = 150;

/// It need not exist yet.
pub struct MigrationFolder(pub PathBuf);

fn failure(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::Problems(vec![format!("{}: {cause}.", path.display())])
}

/// The number before the first `_`.
fn stamp(name: &str) -> Option<u64> {
    name.split('_').next()?.parse().ok()
}

impl MigrationFolder {
    /// Each migration's name and file, in order.
    pub fn files(&self) -> Result<Vec<(String, PathBuf)>> {
        let entries = match std::fs::read_dir(&self.0) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries
                .and_then(Iterator::collect::<std::io::Result<Vec<_>>>)
                .map_err(|error| failure(&self.0, error))?,
        };
        let mut files = Vec::new();
        for path in entries.iter().map(std::fs::DirEntry::path) {
            let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            match (path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")), stamp(&name)) {
                (true, Some(_)) if name.len() <= 200 => files.push((name, path)),
                (true, _) if !name.starts_with('.') => {
                    return Err(failure(&path, "a migration is named as in 20300131120000_create_books.toml"));
                }
                (false, Some(_)) if path.extension().is_some_and(|extension| extension == "sql") => {
                    return Err(failure(
                        &path,
                        "a migration is a .toml file. Put this SQL in one, as a step with the key sql",
                    ));
                }
                _ => {}
            }
        }
        files.sort_by_key(|(name, _)| (stamp(name), name.clone()));
        Ok(files)
    }

    /// Whether a migration has these words after its timestamp.
    pub(super) fn is_named(migration: &str, name: &str) -> bool {
        migration.split_once('_').is_some_and(|split| split.1 == words::split(name).join("_").to_lowercase())
    }

    pub(super) fn read(&self) -> Result<Vec<Migration>> {
        let read = |(name, path): (String, PathBuf)| {
            Ok(Migration::parse(&name, &path.display().to_string(), &text_file::read_path(&path)?))
        };
        self.files()?.into_iter().map(read).collect()
    }

    /// Writes a new file, after all the others. One with the same words in its name is replaced only by `force`.
    pub fn add(&self, name: &str, text: &str, force: bool) -> Result<(Migration, PathBuf)> {
        let words = words::split(name).join("_").to_lowercase();
        if words.is_empty()
            || words.len() > MAX_NAME_LENGTH
            || !words.chars().all(|letter| letter.is_alphanumeric() || letter == '_')
        {
            return Err(Error::Problems(vec![format!(
                "a migration's name has up to {MAX_NAME_LENGTH} letters, digits and _, as in create_books."
            )]));
        }
        let files = self.files()?;
        let now: u64 = jiff::Timestamp::now().strftime("%Y%m%d%H%M%S").to_string().parse().unwrap_or_default();
        let name = match files.iter().find(|(other, _)| Self::is_named(other, name)) {
            Some((other, _)) if force => other.clone(),
            Some((_, path)) => {
                return Err(failure(path, "it exists already. Choose another name, or replace it with --force"));
            }
            None => format!(
                "{}_{words}",
                files.iter().filter_map(|(name, _)| stamp(name)?.checked_add(1)).fold(now, u64::max)
            ),
        };
        let path = self.0.join(format!("{name}.toml"));
        let file = std::fs::create_dir_all(&self.0).and_then(|()| std::fs::File::create(&path));
        file.and_then(|mut file| file.write_all(text.as_bytes())).map_err(|error| failure(&path, error))?;
        Ok((Migration::parse(&name, &path.display().to_string(), text), path))
    }
}
