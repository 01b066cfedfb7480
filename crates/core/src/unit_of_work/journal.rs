//! The effects of a write that has yet to commit. A large import's go to a temporary file.

use std::io::{BufRead, BufReader, Seek, SeekFrom, Write};

use tempfile::SpooledTempFile;

use super::{Effect, Evidence};
use crate::{Error, Result};

const BYTES_IN_MEMORY: usize = 1024 * 1024;
/// A commit is all or nothing, so a few rows speak for the rest.
const MAX_EVIDENCE: usize = 20;

pub(super) struct Journal {
    /// A line of JSON for each.
    file: SpooledTempFile,
    bytes: u64,
    evidence: Vec<Evidence>,
}

#[derive(Clone, Copy)]
pub(super) struct Position {
    bytes: u64,
    evidence: usize,
}

fn unusable(error: impl std::fmt::Display) -> Error {
    Error::Internal(format!("a temporary file cannot be used: {error}"))
}

impl Default for Journal {
    fn default() -> Self {
        Self { file: SpooledTempFile::new(BYTES_IN_MEMORY), bytes: 0, evidence: Vec::new() }
    }
}

impl Journal {
    pub fn is_empty(&self) -> bool {
        self.bytes == 0
    }

    pub fn add(&mut self, effect: &Effect) -> Result<()> {
        let mut line = serde_json::to_vec(effect).map_err(unusable)?;
        line.push(b'\n');
        self.file.write_all(&line).map_err(unusable)?;
        self.bytes += line.len() as u64;
        Ok(())
    }

    pub fn add_evidence(&mut self, evidence: impl FnOnce() -> Option<Evidence>) {
        if self.evidence.len() < MAX_EVIDENCE {
            self.evidence.extend(evidence());
        }
    }

    pub fn evidence(&self) -> &[Evidence] {
        &self.evidence
    }

    pub fn position(&self) -> Position {
        Position { bytes: self.bytes, evidence: self.evidence.len() }
    }

    pub fn truncate(&mut self, to: Position) -> Result<()> {
        self.bytes = to.bytes;
        self.evidence.truncate(to.evidence);
        self.file.set_len(to.bytes).map_err(unusable)?;
        self.file.seek(SeekFrom::End(0)).map(drop).map_err(unusable)
    }

    /// Each effect in order, with its size in bytes.
    pub fn into_effects(mut self) -> Result<impl Iterator<Item = Result<(Effect, usize)>>> {
        self.file.rewind().map_err(unusable)?;
        let read = |line: std::io::Result<String>| {
            let line = line.map_err(unusable)?;
            Ok((serde_json::from_str(&line).map_err(unusable)?, line.len()))
        };
        Ok(BufReader::new(self.file).lines().map(read))
    }
}
