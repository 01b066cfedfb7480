//! What a spreadsheet does by itself to the values of a file that it opens and saves.

use bakehouse_entity::FieldType;
use bakehouse_rules::{Decimal, parse};
use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};
use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

use crate::spelling::dates::named_month;
use crate::{Cell, Format};

/// The significant digits that a spreadsheet keeps.
const KEPT_DIGITS: u32 = 15;
/// A spreadsheet saves a number to CSV as it shows it, in at least this many characters.
const SHOWN_LENGTH: usize = 10;
const CELL_LENGTH: usize = 32_767;
const ERRORS: [&str; 7] = ["#N/A", "#NAME?", "#REF!", "#VALUE!", "#DIV/0!", "#NUM!", "#SPILL!"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Damage {
    LostZeros,
    LostSign,
    CutDigits,
    CutDecimals,
    CutSeconds,
    CutFraction,
    MadeDate,
    MadeTruth,
    MadeError,
    LineEnds,
    Spaces,
    EmptyText,
    LostLetters,
    CutText,
}

impl Damage {
    /// What turned `stored` into `read`, if a spreadsheet could have. `None` as `read` is a blank cell.
    pub fn between(ty: &FieldType, stored: &str, read: Option<&str>) -> Option<Self> {
        let Some(read) = read else {
            return stored.trim().is_empty().then_some(Self::EmptyText);
        };
        match ty {
            _ if stored == read => None,
            FieldType::DateTime | FieldType::DateTimeZoned | FieldType::Time => of_time(stored, read),
            _ if ty.is_number() => of_number(ty, stored, read),
            _ if ty.is_text() => of_number(ty, stored, read).or_else(|| of_text(stored, read)),
            FieldType::Json => of_text(stored, read),
            _ => None,
        }
    }

    /// Whether a cell of this kind comes about with nobody typing. In a workbook, `171` as text was typed so.
    pub fn happens_to(self, cell: &Cell, format: Format) -> bool {
        let is_text = matches!(cell, Cell::Text(_) | Cell::Exact(_));
        match self {
            _ if format == Format::Json => false,
            Self::LineEnds | Self::EmptyText | Self::MadeError | Self::MadeTruth | Self::CutText => true,
            Self::LostLetters => format == Format::Csv,
            Self::Spaces => !matches!(cell, Cell::Exact(_)),
            Self::CutSeconds => format == Format::Csv,
            _ if format == Format::Xlsx => !is_text,
            _ => !matches!(cell, Cell::Exact(_)),
        }
    }

    /// Whether a spreadsheet does not even show the difference, so that nobody can have meant it.
    pub fn is_invisible(self) -> bool {
        matches!(self, Self::LineEnds | Self::EmptyText | Self::CutFraction | Self::CutDecimals)
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::LostZeros => "Lost zeros",
            Self::LostSign => "Lost plus sign",
            Self::CutDigits | Self::CutDecimals => "Cut digits",
            Self::CutSeconds => "Lost seconds",
            Self::CutFraction => "Lost fraction of a second",
            Self::MadeDate => "Rewritten as a date or time",
            Self::MadeTruth => "Rewritten in capitals",
            Self::MadeError => "A spreadsheet's error",
            Self::LineEnds => "Other line ends",
            Self::Spaces => "Lost spaces",
            Self::EmptyText => "Empty text made blank",
            Self::LostLetters => "Lost letters",
            Self::CutText => "Cut text",
        }
    }
}

/// What is left of a value whichever way it has been through a spreadsheet, for comparing by hash.
pub fn durable_form(ty: &FieldType, text: &str) -> String {
    match (ty, parse::float(text)) {
        (FieldType::DateTime | FieldType::DateTimeZoned | FieldType::Time, _) => {
            text.split(['.', 'Z']).next().unwrap_or(text).to_owned()
        }
        (FieldType::Integer { .. }, _) if text.len() <= KEPT_DIGITS as usize => text.to_owned(),
        (_, Some(number)) => format!("{number:.13e}"),
        _ => with_line_feeds(text.trim()).nfc().collect(),
    }
}

fn with_line_feeds(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

fn of_number(ty: &FieldType, stored: &str, read: &str) -> Option<Damage> {
    let (stored, read) = (stored.replace(',', "."), read.replace(',', "."));
    let old = Decimal::parse(&stored)?;
    let new = Decimal::parse(&read)?;
    let is_scientific = read.contains("E+");
    let shortest = new.to_scale(0);
    if ty.is_text() && read != shortest && !is_scientific {
        return None;
    }
    if old == new {
        return match stored.trim() {
            _ if read != shortest && !is_scientific => None,
            _ if ty.is_number() => Some(Damage::CutDecimals),
            number if number.starts_with('+') => Some(Damage::LostSign),
            _ if is_scientific => Some(Damage::CutDigits),
            number if number == read => None,
            _ => Some(Damage::LostZeros),
        };
    }
    if new.significant_digits() >= old.significant_digits() {
        return None;
    }
    let old_float = parse::float(&stored)?;
    let distance = (old_float - parse::float(&read)?).abs();
    let is_within = |digits: u32| distance <= old_float.abs() * 10_f64.powi(1 - digits as i32);
    let is_long = old.significant_digits() > KEPT_DIGITS && new.significant_digits() <= KEPT_DIGITS;
    if is_long && is_within(KEPT_DIGITS) {
        return Some(if *ty == FieldType::Float { Damage::CutDecimals } else { Damage::CutDigits });
    }
    let is_shown_short = if is_scientific || (old.integer_digits() > 11 && new.significant_digits() <= 6) {
        is_within(6)
    } else {
        let places = new.fraction_digits();
        shortest.len() >= SHOWN_LENGTH
            && places < old.fraction_digits()
            && distance <= 0.51 * 10_f64.powi(-(places as i32))
    };
    is_shown_short.then_some(Damage::CutDigits)
}

fn of_time(stored: &str, read: &str) -> Option<Damage> {
    let moment = |text: &str| match parse::time(text) {
        Some(time) => Some(DateTime::from_parts(Date::ZERO, time)),
        None => parse::date_time(text).map(|(moment, _)| moment),
    };
    let old = moment(stored)?;
    let new = moment(read)?;
    let lost = old.duration_since(new);
    let is_cut_to = |unit: SignedDuration| {
        let is_round = |moment: DateTime| i128::from(moment.subsec_nanosecond()) % unit.as_nanos() == 0;
        is_round(new) && !is_round(old) && lost.abs() < unit
    };
    if is_cut_to(SignedDuration::from_millis(1)) || is_cut_to(SignedDuration::from_secs(1)) {
        return Some(Damage::CutFraction);
    }
    let is_whole_minute = new.second() == 0 && new.subsec_nanosecond() == 0;
    (is_whole_minute && lost.is_positive() && lost < SignedDuration::from_mins(1)).then_some(Damage::CutSeconds)
}

fn of_text(stored: &str, read: &str) -> Option<Damage> {
    let old = with_line_feeds(stored);
    let new = with_line_feeds(read);
    if old == new {
        Some(Damage::LineEnds)
    } else if old.trim().nfc().eq(new.chars()) {
        Some(Damage::Spaces)
    } else if ERRORS.contains(&read) {
        Some(Damage::MadeError)
    } else if ["true", "false"].iter().any(|word| stored.eq_ignore_ascii_case(word) && read.eq_ignore_ascii_case(word))
    {
        Some(Damage::MadeTruth)
    } else if has_lost_letters(&old, &new) {
        Some(Damage::LostLetters)
    } else if stored.starts_with(read) && read.encode_utf16().count() == CELL_LENGTH {
        Some(Damage::CutText)
    } else {
        was_made_date(stored, read).then_some(Damage::MadeDate)
    }
}

/// Saving in an encoding that lacks a letter puts a question mark in its place, and two for an emoji.
fn has_lost_letters(old: &str, new: &str) -> bool {
    let mut read = new.chars().peekable();
    let is_kept_or_lost = |letter: char| match read.next() {
        Some(same) if same == letter => true,
        Some('?' | '\u{fffd}') if !letter.is_ascii() => {
            read.next_if(|next| *next == '?' && letter.len_utf16() == 2);
            true
        }
        _ => false,
    };
    old.chars().all(is_kept_or_lost) && read.next().is_none()
}

/// As `1-2` becomes `02-Jan`, and `2026-04-03` becomes `4/3/2026`: the same numbers, in another pattern.
fn was_made_date(stored: &str, read: &str) -> bool {
    let (Some((old_pattern, old)), Some((new_pattern, mut new))) = (date_parts(stored), date_parts(read)) else {
        return false;
    };
    // What follows the minutes may be dropped, and so may a time of midnight.
    let is_midnight = old.iter().skip(3).all(|number| *number == 0);
    let mut needed = old.iter().take(if is_midnight { 3 } else { 5 });
    let has_all = needed.all(|number| {
        let place = new.iter().position(|other| other == number);
        place.map(|place| new.remove(place)).is_some()
    });
    // With a number added, such as the year, it must be a whole date and not a longer code.
    let is_date = new.is_empty() || read.contains(':') || crate::spelling::dates::Day::read(read).is_some();
    old_pattern != new_pattern && has_all && is_date
}

/// The pattern of something that could be read as a date or a time, and its numbers without their centuries.
fn date_parts(text: &str) -> Option<(String, Vec<u32>)> {
    if text.len() > 32 {
        return None;
    }
    let mut pattern = String::new();
    let mut numbers = Vec::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let is_alike = |letter: char| {
            (first.is_ascii_digit() && letter.is_ascii_digit()) || (first.is_alphabetic() && letter.is_alphabetic())
        };
        let length = rest.find(|letter| !is_alike(letter)).unwrap_or(rest.len()).max(first.len_utf8());
        let (part, after) = rest.split_at(length);
        rest = after;
        if first.is_ascii_digit() {
            numbers.push(part.parse::<u32>().ok().filter(|_| [1, 2, 4].contains(&part.len()))? % 100);
            pattern.push(if part.len() == 4 { 'Y' } else { '9' });
        } else if let Some(month) = named_month(part) {
            numbers.push(month as u32);
            pattern.push('M');
        } else if ["/", "-", ".", ":", " ", "T"].contains(&part) {
            pattern.push(first);
        } else {
            return None;
        }
    }
    (numbers.len() >= 2).then_some((pattern, numbers))
}
