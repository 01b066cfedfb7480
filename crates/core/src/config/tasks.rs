//! `[[tasks]]`, and `[schedule]` with its groups.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use bakehouse_schedule::Weekday;
use jiff::tz::TimeZone;

use crate::Task;
use crate::toml_reader::{Entry, Placed, Section, suggestion};

#[derive(Clone)]
pub(crate) struct Schedule {
    /// With none, it is the site's.
    pub zone: Option<TimeZone>,
    /// The channels by which Root hears of trouble.
    pub notify: Placed<Vec<String>>,
    pub keep_days: u32,
    pub tasks: Vec<Placed<Task>>,
}

impl Default for Schedule {
    fn default() -> Self {
        let notify = Placed { value: vec!["database".into(), "mail".into()], place: String::new() };
        Self { zone: None, notify, keep_days: 30, tasks: Vec::new() }
    }
}

impl Schedule {
    pub(super) fn read(top: &mut Section, folder: &Path) -> Self {
        let (mut schedule, mut groups) = (Self::default(), BTreeMap::new());
        top.section("schedule", |section| {
            schedule.zone = section.parsed("timezone", super::zone);
            schedule.keep_days = section.count("keep_days").map_or(schedule.keep_days, |days| days as u32);
            if let Some(channels) = section.get("notify").and_then(|entry| entry.texts()) {
                schedule.notify = channels;
            }
            for (name, entry) in section.entries("groups") {
                groups.insert(name, entry.section(|group| settings(Task::group(), group)).unwrap_or_else(Task::group));
            }
        });
        for entry in top.get("tasks").and_then(|list| list.items()).unwrap_or_default() {
            let before = entry.problem_count();
            let task = entry.section(|section| task(&entry, section, &groups)).flatten();
            // One that was misread would only add a second, misleading problem.
            schedule.tasks.extend(
                task.filter(|_| entry.problem_count() == before).map(|task| entry.placed(task.in_folder(folder))),
            );
        }
        schedule
    }
}

fn task(entry: &Entry, section: &mut Section, groups: &BTreeMap<String, Task>) -> Option<Task> {
    let Some(name) = section.text("name") else {
        section.skip_the_rest();
        return entry.refuse("has a task with no \"name\"");
    };
    section.call_it(&name);
    let work = [
        section.text("exec").map(|line| Task::exec(&name, &line)),
        section.text("command").map(|line| Task::command(&name, &line)),
        section.text("sql").map(|sql| Task::sql(&name, &sql)),
    ];
    let mut work = Vec::from_iter(work.into_iter().flatten());
    if work.len() != 1 {
        entry.refuse::<()>(&format!(
            "has the task \"{name}\", which needs exactly one of \"exec\", \"command\" and \"sql\""
        ));
    }
    let mut task = settings(work.pop().unwrap_or_else(Task::group), section);
    if let Some(title) = section.text("monitor_name") {
        task = task.monitor_name(&title);
    }
    let known = |name: String| {
        groups.get(&name).ok_or_else(|| {
            format!("names no group of [schedule.groups].{}", suggestion(&name, groups.keys().map(String::as_str)))
        })
    };
    section.parsed("group", known).unwrap_or(&Task::group()).apply_to([task]).pop()
}

/// What a task and a group can both have.
fn settings(task: Task, section: &mut Section) -> Task {
    let task = task.switches(|key| section.boolean(key)).shell_hooks(|key| section.text(key));
    let task = section.text("cron").iter().fold(task, |task, cron| task.cron(cron));
    let task = section.duration("every").into_iter().fold(task, Task::every);
    let task = texts(section.get("at")).iter().fold(task, |task, time| task.at(time));
    let task = task.days(section.get("days").and_then(|entry| days(&entry)).unwrap_or_default());
    let task = window(section, "between").iter().fold(task, |task, [start, end]| task.between(start, end));
    let task =
        window(section, "unless_between").iter().fold(task, |task, [start, end]| task.unless_between(start, end));
    let task = section.text("timezone").iter().fold(task, |task, zone| task.timezone(zone));
    let task = section.duration("timeout").into_iter().fold(task, Task::timeout);
    let task = section.duration("grace").into_iter().fold(task, Task::grace);
    let task = section.text("output").into_iter().fold(task, Task::output_to);
    let task = section.text("append_output").into_iter().fold(task, Task::append_output_to);
    match section.get("without_overlapping").and_then(|entry| entry.json()).map(|value| value.as_bool()) {
        Some(Some(true)) => task.without_overlapping(),
        Some(Some(false)) => task.without_overlapping_for(Duration::ZERO),
        Some(None) => section.duration("without_overlapping").into_iter().fold(task, Task::without_overlapping_for),
        None => task,
    }
}

fn texts(entry: Option<Entry>) -> Vec<String> {
    entry.and_then(|entry| entry.texts()).map(|texts| texts.value).unwrap_or_default()
}

fn window(section: &mut Section, key: &str) -> Option<[String; 2]> {
    let entry = section.get(key)?;
    entry.texts()?.value.try_into().ok().or_else(|| entry.refuse("must be two times, such as [\"23:00\", \"04:00\"]"))
}

fn days(entry: &Entry) -> Option<Vec<Weekday>> {
    let named = |word: &String| {
        let (word, week) = (word.to_lowercase(), Weekday::Monday.cycle_forward().take(7));
        let is_named = |(index, day): &(usize, Weekday)| match word.as_str() {
            "weekdays" => *index < 5,
            "weekends" => *index >= 5,
            word => word.len() >= 3 && format!("{day:?}s").to_lowercase().starts_with(word),
        };
        Some(Vec::from_iter(week.enumerate().filter(is_named).map(|(_, day)| day))).filter(|days| !days.is_empty())
    };
    let days: Option<Vec<Vec<Weekday>>> = entry.texts()?.value.iter().map(named).collect();
    days.map(|days| days.concat())
        .filter(|days| !days.is_empty())
        .or_else(|| entry.refuse("must name days, such as \"monday\", \"weekdays\" or \"weekends\""))
}
