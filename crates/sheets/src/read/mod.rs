//! From bytes to rows of cells.

mod csv;
mod encoding;
mod json;
mod legacy;
mod xlsx;

use std::io::{BufRead, Read};
use std::path::Path;

use serde::{Deserialize, Serialize};
pub(crate) use xlsx::EXACT_FORMAT;

use crate::{Error, Options, Question, Result, Row};

const MAX_COLUMNS: usize = 2000;
const MAX_ROW_BYTES: usize = 32 * 1024 * 1024;

/// Takes each row that is not blank, and says whether to go on.
pub(crate) type Each<'a> = &'a mut dyn FnMut(Row) -> bool;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Layout {
    Csv { encoding: String, delimiter: u8, quotes_mean_exact: bool },
    Xlsx { sheet: String },
    Json { encoding: String, names: Vec<String> },
}

/// What was decided about a file's form, and what could not be.
#[derive(Default)]
pub(crate) struct Findings {
    pub notes: Vec<String>,
    pub encoding_question: Option<Question>,
}

impl Layout {
    /// The ways in which a file might be read, by its contents and not its name.
    pub fn candidates(path: &Path, options: &Options, findings: &mut Findings) -> Result<Vec<Self>> {
        let mut start = Vec::new();
        std::fs::File::open(path)?.take(8).read_to_end(&mut start)?;
        if start.starts_with(b"PK\x03\x04") {
            let sheets = xlsx::sheets(path, options.sheet.as_deref())?;
            return Ok(sheets.into_iter().map(|sheet| Self::Xlsx { sheet }).collect());
        } else if start.starts_with(b"\xd0\xcf\x11\xe0") {
            return Err(Error("This is an old .xls workbook, or has a password. Save it as .xlsx with none.".into()));
        }
        let encoding = encoding::of(path, options.encoding.as_deref(), findings)?;
        let mut start = Vec::new();
        encoding::decoded(path, &encoding)?.take(4096).read_to_end(&mut start)?;
        if starts_as_json(&start) {
            return Ok(vec![Self::Json { names: json::names(path, &encoding)?, encoding }]);
        }
        let first_line = start.lines().next().and_then(std::result::Result::ok).unwrap_or_default();
        let is_preamble = ["```", "//", "/*", "#"].iter().any(|mark| first_line.starts_with(mark));
        if is_preamble && starts_as_json(start.get(first_line.len()..).unwrap_or_default()) {
            return Err(Error("Line 1 is a comment or a Markdown fence, which JSON does not allow. Remove it.".into()));
        }
        let delimiters = match first_line.trim_matches('"').strip_prefix("sep=").map(str::as_bytes) {
            Some(&[delimiter]) => vec![delimiter],
            _ => b",;\t|".to_vec(),
        };
        let csv = |delimiter| Self::Csv { encoding: encoding.clone(), delimiter, quotes_mean_exact: true };
        Ok(delimiters.into_iter().map(csv).collect())
    }

    pub fn read(&self, path: &Path, each: Each) -> Result<()> {
        match self {
            Self::Csv { encoding, delimiter, quotes_mean_exact } => {
                csv::read(encoding::decoded(path, encoding)?, *delimiter, *quotes_mean_exact, each)
            }
            Self::Xlsx { sheet } => xlsx::read(path, sheet, each),
            Self::Json { encoding, names } => json::read(path, encoding, names, each),
        }
    }
}

fn starts_as_json(bytes: &[u8]) -> bool {
    let marks = Vec::from_iter(bytes.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).take(2));
    matches!(marks[..], [b'[', b'{' | b']'] | [b'{', b'"'])
}

fn too_wide(row: u64) -> Error {
    Error(format!("Row {row} has more than {MAX_COLUMNS} columns, or is larger than 32 MB."))
}
