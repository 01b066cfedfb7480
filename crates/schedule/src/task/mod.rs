//! Declaring a task. Nothing is checked until it is planned, so that every mistake is reported with the task's name.

mod how;
mod when;

use std::path::PathBuf;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

pub(crate) use how::{How, Moment};
pub(crate) use when::{Frequency, When};

/// What a task's code is handed, and how that code fails.
pub trait Context: Clone + Send + Sync + 'static {
    type Error: std::fmt::Display;
}

/// A task's work as a type of its own.
pub trait TaskType<C: Context>: Send + Sync + 'static {
    /// Gives the run's output.
    fn run(&self, context: C) -> impl Future<Output = Result<String, C::Error>> + Send;
}

/// How a run has gone, for its hooks.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    pub task: String,
    /// Why it failed, if it has.
    pub failure: Option<String>,
    pub output: String,
    pub duration: Duration,
}

pub(crate) enum Fault {
    /// A test that is false, or a command's non-zero status.
    Declined(String),
    Failed(String),
}

type Call<C> = Arc<dyn Fn(C, Report) -> Pin<Box<dyn Future<Output = Result<String, Fault>> + Send>> + Send + Sync>;

#[derive(Clone)]
pub(crate) enum Action<C> {
    Call(Call<C>),
    Command(String),
    Shell(String),
    Sql(String),
}

impl<C: Context> Action<C> {
    fn call<T, F>(call: impl Fn(C, Report) -> F + Send + Sync + 'static, read: fn(T) -> Result<String, Fault>) -> Self
    where
        T: 'static,
        F: Future<Output = Result<T, C::Error>> + Send + 'static,
    {
        let call = Arc::new(call);
        Self::Call(Arc::new(move |context, report| {
            let call = call.clone();
            Box::pin(
                async move { read(call(context, report).await.map_err(|error| Fault::Failed(error.to_string()))?) },
            )
        }))
    }
}

/// Work, with when and how to do it. The order of the calls never matters.
#[derive(Clone)]
#[must_use]
pub struct Task<C> {
    pub(crate) name: String,
    pub(crate) work: Option<Action<C>>,
    pub(crate) when: When,
    pub(crate) how: How<C>,
}

impl<C: Context> Task<C> {
    fn new(name: &str, work: Option<Action<C>>) -> Self {
        Self { name: name.to_owned(), work, when: When::default(), how: How::default() }
    }

    /// What the closure gives is the run's output.
    pub fn call<F>(name: &str, work: impl Fn(C) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<String, C::Error>> + Send + 'static,
    {
        Self::new(name, Some(Action::call(move |context, _| work(context), Ok)))
    }

    /// Work that is a type of its own.
    pub fn of(name: &str, work: impl TaskType<C>) -> Self {
        let work = Arc::new(work);
        Self::call(name, move |context| {
            let work = work.clone();
            async move { work.run(context).await }
        })
    }

    /// One of this program's own commands, with its arguments. Quotes group words, and no shell is involved.
    pub fn command(name: &str, line: &str) -> Self {
        Self::new(name, Some(Action::Command(line.to_owned())))
    }

    /// A line for the system's shell.
    pub fn exec(name: &str, line: &str) -> Self {
        Self::new(name, Some(Action::Shell(line.to_owned())))
    }

    /// Statements for the database.
    pub fn sql(name: &str, statements: &str) -> Self {
        Self::new(name, Some(Action::Sql(statements.to_owned())))
    }

    /// Settings alone, for [`Task::apply_to`].
    pub fn group() -> Self {
        Self::new("", None)
    }

    /// Gives each task the settings that it lacks. Hooks and tests add up, the group's first.
    pub fn apply_to(&self, tasks: impl IntoIterator<Item = Self>) -> Vec<Self> {
        tasks
            .into_iter()
            .map(|task| Self { when: task.when.over(&self.when), how: task.how.over(&self.how), ..task })
            .collect()
    }

    /// Where its shell commands run, and where a relative output file is.
    pub fn in_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.how.folder = Some(folder.into());
        self
    }

    /// As commands and the history know it.
    pub fn name(&self) -> &str {
        &self.name
    }
}
