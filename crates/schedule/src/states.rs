//! What is kept about each task, and what follows from it.

use std::collections::HashMap;

use bakehouse_db::{Connection, Migration, Result};
use sea_query::{ColumnDef, Expr, ExprTrait, Index, OnConflict, Query, Table};

use crate::{Context, Planned, Run, instant, milliseconds};

const TABLE: &str = "bh_tasks";
const COLUMNS: [&str; 9] =
    ["name", "schedule", "since", "last_due", "last_finish", "paused", "requested", "failing", "alerted"];

pub fn migration() -> Migration {
    let required = |name: &'static str| ColumnDef::new(name).not_null().take();
    Migration::new("0008_tasks")
        .table(
            Table::create()
                .table("bh_tasks")
                .col(required("name").string_len(100).primary_key())
                .col(required("schedule").text())
                .col(required("since").big_integer())
                .col(required("last_due").big_integer())
                .col(required("last_finish").big_integer())
                .col(required("paused").boolean())
                .col(required("requested").boolean())
                .col(required("failing").boolean())
                .col(required("alerted").boolean()),
        )
        .table(
            Table::create()
                .table("bh_task_runs")
                .col(required("id").big_integer().auto_increment().primary_key())
                .col(required("task").string_len(100))
                .col(required("status").string_len(20))
                .col(required("asked_for").boolean())
                .col(required("due_at").big_integer())
                .col(ColumnDef::new("started_at").big_integer())
                .col(ColumnDef::new("finished_at").big_integer())
                .col(ColumnDef::new("reason").text())
                .col(ColumnDef::new("output").text())
                .col(ColumnDef::new("lease_until").big_integer())
                .col(ColumnDef::new("lock_until").big_integer()),
        )
        .index(Index::create().name("bh_task_runs_by_task").table("bh_task_runs").col("task").col("id"))
        .index(Index::create().name("bh_task_runs_by_lease").table("bh_task_runs").col("lease_until"))
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct State {
    /// In words. When they change, the task is judged afresh.
    pub schedule: String,
    /// Nothing before this is missed or overdue.
    pub since: i64,
    /// Every due time up to this has been claimed, or recorded as missed.
    pub last_due: i64,
    pub last_finish: i64,
    pub is_paused: bool,
    pub is_requested: bool,
    pub is_failing: bool,
    /// Someone has been told of trouble, and not yet of recovery.
    pub is_alerted: bool,
}

impl State {
    /// The stored state, brought in line with the task as it is now declared.
    pub fn of<C: Context>(stored: Option<&Self>, planned: &Planned<C>, now: i64) -> Self {
        match stored {
            Some(stored) if stored.schedule == planned.timing.words() => stored.clone(),
            _ => {
                Self { schedule: planned.timing.words().to_owned(), since: now, ..stored.cloned().unwrap_or_default() }
            }
        }
    }

    /// The due time whose grace has passed with no run finished since.
    pub fn overdue<C: Context>(&self, planned: &Planned<C>, now: i64) -> Option<i64> {
        let due = planned.timing.next_after(instant(Ord::max(self.last_finish, self.since)))?.as_millisecond();
        (planned.is_monitored() && !self.is_paused && due + milliseconds(planned.grace()) < now).then_some(due)
    }

    /// The due times before `before` that nobody has claimed.
    pub fn unclaimed<C: Context>(&self, planned: &Planned<C>, before: i64) -> impl Iterator<Item = i64> {
        let dues = planned.timing.after(instant(Ord::max(self.last_due, self.since))).map(|due| due.as_millisecond());
        dues.take_while(move |due| *due < before && !self.is_paused)
    }
}

pub(crate) async fn load(connection: &mut Connection, name: Option<&str>) -> Result<HashMap<String, State>> {
    let select = Query::select()
        .columns(COLUMNS)
        .from(TABLE)
        .and_where_option(name.map(|name| Expr::col("name").eq(name)))
        .take();
    let read = |row: &bakehouse_db::SqlRow| {
        let (schedule, since, last_due, last_finish) = (row.get(1)?, row.get(2)?, row.get(3)?, row.get(4)?);
        let (is_paused, is_requested, is_failing, is_alerted) = (row.get(5)?, row.get(6)?, row.get(7)?, row.get(8)?);
        Ok((
            row.get(0)?,
            State { schedule, since, last_due, last_finish, is_paused, is_requested, is_failing, is_alerted },
        ))
    };
    connection.fetch_all(&select).await?.iter().map(read).collect()
}

pub(crate) async fn save(transaction: &mut Connection, name: &str, state: &State) -> Result<()> {
    let texts = [name, &state.schedule].map(Expr::val);
    let times = [state.since, state.last_due, state.last_finish].map(Expr::val);
    let flags = [state.is_paused, state.is_requested, state.is_failing, state.is_alerted].map(Expr::val);
    let mut insert = Query::insert();
    insert.into_table(TABLE).columns(COLUMNS).values_panic(texts.into_iter().chain(times).chain(flags));
    transaction
        .execute(insert.on_conflict(OnConflict::column("name").update_columns(COLUMNS[1..].to_vec()).to_owned()))
        .await
        .map(drop)
}

pub(crate) async fn remove(transaction: &mut Connection, name: &str) -> Result<()> {
    transaction.execute(Query::delete().from_table(TABLE).and_where(Expr::col("name").eq(name))).await.map(drop)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TaskStatus {
    Paused,
    Overdue,
    Running,
    /// Someone has asked for a run, and no scheduler has taken it yet.
    Requested,
    Failed,
    Succeeded,
    /// It has not run yet.
    New,
}

impl TaskStatus {
    pub const ALL: [Self; 7] =
        [Self::Paused, Self::Overdue, Self::Running, Self::Requested, Self::Failed, Self::Succeeded, Self::New];

    pub fn name(self) -> &'static str {
        match self {
            Self::Paused => "paused",
            Self::Overdue => "overdue",
            Self::Running => "running",
            Self::Requested => "requested",
            Self::Failed => "failed",
            Self::Succeeded => "succeeded",
            Self::New => "new",
        }
    }
}

/// How a task stands.
pub struct Standing<C> {
    pub task: std::sync::Arc<Planned<C>>,
    /// Each that applies, the most pressing first. There is always one.
    pub statuses: Vec<TaskStatus>,
    /// `None` while it is paused.
    pub next: Option<i64>,
    /// The newest first, without their output.
    pub recent: Vec<Run>,
}

impl<C> Standing<C> {
    pub fn status(&self) -> TaskStatus {
        self.statuses.first().copied().unwrap_or(TaskStatus::New)
    }
}
