//! Times in words. They are milliseconds since 1970.

use bakehouse_entity::words::counted;
use jiff::Timestamp;

use crate::Visit;

/// Such as "5 minutes ago" or "in 2 hours".
pub fn relative(time: i64) -> String {
    in_words((time - Timestamp::now().as_millisecond()) / 1000)
}

fn in_words(seconds: i64) -> String {
    let length = match seconds.unsigned_abs() {
        ..60 if seconds <= 0 => return "just now".into(),
        short @ ..60 => counted(short, "second", "seconds"),
        short @ ..3600 => counted(short / 60, "minute", "minutes"),
        long @ ..172_800 => counted(long / 3600, "hour", "hours"),
        long => counted(long / 86_400, "day", "days"),
    };
    if seconds < 0 { format!("{length} ago") } else { format!("in {length}") }
}

/// On the site's clock.
pub fn local(visit: &Visit, time: i64) -> String {
    let time = Timestamp::from_millisecond(time).unwrap_or_default();
    jiff::ZonedDateTime::new(time, visit.office().config().timezone.clone())
        .strftime("%Y-%m-%d %H:%M:%S %Z")
        .to_string()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_unit_suits_the_length() {
        let words = [0, -59, 59, -60, 7200, -172_800].map(super::in_words);
        assert_eq!(words, ["just now", "just now", "in 59 seconds", "1 minute ago", "in 2 hours", "2 days ago"]);
    }
}
