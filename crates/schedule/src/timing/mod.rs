//! When a task is due. It is a pure function of the time before.
//!
//! Cron is only ever asked about wall-clock times. The clock's changes are handled here, since a fixed time that is moved
//! out of a skipped hour must still be judged by its days and windows as it was written.

mod read;
mod words;

use croner::Cron;
use jiff::civil::{DateTime, Time, Weekday};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

/// Every date falls on every weekday within 40 years, even the 29th of February.
const HORIZON: SignedDuration = SignedDuration::from_hours(41 * 366 * 24);
const SECOND: SignedDuration = SignedDuration::from_secs(1);

#[derive(Clone)]
pub struct Timing {
    beat: Beat,
    days: Vec<Weekday>,
    between: Vec<Window>,
    unless_between: Vec<Window>,
    zone: TimeZone,
    words: String,
}

#[derive(Clone)]
enum Beat {
    /// At each instant whose seconds since 1970 leave `phase` over a multiple of `seconds`.
    Interval { seconds: i64, phase: i64 },
    /// Once for each of these times, whatever the clock does.
    Fixed(Vec<Cron>),
    /// Whenever the clock shows a match, so also in a repeated hour.
    Wildcard(Box<Cron>),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Window(Time, Time);

impl Window {
    fn holds(self, time: Time) -> bool {
        if self.0 <= self.1 { self.0 <= time && time <= self.1 } else { self.0 <= time || time <= self.1 }
    }
}

impl Timing {
    /// The schedule in words, with its zone.
    pub fn words(&self) -> &str {
        &self.words
    }

    /// The due times after `time`, in order.
    pub fn after(&self, time: Timestamp) -> impl Iterator<Item = Timestamp> {
        std::iter::successors(self.next_after(time), |due| self.next_after(*due))
    }

    /// `None` when it is never due again.
    pub fn next_after(&self, time: Timestamp) -> Option<Timestamp> {
        let from = Timestamp::from_second(time.as_millisecond().div_euclid(1000) + 1).ok()?;
        let last = from.checked_add(HORIZON).ok()?;
        match &self.beat {
            Beat::Fixed(patterns) => patterns.iter().filter_map(|pattern| self.next_fixed(pattern, from, last)).min(),
            Beat::Wildcard(pattern) => self.next_by_offset(from, last, |from, offset| {
                offset.to_timestamp(pattern.find_next_occurrence(&offset.to_datetime(from), true).ok()?).ok()
            }),
            Beat::Interval { seconds, phase } => self.next_by_offset(from, last, |from, _| {
                Timestamp::from_second(from.as_second().checked_add((phase - from.as_second()).rem_euclid(*seconds))?)
                    .ok()
            }),
        }
    }

    fn next_fixed(&self, pattern: &Cron, from: Timestamp, last: Timestamp) -> Option<Timestamp> {
        // From the second before, so that a skipped hour that ends just now is still ahead.
        let mut wall = self.zone.to_datetime(from.checked_sub(SECOND).ok()?).checked_add(SECOND).ok()?;
        while wall <= self.zone.to_datetime(last) {
            wall = pattern.find_next_occurrence(&wall, true).ok()?;
            let due = match self.zone.to_ambiguous_timestamp(wall).offset() {
                AmbiguousOffset::Gap { after, .. } => {
                    self.zone.following(after.to_timestamp(wall).ok()?).next()?.timestamp()
                }
                AmbiguousOffset::Fold { before: offset, .. } | AmbiguousOffset::Unambiguous { offset } => {
                    offset.to_timestamp(wall).ok()?
                }
            };
            wall = match self.is_open(wall) {
                true if due >= from => return Some(due),
                true => wall.checked_add(SECOND).ok()?,
                false => self.next_edge(wall)?,
            };
        }
        None
    }

    /// `first` gives the first beat at or after a time, were the zone's offset to stay as it is.
    fn next_by_offset(
        &self,
        mut from: Timestamp,
        last: Timestamp,
        first: impl Fn(Timestamp, Offset) -> Option<Timestamp>,
    ) -> Option<Timestamp> {
        while from <= last {
            let (offset, change) = (
                self.zone.to_offset(from),
                self.zone.following(from).next().map_or(Timestamp::MAX, |change| change.timestamp()),
            );
            let due = first(from, offset)?;
            from = match offset.to_datetime(due) {
                _ if due >= change => change,
                wall if self.is_open(wall) => return Some(due),
                wall => offset.to_timestamp(self.next_edge(wall)?).ok()?.min(change),
            };
        }
        None
    }

    fn is_open(&self, wall: DateTime) -> bool {
        let within = |windows: &[Window]| windows.iter().any(|window| window.holds(wall.time()));
        (self.days.is_empty() || self.days.contains(&wall.weekday()))
            && (self.between.is_empty() || within(&self.between))
            && !within(&self.unless_between)
    }

    /// The next time at which what is closed could open.
    fn next_edge(&self, wall: DateTime) -> Option<DateTime> {
        let edges = self
            .between
            .iter()
            .map(|window| window.0)
            .chain(self.unless_between.iter().map(|window| window.1.wrapping_add(SECOND)));
        match edges.filter(|edge| *edge > wall.time()).min() {
            Some(edge) => Some(wall.date().to_datetime(edge)),
            None => Some(wall.date().tomorrow().ok()?.to_datetime(Time::midnight())),
        }
    }
}
