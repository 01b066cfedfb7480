//! Reading a dump, one statement at a time.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::backup::{Restoring, failed, refusal};
use crate::migration::LEDGER;
use crate::mysql::lexer::{Mode, Token, tokens};
use crate::{Error, Result};

/// The words that can stand between CREATE or DROP and a name.
const OBJECTS: [&str; 8] = ["table", "view", "sequence", "trigger", "procedure", "function", "event", "package"];

/// Refuses a dump that is from a newer version, or whose last line does not say that it is complete.
pub(super) fn check(file: &Path, Restoring { known: (owner, migrations), .. }: &Restoring) -> Result<()> {
    let mut is_complete = false;
    let mut is_in_ledger = false;
    let ledger_insert = format!("INSERT INTO `{LEDGER}`");
    let entry_start = format!("('{owner}','");
    for line in BufReader::new(File::open(file).map_err(failed(file))?).split(b'\n') {
        let line = line.map_err(failed(file))?;
        is_complete = line.starts_with(b"-- Dump completed") || (is_complete && line.trim_ascii().is_empty());
        is_in_ledger = line.starts_with(ledger_insert.as_bytes()) || (is_in_ledger && line.starts_with(b"("));
        let text = String::from_utf8_lossy(if is_in_ledger { &line } else { &[] });
        let applied = text.split(&entry_start).skip(1).filter_map(|rest| rest.split('\'').next());
        if let Some(unknown) = applied.filter(|name| migrations.iter().all(|known| known.name != *name)).last() {
            return Err(Error::TooNew { owner: (*owner).into(), migration: unknown.into() });
        }
    }
    if is_complete {
        Ok(())
    } else {
        Err(refusal(format!("{} is damaged, so nothing was changed (it is cut short)", file.display())))
    }
}

pub(super) enum Part {
    /// A comment, a blank line or a DELIMITER.
    Layout(Vec<u8>),
    Statement(Statement),
}

pub(super) struct Statement {
    /// Its whole lines, with the delimiter.
    pub sql: Vec<u8>,
    pub delimiter: String,
}

impl Statement {
    pub fn tokens(&self) -> impl Iterator<Item = Token<'_>> {
        tokens(&self.sql, Mode::SESSION)
    }

    /// The first tokens, which is all that most callers need of a long INSERT.
    pub fn head(&self) -> Vec<Token<'_>> {
        self.tokens().take(40).collect()
    }

    /// Where a CREATE has `DEFINER=user@host`.
    pub fn definer(&self) -> Option<Range<usize>> {
        let head = self.head();
        let header = &head[..object_word(&head).filter(|_| head[0].is("create"))?];
        let at = header.windows(2).position(|pair| pair[0].is("definer") && pair[1].is("="))?;
        let has_host = header.get(at + 3).is_some_and(|next| next.is("@"));
        Some(header[at].start..header.get(at + if has_host { 4 } else { 2 })?.end())
    }

    pub fn text_at(&self, span: Range<usize>) -> String {
        String::from_utf8_lossy(&self.sql[span]).into_owned()
    }
}

/// The place of the word that says what kind of object a CREATE or a DROP is for.
pub(super) fn object_word(tokens: &[Token]) -> Option<usize> {
    tokens.iter().position(|token| token.is_any(&OBJECTS))
}

/// The dump programs end a line with each statement, and write no line end inside a value.
pub(super) struct DumpFile {
    path: PathBuf,
    reader: BufReader<File>,
    delimiter: String,
}

impl DumpFile {
    pub fn open(path: &Path) -> Result<Self> {
        let reader = BufReader::new(File::open(path).map_err(failed(path))?);
        Ok(Self { path: path.into(), reader, delimiter: ";".into() })
    }

    pub fn next_part(&mut self) -> Result<Option<Part>> {
        let mut sql = Vec::new();
        if !self.read_line(&mut sql)? {
            return Ok(None);
        }
        let line = sql.trim_ascii();
        if let Some(delimiter) = line.strip_prefix(b"DELIMITER ") {
            self.delimiter = String::from_utf8_lossy(delimiter.trim_ascii()).into_owned();
            return Ok(Some(Part::Layout(sql)));
        } else if line.is_empty() || line.starts_with(b"--") {
            return Ok(Some(Part::Layout(sql)));
        } else if line.ends_with(b"enable the sandbox mode */") {
            // Only MariaDB's newer clients know it, and --binary-mode shuts off the same commands.
            return Ok(Some(Part::Layout(b"\n".into())));
        }
        while !sql.trim_ascii_end().ends_with(self.delimiter.as_bytes()) && self.read_line(&mut sql)? {}
        Ok(Some(Part::Statement(Statement { sql, delimiter: self.delimiter.clone() })))
    }

    fn read_line(&mut self, into: &mut Vec<u8>) -> Result<bool> {
        Ok(self.reader.read_until(b'\n', into).map_err(failed(&self.path))? > 0)
    }
}
