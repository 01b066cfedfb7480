//! Where mail lands when there is no server to take it.

use bakehouse_auth::Auth;
use bakehouse_db::{Connection, StateDb};
use bakehouse_notify::Letter;
use sea_query::{Expr, ExprTrait, Order, Query};
use serde::{Deserialize, Serialize};

use crate::{Actor, Error, Result};

const TABLE: &str = "bh_outbox";
/// A link that sets a password would sign in whoever reads the table. So a letter keeps the link's id in place of its
/// secret, and Root is shown a new secret for it.
const WITH_SECRET: &str = "/admin/password?token=";
const WITH_ID: &str = "/admin/password?link=";

/// Each value that follows `lead`.
fn values_after<'a>(text: &'a str, lead: &'a str) -> impl Iterator<Item = &'a str> {
    let is_outside = |letter: char| !letter.is_ascii_alphanumeric() && !"-_".contains(letter);
    text.split(lead).skip(1).filter_map(move |rest| rest.split(is_outside).next())
}

fn concealed(text: &str) -> String {
    values_after(text, WITH_SECRET).fold(text.to_owned(), |text, token| {
        text.replacen(&format!("{WITH_SECRET}{token}"), &format!("{WITH_ID}{}", Auth::link_id(token)), 1)
    })
}

async fn revealed(auth: &Auth, text: &str) -> Result<String> {
    let Some(id) = values_after(text, WITH_ID).next() else { return Ok(text.to_owned()) };
    let token = auth.reissue_link(id).await?.unwrap_or_else(|| "used-or-expired".into());
    Ok(text.replace(&format!("{WITH_ID}{id}"), &format!("{WITH_SECRET}{token}")))
}

/// For the letters of a version that kept links as they are.
pub(crate) async fn conceal_kept_links(state: &StateDb) -> Result<()> {
    let mut select = Query::select();
    select.columns(["id", "letter"]).from(TABLE).and_where(Expr::col("letter").like(format!("%{WITH_SECRET}%")));
    let rows = state.acquire().await?.fetch_all(&select).await?;
    for row in rows {
        let this = Expr::col("id").eq(row.get::<i64>(0)?);
        let mut transaction = state.begin().await?;
        let letter = concealed(&row.get::<String>(1)?);
        transaction.execute(Query::update().table(TABLE).value("letter", letter).and_where(this)).await?;
        transaction.commit().await?;
    }
    Ok(())
}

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
    let values = [concealed(&json).into(), letter.created_at.into()];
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
        let mut connection = self.office().0.state.acquire().await?;
        let select =
            Query::select().column("letter").from(TABLE).order_by("id", Order::Desc).limit(limit).offset(offset).take();
        let read = |row: &bakehouse_db::SqlRow| {
            serde_json::from_str(&row.get::<String>(0)?).map_err(|error| Error::Internal(error.to_string()))
        };
        let mut letters: Vec<KeptLetter> =
            connection.fetch_all(&select).await?.iter().map(read).collect::<Result<_>>()?;
        let count = connection.fetch_optional(Query::select().expr(Expr::col("id").count()).from(TABLE)).await?;
        drop(connection);
        for letter in &mut letters {
            letter.text = revealed(&self.office().0.auth, &letter.text).await?;
        }
        Ok((letters, count.map_or(Ok(0), |row| row.get(0).map(i64::unsigned_abs))?))
    }
}
