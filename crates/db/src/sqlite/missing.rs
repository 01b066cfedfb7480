//! What a database's definitions name, and only the program that made it has.

use std::fmt::{self, Display, Formatter};

use crate::Error;

const WHOSE: &str = "which is not built into Bakehouse";

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Missing {
    Function(String),
    Collation(String),
    /// Of a virtual table.
    Module(String),
    /// Of a full-text index.
    Tokenizer(String),
}

impl Missing {
    pub fn of(error: &rusqlite::Error) -> Option<Self> {
        Self::in_message(&super::message(error))
    }

    /// SQLite gives all of these the same result code, so only its words tell them apart.
    pub fn in_message(message: &str) -> Option<Self> {
        let after = |lead: &str| message.strip_prefix(lead).map(|name| name.trim_end_matches("()").to_owned());
        if let Some(name) = after("no such function: ").or_else(|| after("unknown function: ")) {
            Some(Self::Function(name))
        } else if let Some(name) = after("no such collation sequence: ") {
            Some(Self::Collation(name))
        } else if let Some(name) = after("no such module: ") {
            Some(Self::Module(name))
        } else {
            after("no such tokenizer: ").or_else(|| after("unknown tokenizer: ")).map(Self::Tokenizer)
        }
    }

    /// Whether a statement was refused for the lack of one.
    pub fn caused(error: &Error) -> bool {
        matches!(error, Error::Rejected(message) if message.ends_with(WHOSE))
    }
}

impl Display for Missing {
    fn fmt(&self, formatter: &mut Formatter) -> fmt::Result {
        match self {
            Self::Function(name) => write!(formatter, "the function {name}(), {WHOSE}"),
            Self::Collation(name) => write!(formatter, "the collation {name}, {WHOSE}"),
            Self::Module(name) => write!(formatter, "the module {name}, {WHOSE}"),
            Self::Tokenizer(name) => write!(formatter, "the tokenizer {name}, {WHOSE}"),
        }
    }
}
