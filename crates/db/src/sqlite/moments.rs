//! SQLite has no date type. Programs store dates as text in several forms, as Unix time, or as Julian days.

use std::ops::Range;

use bakehouse_rules::parse;
use jiff::SignedDuration;
use jiff::civil::{DateTime, Time, date};

use crate::cell::Cell;

const EPOCH: DateTime = date(1970, 1, 1).at(0, 0, 0, 0);
const EPOCH_AS_JULIAN_DAY: f64 = 2_440_587.5;
const MILLISECONDS_A_DAY: f64 = 86_400_000.0;
/// The years 1 to 9999. As Unix time these would be some weeks of early 1970.
const JULIAN_DAYS: Range<f64> = 1_721_425.5..5_373_484.5;
/// As seconds this is past the year 5000, and as milliseconds it is 1973.
const LEAST_MILLISECONDS: f64 = 1e11;

/// SQL for the same choice of unit, giving a value that SQLite's date functions read. It takes the column six times.
pub(super) const AS_TIME_VALUE: &str = "CASE WHEN typeof(?) NOT IN ('integer', 'real') OR ? BETWEEN 1721425.5 AND 5373484.5 \
     THEN ? WHEN ? BETWEEN -1e11 AND 1e11 THEN 2440587.5 + ? / 86400.0 ELSE 2440587.5 + ? / 86400000.0 END";

enum Unit {
    JulianDay,
    Second,
    Millisecond,
}

fn number(cell: &Cell) -> Option<(f64, Unit)> {
    let number = match cell {
        Cell::Integer(number) => *number as f64,
        Cell::Float(number) => *number,
        _ => return None,
    };
    let unit = match number {
        _ if JULIAN_DAYS.contains(&number) => Unit::JulianDay,
        _ if number.abs() <= LEAST_MILLISECONDS => Unit::Second,
        _ => Unit::Millisecond,
    };
    Some((number, unit))
}

/// A stored number as a date and time in UTC.
pub(super) fn from_number(cell: &Cell) -> Option<DateTime> {
    let milliseconds = match number(cell)? {
        (days, Unit::JulianDay) => (days - EPOCH_AS_JULIAN_DAY) * MILLISECONDS_A_DAY,
        (seconds, Unit::Second) => seconds * 1000.0,
        (milliseconds, Unit::Millisecond) => milliseconds,
    };
    EPOCH.checked_add(SignedDuration::from_millis(milliseconds.round() as i64)).ok().filter(|moment| moment.year() >= 1)
}

/// `moment` in the form of `sample`, or `None` when the sample is no date. An instant is given in UTC.
pub(super) fn in_form_of(sample: &Cell, moment: DateTime, is_instant: bool) -> Option<Cell> {
    if let Cell::Text(sample) = sample {
        return in_text_form_of(sample.trim(), moment, is_instant).map(Cell::Text);
    }
    from_number(sample)?;
    let milliseconds = moment.duration_since(EPOCH).as_millis() as i64;
    let written = match number(sample)?.1 {
        Unit::JulianDay => Cell::Float(EPOCH_AS_JULIAN_DAY + milliseconds as f64 / MILLISECONDS_A_DAY),
        Unit::Second if milliseconds % 1000 == 0 => Cell::Integer(milliseconds / 1000),
        Unit::Second => Cell::Float(milliseconds as f64 / 1000.0),
        Unit::Millisecond => Cell::Integer(milliseconds),
    };
    Some(written)
}

fn in_text_form_of(sample: &str, mut moment: DateTime, is_instant: bool) -> Option<String> {
    let (_, offset) = parse::date_time(sample)?;
    let after_day = &sample["YYYY-MM-DD".len()..];
    if after_day.is_empty() && moment.time() == Time::midnight() {
        return Some(moment.date().to_string());
    }
    let (separator, rest) = after_day.split_at_checked(1).unwrap_or((" ", "00:00:00"));
    let (clock, zone) = rest
        .split_at(rest.find(|letter: char| !letter.is_ascii_digit() && !":.".contains(letter)).unwrap_or(rest.len()));
    if let Some(offset) = offset.filter(|_| is_instant) {
        moment = moment.checked_add(SignedDuration::from_secs(offset.seconds().into())).ok()?;
    }
    let zone = if is_instant { zone } else { "" };
    Some(format!("{}{separator}{}{zone}", moment.date(), time_in_form_of(clock, moment.time())))
}

/// As long as the sample, or longer where that would lose part of the time.
pub(super) fn time_in_form_of(sample: &str, time: Time) -> String {
    let full = format!("{time:.9}");
    let needed = match (time.second(), time.subsec_nanosecond()) {
        (0, 0) => "HH:MM".len(),
        (_, 0) => "HH:MM:SS".len(),
        _ => full.trim_end_matches('0').len(),
    };
    full[..sample.len().clamp(needed, full.len())].to_owned()
}
