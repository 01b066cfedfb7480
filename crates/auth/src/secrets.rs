use bakehouse_db::Database;
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use sea_query::{Expr, ExprTrait, OnConflict, Query};

use crate::{Error, Result};

/// 256 random bits, as 43 characters that are safe in a URL or a cookie.
pub fn random_token() -> Result<String> {
    Ok(URL_SAFE_NO_PAD.encode(random_bytes::<32>()?))
}

pub(crate) fn random_bytes<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(Error::internal)?;
    Ok(bytes)
}

/// What is stored in place of a random secret. The purpose keeps it from serving for any other.
pub(crate) fn digest(purpose: &str, secret: &str) -> String {
    blake3::hash(format!("{purpose} {secret}").as_bytes()).to_string()
}

/// The secret of this name, made if there is none.
pub(crate) async fn kept(database: &Database, name: &str) -> Result<String> {
    let find = Query::select().column("value").from("bh_secrets").and_where(Expr::col("name").eq(name)).take();
    if let Some(row) = database.acquire().await?.fetch_optional(&find).await? {
        return Ok(row.get(0)?);
    }
    let mut insert = Query::insert();
    insert.into_table("bh_secrets").columns(["name", "value"]).values_panic([name.into(), random_token()?.into()]);
    let mut transaction = database.begin().await?;
    transaction.execute(insert.on_conflict(OnConflict::column("name").update_column("name").to_owned())).await?;
    let secret =
        transaction.fetch_optional(&find).await?.ok_or_else(|| Error::internal("a secret was not kept"))?.get(0)?;
    transaction.commit().await?;
    Ok(secret)
}
