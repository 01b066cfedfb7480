//! The table of undos that go on apart from their requests, with their progress and then their reports.

use bakehouse_db::{Connection, Migration};
use sea_query::{ColumnDef, Expr, ExprTrait, Order, Query, Table};

use crate::Result;

const TABLE: &str = "bh_undo_runs";
const KEPT_MILLISECONDS: i64 = 86_400_000;

pub(super) fn add_table(migration: Migration) -> Migration {
    let required = |name: &'static str| ColumnDef::new(name).not_null().take();
    migration.table(
        Table::create()
            .table(TABLE)
            .col(required("id").string_len(64).primary_key())
            .col(required("change_set").big_integer())
            .col(ColumnDef::new("user_id").big_integer())
            .col(required("done").big_integer())
            .col(required("total").big_integer())
            .col(required("beat_at").big_integer())
            .col(ColumnDef::new("outcome").text()),
    )
}

pub(crate) struct StoredRun {
    pub id: String,
    pub change_set: i64,
    pub user_id: Option<i64>,
    pub done: u64,
    pub total: u64,
    /// When it last gave a sign of life, in milliseconds since 1970.
    pub beat_at: i64,
    /// As JSON, once it has ended.
    pub outcome: Option<String>,
}

const COLUMNS: [&str; 7] = ["id", "change_set", "user_id", "done", "total", "beat_at", "outcome"];

impl StoredRun {
    pub async fn insert(&self, transaction: &mut Connection) -> Result<()> {
        let row = [
            self.id.as_str().into(),
            self.change_set.into(),
            self.user_id.into(),
            self.done.cast_signed().into(),
            self.total.cast_signed().into(),
            self.beat_at.into(),
            self.outcome.clone().into(),
        ];
        transaction.execute(Query::insert().into_table(TABLE).columns(COLUMNS).values_panic(row)).await?;
        Ok(())
    }

    /// One of a user's runs for a change set: that with `id`, or else the newest that has not ended.
    pub async fn find(
        state: &mut Connection,
        change_set: i64,
        user: Option<i64>,
        id: Option<&str>,
    ) -> Result<Option<Self>> {
        let mut select = Query::select();
        select.columns(COLUMNS).from(TABLE).order_by("beat_at", Order::Desc).limit(1);
        select.and_where(Expr::col("change_set").eq(change_set));
        select.and_where(user.map_or(Expr::col("user_id").is_null(), |user| Expr::col("user_id").eq(user)));
        select.and_where(id.map_or(Expr::col("outcome").is_null(), |id| Expr::col("id").eq(id.replace('\0', " "))));
        let Some(row) = state.fetch_optional(&select).await? else { return Ok(None) };
        Ok(Some(Self {
            id: row.get(0)?,
            change_set: row.get(1)?,
            user_id: row.get(2)?,
            done: row.get::<i64>(3)?.unsigned_abs(),
            total: row.get::<i64>(4)?.unsigned_abs(),
            beat_at: row.get(5)?,
            outcome: row.get(6)?,
        }))
    }

    pub async fn update(transaction: &mut Connection, id: &str, done: u64, outcome: Option<String>) -> Result<()> {
        let mut update = Query::update();
        update.table(TABLE).value("done", done.cast_signed()).value("beat_at", bakehouse_jobs::now());
        transaction.execute(update.value("outcome", outcome).and_where(Expr::col("id").eq(id))).await?;
        Ok(())
    }
}

pub(super) async fn prune(transaction: &mut Connection) -> Result<()> {
    let is_old = Expr::col("beat_at").lt(bakehouse_jobs::now() - KEPT_MILLISECONDS);
    transaction.execute(Query::delete().from_table(TABLE).and_where(is_old)).await?;
    Ok(())
}
