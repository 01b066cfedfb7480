//! Readings that change what a value says, and so need the user's consent.

use serde::{Deserialize, Serialize};

use crate::Question;

/// What the user has allowed. Without it, the cells that need it are refused.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Leniency {
    pub(crate) rounds: bool,
    pub(crate) percent: Option<Percent>,
    pub(crate) ignores_currency: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Percent {
    Number,
    Fraction,
}

impl Leniency {
    pub const OPTIONS: [&str; 3] = ["extra-decimals", "percent", "currency"];

    /// Sets an option from its text. Gives false when it takes no such value.
    pub fn answer(&mut self, option: &str, value: &str) -> bool {
        match (option, value) {
            ("extra-decimals", "round" | "refuse") => self.rounds = value == "round",
            ("percent", "number") => self.percent = Some(Percent::Number),
            ("percent", "fraction") => self.percent = Some(Percent::Fraction),
            ("percent", "refuse") => self.percent = None,
            ("currency", "ignore" | "refuse") => self.ignores_currency = value == "ignore",
            _ => return false,
        }
        true
    }

    /// An option's present value, as [`Leniency::answer`] takes it.
    pub fn value(&self, option: &str) -> &'static str {
        match (option, self.percent) {
            ("extra-decimals", _) if self.rounds => "round",
            ("percent", Some(Percent::Number)) => "number",
            ("percent", Some(Percent::Fraction)) => "fraction",
            ("currency", _) if self.ignores_currency => "ignore",
            _ => "refuse",
        }
    }

    /// One of [`Leniency::OPTIONS`] in words, with the answers that accept more.
    pub fn question(option: &str) -> Question {
        let (sentence, answers): (&str, &[(&str, &str)]) = match option {
            "extra-decimals" => ("Numbers with too many decimals", &[("round", "Round them")]),
            "percent" => ("Percentages", &[("number", "Read 15% as 15"), ("fraction", "Read 15% as 0.15")]),
            _ => ("Amounts in a currency that may not be the field's", &[("ignore", "Take the numbers as they are")]),
        };
        Question::new(option, sentence.to_owned(), answers)
    }
}
