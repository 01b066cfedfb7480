//! Dates and times, read by hand: jiff's parsers take more forms than we want and add much to the wasm.

use jiff::civil::{Date, DateTime, Time};
use jiff::tz::Offset;

/// Reads `YYYY-MM-DD`, in the years 1 to 9999.
pub fn date(text: &str) -> Option<Date> {
    let (year, rest) = text.trim().split_once('-')?;
    let (month, day) = rest.split_once('-')?;
    let year = digits(year, 4).filter(|&year| year >= 1)?;
    Date::new(year as i16, two_digits(month)?, two_digits(day)?).ok()
}

/// Reads `HH:MM`, `HH:MM:SS` or `HH:MM:SS.fraction` with up to nine places. A leap second is refused.
pub fn time(text: &str) -> Option<Time> {
    let (hour, rest) = text.trim().split_once(':')?;
    let (minute, rest) = rest.split_once(':').unwrap_or((rest, "00"));
    let (second, fraction) = rest.split_once('.').unwrap_or((rest, "0"));
    let missing_places = 9usize.checked_sub(fraction.len())?;
    let nanosecond = digits(fraction, fraction.len())? * 10i32.pow(missing_places as u32);
    Time::new(two_digits(hour)?, two_digits(minute)?, two_digits(second)?, nanosecond).ok()
}

/// Reads a date, `T` or a space, a time, and an optional offset: `Z`, `+HH`, `+HH:MM` or `+HHMM`.
///
/// A bare date is midnight. The date and time are given as written, not shifted by the offset.
pub fn date_time(text: &str) -> Option<(DateTime, Option<Offset>)> {
    let text = text.trim();
    let (day, rest) = text.split_at_checked("YYYY-MM-DD".len())?;
    let day = date(day)?;
    if rest.is_empty() {
        return Some((day.to_datetime(Time::midnight()), None));
    }
    let rest = rest.strip_prefix(['T', 't', ' ']).filter(|rest| !rest.starts_with(char::is_whitespace))?;
    let (clock, zone) = rest.split_at(rest.find(['Z', 'z', '+', '-']).unwrap_or(rest.len()));
    let offset = if zone.is_empty() { None } else { Some(offset(zone)?) };
    Some((day.to_datetime(time(clock)?), offset))
}

fn offset(text: &str) -> Option<Offset> {
    let (sign, rest) = match text.split_at_checked(1)? {
        ("Z" | "z", "") => return Some(Offset::UTC),
        ("+", rest) => (1, rest),
        ("-", rest) => (-1, rest),
        _ => return None,
    };
    let (hours, rest) = rest.split_at_checked(2)?;
    let hours = digits(hours, 2)?;
    let minutes = if rest.is_empty() { 0 } else { digits(rest.strip_prefix(':').unwrap_or(rest), 2)? };
    if hours > 23 || minutes > 59 {
        return None;
    }
    Offset::from_seconds(sign * (hours * 3600 + minutes * 60)).ok()
}

fn two_digits(text: &str) -> Option<i8> {
    digits(text, 2).map(|number| number as i8)
}

fn digits(text: &str, count: usize) -> Option<i32> {
    if text.len() == count && text.bytes().all(|byte| byte.is_ascii_digit()) { text.parse().ok() } else { None }
}
