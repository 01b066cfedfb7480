//! A user's saved views: list queries under a name.

use bakehouse_access::Action;
use bakehouse_db::Migration;
use bakehouse_entity::ListQuery;
use sea_query::{ColumnDef, Expr, ExprTrait, ForeignKey, ForeignKeyAction, Index, Order, Query, Table};

use crate::{Actor, Error, Result};

const TABLE: &str = "bh_views";
const MAX_VIEWS: usize = 30;
const MAX_NAME_LENGTH: usize = 60;

pub(crate) fn migration() -> Migration {
    let required = |name: &'static str| ColumnDef::new(name).not_null().take();
    Migration::new("0004_views").table(
        Table::create()
            .table("bh_views")
            .col(required("user_id").integer())
            .col(required("entity").string_len(300))
            .col(required("name").string_len(60))
            .col(required("query").text())
            .primary_key(Index::create().col("user_id").col("entity").col("name"))
            .foreign_key(
                ForeignKey::create().from_col("user_id").to("bh_users", "id").on_delete(ForeignKeyAction::Cascade),
            ),
    )
}

impl Actor {
    fn own_views(&self, entity: &str) -> Result<(i64, Expr)> {
        self.records(entity)?.require(Action::List)?;
        let user = self.user().ok_or_else(|| Error::Forbidden("A command has no views.".into()))?.id;
        Ok((user, Expr::col("user_id").eq(user).and(Expr::col("entity").eq(entity))))
    }

    /// Each name with its query string, in order of name.
    pub async fn views(&self, entity: &str) -> Result<Vec<(String, String)>> {
        let select = Query::select()
            .columns(["name", "query"])
            .from(TABLE)
            .and_where(self.own_views(entity)?.1)
            .order_by("name", Order::Asc)
            .take();
        self.office()
            .0
            .database
            .acquire()
            .await?
            .fetch_all(&select)
            .await?
            .iter()
            .map(|row| Ok((row.get(0)?, row.get(1)?)))
            .collect()
    }

    /// Saves a query under a name, in place of any view of that name. With no query it removes the view.
    pub async fn save_view(&self, entity: &str, name: &str, query: Option<&ListQuery>) -> Result<()> {
        let ((user, own), name) = (self.own_views(entity)?, name.trim());
        if !(1..=MAX_NAME_LENGTH).contains(&name.chars().count()) || name.contains(char::is_control) {
            return Err(Error::at(
                "name",
                format!("A view's name must be 1 to {MAX_NAME_LENGTH} characters on one line"),
            ));
        }
        let mut transaction = self.office().0.database.begin().await?;
        transaction.lock(&format!("views of {user}")).await?;
        transaction
            .execute(Query::delete().from_table(TABLE).and_where(own.clone()).and_where(Expr::col("name").eq(name)))
            .await?;
        if let Some(query) = query {
            if transaction.fetch_all(Query::select().column("name").from(TABLE).and_where(own)).await?.len()
                >= MAX_VIEWS
            {
                return Err(Error::at("name", format!("A list can have {MAX_VIEWS} views. Remove one first")));
            }
            let row =
                [user.into(), entity.into(), name.into(), query.with(|_| {}).href("").trim_start_matches('?').into()];
            transaction
                .execute(
                    Query::insert().into_table(TABLE).columns(["user_id", "entity", "name", "query"]).values_panic(row),
                )
                .await?;
        }
        Ok(transaction.commit().await?)
    }
}
