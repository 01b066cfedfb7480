//! The ways in which people write numbers, dates and truths.

pub(crate) mod amounts;
pub(crate) mod dates;
pub(crate) mod numbers;

use serde::{Deserialize, Serialize};

use crate::Cell;

/// A value, with its row.
pub(crate) type Example = (u64, String);

/// For a choice between two readings, the first value that needs each, and the first that would suit either.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Either {
    pub yes: Option<Example>,
    pub no: Option<Example>,
    pub unsure: Option<Example>,
}

impl Either {
    fn add(&mut self, says: Option<bool>, row: u64, text: &str) {
        let first = match says {
            Some(true) => &mut self.yes,
            Some(false) => &mut self.no,
            None => &mut self.unsure,
        };
        first.get_or_insert_with(|| (row, text.to_owned()));
    }
}

/// What a column's values show, whichever type they turn out to be for.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Evidence {
    pub day_first: Either,
    pub decimal_comma: Either,
    /// Whether a value that suits either decimal mark has a comma.
    pub has_unsure_comma: bool,
    pub short_year: Option<Example>,
    pub has_words: bool,
    /// The first currency that a number has.
    #[serde(default)]
    pub currency: Option<String>,
    #[serde(default)]
    pub has_other_currency: bool,
    /// The first value such as "n/a".
    #[serde(default)]
    pub placeholder: Option<Example>,
}

impl Evidence {
    pub fn add(&mut self, cell: &Cell, row: u64) {
        let text = cell.text();
        let text = text.trim();
        self.has_words |= !text.is_empty()
            && !is_null(text)
            && !numbers::is_numeric(text)
            && bakehouse_rules::parse::uuid(text).is_none();
        if text.len() > 60 || matches!(cell, Cell::Float(_) | Cell::Moment(_)) {
            return;
        }
        if is_placeholder(text) {
            self.placeholder.get_or_insert_with(|| (row, text.to_owned()));
        }
        let amount = amounts::Amount::read(text);
        if let Some(currency) = amount.currency.filter(|_| numbers::is_numeric(&amount.number)) {
            self.has_other_currency |= self.currency.get_or_insert_with(|| currency.to_owned()) != currency;
        }
        if let Some(says) = numbers::says_decimal_comma(&amount.number) {
            self.decimal_comma.add(says, row, text);
            self.has_unsure_comma |= says.is_none() && text.contains(',');
        }
        if let Some((day, _)) = dates::Day::read(text) {
            day.says_day_first().into_iter().for_each(|says| self.day_first.add(says, row, text));
            if day.has_short_year {
                self.short_year.get_or_insert_with(|| (row, text.to_owned()));
            }
        }
    }
}

/// As databases write it. In a text column it is only text.
pub(crate) fn is_null(text: &str) -> bool {
    text.eq_ignore_ascii_case("null") || text == "\\N"
}

/// As people write that there is no value, where a number or a date would be.
pub(crate) fn is_placeholder(text: &str) -> bool {
    ["n/a", "na", "n.a.", "none", "nil", "nan", "(null)", "(blank)", "-", "--", "–", "—"]
        .iter()
        .any(|word| text.eq_ignore_ascii_case(word))
}

pub(crate) fn truth(text: &str) -> Option<bool> {
    const YES: &str = "true t yes y 1 on x ✓ sí si verdadero ja wahr oui vrai sim";
    const NO: &str = "false f no n 0 off falso nein falsch non faux não";
    let text = text.to_lowercase();
    [(YES, true), (NO, false)]
        .into_iter()
        .find(|(words, _)| words.split(' ').any(|word| word == text))
        .map(|found| found.1)
}
