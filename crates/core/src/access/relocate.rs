//! Moving permissions: after a rename, and out of the way while their plugin is uninstalled.

use bakehouse_access::Resource;
use bakehouse_db::{Connection, Migration};
use sea_query::{ColumnDef, Expr, ExprTrait, ForeignKey, ForeignKeyAction, Index, Query, Table};

use super::store::{PERMISSIONS, lock};
use crate::Result;

const PARKED: &str = "bh_parked_permissions";
const COLUMNS: [&str; 4] = ["role_id", "resource", "effect", "row_condition"];

pub(crate) fn parking_migration() -> Migration {
    let required = |name: &'static str| ColumnDef::new(name).not_null().take();
    Migration::new("0015_parked_permissions").table(
        Table::create()
            .table(PARKED)
            .col(required("role_id").integer())
            .col(required("resource").string_len(700))
            .col(required("effect").string_len(10))
            .col(ColumnDef::new("row_condition").text())
            .primary_key(Index::create().col("role_id").col("resource"))
            .foreign_key(
                ForeignKey::create().from_col("role_id").to("bh_roles", "id").on_delete(ForeignKeyAction::Cascade),
            ),
    )
}

struct Row {
    role: i64,
    resource: String,
    effect: String,
    condition: Option<String>,
}

impl Row {
    /// Every role's records on and under a resource.
    async fn within(transaction: &mut Connection, table: &'static str, top: &Resource) -> Result<Vec<Self>> {
        lock(transaction).await?;
        let mut rows = Vec::new();
        for row in transaction.fetch_all(Query::select().columns(COLUMNS).from(table)).await? {
            let row = Self { role: row.get(0)?, resource: row.get(1)?, effect: row.get(2)?, condition: row.get(3)? };
            rows.extend(Resource::at(&row.resource).is_within(top.as_str()).then_some(row));
        }
        Ok(rows)
    }

    async fn delete(&self, transaction: &mut Connection, table: &'static str) -> Result<()> {
        let this = Expr::col("role_id").eq(self.role).and(Expr::col("resource").eq(&self.resource));
        transaction.execute(Query::delete().from_table(table).and_where(this)).await?;
        Ok(())
    }

    /// In place of any record that the role has there.
    async fn put(self, transaction: &mut Connection, table: &'static str) -> Result<()> {
        self.delete(transaction, table).await?;
        let values = [self.role.into(), self.resource.into(), self.effect.into(), self.condition.into()];
        transaction.execute(Query::insert().into_table(table).columns(COLUMNS).values_panic(values)).await?;
        Ok(())
    }
}

pub(crate) async fn copy_permissions(transaction: &mut Connection, from: &Resource, to: &Resource) -> Result<()> {
    for mut row in Row::within(transaction, PERMISSIONS, from).await? {
        row.resource.replace_range(..from.as_str().len(), to.as_str());
        row.put(transaction, PERMISSIONS).await?;
    }
    Ok(())
}

pub(crate) async fn remove_permissions(transaction: &mut Connection, top: &Resource) -> Result<()> {
    for row in Row::within(transaction, PERMISSIONS, top).await? {
        row.delete(transaction, PERMISSIONS).await?;
    }
    Ok(())
}

/// Makes the row conditions on a table read a column by its new name.
pub(crate) async fn rename_in_conditions(
    transaction: &mut Connection,
    table: &Resource,
    from: &str,
    to: &str,
) -> Result<()> {
    let [from, to] = [from, to].map(|column| serde_json::Value::from(format!("record.{column}")).to_string());
    for mut row in Row::within(transaction, PERMISSIONS, table).await? {
        if let Some(condition) = row.condition.take_if(|condition| condition.contains(&from)) {
            row.condition = Some(condition.replace(&from, &to));
            row.put(transaction, PERMISSIONS).await?;
        }
    }
    Ok(())
}

async fn transfer(transaction: &mut Connection, plugin: &str, from: &'static str, to: &'static str) -> Result<()> {
    for row in Row::within(transaction, from, &Resource::site().child(plugin)).await? {
        row.delete(transaction, from).await?;
        row.put(transaction, to).await?;
    }
    Ok(())
}

/// Sets a plugin's permissions aside. Forgetting them would lift every Deny at the next install.
pub(crate) async fn park_permissions(transaction: &mut Connection, plugin: &str) -> Result<()> {
    transfer(transaction, plugin, PERMISSIONS, PARKED).await
}

pub(crate) async fn unpark_permissions(transaction: &mut Connection, plugin: &str) -> Result<()> {
    transfer(transaction, plugin, PARKED, PERMISSIONS).await
}
