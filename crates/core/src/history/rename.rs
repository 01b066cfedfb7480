//! Making the entries follow a table or a column to its new name, or go with it.

use bakehouse_db::Connection;
use sea_query::{Expr, ExprTrait, Func, Order, Query};

use super::TABLE;
use super::store::{PARTS, record_hash};
use crate::Result;
use crate::views::Rename;

const BATCH: u64 = 1000;

pub(crate) async fn follow(transaction: &mut Connection, renames: &[Rename]) -> Result<()> {
    for Rename { table, column, to } in renames {
        match column {
            Some(column) => rename_column(transaction, table, column, to).await?,
            None => rename_table(transaction, table, to).await?,
        }
    }
    Ok(())
}

pub(crate) async fn rename_table(transaction: &mut Connection, from: &str, to: &str) -> Result<()> {
    let mut last = 0_i64;
    loop {
        let mut select = Query::select();
        select.columns(["id", "record_key"]).from(TABLE).order_by("id", Order::Asc).limit(BATCH);
        select.and_where(Expr::col("entity").eq(from).and(Expr::col("id").gt(last)));
        let rows = transaction.fetch_all(&select).await?;
        if rows.is_empty() {
            return Ok(());
        }
        let mut hashes = sea_query::CaseStatement::new();
        let first = last;
        for row in rows {
            last = row.get(0)?;
            hashes = hashes.case(Expr::col("id").eq(last), record_hash(to, &row.get::<String>(1)?));
        }
        let mut update = Query::update();
        update.table(TABLE).value("entity", to).value("record_hash", hashes.finally(Expr::col("record_hash")));
        update.and_where(Expr::col("entity").eq(from).and(Expr::col("id").between(first, last)));
        transaction.execute(&update).await?;
    }
}

pub(crate) async fn rename_column(transaction: &mut Connection, table: &str, from: &str, to: &str) -> Result<()> {
    // Inside a value every quote is escaped, so this is found only where an item starts.
    let item = |name: &str| Expr::val(format!("[{},", serde_json::Value::from(name)));
    let mut update = Query::update();
    for column in ["old_values", "new_values", "by_database"] {
        update.value(column, Func::cust("replace").args([Expr::col(column), item(from), item(to)]));
    }
    transaction.execute(update.table(TABLE).and_where(Expr::col("entity").eq(table))).await?;
    Ok(())
}

/// Removes the entries of tables whose rows have been destroyed for good.
pub(crate) async fn forget_tables(transaction: &mut Connection, tables: &[String]) -> Result<()> {
    let is_theirs = Expr::col("entity").is_in(tables);
    // SQLite has its foreign keys off during a migration, so nothing cascades.
    let entries = Query::select().column("id").from(TABLE).and_where(is_theirs.clone()).take();
    transaction
        .execute(Query::delete().from_table(PARTS).and_where(Expr::col("entry_id").in_subquery(entries)))
        .await?;
    transaction.execute(Query::delete().from_table(TABLE).and_where(is_theirs)).await?;
    Ok(())
}
