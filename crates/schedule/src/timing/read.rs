//! From what was declared to a timing, or to what is wrong with it.

use croner::Cron;
use croner::parser::CronParser;
use jiff::Timestamp;
use jiff::civil::{Time, Weekday};
use jiff::tz::TimeZone;

use super::{Beat, Timing, Window, words};
use crate::task::{Frequency, When};

const SHORT_INTERVALS: [u64; 7] = [1, 2, 5, 10, 15, 20, 30];
const LONGEST_INTERVAL: u64 = 366 * 86_400;
/// The 15th of January and of July 2026. One of them is on standard time in either hemisphere.
const SEASONS: [i64; 2] = [1_768_435_200, 1_784_073_600];

fn time(text: &str) -> Result<Time, String> {
    let numbers: Option<Vec<i8>> =
        text.trim().split(':').map(|part| part.parse().ok().filter(|_| part.len() <= 2)).collect();
    let time = match numbers.as_deref() {
        Some(&[hour, minute]) => Time::new(hour, minute, 0, 0).ok(),
        Some(&[hour, minute, second]) => Time::new(hour, minute, second, 0).ok(),
        _ => None,
    };
    time.ok_or_else(|| format!("has the time \"{text}\". Write one from 00:00 to 23:59"))
}

fn sorted<T: Ord>(items: impl Iterator<Item = Result<T, String>>) -> Result<Vec<T>, String> {
    Ok(items.collect::<Result<std::collections::BTreeSet<T>, _>>()?.into_iter().collect())
}

fn windows(texts: &[[String; 2]]) -> Result<Vec<Window>, String> {
    sorted(texts.iter().map(|[start, end]| Ok(Window(time(start)?, time(end)?))))
}

fn cron(expression: &str) -> Result<Cron, String> {
    let parsed = CronParser::builder().sloppy_ranges(true).build().parse(expression);
    parsed.map_err(|error| {
        format!(
            "has the cron expression \"{expression}\", which is not valid: {}",
            error.to_string().trim_end_matches('.')
        )
    })
}

/// As the classic cron has it: a wildcard in the minute or the hour makes it an interval.
fn is_fixed(expression: &str) -> bool {
    let fields: Vec<&str> = expression.split_whitespace().collect();
    let mut clock = fields.iter().take(if fields.len() == 5 { 2 } else { 3 });
    !clock.any(|field| field.contains(['*', '?']) || field.eq_ignore_ascii_case("@hourly"))
}

fn beat(frequency: &Frequency, times: &[Time], zone: &TimeZone) -> Result<Beat, String> {
    let standard = SEASONS.map(|second| zone.to_offset(Timestamp::from_second(second).unwrap_or_default()).seconds());
    let interval = |seconds: u64, phase: i64| Beat::Interval {
        seconds: seconds as i64,
        phase: phase - i64::from(standard[0].min(standard[1])),
    };
    let date = match frequency {
        Frequency::Cron(_) | Frequency::Every(_) | Frequency::HourlyAt(_) if !times.is_empty() => {
            return Err("has a time of day, which cannot go with a cron expression or an interval".into());
        }
        Frequency::Cron(expression) if is_fixed(expression) => return Ok(Beat::Fixed(vec![cron(expression)?])),
        Frequency::Cron(expression) => return Ok(Beat::Wildcard(Box::new(cron(expression)?))),
        Frequency::Every(length) => {
            let seconds = length.as_secs();
            let is_sound =
                SHORT_INTERVALS.contains(&seconds) || (seconds % 60 == 0 && (60..=LONGEST_INTERVAL).contains(&seconds));
            let refusal = "must repeat every 1, 2, 5, 10, 15, 20 or 30 seconds, or in whole minutes up to a year";
            return if is_sound && length.subsec_nanos() == 0 { Ok(interval(seconds, 0)) } else { Err(refusal.into()) };
        }
        Frequency::HourlyAt(minute @ ..60) => return Ok(interval(3600, i64::from(*minute) * 60)),
        Frequency::HourlyAt(minute) => return Err(format!("is at minute {minute}. Give one from 0 to 59")),
        Frequency::Daily | Frequency::Weekly => "* *".to_owned(),
        Frequency::Monthly(days) if days.is_empty() => "L *".to_owned(),
        Frequency::Monthly(days) => format!("{} *", Vec::from_iter(days.iter().map(u8::to_string)).join(",")),
        Frequency::Quarterly => "1 1,4,7,10".to_owned(),
        Frequency::Yearly(month, day) => format!("{day} {month}"),
    };
    let midnight = [Time::midnight()];
    let patterns = if times.is_empty() { &midnight } else { times }
        .iter()
        .map(|time| cron(&format!("{} {} {} {date} *", time.second(), time.minute(), time.hour())));
    patterns
        .collect::<Result<_, _>>()
        .map(Beat::Fixed)
        .map_err(|_| "must have days from 1 to 31, and a month from 1 to 12".into())
}

impl Timing {
    /// # Errors
    /// With words to follow the task's name.
    pub(crate) fn read(when: &When, default_zone: &TimeZone, now: Timestamp) -> Result<Self, String> {
        let named = |name: &String| {
            TimeZone::get(name).map_err(|_| format!("has the zone \"{name}\". Give one such as Europe/Lisbon"))
        };
        let zone = when.zone.as_ref().map_or_else(|| Ok(default_zone.clone()), named)?;
        let times = sorted(when.times.iter().map(|text| time(text)))?;
        let frequency = match when.frequencies.as_slice() {
            [] if times.is_empty() => {
                return Err("has no schedule. Give it a cron expression, an interval or a time of day".into());
            }
            [] => &Frequency::Daily,
            [one] => one,
            _ => return Err("has more than one frequency".into()),
        };
        let mut days = Vec::from_iter(Weekday::Monday.cycle_forward().take(7).filter(|day| when.days.contains(day)));
        if days.is_empty() && *frequency == Frequency::Weekly {
            days.push(Weekday::Sunday);
        }
        let (beat, between, unless_between) =
            (beat(frequency, &times, &zone)?, windows(&when.between)?, windows(&when.unless_between)?);
        let mut timing = Self { beat, days, between, unless_between, zone, words: String::new() };
        timing.words = words::describe(&timing, frequency, &times);
        match timing.next_after(now) {
            Some(_) => Ok(timing),
            None => Err(format!("can never run: no time fits \"{}\"", timing.words)),
        }
    }
}
