//! The table. A claim moves a job's time forward by a lease, so a dead worker's job simply falls due again.

use std::time::Duration;

use bakehouse_db::{Connection, Migration, Result, SqlRow};
use sea_query::{ColumnDef, Expr, ExprTrait, Index, LockBehavior, LockType, Order, Query, SelectStatement, Table};

use crate::failure::PATIENCE;
use crate::{Failure, after, now};

const TABLE: &str = "bh_jobs";
pub(crate) const LEASE: Duration = Duration::from_secs(10);
const MAX_TEXT: usize = 500;

pub fn migration() -> Migration {
    let required = |name: &'static str| ColumnDef::new(name).not_null().take();
    Migration::new("0006_jobs")
        .table(
            Table::create()
                .table("bh_jobs")
                .col(required("id").big_integer().auto_increment().primary_key())
                .col(required("queue").string_len(60))
                .col(required("lane").string_len(60))
                .col(required("label").text())
                .col(required("payload").text())
                .col(required("attempts").big_integer())
                .col(required("claims").big_integer())
                .col(required("running").boolean())
                .col(required("failed").boolean())
                .col(ColumnDef::new("reason").text())
                .col(required("run_at").big_integer())
                .col(required("created_at").big_integer()),
        )
        .index(Index::create().name("bh_jobs_due").table("bh_jobs").col("failed").col("lane").col("run_at"))
}

pub struct NewJob<'a> {
    pub queue: &'a str,
    pub lane: &'a str,
    /// For pages and listings, so it must hold no secret.
    pub label: &'a str,
    pub payload: String,
    pub delay: Duration,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Job {
    pub id: i64,
    pub queue: String,
    pub lane: String,
    pub label: String,
    /// Empty in a listing.
    pub payload: String,
    pub attempts: i64,
    pub state: JobState,
    /// Why the last attempt failed.
    pub reason: Option<String>,
    /// When it is next tried, or when it failed. Times are milliseconds since 1970.
    pub run_at: i64,
    pub created_at: i64,
    /// Tells this claim from a later one, made after its lease lapsed.
    claims: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum JobState {
    Waiting,
    Running,
    Failed,
}

impl JobState {
    pub fn name(self) -> &'static str {
        match self {
            Self::Waiting => "waiting",
            Self::Running => "running",
            Self::Failed => "failed",
        }
    }
}

impl Job {
    fn read(row: &SqlRow) -> Result<Self> {
        let run_at = row.get(8)?;
        let state = match (row.get(5)?, row.get(6)?) {
            (true, _) => JobState::Failed,
            (_, true) if run_at > now() => JobState::Running,
            _ => JobState::Waiting,
        };
        Ok(Self {
            id: row.get(0)?,
            queue: row.get(1)?,
            lane: row.get(2)?,
            label: row.get(3)?,
            attempts: row.get(4)?,
            state,
            reason: row.get(7)?,
            run_at,
            created_at: row.get(9)?,
            claims: row.get(10)?,
            payload: row.get(11).unwrap_or_default(),
        })
    }

    fn still_mine(&self) -> Expr {
        Expr::col("id").eq(self.id).and(Expr::col("claims").eq(self.claims))
    }
}

fn select() -> SelectStatement {
    let columns =
        ["id", "queue", "lane", "label", "attempts", "failed", "running", "reason", "run_at", "created_at", "claims"];
    Query::select().columns(columns).from(TABLE).take()
}

fn one_line(text: &str) -> String {
    text.chars().take(MAX_TEXT).map(|letter| if letter.is_control() { ' ' } else { letter }).collect()
}

fn failed(is_failed: bool) -> Expr {
    Expr::col("failed").eq(is_failed)
}

pub async fn enqueue(transaction: &mut Connection, job: NewJob<'_>) -> Result<()> {
    let values: [(&str, Expr); 10] = [
        ("queue", job.queue.into()),
        ("lane", job.lane.into()),
        ("label", one_line(job.label).into()),
        ("payload", job.payload.into()),
        ("attempts", 0.into()),
        ("claims", 0.into()),
        ("running", false.into()),
        ("failed", false.into()),
        ("run_at", after(job.delay).into()),
        ("created_at", now().into()),
    ];
    let (columns, values): (Vec<&str>, Vec<Expr>) = values.into_iter().unzip();
    transaction.execute(Query::insert().into_table(TABLE).columns(columns).values_panic(values)).await.map(drop)
}

/// Removes a job, and gives whether it was still there. Work done in the same transaction is then done exactly once.
pub async fn finish(transaction: &mut Connection, id: i64) -> Result<bool> {
    Ok(transaction.execute(Query::delete().from_table(TABLE).and_where(Expr::col("id").eq(id))).await? > 0)
}

/// Like [`finish`], but leaves a job that is running.
pub async fn discard(transaction: &mut Connection, id: i64) -> Result<bool> {
    Ok(transaction.execute(Query::delete().from_table(TABLE).and_where(Expr::col("id").eq(id).and(at_rest()))).await?
        > 0)
}

fn at_rest() -> Expr {
    Expr::col("running").eq(false).or(Expr::col("run_at").lte(now()))
}

/// Makes one job due now, or with no id every failed one, with its attempts afresh. Gives how many.
pub async fn retry(transaction: &mut Connection, id: Option<i64>) -> Result<u64> {
    let which = id.map_or_else(|| failed(true), |id| Expr::col("id").eq(id).and(at_rest()));
    let values =
        [("failed", false.into()), ("running", false.into()), ("attempts", 0.into()), ("run_at", now().into())];
    transaction.execute(Query::update().table(TABLE).values(values).and_where(which)).await
}

/// Failed jobs, the latest first, or the others, the soonest first.
pub async fn list(connection: &mut Connection, is_failed: bool, offset: u64, limit: u64) -> Result<Vec<Job>> {
    let mut select = select();
    select.and_where(failed(is_failed)).order_by("run_at", if is_failed { Order::Desc } else { Order::Asc });
    connection
        .fetch_all(select.order_by("id", Order::Asc).limit(limit).offset(offset))
        .await?
        .iter()
        .map(Job::read)
        .collect()
}

/// One job, without its payload. `None` once it is done or discarded.
#[doc(hidden)]
pub async fn find(connection: &mut Connection, id: i64) -> Result<Option<Job>> {
    connection.fetch_optional(select().and_where(Expr::col("id").eq(id))).await?.as_ref().map(Job::read).transpose()
}

/// The jobs whose labels match a `LIKE` pattern, with their payloads, the oldest first.
#[doc(hidden)]
pub async fn labelled(connection: &mut Connection, pattern: &str) -> Result<Vec<Job>> {
    let mut select = select();
    select.column("payload").and_where(Expr::col("label").like(pattern)).order_by("id", Order::Asc);
    connection.fetch_all(&select).await?.iter().map(Job::read).collect()
}

pub async fn count(connection: &mut Connection, is_failed: bool) -> Result<u64> {
    let select = Query::select().expr(Expr::col("id").count()).from(TABLE).and_where(failed(is_failed)).take();
    connection.fetch_optional(&select).await?.map_or(Ok(0), |row| row.get(0).map(i64::unsigned_abs))
}

/// Removes the jobs that failed before a time, and gives how many.
pub async fn prune_failed(transaction: &mut Connection, before: i64) -> Result<u64> {
    transaction
        .execute(Query::delete().from_table(TABLE).and_where(failed(true).and(Expr::col("run_at").lt(before))))
        .await
}

/// No queues means all of them.
fn due(queues: &[String]) -> Expr {
    let due = failed(false).and(Expr::col("run_at").lte(now()));
    if queues.is_empty() { due } else { due.and(Expr::col("queue").is_in(queues)) }
}

/// Each lane that has jobs due, with how many.
pub(crate) async fn due_lanes(connection: &mut Connection, queues: &[String]) -> Result<Vec<(String, i64)>> {
    let mut select = Query::select();
    select.column("lane").expr(Expr::col("id").count()).from(TABLE).and_where(due(queues)).group_by_col("lane");
    connection.fetch_all(&select).await?.iter().map(|row| Ok((row.get(0)?, row.get(1)?))).collect()
}

pub(crate) async fn claim(transaction: &mut Connection, lane: &str, queues: &[String]) -> Result<Option<Job>> {
    let mut next = select();
    next.column("payload")
        .and_where(due(queues).and(Expr::col("lane").eq(lane)))
        .order_by("run_at", Order::Asc)
        .order_by("id", Order::Asc);
    let next = next.limit(1).lock_with_behavior(LockType::Update, LockBehavior::SkipLocked);
    let Some(job) = transaction.fetch_optional(next).await?.as_ref().map(Job::read).transpose()? else {
        return Ok(None);
    };
    let job = Job { attempts: job.attempts + 1, claims: job.claims + 1, state: JobState::Running, ..job };
    let values = [
        ("attempts", job.attempts.into()),
        ("claims", job.claims.into()),
        ("running", true.into()),
        ("run_at", after(LEASE).into()),
    ];
    transaction.execute(Query::update().table(TABLE).values(values).and_where(Expr::col("id").eq(job.id))).await?;
    Ok(Some(job))
}

pub(crate) async fn extend_lease(transaction: &mut Connection, job: &Job) -> Result<()> {
    transaction
        .execute(Query::update().table(TABLE).value("run_at", after(LEASE)).and_where(job.still_mine()))
        .await
        .map(drop)
}

pub(crate) async fn put_back(transaction: &mut Connection, job: &Job, failure: &Failure) -> Result<()> {
    let is_free = failure.hint().is_some() && job.created_at > 2 * now() - after(PATIENCE);
    let attempts = job.attempts - i64::from(is_free);
    let wait = failure.wait(attempts);
    let values = [
        ("attempts", attempts.into()),
        ("running", false.into()),
        ("failed", wait.is_none().into()),
        ("reason", one_line(&failure.reason).into()),
        ("run_at", after(wait.unwrap_or_default()).into()),
    ];
    transaction.execute(Query::update().table(TABLE).values(values).and_where(job.still_mine())).await.map(drop)
}
