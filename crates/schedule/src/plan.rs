use std::time::Duration;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::task::Action;
use crate::{Context, Task, Timing};

const DEFAULT_GRACE: Duration = Duration::from_secs(300);

/// A task that has been checked.
pub struct Planned<C> {
    pub(crate) task: Task<C>,
    pub timing: Timing,
}

impl<C: Context> Planned<C> {
    /// # Errors
    /// With words to follow the task's name.
    pub fn new(task: Task<C>, default_zone: &TimeZone, now: Timestamp) -> Result<Self, String> {
        let is_one_line =
            |text: &str| (1..=100).contains(&text.len()) && text.trim() == text && !text.contains(char::is_control);
        let name = task.name.as_str();
        if !is_one_line(name) || [".", ".."].contains(&name) || !task.how.title.as_deref().is_none_or(is_one_line) {
            return Err("needs a name of 1 to 100 letters on one line".into());
        }
        match &task.work {
            Some(Action::Command(line)) if shlex::split(line).is_none() => {
                return Err("has a command with a quote that is not closed".into());
            }
            Some(Action::Command(text) | Action::Shell(text) | Action::Sql(text))
                if text.trim().is_empty() || text.contains('\0') =>
            {
                return Err("has nothing to do, or a NUL character in it".into());
            }
            None => return Err("has nothing to do".into()),
            _ if task.how.timeout == Some(Duration::ZERO) => return Err("has a time-out of zero".into()),
            _ => {}
        }
        Ok(Self { timing: Timing::read(&task.when, default_zone, now)?, task })
    }

    pub fn name(&self) -> &str {
        &self.task.name
    }

    pub fn title(&self) -> &str {
        self.task.how.title.as_deref().unwrap_or(&self.task.name)
    }

    /// `call`, `command`, `exec` or `sql`.
    pub fn kind(&self) -> &'static str {
        match self.task.work {
            Some(Action::Command(_)) => "command",
            Some(Action::Shell(_)) => "exec",
            Some(Action::Sql(_)) => "sql",
            _ => "call",
        }
    }

    /// When the work is one of the program's own commands.
    pub fn command_words(&self) -> Option<Vec<String>> {
        if let Some(Action::Command(line)) = &self.task.work { shlex::split(line) } else { None }
    }

    pub fn is_monitored(&self) -> bool {
        self.task.how.is_monitored.unwrap_or(true)
    }

    pub fn grace(&self) -> Duration {
        self.task.how.grace.unwrap_or(DEFAULT_GRACE)
    }

    /// How it runs, in a few words each.
    pub fn traits(&self) -> Vec<String> {
        let (how, on) =
            (&self.task.how, |switch: Option<bool>, words: &str| switch.unwrap_or_default().then(|| words.to_owned()));
        let traits = [
            on(how.lock.map(|lock| !lock.is_zero()), "without overlapping"),
            on(how.on_one_server, "on one server"),
            on(how.in_background, "in the background"),
            on(how.catches_up, "making up a missed run"),
            how.timeout.map(|limit| format!("for at most {}", crate::length_in_words(limit))),
        ];
        traits.into_iter().flatten().collect()
    }
}
