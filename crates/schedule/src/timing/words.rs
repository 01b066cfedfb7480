use jiff::civil::{Date, Time, Weekday};

use super::{Beat, Timing, Window};
use crate::task::Frequency;

fn clock(time: &Time) -> String {
    time.strftime(if time.second() == 0 { "%H:%M" } else { "%H:%M:%S" }).to_string()
}

fn listed(items: impl Iterator<Item = String>, last_word: &str) -> String {
    match Vec::from_iter(items).as_slice() {
        [first @ .., last] if !first.is_empty() => format!("{} {last_word} {last}", first.join(", ")),
        items => items.concat(),
    }
}

fn every(seconds: u64) -> String {
    let (size, unit) = [(3600, "hour"), (60, "minute")]
        .into_iter()
        .find(|(size, _)| seconds.is_multiple_of(*size))
        .unwrap_or((1, "second"));
    if seconds == size { format!("Every {unit}") } else { format!("Every {} {unit}s", seconds / size) }
}

fn days(days: &[Weekday]) -> Option<String> {
    use Weekday::{Friday, Monday, Saturday, Sunday, Thursday, Tuesday, Wednesday};
    match days {
        [] => None,
        [Monday, Tuesday, Wednesday, Thursday, Friday] => Some("on weekdays".into()),
        [Saturday, Sunday] => Some("at weekends".into()),
        _ => Some(format!("on {}", listed(days.iter().map(|day| format!("{day:?}s")), "and"))),
    }
}

pub(super) fn describe(timing: &Timing, frequency: &Frequency, times: &[Time]) -> String {
    let at = if times.is_empty() { "00:00".into() } else { listed(times.iter().map(clock), "and") };
    let beat = match (frequency, &timing.beat) {
        (Frequency::Cron(_), Beat::Wildcard(pattern)) => pattern.describe(),
        (Frequency::Cron(_), Beat::Fixed(patterns)) => patterns.iter().map(croner::Cron::describe).collect(),
        (Frequency::Every(length), _) => every(length.as_secs()),
        (Frequency::HourlyAt(0), _) => every(3600),
        (Frequency::HourlyAt(minute), _) => format!("Every hour at minute {minute}"),
        (Frequency::Monthly(days), _) if days.is_empty() => format!("On the last day of the month at {at}"),
        (Frequency::Monthly(days), _) => {
            format!("Monthly on day {} at {at}", listed(days.iter().map(u8::to_string), "and"))
        }
        (Frequency::Quarterly, _) => format!("On the first day of each quarter at {at}"),
        (Frequency::Yearly(month, day), _) => {
            let month = Date::new(2000, *month as i8, 1).unwrap_or_default().strftime("%B");
            format!("Yearly on {day} {month} at {at}")
        }
        _ if timing.days.is_empty() => format!("Daily at {at}"),
        _ => format!("At {at}"),
    };
    let windows = |lead: &str, windows: &[Window]| {
        let each = windows.iter().map(|window| format!("{} and {}", clock(&window.0), clock(&window.1)));
        (!windows.is_empty()).then(|| format!("{lead} {}", listed(each, "or")))
    };
    let parts = [
        Some(beat.trim_end_matches('.').to_owned()),
        days(&timing.days),
        windows("between", &timing.between),
        windows("but not between", &timing.unless_between),
    ];
    format!("{} ({})", Vec::from_iter(parts.into_iter().flatten()).join(", "), timing.zone.iana_name().unwrap_or("UTC"))
}
