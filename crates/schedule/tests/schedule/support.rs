use std::sync::{Arc, Mutex};

use bakehouse_db::testing::TestDatabase;
use bakehouse_db::{Connection, Database};
use bakehouse_schedule::{Alert, Context, Host, Ledger, Planned, Scheduler};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

/// A Friday.
pub const START: &str = "2027-01-01T00:00:00Z";

pub type Task = bakehouse_schedule::Task<Log>;

#[derive(Clone, Default)]
pub struct Log(Arc<Mutex<Vec<String>>>);

impl Context for Log {
    type Error = String;
}

impl Log {
    pub fn add(&self, line: impl Into<String>) {
        self.0.lock().unwrap().push(line.into());
    }

    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

/// A task that writes its name in the log.
pub fn noting(name: &'static str) -> Task {
    Task::call(name, move |log: Log| async move {
        log.add(name);
        Ok(String::new())
    })
}

pub fn plan(task: Task) -> Result<Planned<Log>, String> {
    Planned::new(task, &TimeZone::UTC, START.parse().unwrap())
}

#[derive(Clone)]
pub struct Bench {
    pub db: Arc<TestDatabase>,
    pub log: Log,
    pub alerts: Log,
    pub tasks: Vec<Arc<Planned<Log>>>,
    clock: Arc<Mutex<Timestamp>>,
}

impl Host for Bench {
    type Context = Log;

    fn database(&self) -> &Database {
        &self.db.database
    }

    fn now(&self) -> Timestamp {
        *self.clock.lock().unwrap()
    }

    async fn tasks(&self) -> Vec<Arc<Planned<Log>>> {
        self.tasks.clone()
    }

    fn context(&self) -> Log {
        self.log.clone()
    }

    async fn changed(&self, _: &mut Connection, alert: Option<Alert<'_>>) -> bakehouse_db::Result<()> {
        match alert {
            Some(Alert::Failed { title, reason, .. }) => self.alerts.add(format!("{title} failed: {reason}")),
            Some(Alert::Overdue { title, due, .. }) => self.alerts.add(format!("{title} overdue since {due}")),
            Some(Alert::Recovered { title, .. }) => self.alerts.add(format!("{title} recovered")),
            None => {}
        }
        Ok(())
    }
}

impl Bench {
    pub async fn on(db: TestDatabase, tasks: impl IntoIterator<Item = Task>) -> Self {
        db.database.migrate("Bakehouse", &[bakehouse_schedule::migration()]).await.unwrap();
        let tasks = tasks.into_iter().map(|task| Arc::new(plan(task).unwrap())).collect();
        let clock = Arc::new(Mutex::new(START.parse().unwrap()));
        let bench = Self { db: Arc::new(db), log: Log::default(), alerts: Log::default(), tasks, clock };
        bench.ledger().sync(&bench.tasks).await.unwrap();
        bench
    }

    pub async fn new(tasks: impl IntoIterator<Item = Task>) -> Self {
        Self::on(TestDatabase::sqlite().await, tasks).await
    }

    pub async fn each(tasks: &[Task]) -> Vec<Self> {
        let mut each = Vec::new();
        for db in TestDatabase::each().await {
            each.push(Self::on(db, tasks.to_vec()).await);
        }
        each
    }

    pub fn ledger(&self) -> Ledger<Self> {
        Ledger(self.clone())
    }

    pub fn scheduler(&self) -> Scheduler<Self> {
        Scheduler::new(self.clone())
    }

    pub fn pass(&self, seconds: i64) {
        *self.clock.lock().unwrap() += SignedDuration::from_secs(seconds);
    }

    /// Moves the clock, and waits for what that starts.
    pub async fn tick(&self, scheduler: &mut Scheduler<Self>, seconds: i64) {
        self.pass(seconds);
        scheduler.step().await.unwrap();
        scheduler.settle().await;
    }

    /// The statuses of a task's runs, the oldest first.
    pub async fn runs(&self, task: &str) -> Vec<&'static str> {
        self.ledger().history(task, 0, 1000).await.unwrap().iter().rev().map(|run| run.status.name()).collect()
    }

    /// The last run's reason and output.
    pub async fn last(&self, task: &str) -> (String, String) {
        let run = self.ledger().history(task, 0, 1).await.unwrap().remove(0);
        (run.reason.unwrap_or_default(), run.output.unwrap_or_default())
    }

    pub async fn status(&self) -> &'static str {
        self.ledger().standings(self.tasks.clone()).await.unwrap()[0].status().name()
    }

    /// Waits for the runs of a task to be these.
    pub async fn until(&self, task: &str, statuses: &[&str]) {
        for _ in 0..6000 {
            if self.runs(task).await == statuses {
                return;
            }
            tokio::time::sleep(std::time::Duration::from_millis(10)).await;
        }
        assert_eq!(self.runs(task).await, statuses);
    }
}
