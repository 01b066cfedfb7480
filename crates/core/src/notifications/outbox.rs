//! Where mail lands when there is no server to take it.

use bakehouse_db::Connection;
use bakehouse_notify::Letter;
use sea_query::{Expr, ExprTrait, Order, Query};
use serde::{Deserialize, Serialize};

use crate::{Actor, Error, Result};

const TABLE: &str = "bh_outbox";

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct KeptLetter {
    pub to: String,
    pub subject: String,
    pub text: String,
    pub attachment_names: Vec<String>,
    /// Milliseconds since 1970.
    pub created_at: i64,
}

pub(super) async fn keep(
    transaction: &mut Connection,
    Letter { to, subject, text, attachment_names, .. }: Letter,
) -> Result<String> {
    let letter = KeptLetter { to, subject, text, attachment_names, created_at: bakehouse_jobs::now() };
    let json = serde_json::to_string(&letter).map_err(|error| Error::Internal(error.to_string()))?;
    let values = [json.into(), letter.created_at.into()];
    transaction
        .execute(Query::insert().into_table(TABLE).columns(["letter", "created_at"]).values_panic(values))
        .await?;
    Ok("kept in the outbox".into())
}

pub(crate) async fn prune_outbox(transaction: &mut Connection, before: i64) -> Result<u64> {
    Ok(transaction.execute(Query::delete().from_table(TABLE).and_where(Expr::col("created_at").lt(before))).await?)
}

impl Actor {
    /// Some of the letters, the newest first, and how many there are.
    pub async fn outbox(&self, offset: u64, limit: u64) -> Result<(Vec<KeptLetter>, u64)> {
        self.require_root("read the outbox")?;
        let mut connection = self.office().0.database.acquire().await?;
        let select =
            Query::select().column("letter").from(TABLE).order_by("id", Order::Desc).limit(limit).offset(offset).take();
        let read = |row: &bakehouse_db::SqlRow| {
            serde_json::from_str(&row.get::<String>(0)?).map_err(|error| Error::Internal(error.to_string()))
        };
        let letters = connection.fetch_all(&select).await?.iter().map(read).collect::<Result<_>>()?;
        let count = connection.fetch_optional(Query::select().expr(Expr::col("id").count()).from(TABLE)).await?;
        Ok((letters, count.map_or(Ok(0), |row| row.get(0).map(i64::unsigned_abs))?))
    }
}
