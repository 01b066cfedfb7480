//! CSV, xlsx and JSON files, read as people save them and written so that they read back. Everything here blocks.
//!
//! A file is read twice, a row at a time. [`Survey::of`] finds its form and what its columns hold, and then a
//! [`Converter`] turns each cell into the text that its field's type reads.

mod convert;
mod damage;
mod filler;
mod formula;
mod leniency;
mod read;
mod spelling;
mod survey;
mod write;

pub use convert::{Converter, Question};
#[doc(hidden)]
pub use damage::{Damage, durable_form};
#[doc(hidden)]
pub use leniency::Leniency;
use serde::{Deserialize, Serialize};
pub use survey::{Column, Survey};
pub use write::{Format, Writer};

/// Why a file cannot be read or written, as a sentence.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub String);

pub type Result<T, E = Error> = std::result::Result<T, E>;

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self(format!("The file cannot be used: {error}."))
    }
}

/// What the user says of a file. Whatever they leave out is found from the file, or asked.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Options {
    pub sheet: Option<String>,
    pub encoding: Option<String>,
    pub header_row: Option<u64>,
    pub is_day_first: Option<bool>,
    pub has_decimal_comma: Option<bool>,
    /// The first of the hundred years that a two-digit year may be.
    pub years_from: Option<i16>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Cell {
    #[default]
    Blank,
    /// As someone typed it, without the spaces around it.
    Text(String),
    /// Text that the file marks as meant to the letter, even when it is empty.
    Exact(String),
    /// A workbook's number.
    Float(f64),
    /// A workbook's date or time, in ISO 8601.
    Moment(String),
    /// Any JSON value but null.
    Json(String),
    /// A workbook's error, such as `#DIV/0!`, or a formula that has no stored result, with its `=`.
    Fault(String),
}

impl Cell {
    fn typed(text: &str) -> Self {
        use unicode_normalization::UnicodeNormalization;
        match text.trim() {
            "" => Self::Blank,
            ascii if ascii.is_ascii() => Self::Text(ascii.to_owned()),
            // An accent that is stored apart from its letter would match no search.
            text => Self::Text(text.nfc().collect()),
        }
    }

    pub fn is_blank(&self) -> bool {
        *self == Self::Blank
    }

    pub fn text(&self) -> std::borrow::Cow<'_, str> {
        match self {
            Self::Blank => "".into(),
            Self::Float(number) => number.to_string().into(),
            Self::Json(json) if json.starts_with('"') => serde_json::from_str(json).unwrap_or_else(|_| json.into()),
            Self::Text(text) | Self::Exact(text) | Self::Moment(text) | Self::Json(text) | Self::Fault(text) => {
                text.into()
            }
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Row {
    /// As a spreadsheet shows it. In JSON it counts the objects.
    pub number: u64,
    /// `None` where a JSON object lacks a member.
    pub cells: Vec<Option<Cell>>,
    /// Why the row as a whole cannot be a record.
    pub problem: Option<String>,
}
