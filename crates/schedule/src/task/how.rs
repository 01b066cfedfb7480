use std::path::PathBuf;
use std::time::Duration;

use super::{Action, Context, Fault, Report, Task};

const DEFAULT_LOCK: Duration = Duration::from_secs(24 * 3600);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Moment {
    When,
    Skip,
    Before,
    After,
    OnSuccess,
    OnFailure,
}

/// What is not set comes from the task's group, or else is the default.
#[derive(Clone)]
pub(crate) struct How<C> {
    pub hooks: Vec<(Moment, Action<C>)>,
    pub in_background: Option<bool>,
    /// How long a run keeps others out. Zero is not at all.
    pub lock: Option<Duration>,
    pub on_one_server: Option<bool>,
    pub catches_up: Option<bool>,
    pub timeout: Option<Duration>,
    pub folder: Option<PathBuf>,
    /// With whether it is added to.
    pub file: Option<(PathBuf, bool)>,
    pub is_monitored: Option<bool>,
    pub title: Option<String>,
    pub grace: Option<Duration>,
    pub stores_output: Option<bool>,
}

impl<C> Default for How<C> {
    fn default() -> Self {
        Self {
            hooks: Vec::new(),
            in_background: None,
            lock: None,
            on_one_server: None,
            catches_up: None,
            timeout: None,
            folder: None,
            file: None,
            is_monitored: None,
            title: None,
            grace: None,
            stores_output: None,
        }
    }
}

impl<C: Clone> How<C> {
    pub(super) fn over(self, group: &Self) -> Self {
        Self {
            hooks: [group.hooks.clone(), self.hooks].concat(),
            in_background: self.in_background.or(group.in_background),
            lock: self.lock.or(group.lock),
            on_one_server: self.on_one_server.or(group.on_one_server),
            catches_up: self.catches_up.or(group.catches_up),
            timeout: self.timeout.or(group.timeout),
            folder: self.folder.or(group.folder.clone()),
            file: self.file.or(group.file.clone()),
            is_monitored: self.is_monitored.or(group.is_monitored),
            title: self.title,
            grace: self.grace.or(group.grace),
            stores_output: self.stores_output.or(group.stores_output),
        }
    }
}

impl<C: Context> Task<C> {
    fn with(mut self, set: impl FnOnce(&mut How<C>)) -> Self {
        set(&mut self.how);
        self
    }

    fn test<F>(self, moment: Moment, test: impl Fn(C) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<bool, C::Error>> + Send + 'static,
    {
        let read = |holds: bool| if holds { Ok(String::new()) } else { Err(Fault::Declined(String::new())) };
        self.with(|how| how.hooks.push((moment, Action::call(move |context, _| test(context), read))))
    }

    fn hook<F>(self, moment: Moment, hook: impl Fn(C, Report) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<(), C::Error>> + Send + 'static,
    {
        self.with(|how| how.hooks.push((moment, Action::call(hook, |()| Ok(String::new())))))
    }

    /// A run that falls due is skipped unless this is true.
    pub fn when<F>(self, test: impl Fn(C) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<bool, C::Error>> + Send + 'static,
    {
        self.test(Moment::When, test)
    }

    /// A run that falls due is skipped when this is true.
    pub fn skip<F>(self, test: impl Fn(C) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<bool, C::Error>> + Send + 'static,
    {
        self.test(Moment::Skip, test)
    }

    /// Its error fails the run, and the work is not done. An error in a later hook only goes to the output.
    pub fn before<F>(self, hook: impl Fn(C, Report) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<(), C::Error>> + Send + 'static,
    {
        self.hook(Moment::Before, hook)
    }

    /// Follows the work, however that went.
    pub fn after<F>(self, hook: impl Fn(C, Report) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<(), C::Error>> + Send + 'static,
    {
        self.hook(Moment::After, hook)
    }

    /// Follows work that went well.
    pub fn on_success<F>(self, hook: impl Fn(C, Report) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<(), C::Error>> + Send + 'static,
    {
        self.hook(Moment::OnSuccess, hook)
    }

    /// Follows work that failed.
    pub fn on_failure<F>(self, hook: impl Fn(C, Report) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<(), C::Error>> + Send + 'static,
    {
        self.hook(Moment::OnFailure, hook)
    }

    /// The configuration's form of the six above: `line` gives each one's shell command, by the method's name.
    #[doc(hidden)]
    pub fn shell_hooks(self, mut line: impl FnMut(&str) -> Option<String>) -> Self {
        use Moment::{After, Before, OnFailure, OnSuccess, Skip, When};
        let named = [
            (When, "when"),
            (Skip, "skip"),
            (Before, "before"),
            (After, "after"),
            (OnSuccess, "on_success"),
            (OnFailure, "on_failure"),
        ];
        self.with(|how| {
            how.hooks.extend(named.into_iter().filter_map(|(moment, name)| Some((moment, Action::Shell(line(name)?)))))
        })
    }

    /// The configuration's form of the switches, where a task can turn off what its group turns on.
    #[doc(hidden)]
    pub fn switches(self, mut switch: impl FnMut(&str) -> Option<bool>) -> Self {
        self.with(|how| {
            (how.in_background, how.on_one_server, how.catches_up) =
                (switch("run_in_background"), switch("on_one_server"), switch("catch_up"));
            (how.is_monitored, how.stores_output) = (switch("monitor"), switch("store_output"));
        })
    }

    /// Neither waits for the tasks that are due with it, nor makes them wait.
    pub fn run_in_background(self) -> Self {
        self.with(|how| how.in_background = Some(true))
    }

    /// Skips a run while another is under way, on any node, for up to 24 hours.
    pub fn without_overlapping(self) -> Self {
        self.without_overlapping_for(DEFAULT_LOCK)
    }

    /// Like [`Task::without_overlapping`], for up to this long.
    pub fn without_overlapping_for(self, expiry: Duration) -> Self {
        self.with(|how| how.lock = Some(expiry))
    }

    /// Each due time runs once, however many nodes there are.
    pub fn on_one_server(self) -> Self {
        self.with(|how| how.on_one_server = Some(true))
    }

    /// After downtime, makes up one of the runs that were missed.
    pub fn catch_up(self) -> Self {
        self.with(|how| how.catches_up = Some(true))
    }

    /// Ends the work, or a hook, that takes longer, with the processes that it started.
    pub fn timeout(self, limit: Duration) -> Self {
        self.with(|how| how.timeout = Some(limit))
    }

    /// Replaces the file with each run's output.
    pub fn output_to(self, file: impl Into<PathBuf>) -> Self {
        self.with(|how| how.file = Some((file.into(), false)))
    }

    /// Adds each run's output to the file.
    pub fn append_output_to(self, file: impl Into<PathBuf>) -> Self {
        self.with(|how| how.file = Some((file.into(), true)))
    }

    /// Keeps no history, and tells nobody of failure or silence.
    pub fn without_monitoring(self) -> Self {
        self.with(|how| how.is_monitored = Some(false))
    }

    /// What pages and alerts call it.
    pub fn monitor_name(self, name: &str) -> Self {
        self.with(|how| how.title = Some(name.to_owned()))
    }

    /// How long after a due time a run must have finished. It is five minutes unless set.
    pub fn grace(self, grace: Duration) -> Self {
        self.with(|how| how.grace = Some(grace))
    }

    /// Whether the history keeps output, as it does unless told.
    pub fn store_output(self, is_stored: bool) -> Self {
        self.with(|how| how.stores_output = Some(is_stored))
    }
}
