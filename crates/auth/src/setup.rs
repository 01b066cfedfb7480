//! The secrets that make the first user. Each process has its own, and stores only a hash, so any node takes any.

use bakehouse_db::Connection;
use sea_query::{Expr, ExprTrait, OnConflict, Query};

use crate::{Auth, Result, secrets};

const TABLE: &str = "bh_secrets";
const KIND: &str = "setup";

impl Auth {
    pub async fn offer_setup_token(&self, token: &str) -> Result<()> {
        let mut insert = Query::insert();
        insert.into_table(TABLE).columns(["name", "value"]);
        insert.values_panic([secrets::digest(KIND, token).into(), KIND.into()]);
        let mut transaction = self.database.begin().await?;
        transaction.execute(insert.on_conflict(OnConflict::column("name").update_column("name").to_owned())).await?;
        Ok(transaction.commit().await?)
    }

    pub async fn is_setup_token(&self, token: &str) -> Result<bool> {
        let this = Expr::col("name").eq(secrets::digest(KIND, token));
        let select = Query::select().column("name").from(TABLE).and_where(this).take();
        Ok(self.database.acquire().await?.fetch_optional(&select).await?.is_some())
    }

    pub async fn withdraw_setup_tokens(transaction: &mut Connection) -> Result<()> {
        transaction.execute(Query::delete().from_table(TABLE).and_where(Expr::col("value").eq(KIND))).await?;
        Ok(())
    }
}
