//! From a cell to the text that its field's type reads.

use bakehouse_entity::{FieldType, words};
use bakehouse_rules::{Decimal, parse};
use jiff::civil::Time;
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use crate::leniency::{Leniency, Percent};
use crate::read::Layout;
use crate::spelling::amounts::Amount;
use crate::spelling::{self, Either, Example, dates, numbers};
use crate::{Cell, Column, Options, Survey};

/// Something that the file does not settle.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Question {
    /// The option that answers it, for [`Options::answer`].
    pub option: String,
    pub sentence: String,
    /// Each value, and what it means.
    pub answers: Vec<(String, String)>,
}

impl Question {
    pub(crate) fn new(option: &str, sentence: String, answers: &[(&str, &str)]) -> Self {
        let answers = answers.iter().map(|(value, meaning)| ((*value).into(), (*meaning).into())).collect();
        Self { option: option.into(), sentence, answers }
    }
}

impl Options {
    /// Sets an option from its text. Gives false when it takes no such value.
    pub fn answer(&mut self, option: &str, value: &str) -> bool {
        match (option, value, value.parse()) {
            ("dates", "day-first" | "month-first", _) => self.is_day_first = Some(value == "day-first"),
            ("decimal", "comma" | "point", _) => self.has_decimal_comma = Some(value == "comma"),
            ("years-from", _, Ok(year @ 1000..=9900)) => self.years_from = Some(year),
            ("encoding", ..) if encoding_rs::Encoding::for_label_no_replacement(value.as_bytes()).is_some() => {
                self.encoding = Some(value.to_owned());
            }
            _ => return false,
        }
        true
    }
}

fn question(option: &str, column: &Column, (row, text): &Example, doubt: &str, answers: &[(&str, &str)]) -> Question {
    Question::new(option, format!("Row {row} has “{text}” under “{}”, and {doubt}.", column.name), answers)
}

/// What a column's own values settle, or else what its fellows agree on. The error is a value that is left in doubt.
fn settled<'a>(own: &'a Either, all: &[&Either], when_silent: Option<bool>) -> Result<bool, &'a Example> {
    let (any_yes, any_no) = (all.iter().any(|one| one.yes.is_some()), all.iter().any(|one| one.no.is_some()));
    match (&own.yes, &own.no, &own.unsure) {
        (Some(yes), Some(no), _) => Err(yes.max(no)),
        (Some(_), None, _) => Ok(true),
        (None, Some(_), _) | (None, None, None) => Ok(false),
        (None, None, Some(_)) if any_yes != any_no => Ok(any_yes),
        (None, None, Some(unsure)) => when_silent.filter(|_| !any_yes).ok_or(unsure),
    }
}

fn has_date(ty: &FieldType) -> bool {
    matches!(ty, FieldType::Date | FieldType::DateTime | FieldType::DateTimeZoned)
}

/// Whether a placeholder such as "n/a" can only mean that there is no value. A dash may be a no.
fn takes_placeholder(ty: &FieldType, text: &str) -> bool {
    match ty {
        FieldType::Boolean => text.to_lowercase().starts_with("n/"),
        FieldType::Time | FieldType::Uuid => true,
        _ => ty.is_number() || has_date(ty),
    }
}

impl Column {
    /// An amount may not be what its field holds where currencies are mixed, or where that is a whole number of cents.
    fn has_doubtful_currency(&self, ty: &FieldType) -> bool {
        self.evidence.has_other_currency || matches!(ty, FieldType::Integer { .. })
    }

    /// What reading this column as a type decides without asking.
    #[doc(hidden)]
    pub fn notes(&self, ty: &FieldType) -> Vec<String> {
        let name = words::shortened(&self.name, 60);
        let currency = self.evidence.currency.as_ref().filter(|_| ty.is_number() && !self.has_doubtful_currency(ty));
        let currency = currency.map(|currency| format!("Under “{name}”, the “{currency}” of each amount is left out."));
        let placeholder = self.evidence.placeholder.as_ref().filter(|(_, text)| takes_placeholder(ty, text));
        let placeholder =
            placeholder.map(|(row, text)| format!("Under “{name}”, “{text}” is read as no value, first in row {row}."));
        currency.into_iter().chain(placeholder).collect()
    }
}

/// For one column.
#[derive(Clone, Debug)]
pub struct Converter {
    ty: FieldType,
    is_day_first: bool,
    has_decimal_comma: bool,
    years_from: i16,
    /// For an instant that is written with no offset.
    zone: TimeZone,
    has_doubtful_currency: bool,
    leniency: Leniency,
}

impl Survey {
    /// One for each column that has a type.
    pub fn converters(
        &self,
        types: &[Option<&FieldType>],
        options: &Options,
        zone: &TimeZone,
    ) -> Result<Vec<Option<Converter>>, Vec<Question>> {
        let of = |is_it: fn(&FieldType) -> bool| {
            self.columns
                .iter()
                .zip(types)
                .filter(move |(_, ty)| ty.is_some_and(is_it))
                .map(|(column, _)| &column.evidence)
        };
        let all_dates = Vec::from_iter(of(has_date).map(|evidence| &evidence.day_first));
        let all_numbers = Vec::from_iter(of(FieldType::is_number).map(|evidence| &evidence.decimal_comma));
        // Those who write a decimal comma do not separate values with one.
        let expects_points = !matches!(self.layout, Layout::Csv { delimiter, .. } if delimiter != b',');

        let mut converters = Vec::new();
        let mut questions = Vec::from_iter(self.encoding_question.clone().filter(|_| options.encoding.is_none()));
        for (column, ty) in self.columns.iter().zip(types) {
            let (evidence, mut asked) = (&column.evidence, Vec::new());
            let is_day_first = options.is_day_first.unwrap_or_else(|| {
                settled(&evidence.day_first, &all_dates, None).unwrap_or_else(|example| {
                    let answers = [("day-first", "The day comes first"), ("month-first", "The month comes first")];
                    let doubt = "the file does not settle whether the day or the month comes first";
                    asked.extend(ty.is_some_and(has_date).then(|| question("dates", column, example, doubt, &answers)));
                    false
                })
            });
            let has_decimal_comma = options.has_decimal_comma.unwrap_or_else(|| {
                let when_silent = (expects_points && !evidence.has_unsure_comma).then_some(false);
                settled(&evidence.decimal_comma, &all_numbers, when_silent).unwrap_or_else(|example| {
                    let answers = [("point", "A point, as in 1,234.5"), ("comma", "A comma, as in 1.234,5")];
                    let doubt = "the file does not settle which mark stands before the decimals";
                    let is_number = ty.is_some_and(FieldType::is_number);
                    asked.extend(is_number.then(|| question("decimal", column, example, doubt, &answers)));
                    false
                })
            });
            if let (Some(example), None, true) = (&evidence.short_year, options.years_from, ty.is_some_and(has_date)) {
                let answers = [("2000", "2000 to 2099"), ("1970", "1970 to 2069"), ("1930", "1930 to 2029")];
                asked.push(question("years-from", column, example, "its year has only two digits", &answers));
            }
            asked.retain(|new| questions.iter().all(|old| old.option != new.option));
            questions.extend(asked);
            let (years_from, zone) = (options.years_from.unwrap_or(2000), zone.clone());
            converters.push(ty.map(|ty| Converter {
                ty: ty.clone(),
                is_day_first,
                has_decimal_comma,
                years_from,
                zone,
                has_doubtful_currency: column.has_doubtful_currency(ty),
                leniency: Leniency::default(),
            }));
        }
        if questions.is_empty() { Ok(converters) } else { Err(questions) }
    }
}

impl Converter {
    #[doc(hidden)]
    #[must_use]
    pub fn with_leniency(self, leniency: Leniency) -> Self {
        Self { leniency, ..self }
    }

    /// The one of [`Leniency::OPTIONS`] that this cell is refused for want of.
    #[doc(hidden)]
    pub fn remedy(&self, cell: &Cell) -> Option<&'static str> {
        if !self.ty.is_number() {
            return None;
        }
        if let Ok(text) = self.text(cell) {
            let FieldType::Decimal { scale: Some(scale), .. } = self.ty else { return None };
            return (Decimal::parse(&text?)?.fraction_digits() > scale).then_some("extra-decimals");
        }
        let text = cell.text();
        let amount = Amount::read(text.trim());
        if !numbers::is_numeric(&amount.number) {
            None
        } else if amount.is_percent && self.leniency.percent.is_none() {
            Some("percent")
        } else {
            (amount.currency.is_some() && !self.takes_currency()).then_some("currency")
        }
    }

    fn takes_currency(&self) -> bool {
        !self.has_doubtful_currency || self.leniency.ignores_currency
    }

    /// `None` is no value. The error names the value, and what was expected.
    pub fn text(&self, cell: &Cell) -> Result<Option<String>, String> {
        let whole = cell.text();
        let refuse = |problem: &str| Err(format!("“{}” {problem}", words::shortened(&whole.replace('\0', "␀"), 60)));
        let (ty, text) = (&self.ty, whole.trim());
        let converted = match (cell, ty) {
            (Cell::Blank, _) => return Ok(None),
            (Cell::Fault(formula), _) if formula.starts_with('=') => {
                return refuse("is a formula with no stored result. Open the workbook in a spreadsheet, and save it");
            }
            (Cell::Fault(_), _) => return refuse("is an error of the spreadsheet's"),
            (Cell::Json(json), FieldType::Json) => Some(json.clone()),
            (Cell::Json(json), _) if json.starts_with(['[', '{']) => None,
            (Cell::Float(number), FieldType::Integer { .. }) if number.abs() >= 1e15 => {
                return refuse("has lost digits in the workbook, which keeps 15. Format the column as text");
            }
            // A workbook keeps 15 digits, and those after are noise from its arithmetic.
            (Cell::Float(number), _) if ty.is_text() || (ty.is_number() && *ty != FieldType::Float) => {
                format!("{number:.14e}").parse::<f64>().ok().map(|number| number.to_string())
            }
            (Cell::Float(_), FieldType::Float) => Some(text.to_owned()),
            (_, FieldType::Text { .. } | FieldType::LongText { .. } | FieldType::Unknown { .. }) => {
                Some(whole.to_string())
            }
            (_, FieldType::Enum { variants }) if variants.iter().any(|variant| *variant == whole) => {
                Some(whole.to_string())
            }
            (Cell::Exact(_), FieldType::Json) if !text.is_empty() => Some(whole.to_string()),
            (Cell::Exact(_) | Cell::Json(_), FieldType::Binary) => Some(text.to_owned()),
            _ if text.is_empty() || spelling::is_null(text) => return Ok(None),
            (Cell::Json(json), _) if ty.is_number() && !json.starts_with('"') => self.number(text, false),
            _ => self.spelled(text),
        };
        match (converted.filter(|text| ty.parse(text).is_some()), ty) {
            (Some(text), FieldType::Decimal { scale: Some(scale), .. }) if self.leniency.rounds => {
                Ok(numbers::rounded(&text, *scale).or(Some(text)))
            }
            (Some(text), _) => Ok(Some(text)),
            (None, _) if spelling::is_placeholder(text) && takes_placeholder(ty, text) => Ok(None),
            (None, FieldType::Enum { variants }) => refuse(&format!("is not one of: {}", variants.join(", "))),
            (None, _) if has_date(ty) && parse::float(text).is_some() => {
                refuse("is a number, and not a date. In a spreadsheet, format the column as dates")
            }
            (None, _) => refuse(&format!("is not {}", ty.expectation())),
        }
    }

    fn number(&self, text: &str, has_decimal_comma: bool) -> Option<String> {
        let amount = Amount::read(text);
        if amount.currency.is_some() && !self.takes_currency() {
            return None;
        }
        let mut plain = numbers::plain(&amount.number, has_decimal_comma)?;
        if amount.is_percent && self.leniency.percent? == Percent::Fraction {
            plain = numbers::hundredth(&plain)?;
        }
        if matches!(self.ty, FieldType::Integer { .. }) { numbers::whole(&plain) } else { Some(plain) }
    }

    fn spelled(&self, text: &str) -> Option<String> {
        match &self.ty {
            ty if ty.is_number() => self.number(text, self.has_decimal_comma),
            ty if has_date(ty) => self.moment(text),
            FieldType::Boolean => spelling::truth(text).map(|truth| truth.to_string()),
            FieldType::Time => dates::clock(text),
            FieldType::Enum { variants } => {
                let mut alike = variants.iter().filter(|variant| variant.to_lowercase() == text.to_lowercase());
                alike.next().filter(|_| alike.next().is_none()).cloned()
            }
            _ => Some(text.to_owned()),
        }
    }

    fn moment(&self, text: &str) -> Option<String> {
        let (day, clock) = dates::Day::read(text)?;
        let date = day.date(self.is_day_first, self.years_from)?;
        let written = format!("{date}T{}", if clock.is_empty() { "00:00".into() } else { dates::clock(clock)? });
        match (&self.ty, parse::date_time(&written)?) {
            (FieldType::Date, (moment, _)) => (moment.time() == Time::midnight()).then(|| date.to_string()),
            // An hour that the clocks skip or repeat is no one instant.
            (FieldType::DateTimeZoned, (moment, None)) => {
                self.zone.to_ambiguous_timestamp(moment).unambiguous().ok().map(|instant| instant.to_string())
            }
            _ => Some(written),
        }
    }
}
