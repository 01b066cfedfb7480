//! The row that a move leaves in the old tables, so that they are not taken for the ones in use.

use bakehouse_db::{Error, Result, StateDb};
use sea_query::{Expr, ExprTrait, Query};

const TABLE: &str = "bh_secrets";
const NAME: &str = "moved_to";

/// Where these tables were moved to, if they were.
pub(super) async fn read(state: &StateDb) -> Result<Option<String>> {
    let find = Query::select().column("value").from(TABLE).and_where(Expr::col("name").eq(NAME)).take();
    state.acquire().await?.fetch_optional(&find).await?.map(|row| row.get(0)).transpose()
}

/// Tables that we may only read can still be moved, and stay as they are.
pub(super) async fn write(state: &StateDb, place: Option<&str>) -> Result<()> {
    match replace(state, place).await {
        Err(Error::NotPermitted(_)) => Ok(()),
        outcome => outcome,
    }
}

async fn replace(state: &StateDb, place: Option<&str>) -> Result<()> {
    let mut transaction = state.begin().await?;
    transaction.execute(Query::delete().from_table(TABLE).and_where(Expr::col("name").eq(NAME))).await?;
    if let Some(place) = place {
        let mut insert = Query::insert();
        insert.into_table(TABLE).columns(["name", "value"]).values_panic([NAME.into(), place.into()]);
        transaction.execute(&insert).await?;
    }
    transaction.commit().await
}

/// For whoever uses tables that were moved, which is mostly by forgetting the option.
#[doc(hidden)]
pub async fn moved_warning(state: &StateDb) -> crate::Result<Option<String>> {
    let warning = |place: String| {
        format!(
            "The bh_ tables in {} were moved to {place}, and this is the old copy, with old users and permissions. \
             Give the new place with --state or in bakehouse.toml. To go back to this copy, delete the row {NAME} of {TABLE}",
            state.location()
        )
    };
    Ok(read(state).await?.map(warning))
}
