//! The scheduler's place in an installation: its tasks, and who hears of their trouble.

mod housekeeping;

use std::sync::Arc;

use bakehouse_db::{Connection, Database};
use bakehouse_entity::url::encode_segment;
use bakehouse_notify::{Message, Phrase, Severity};
use bakehouse_schedule::{Alert, Context, Host, Ledger, Planned, Program, Scheduler};

use crate::live::Event;
use crate::toml_reader::suggestion;
use crate::{Actor, Config, Error, Extension, Office, Result};

/// Work with a schedule. Its code is handed Root.
///
/// ```
/// use bakehouse_core::{Actor, Task};
///
/// let count = async |root: Actor| Ok(format!("{} orders", root.records("orders")?.count().await?));
/// let task = Task::call("count-orders", count).daily_at("6:00").weekdays().on_one_server();
/// ```
pub type Task = bakehouse_schedule::Task<Actor>;
pub type PlannedTask = Arc<Planned<Actor>>;

impl Context for Actor {
    type Error = Error;
}

impl Extension {
    /// Adds a scheduled task.
    pub fn task(&mut self, task: Task) -> &mut Self {
        self.tasks([task])
    }

    /// Such as a group's, from [`Task::apply_to`](bakehouse_schedule::Task::apply_to).
    pub fn tasks(&mut self, tasks: impl IntoIterator<Item = Task>) -> &mut Self {
        self.tasks.extend(tasks);
        self
    }
}

/// The configuration's tasks, the plugins', and our own. Each that is wrong is left out, and added to `problems`.
pub(crate) fn plan(config: &Config, extensions: &[Extension], problems: &mut Vec<String>) -> Vec<PlannedTask> {
    let own = housekeeping::tasks();
    let configured = config.schedule.tasks.iter().map(|task| (task.place.clone(), &task.value));
    let declared = extensions
        .iter()
        .flat_map(|plugin| plugin.tasks.iter().map(|task| (format!("The plugin {}", plugin.name), task)));
    let (zone, mut planned) = (config.schedule.zone.as_ref().unwrap_or(&config.timezone), Vec::<PlannedTask>::new());
    for (place, task) in configured.chain(declared).chain(own.iter().map(|task| ("Bakehouse".into(), task))) {
        let is_taken = planned.iter().any(|earlier| earlier.name() == task.name());
        match if is_taken {
            Err("has the name of another".into())
        } else {
            Planned::new(task.clone(), zone, jiff::Timestamp::now())
        } {
            Ok(task) => planned.push(Arc::new(task)),
            Err(problem) => problems.push(format!("{place}: the task \"{}\" {problem}.", task.name())),
        }
    }
    planned
}

impl Office {
    pub fn scheduler(&self) -> Scheduler<Self> {
        Scheduler::new(self.clone())
    }

    /// The tasks' standing and history.
    pub fn ledger(&self) -> Ledger<Self> {
        Ledger(self.clone())
    }

    /// In the order that they run when they are due together.
    pub fn planned_tasks(&self) -> Vec<PlannedTask> {
        self.last_snapshot().catalog.tasks.clone()
    }

    pub fn task(&self, name: &str) -> Result<PlannedTask> {
        let tasks = self.planned_tasks();
        let unknown = || {
            Error::NotFound(format!(
                "There is no task named \"{name}\".{}",
                suggestion(name, tasks.iter().map(|task| task.name()))
            ))
        };
        tasks.iter().find(|task| task.name() == name).cloned().ok_or_else(unknown)
    }

    /// Says how to run this program's commands on this installation.
    pub fn note_program(&self, program: Program) {
        _ = self.0.program.set(program);
    }

    fn alert_message(&self, alert: Alert, language: &str) -> Message {
        let (name, message) = match alert {
            Alert::Failed { name, title, reason } => {
                (name, Message::new().title(Phrase::TaskFailed.about(title, language)).line(reason).error())
            }
            Alert::Overdue { name, title, due } => {
                let due = jiff::ZonedDateTime::new(due, self.config().timezone.clone())
                    .strftime("%Y-%m-%d %H:%M:%S %Z")
                    .to_string();
                let message = Message::new()
                    .title(Phrase::TaskOverdue.about(title, language))
                    .line(Phrase::TaskOverdueLine.about(&due, language));
                (name, message.severity(Severity::Warning))
            }
            Alert::Recovered { name, title } => {
                (name, Message::new().title(Phrase::TaskRecovered.about(title, language)).severity(Severity::Success))
            }
        };
        message.link(format!("/admin/tasks/{}", encode_segment(name))).data("task", name)
    }
}

impl Host for Office {
    type Context = Actor;

    fn database(&self) -> &Database {
        self.0.state.database()
    }

    fn sql_database(&self) -> bakehouse_db::Result<&Database> {
        self.0.data.require_writable().map(|()| self.0.data.database())
    }

    async fn tasks(&self) -> Vec<PlannedTask> {
        // A plugin may have been installed meanwhile. If the database does not answer, the last list will do.
        _ = self.snapshot().await;
        self.planned_tasks()
    }

    fn context(&self) -> Actor {
        self.last_root()
    }

    fn program(&self) -> Option<Program> {
        self.0.program.get().cloned()
    }

    async fn changed(&self, transaction: &mut Connection, alert: Option<Alert<'_>>) -> bakehouse_db::Result<()> {
        let told = async {
            self.0.bus.publish(transaction, &Event::Tasks).await?;
            let Some(alert) = alert else { return Ok(()) };
            let name = match alert {
                Alert::Failed { .. } => "TaskFailed",
                Alert::Overdue { .. } => "TaskOverdue",
                Alert::Recovered { .. } => "TaskRecovered",
            };
            let channels = &self.config().schedule.notify.value;
            self.last_root()
                .tell_root(transaction, name, channels, |to, _| self.alert_message(alert, to.language()))
                .await
        };
        told.await.map_err(|error| bakehouse_db::Error::Other(error.to_string()))
    }
}
