use std::time::Duration;

use jiff::civil::Weekday;

use super::{Context, Task};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Frequency {
    Cron(String),
    Every(Duration),
    HourlyAt(u8),
    Daily,
    Weekly,
    /// On these days of the month. With none, on the last.
    Monthly(Vec<u8>),
    Quarterly,
    Yearly(u8, u8),
}

#[derive(Clone, Default)]
pub(crate) struct When {
    /// More than one is a mistake.
    pub frequencies: Vec<Frequency>,
    pub times: Vec<String>,
    pub days: Vec<Weekday>,
    pub between: Vec<[String; 2]>,
    pub unless_between: Vec<[String; 2]>,
    pub zone: Option<String>,
}

impl When {
    pub(super) fn over(self, group: &Self) -> Self {
        fn or<T: Clone>(own: Vec<T>, group: &[T]) -> Vec<T> {
            if own.is_empty() { group.to_vec() } else { own }
        }
        // A group's time of day means nothing to a task that has a cron expression or an interval of its own.
        let takes_times = !self
            .frequencies
            .iter()
            .any(|own| matches!(own, Frequency::Cron(_) | Frequency::Every(_) | Frequency::HourlyAt(_)));
        Self {
            frequencies: or(self.frequencies, &group.frequencies),
            times: or(self.times, if takes_times { &group.times } else { &[] }),
            days: or(self.days, &group.days),
            between: or(self.between, &group.between),
            unless_between: or(self.unless_between, &group.unless_between),
            zone: self.zone.or(group.zone.clone()),
        }
    }
}

/// A time is `"2:00"`, `"14:30"` or `"14:30:15"`. A frequency of a day or more is at midnight unless it is given one.
impl<C: Context> Task<C> {
    fn frequency(mut self, frequency: Frequency) -> Self {
        if !self.when.frequencies.contains(&frequency) {
            self.when.frequencies.push(frequency);
        }
        self
    }

    /// Five fields, or six with the seconds first.
    pub fn cron(self, expression: &str) -> Self {
        self.frequency(Frequency::Cron(expression.trim().to_owned()))
    }

    /// 1, 2, 5, 10, 15, 20 or 30 seconds, or any number of whole minutes.
    pub fn every(self, interval: Duration) -> Self {
        self.frequency(Frequency::Every(interval))
    }

    /// See [`Task::every`].
    pub fn every_seconds(self, seconds: u32) -> Self {
        self.every(Duration::from_secs(seconds.into()))
    }

    /// See [`Task::every`].
    pub fn every_minutes(self, minutes: u32) -> Self {
        self.every(Duration::from_secs(60) * minutes)
    }

    /// See [`Task::every`].
    pub fn every_hours(self, hours: u32) -> Self {
        self.every(Duration::from_secs(3600) * hours)
    }

    /// On the hour.
    pub fn hourly(self) -> Self {
        self.hourly_at(0)
    }

    /// At this minute of each hour.
    pub fn hourly_at(self, minute: u8) -> Self {
        self.frequency(Frequency::HourlyAt(minute))
    }

    /// Adds a time of day. Alone, it means daily.
    pub fn at(mut self, time: &str) -> Self {
        self.when.times.push(time.to_owned());
        self
    }

    /// At midnight, unless [`Task::at`] gives a time.
    pub fn daily(self) -> Self {
        self.frequency(Frequency::Daily)
    }

    /// Each day at this time.
    pub fn daily_at(self, time: &str) -> Self {
        self.daily().at(time)
    }

    /// Each day at both times.
    pub fn twice_daily(self, first: &str, second: &str) -> Self {
        self.daily_at(first).at(second)
    }

    /// On Sunday, unless days are named.
    pub fn weekly(self) -> Self {
        self.frequency(Frequency::Weekly)
    }

    /// Each week on this day.
    pub fn weekly_on(self, day: Weekday, time: &str) -> Self {
        self.weekly().days([day]).at(time)
    }

    /// On the first.
    pub fn monthly(self) -> Self {
        self.frequency(Frequency::Monthly(vec![1]))
    }

    /// A month that has no such day is passed over.
    pub fn monthly_on(self, day: u8, time: &str) -> Self {
        self.frequency(Frequency::Monthly(vec![day])).at(time)
    }

    /// On both days of each month.
    pub fn twice_monthly(self, first: u8, second: u8, time: &str) -> Self {
        self.frequency(Frequency::Monthly(vec![first, second])).at(time)
    }

    /// However long the month is.
    pub fn last_day_of_month(self, time: &str) -> Self {
        self.frequency(Frequency::Monthly(Vec::new())).at(time)
    }

    /// On the first of January, April, July and October.
    pub fn quarterly(self) -> Self {
        self.frequency(Frequency::Quarterly)
    }

    /// On the first of January.
    pub fn yearly(self) -> Self {
        self.frequency(Frequency::Yearly(1, 1))
    }

    /// Months count from 1.
    pub fn yearly_on(self, month: u8, day: u8, time: &str) -> Self {
        self.frequency(Frequency::Yearly(month, day)).at(time)
    }

    /// Narrows it to these days, and to any that other calls name.
    pub fn days(mut self, days: impl IntoIterator<Item = Weekday>) -> Self {
        self.when.days.extend(days);
        self
    }

    /// Only from Monday to Friday.
    pub fn weekdays(self) -> Self {
        self.days(Weekday::Monday.cycle_forward().take(5))
    }

    /// Only on Saturday and Sunday.
    pub fn weekends(self) -> Self {
        self.days([Weekday::Saturday, Weekday::Sunday])
    }

    /// Both ends are inside the window, which may cross midnight. With several, any will do.
    pub fn between(mut self, start: &str, end: &str) -> Self {
        self.when.between.push([start, end].map(str::to_owned));
        self
    }

    /// Not between these times of day.
    pub fn unless_between(mut self, start: &str, end: &str) -> Self {
        self.when.unless_between.push([start, end].map(str::to_owned));
        self
    }

    /// Such as `Europe/Lisbon`.
    pub fn timezone(mut self, zone: &str) -> Self {
        self.when.zone = Some(zone.to_owned());
        self
    }
}
