use jiff::civil::Date;

const MONTHS: [&str; 12] = [
    "january enero",
    "february febrero",
    "march marzo",
    "april abril",
    "may mayo",
    "june junio",
    "july julio",
    "august agosto",
    "september septiembre",
    "october octubre",
    "november noviembre",
    "december diciembre",
];

/// A date as it is written.
pub(crate) struct Day {
    year: i16,
    pub has_short_year: bool,
    /// The day and the month, or with `is_open` perhaps the month and the day.
    pair: (i8, i8),
    is_open: bool,
}

fn number<T: std::str::FromStr>(text: &str, most_digits: usize) -> Option<T> {
    (text.len() <= most_digits && text.bytes().all(|byte| byte.is_ascii_digit())).then(|| text.parse().ok())?
}

pub(crate) fn named_month(text: &str) -> Option<i8> {
    let text = (text.len() >= 3).then(|| text.to_lowercase())?;
    MONTHS.iter().zip(1..).find(|(names, _)| names.split(' ').any(|name| name.starts_with(&text))).map(|found| found.1)
}

impl Day {
    /// With the time that follows it, if any.
    pub fn read(text: &str) -> Option<(Self, &str)> {
        let hour_at = |colon: usize| text[..colon].trim_end_matches(|letter: char| letter.is_ascii_digit()).len();
        let (date, clock) = text.split_at(text.find(':').map_or(text.len(), hour_at));
        let date = if clock.is_empty() { date } else { date.strip_suffix(['T', 't', ' '])? };
        let mut parts = Vec::from_iter(date.split(['/', '-', '.', ',', ' ']).filter(|part| !part.is_empty()).take(4));
        if date.len() == 8 && number::<u32>(date, 8).is_some() {
            parts = vec![&date[..4], &date[4..6], &date[6..]];
        }
        let [first, second, third] = parts[..] else { return None };
        let day = |text: &str| {
            number(["st", "nd", "rd", "th"].iter().find_map(|ending| text.strip_suffix(ending)).unwrap_or(text), 2)
        };
        let (year, pair, is_open) = match (named_month(first), named_month(second)) {
            (Some(month), _) => (third, (day(second)?, month), false),
            (_, month) if first.len() == 4 && number::<i16>(first, 4).is_some() => {
                (first, (day(third)?, month.or_else(|| number(second, 2))?), false)
            }
            (_, Some(month)) => (third, (day(first)?, month), false),
            // In 26-03-04 even the year's place is unknown.
            _ if third.len() == 2 && date.contains('-') => return None,
            // Nobody who writes dots puts the month first.
            _ => (third, (number(first, 2)?, number(second, 2)?), !date.contains('.')),
        };
        let has_short_year = [2, 4].contains(&year.len()).then_some(year.len() == 2)?;
        Some((Self { year: number(year, 4)?, has_short_year, pair, is_open }, clock))
    }

    /// `None` when it has no bearing on it, and `Some(None)` when each order gives another date.
    pub fn says_day_first(&self) -> Option<Option<bool>> {
        match self.pair {
            (one, other) if !self.is_open || one == other => None,
            (13..=31, 1..=12) => Some(Some(true)),
            (1..=12, 13..=31) => Some(Some(false)),
            (1..=12, 1..=12) => Some(None),
            _ => None,
        }
    }

    pub fn date(&self, is_day_first: bool, years_from: i16) -> Option<Date> {
        let (day, month) = if self.is_open && !is_day_first { (self.pair.1, self.pair.0) } else { self.pair };
        let year = match self.has_short_year {
            true => years_from.checked_add(self.year.checked_sub(years_from)?.rem_euclid(100))?,
            false => self.year,
        };
        Date::new(year, month, day).ok()
    }
}

/// A time on the 24-hour clock, with two digits for the hour and any offset straight after it.
pub(crate) fn clock(text: &str) -> Option<String> {
    let text =
        text.to_uppercase().replace(char::is_whitespace, "").replace(".M.", "M").replace("UTC", "Z").replace(',', ".");
    let (hour, rest) = text.split_once(':')?;
    let (hour, rest) = match (number::<u8>(hour, 2)?, rest.strip_suffix("AM"), rest.strip_suffix("PM")) {
        (hour, None, None) => (hour, rest),
        (hour @ 1..=12, Some(rest), _) => (hour % 12, rest),
        (hour @ 1..=12, _, Some(rest)) => (hour % 12 + 12, rest),
        _ => return None,
    };
    Some(format!("{hour:02}:{rest}"))
}
