use bakehouse_db::{Connection, Migration, StateDb};
use sea_query::{ColumnDef, Expr, ExprTrait, Index, Query, Table};

use crate::Result;

const TABLE: &str = "bh_requests";

pub(crate) fn migration() -> Migration {
    let required = |name: &'static str| ColumnDef::new(name).not_null().take();
    Migration::new("0017_requests")
        .table(
            Table::create()
                .table(TABLE)
                .col(required("id").string_len(64).primary_key())
                .col(required("fingerprint").string_len(64))
                .col(required("is_running").boolean())
                .col(ColumnDef::new("answer").blob())
                .col(required("started_at").big_integer())
                .col(required("expires_at").big_integer()),
        )
        .index(Index::create().name("bh_requests_expiry").table(TABLE).col("expires_at"))
}

/// The last request that was made under a key. Times are in milliseconds.
pub(super) struct Row {
    pub fingerprint: String,
    pub is_running: bool,
    pub answer: Option<Vec<u8>>,
    pub started_at: i64,
    pub expires_at: i64,
}

pub(super) async fn find(state: &StateDb, id: &str) -> Result<Option<Row>> {
    let mut select = Query::select();
    select.columns(["fingerprint", "is_running", "answer", "started_at", "expires_at"]);
    select.from(TABLE).and_where(Expr::col("id").eq(id));
    let Some(row) = state.acquire().await?.fetch_optional(&select).await? else { return Ok(None) };
    Ok(Some(Row {
        fingerprint: row.get(0)?,
        is_running: row.get(1)?,
        answer: row.get(2)?,
        started_at: row.get(3)?,
        expires_at: row.get(4)?,
    }))
}

fn values(row: &Row) -> [(&'static str, Expr); 5] {
    [
        ("fingerprint", row.fingerprint.as_str().into()),
        ("is_running", row.is_running.into()),
        ("answer", row.answer.clone().map_or_else(Expr::null, Expr::val)),
        ("started_at", row.started_at.into()),
        ("expires_at", row.expires_at.into()),
    ]
}

/// The start time tells one request under a key from the next.
fn version(id: &str, started_at: i64) -> Expr {
    Expr::col("id").eq(id).and(Expr::col("started_at").eq(started_at))
}

/// Gives false when another request was first.
pub(super) async fn insert(state: &StateDb, id: &str, row: &Row) -> Result<bool> {
    let (columns, values): (Vec<&str>, Vec<Expr>) = values(row).into_iter().chain([("id", id.into())]).unzip();
    let mut transaction = state.begin_brief().await?;
    match transaction.execute(Query::insert().into_table(TABLE).columns(columns).values_panic(values)).await {
        Err(bakehouse_db::Error::Unique { .. }) => return Ok(false),
        inserted => inserted?,
    };
    transaction.commit().await?;
    Ok(true)
}

/// Gives false when the request that started then is no longer the last.
pub(super) async fn replace(state: &StateDb, id: &str, started_at: i64, row: &Row) -> Result<bool> {
    let mut update = Query::update();
    update.table(TABLE).values(values(row)).and_where(version(id, started_at));
    let mut transaction = state.begin_brief().await?;
    let count = transaction.execute(&update).await?;
    transaction.commit().await?;
    Ok(count == 1)
}

pub(super) async fn delete(state: &StateDb, id: &str, started_at: i64) -> Result<()> {
    let mut transaction = state.begin_brief().await?;
    transaction.execute(Query::delete().from_table(TABLE).and_where(version(id, started_at))).await?;
    Ok(transaction.commit().await?)
}

pub(crate) async fn prune(transaction: &mut Connection) -> Result<u64> {
    let is_expired = Expr::col("expires_at").lt(bakehouse_jobs::now());
    Ok(transaction.execute(Query::delete().from_table(TABLE).and_where(is_expired)).await?)
}
