//! A user's saved views: list queries under a name.

use bakehouse_access::Action;
use bakehouse_db::{Connection, Migration};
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

/// A table, or one of its columns, that has a new name.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Rename {
    /// By its new name when a column is meant, and else by its old one.
    pub table: String,
    pub column: Option<String>,
    pub to: String,
}

pub(crate) async fn follow(transaction: &mut Connection, renames: &[Rename]) -> Result<()> {
    for Rename { table, column, to } in renames {
        match column {
            Some(column) => rename_column(transaction, table, column, to).await?,
            None => rename_table(transaction, table, to).await?,
        }
    }
    Ok(())
}

/// Makes the views of a table follow it, but for those whose names are taken there.
pub(crate) async fn rename_table(transaction: &mut Connection, from: &str, to: &str) -> Result<()> {
    let taken = all_of(transaction, to).await?;
    for view in all_of(transaction, from).await? {
        if taken.iter().all(|other| (other.user, &other.name) != (view.user, &view.name)) {
            transaction.execute(Query::update().table(TABLE).value("entity", to).and_where(view.row(from))).await?;
        }
    }
    Ok(())
}

pub(crate) async fn rename_column(transaction: &mut Connection, table: &str, from: &str, to: &str) -> Result<()> {
    for view in all_of(transaction, table).await? {
        let Ok(mut query) = ListQuery::parse(&view.query) else { continue };
        let sorted = query.sort.iter_mut().map(|sort| &mut sort.field);
        let filtered = query.filters.iter_mut().map(|filter| &mut filter.field);
        for name in sorted.chain(filtered).chain(&mut query.fields).filter(|name| *name == from) {
            to.clone_into(name);
        }
        // A filter that was guessed from a column has its name, and a range has two.
        for (name, _) in &mut query.named {
            if let Some(ending) = name.strip_prefix(from).filter(|ending| ["", "_to"].contains(ending)) {
                *name = format!("{to}{ending}");
            }
        }
        let query = query.href("");
        let mut update = Query::update();
        update.table(TABLE).value("query", query.trim_start_matches('?')).and_where(view.row(table));
        transaction.execute(&update).await?;
    }
    Ok(())
}

struct View {
    user: i64,
    name: String,
    query: String,
}

impl View {
    fn row(&self, entity: &str) -> Expr {
        Expr::col("user_id").eq(self.user).and(Expr::col("entity").eq(entity)).and(Expr::col("name").eq(&self.name))
    }
}

async fn all_of(connection: &mut Connection, entity: &str) -> Result<Vec<View>> {
    let mut select = Query::select();
    select.columns(["user_id", "name", "query"]).from(TABLE).and_where(Expr::col("entity").eq(entity));
    let rows = connection.fetch_all(&select).await?;
    rows.iter().map(|row| Ok(View { user: row.get(0)?, name: row.get(1)?, query: row.get(2)? })).collect()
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
            .state
            .acquire()
            .await?
            .fetch_all(&select)
            .await?
            .iter()
            .map(|row| Ok((row.get(0)?, row.get(1)?)))
            .collect()
    }

    /// Why the list would refuse a view's query, as when a column that it uses has been dropped or denied.
    #[doc(hidden)]
    pub fn view_problem(&self, entity: &str, query: &str) -> Result<Option<String>> {
        let records = self.records(entity)?;
        let query = match ListQuery::parse(query) {
            Ok(query) => query,
            Err(error) => return Ok(Some(error.to_string())),
        };
        let mut columns = query.sort.iter().map(|sort| &sort.field).chain(&query.fields);
        let missing = columns.find(|name| records.entity().field(name).is_none());
        let missing = missing.map(|name| format!("It uses the column \"{name}\", which this list no longer has."));
        Ok(missing.or_else(|| records.query_errors(&query).first().map(ToString::to_string)))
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
        let mut transaction = self.office().0.state.begin().await?;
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
