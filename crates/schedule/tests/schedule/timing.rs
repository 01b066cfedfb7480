use std::collections::BTreeSet;

use bakehouse_schedule::Weekday::{Monday, Saturday, Wednesday};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::support::{Bench, START, Task, noting, plan};

fn task() -> Task {
    noting("task")
}

/// Each as `month-day hour:minute:second` in UTC.
fn next(task: Task, from: &str, count: usize) -> String {
    let planned = plan(task).unwrap();
    let times = planned.timing.after(from.parse().unwrap()).take(count);
    Vec::from_iter(times.map(|time| time.to_string()[5..19].replace('T', " "))).join(", ")
}

#[tokio::test]
async fn each_frequency_runs_at_its_times_and_not_a_second_before() {
    for (task, words, expected) in [
        (task().every_seconds(1), "Every second", "01-01 00:00:01, 01-01 00:00:02"),
        (task().every_seconds(2), "Every 2 seconds", "01-01 00:00:02, 01-01 00:00:04"),
        (task().every_seconds(5), "Every 5 seconds", "01-01 00:00:05, 01-01 00:00:10"),
        (task().every_seconds(10), "Every 10 seconds", "01-01 00:00:10, 01-01 00:00:20"),
        (task().every_seconds(15), "Every 15 seconds", "01-01 00:00:15, 01-01 00:00:30"),
        (task().every_seconds(20), "Every 20 seconds", "01-01 00:00:20, 01-01 00:00:40"),
        (task().every_seconds(30), "Every 30 seconds", "01-01 00:00:30, 01-01 00:01:00"),
        (task().every_minutes(45), "Every 45 minutes", "01-01 00:45:00, 01-01 01:30:00"),
        (task().every_hours(6), "Every 6 hours", "01-01 06:00:00, 01-01 12:00:00"),
        (task().hourly(), "Every hour", "01-01 01:00:00, 01-01 02:00:00"),
        (task().hourly_at(17), "Every hour at minute 17", "01-01 00:17:00, 01-01 01:17:00"),
        (task().daily(), "Daily at 00:00", "01-02 00:00:00, 01-03 00:00:00"),
        (task().daily_at("13:05"), "Daily at 13:05", "01-01 13:05:00, 01-02 13:05:00"),
        (task().twice_daily("13:00", "1:30"), "Daily at 01:30 and 13:00", "01-01 01:30:00, 01-01 13:00:00"),
        (task().weekly(), "At 00:00, on Sundays", "01-03 00:00:00, 01-10 00:00:00"),
        (task().weekly_on(Monday, "8:00"), "At 08:00, on Mondays", "01-04 08:00:00, 01-11 08:00:00"),
        (task().monthly(), "Monthly on day 1 at 00:00", "02-01 00:00:00, 03-01 00:00:00"),
        (task().monthly_on(31, "15:00"), "Monthly on day 31 at 15:00", "01-31 15:00:00, 03-31 15:00:00"),
        (task().twice_monthly(1, 16, "9:00"), "Monthly on day 1 and 16 at 09:00", "01-01 09:00:00, 01-16 09:00:00"),
        (task().last_day_of_month("9:00"), "On the last day of the month at 09:00", "01-31 09:00:00, 02-28 09:00:00"),
        (task().quarterly(), "On the first day of each quarter at 00:00", "04-01 00:00:00, 07-01 00:00:00"),
        (task().yearly(), "Yearly on 1 January at 00:00", "01-01 00:00:00, 01-01 00:00:00"),
        (task().yearly_on(6, 2, "17:00"), "Yearly on 2 June at 17:00", "06-02 17:00:00, 06-02 17:00:00"),
        (task().cron("30 4 * * 2"), "At 04:30, on Tuesday", "01-05 04:30:00, 01-12 04:30:00"),
    ] {
        assert_eq!(next(task.clone(), START, 2), expected);
        let bench = Bench::new([task]).await;
        assert_eq!(bench.tasks[0].timing.words(), format!("{words} (UTC)"));
        let (mut scheduler, mut now) = (bench.scheduler(), START.parse::<Timestamp>().unwrap());
        for due in bench.tasks[0].timing.after(now).take(2) {
            bench.tick(&mut scheduler, due.as_second() - now.as_second() - 1).await;
            assert_eq!(bench.log.take().len(), 0, "{words}");
            bench.tick(&mut scheduler, 1).await;
            assert_eq!(bench.log.take().len(), 1, "{words}");
            now = due;
        }
    }
}

#[test]
fn days_and_windows_narrow_it_in_any_order() {
    for (task, expected) in [
        (task().daily_at("9:00").weekdays(), "01-01 09:00:00, 01-04 09:00:00, 01-05 09:00:00"),
        (task().weekdays().daily_at("9:00"), "01-01 09:00:00, 01-04 09:00:00, 01-05 09:00:00"),
        (task().at("9:00").weekends(), "01-02 09:00:00, 01-03 09:00:00, 01-09 09:00:00"),
        (task().days([Wednesday]).weekly_on(Saturday, "1:00"), "01-02 01:00:00, 01-06 01:00:00, 01-09 01:00:00"),
        (task().hourly().between("23:00", "1:00"), "01-01 01:00:00, 01-01 23:00:00, 01-02 00:00:00"),
        (task().unless_between("23:00", "21:00").hourly(), "01-01 22:00:00, 01-02 22:00:00, 01-03 22:00:00"),
        (
            task().between("8:00", "8:00").hourly().timezone("Asia/Tokyo"),
            "01-01 23:00:00, 01-02 23:00:00, 01-03 23:00:00",
        ),
        (
            task().timezone("Asia/Tokyo").hourly().between("8:00", "8:00"),
            "01-01 23:00:00, 01-02 23:00:00, 01-03 23:00:00",
        ),
        (task().hourly().timezone("Asia/Kolkata"), "01-01 00:30:00, 01-01 01:30:00, 01-01 02:30:00"),
    ] {
        assert_eq!(next(task, START, 3), expected);
    }
    let group = Task::group().at("3:00").weekends();
    let grouped = group.apply_to([task(), task().at("4:00"), task().hourly()]);
    let firsts = Vec::from_iter(grouped.into_iter().map(|task| next(task, START, 1)));
    assert_eq!(firsts, ["01-02 03:00:00", "01-02 04:00:00", "01-02 00:00:00"]);
}

#[test]
fn a_skipped_time_runs_when_its_hour_ends_and_a_repeated_one_on_the_first_pass() {
    for task in [task().at("2:30"), task().cron("30 2 * * *")] {
        let times = next(task.timezone("America/New_York"), "2027-03-13T00:00:00Z", 3);
        assert_eq!(times, "03-13 07:30:00, 03-14 07:00:00, 03-15 06:30:00");
    }
    let repeated = || task().cron("30 1 * * *").timezone("America/New_York");
    assert_eq!(next(repeated(), "2027-11-07T00:00:00Z", 2), "11-07 05:30:00, 11-08 06:30:00");
    assert_eq!(next(repeated(), "2027-11-07T06:10:00Z", 1), "11-08 06:30:00");
}

/// Lord Howe moves by half an hour, and Santiago at midnight.
const ZONES: [&str; 4] = ["America/New_York", "Europe/Lisbon", "Australia/Lord_Howe", "America/Santiago"];

#[test]
fn through_a_whole_year_fixed_times_run_once_a_day_and_intervals_keep_their_length() {
    for name in ZONES {
        let zone = TimeZone::get(name).unwrap();
        let edge = |year: i16| {
            zone.to_timestamp(jiff::civil::Date::new(year, 1, 1).unwrap().into()).unwrap()
                - jiff::SignedDuration::from_secs(1)
        };
        let year = |task: Task| {
            Vec::from_iter(
                plan(task.timezone(name)).unwrap().timing.after(edge(2027)).take_while(|due| *due <= edge(2028)),
            )
        };
        for time in ["00:00", "00:30", "01:00", "01:45", "02:00", "02:15", "03:00", "23:30"] {
            let walls = Vec::from_iter(year(task().at(time)).into_iter().map(|due| zone.to_datetime(due)));
            let days = BTreeSet::from_iter(walls.iter().map(|wall| wall.date()));
            let moved = walls.iter().filter(|wall| wall.strftime("%H:%M").to_string() != time).count();
            assert!((walls.len(), days.len()) == (365, 365) && moved <= 1, "{time} in {name}");
        }
        for (task, seconds) in
            [(task().hourly_at(20), 3600), (task().every_hours(5), 18_000), (task().cron("*/30 * * * *"), 1800)]
        {
            let dues = year(task);
            let gaps = BTreeSet::from_iter(dues.windows(2).map(|pair| pair[1].as_second() - pair[0].as_second()));
            assert_eq!(gaps, [seconds].into(), "{name}");
        }
    }
}

#[tokio::test]
async fn a_scheduler_that_lives_through_a_year_runs_each_night_once() {
    let nightly = [noting("skipped").at("2:30"), noting("repeated").at("1:30")];
    let bench = Bench::new(Task::group().timezone(ZONES[0]).grace(std::time::Duration::MAX).apply_to(nightly)).await;
    let mut scheduler = bench.scheduler();
    // Either time, on either offset, is between 05:30 and 07:30 in UTC.
    bench.pass(5 * 3600);
    for _ in 0..365 {
        for _ in 0..5 {
            bench.tick(&mut scheduler, 1800).await;
        }
        assert_eq!(bench.log.take(), ["repeated", "skipped"]);
        bench.pass(86_400 - 5 * 1800);
    }
    assert_eq!(bench.runs("skipped").await, ["succeeded"; 365]);
}

#[test]
fn what_cannot_work_is_refused_with_its_cause() {
    for (task, says) in [
        (task(), "has no schedule"),
        (task().cron("61 * * * *"), "\"61 * * * *\", which is not valid"),
        (task().cron(""), "not valid"),
        (task().cron("0 0 30 2 *"), "can never run"),
        (task().yearly_on(4, 31, "0:00"), "can never run"),
        (task().yearly_on(13, 1, "0:00"), "month from 1 to 12"),
        (task().at("9:00").between("10:00", "11:00"), "can never run"),
        (task().every_seconds(1).between("1:00", "2:00").unless_between("0:00", "3:00"), "can never run"),
        (task().cron("0 0 * * 1").weekends(), "can never run"),
        (task().at("24:00"), "the time \"24:00\""),
        (task().hourly().timezone("Mars/Base"), "the zone \"Mars/Base\""),
        (task().every_seconds(7), "every 1, 2, 5"),
        (task().every_minutes(0), "every 1, 2, 5"),
        (task().hourly_at(60), "minute 60"),
        (task().hourly().daily(), "more than one frequency"),
        (noting("two\nlines").daily(), "needs a name"),
        (Task::command("task", "user add 'open").daily(), "not closed"),
    ] {
        let problem = plan(task).err().unwrap_or_default();
        assert!(problem.contains(says), "{says}: {problem}");
    }
}
