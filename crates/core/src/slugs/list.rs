use std::collections::BTreeSet;
use std::io::Read;
use std::path::Path;

use crate::{Config, Error, Result, text_file};

const MAX_WORD_LENGTH: usize = 100;
const MAX_PROBLEMS: usize = 20;
/// Where an application keeps its own list, when the configuration does not say.
const USUAL_FILES: [&str; 2] = ["reserved-slugs.txt", "config/reserved-slugs.txt"];

/// Words to reserve or release, in lower case.
#[derive(Clone, Debug, Default)]
pub struct WordList {
    /// Where they are from, for messages.
    pub(super) name: String,
    pub(super) words: BTreeSet<String>,
}

impl WordList {
    /// Reads one word to a line. Blank lines, and anything from a `#` on, are skipped.
    ///
    /// # Errors
    /// [`Error::Problems`], naming each line that is not one word.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        let (mut words, mut problems) = (BTreeSet::new(), Vec::new());
        for (line, number) in text.lines().zip(1..) {
            // Files that were joined together have a byte order mark in the middle.
            let word = line
                .split('#')
                .next()
                .unwrap_or_default()
                .trim_matches(|letter: char| letter.is_whitespace() || "\u{feff}\u{200b}\u{1a}".contains(letter));
            if word.chars().count() > MAX_WORD_LENGTH
                || !word.chars().all(|letter| letter.is_alphanumeric() || "-_.".contains(letter))
            {
                let shown = bakehouse_entity::words::shortened(word, 40);
                problems.push(format!("{name} line {number}: \"{shown}\" is not one word of up to {MAX_WORD_LENGTH} letters, digits, hyphens, dots and underscores."));
            } else if !word.is_empty() {
                words.insert(word.to_lowercase());
            }
        }
        problems.truncate(MAX_PROBLEMS);
        if problems.is_empty() { Ok(Self { name: name.to_owned(), words }) } else { Err(Error::Problems(problems)) }
    }

    /// Reads UTF-8 or UTF-16.
    pub fn read(name: &str, source: impl Read) -> Result<Self> {
        Self::parse(name, &text_file::read(name, source)?)
    }

    pub fn from_file(path: &Path) -> Result<Self> {
        Self::parse(&path.display().to_string(), &text_file::read_path(path)?)
    }

    /// The application's own file, or else the built-in list.
    pub fn of_application(config: &Config) -> Result<Self> {
        let usual = || USUAL_FILES.into_iter().map(Path::new).find(|path| path.exists());
        config.slug_file.as_deref().or_else(usual).map_or_else(Self::built_in, Self::from_file)
    }

    pub(super) fn built_in() -> Result<Self> {
        Self::parse("the built-in list", include_str!("../../data/reserved-slugs.txt"))
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn words(&self) -> impl ExactSizeIterator<Item = &str> {
        self.words.iter().map(String::as_str)
    }
}
