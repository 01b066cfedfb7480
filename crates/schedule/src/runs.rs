//! The history. A run under way holds a lease that its process renews, and that row is also its lock.

use bakehouse_db::{Connection, Result, SqlRow};
use sea_query::{Expr, ExprTrait, Order, Query, SelectStatement};

const TABLE: &str = "bh_task_runs";
/// In milliseconds. A process that has not renewed it for this long is taken for dead.
pub(crate) const LEASE: i64 = 20_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RunStatus {
    /// For a task that is due before it.
    Waiting,
    Running,
    Succeeded,
    Failed,
    Skipped,
    Missed,
}

impl RunStatus {
    const ALL: [Self; 6] = [Self::Waiting, Self::Running, Self::Succeeded, Self::Failed, Self::Skipped, Self::Missed];

    pub fn name(self) -> &'static str {
        match self {
            Self::Waiting => "waiting",
            Self::Running => "running",
            Self::Succeeded => "succeeded",
            Self::Failed => "failed",
            Self::Skipped => "skipped",
            Self::Missed => "missed",
        }
    }
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    pub id: i64,
    pub task: String,
    pub status: RunStatus,
    /// By a person, and not by the schedule.
    pub is_asked_for: bool,
    pub due_at: i64,
    pub started_at: Option<i64>,
    pub finished_at: Option<i64>,
    pub reason: Option<String>,
    pub output: Option<String>,
}

impl Run {
    /// In milliseconds.
    pub fn duration(&self) -> Option<u64> {
        u64::try_from(self.finished_at? - self.started_at?).ok()
    }

    fn read(row: &SqlRow) -> Result<Self> {
        let status: String = row.get(2)?;
        Ok(Self {
            id: row.get(0)?,
            task: row.get(1)?,
            status: RunStatus::ALL.into_iter().find(|known| known.name() == status).unwrap_or(RunStatus::Failed),
            is_asked_for: row.get(3)?,
            due_at: row.get(4)?,
            started_at: row.get(5)?,
            finished_at: row.get(6)?,
            reason: row.get(7)?,
            output: row.get(8).unwrap_or_default(),
        })
    }
}

fn select() -> SelectStatement {
    Query::select()
        .columns(["id", "task", "status", "asked_for", "due_at", "started_at", "finished_at", "reason"])
        .from(TABLE)
        .take()
}

async fn fetch(connection: &mut Connection, select: &SelectStatement) -> Result<Vec<Run>> {
    connection.fetch_all(select).await?.iter().map(Run::read).collect()
}

async fn update(
    transaction: &mut Connection,
    which: Expr,
    values: impl IntoIterator<Item = (&'static str, Expr)>,
) -> Result<u64> {
    transaction.execute(&Query::update().table(TABLE).values(values).and_where(which).take()).await
}

async fn delete(transaction: &mut Connection, which: Expr) -> Result<u64> {
    transaction.execute(Query::delete().from_table(TABLE).and_where(which)).await
}

fn of_task(task: &str) -> Expr {
    Expr::col("task").eq(task)
}

fn is_leased(now: i64) -> Expr {
    Expr::col("lease_until").gte(now)
}

pub(crate) async fn add(
    transaction: &mut Connection,
    task: &str,
    due: i64,
    is_asked_for: bool,
    now: i64,
) -> Result<i64> {
    let values = [task.into(), RunStatus::Waiting.name().into(), is_asked_for.into(), due.into(), (now + LEASE).into()];
    let columns = ["task", "status", "asked_for", "due_at", "lease_until"];
    transaction.insert_returning_id(Query::insert().into_table(TABLE).columns(columns).values_panic(values)).await
}

pub(crate) async fn start(transaction: &mut Connection, id: i64, now: i64, lock_until: Option<i64>) -> Result<()> {
    let values = [
        ("status", RunStatus::Running.name().into()),
        ("started_at", now.into()),
        ("lease_until", (now + LEASE).into()),
        ("lock_until", lock_until.into()),
    ];
    update(transaction, Expr::col("id").eq(id), values).await.map(drop)
}

/// Releases this run's lock, and no other's.
pub(crate) async fn end(
    transaction: &mut Connection,
    id: i64,
    status: RunStatus,
    now: i64,
    reason: Option<&str>,
    output: Option<&str>,
) -> Result<()> {
    let texts = [("status", Some(status.name())), ("reason", reason), ("output", output)]
        .map(|(column, text)| (column, text.map(str::to_owned).into()));
    let times = [("finished_at", Some(now)), ("lease_until", None), ("lock_until", None)]
        .map(|(column, time)| (column, time.into()));
    update(transaction, Expr::col("id").eq(id), texts.into_iter().chain(times)).await.map(drop)
}

pub(crate) async fn forget(transaction: &mut Connection, id: i64) -> Result<()> {
    delete(transaction, Expr::col("id").eq(id)).await.map(drop)
}

pub(crate) async fn renew(transaction: &mut Connection, ids: Vec<i64>, now: i64) -> Result<()> {
    let open = Expr::col("id").is_in(ids).and(Expr::col("lease_until").is_not_null());
    update(transaction, open, [("lease_until", (now + LEASE).into())]).await.map(drop)
}

pub(crate) async fn is_locked(connection: &mut Connection, task: &str, now: i64) -> Result<bool> {
    let holders =
        select().and_where(is_leased(now).and(of_task(task)).and(Expr::col("lock_until").gt(now))).limit(1).take();
    Ok(!fetch(connection, &holders).await?.is_empty())
}

pub(crate) async fn clear_locks(transaction: &mut Connection, task: Option<&str>, now: i64) -> Result<u64> {
    let held = is_leased(now).and(Expr::col("lock_until").gt(now));
    update(transaction, task.map(of_task).into_iter().fold(held, Expr::and), [("lock_until", None::<i64>.into())]).await
}

pub(crate) async fn under_way(connection: &mut Connection, now: i64) -> Result<Vec<Run>> {
    fetch(connection, select().and_where(is_leased(now))).await
}

pub(crate) async fn lapsed(connection: &mut Connection, now: i64) -> Result<Vec<Run>> {
    fetch(connection, select().and_where(Expr::col("lease_until").lt(now))).await
}

/// The newest first.
pub(crate) async fn history(
    connection: &mut Connection,
    task: &str,
    offset: u64,
    limit: u64,
    with_output: bool,
) -> Result<Vec<Run>> {
    let mut select = select();
    select
        .columns(with_output.then_some("output"))
        .and_where(of_task(task))
        .order_by("id", Order::Desc)
        .limit(limit)
        .offset(offset);
    fetch(connection, &select).await
}

pub(crate) async fn count(connection: &mut Connection, task: &str) -> Result<u64> {
    let select = Query::select().expr(Expr::col("id").count()).from(TABLE).and_where(of_task(task)).take();
    connection.fetch_optional(&select).await?.map_or(Ok(0), |row| row.get(0).map(i64::unsigned_abs))
}

/// Removes the runs that ended before a time.
pub(crate) async fn prune(transaction: &mut Connection, before: i64) -> Result<u64> {
    delete(transaction, Expr::col("finished_at").lte(before)).await
}

/// Removes a task's finished runs, but for the newest `kept`.
pub(crate) async fn trim(transaction: &mut Connection, task: &str, kept: u64) -> Result<u64> {
    let Some(first) = history(transaction, task, kept, 1, false).await?.pop() else { return Ok(0) };
    delete(transaction, of_task(task).and(Expr::col("id").lte(first.id)).and(Expr::col("finished_at").is_not_null()))
        .await
}
