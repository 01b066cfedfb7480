//! Which migrations have run.

use bakehouse_db::{Connection, Databases};
use sea_query::{ColumnDef, Expr, ExprTrait, Index, Query, Table};
use serde::Serialize;

use super::{Migration, Migrator};
use crate::{Error, Result};

const LEDGER: &str = "bh_applied";
/// These describe the user's database, and so stay in it when the state is elsewhere.
pub(crate) const LEDGER_TABLES: [&str; 2] = [LEDGER, "bh_plugin_tables"];

pub(crate) async fn create_ledger(databases: &Databases) -> bakehouse_db::Result<()> {
    databases.data.require_writable()?;
    databases.data.database().create_missing(&migration().only_tables(|table| LEDGER_TABLES.contains(&table))).await
}

pub(crate) fn ledger_refused(error: bakehouse_db::Error) -> Error {
    let bakehouse_db::Error::NotPermitted(cause) = error else { return error.into() };
    Error::Problems(vec![format!(
        "the ledger of migrations cannot be read: {cause}. Grant SELECT on {} to this role.",
        LEDGER_TABLES.join(" and ")
    )])
}

pub(crate) fn migration() -> bakehouse_db::Migration {
    let required = |name: &'static str, length: u32| ColumnDef::new(name).string_len(length).not_null().take();
    bakehouse_db::Migration::new("0005_plugins")
        .table(
            Table::create()
                .table("bh_applied")
                .col(required("owner", 200))
                .col(required("name", 200))
                .col(required("checksum", 64))
                .col(ColumnDef::new("place").integer().not_null())
                .col(ColumnDef::new("is_baseline").boolean().not_null())
                .col(required("applied_at", 40))
                .primary_key(Index::create().col("owner").col("name")),
        )
        .table(Table::create().table("bh_plugins").col(required("name", 200).primary_key()).col(required("state", 20)))
        .table(
            Table::create()
                .table("bh_plugin_tables")
                .col(required("name", 700).primary_key())
                .col(required("plugin", 200)),
        )
}

pub(super) struct Applied {
    pub name: String,
    checksum: String,
    place: i64,
    /// Whether it describes tables that were here before it, and so is never undone.
    pub is_baseline: bool,
    at: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum MigrationState {
    Pending,
    Applied,
    /// Applied, and changed since.
    Edited,
    /// Applied, and its file is gone.
    Missing,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Standing {
    pub name: String,
    pub status: MigrationState,
    pub applied_at: Option<String>,
    /// Whether going down stops at it.
    pub baseline: bool,
}

impl Migrator {
    /// In the order in which they ran.
    pub(super) async fn applied(&self, connection: &mut Connection) -> Result<Vec<Applied>> {
        if !connection.has_table(LEDGER).await? {
            return Ok(Vec::new());
        }
        let mut select = Query::select();
        select
            .columns(["name", "checksum", "place", "is_baseline", "applied_at"])
            .from(LEDGER)
            .and_where(Expr::col("owner").eq(&self.owner));
        let mut applied = Vec::new();
        for row in connection.fetch_all(&select).await.map_err(ledger_refused)? {
            applied.push(Applied {
                name: row.get(0)?,
                checksum: row.get(1)?,
                place: row.get(2)?,
                is_baseline: row.get(3)?,
                at: row.get(4)?,
            });
        }
        applied.sort_by_key(|entry| entry.place);
        Ok(applied)
    }

    pub(super) async fn record(
        &self,
        connection: &mut Connection,
        migration: &Migration,
        is_baseline: bool,
    ) -> Result<()> {
        self.forget(connection, Some(migration)).await?;
        let place = self.applied(connection).await?.last().map_or(1, |last| last.place + 1);
        let at = jiff::Timestamp::now().strftime("%Y-%m-%dT%H:%M:%SZ").to_string();
        let entry = [
            (&self.owner).into(),
            (&migration.name).into(),
            (&migration.checksum).into(),
            place.into(),
            is_baseline.into(),
            at.into(),
        ];
        let columns = ["owner", "name", "checksum", "place", "is_baseline", "applied_at"];
        connection.execute(Query::insert().into_table(LEDGER).columns(columns).values_panic(entry)).await?;
        Ok(())
    }

    /// With no migration, all of them.
    pub(crate) async fn forget(&self, connection: &mut Connection, migration: Option<&Migration>) -> Result<()> {
        let this = migration.map(|migration| Expr::col("name").eq(&migration.name));
        connection
            .execute(
                Query::delete().from_table(LEDGER).and_where(Expr::col("owner").eq(&self.owner)).and_where_option(this),
            )
            .await?;
        Ok(())
    }

    /// Those that have run, and then those that have not.
    pub async fn status(&self) -> Result<Vec<Standing>> {
        self.status_on(&mut self.database().acquire().await?).await
    }

    pub(crate) async fn status_on(&self, connection: &mut Connection) -> Result<Vec<Standing>> {
        let applied = self.applied(connection).await?;
        let ran = applied.iter().map(|entry| {
            let status = match self.named(&entry.name) {
                None => MigrationState::Missing,
                Some(migration) if migration.checksum != entry.checksum => MigrationState::Edited,
                Some(_) => MigrationState::Applied,
            };
            Standing {
                name: entry.name.clone(),
                status,
                applied_at: Some(entry.at.clone()),
                baseline: entry.is_baseline,
            }
        });
        let pending =
            self.migrations.iter().filter(|migration| applied.iter().all(|entry| entry.name != migration.name));
        let waiting = |migration: &Migration| Standing {
            name: migration.name.clone(),
            status: MigrationState::Pending,
            applied_at: None,
            baseline: false,
        };
        Ok(ran.chain(pending.map(waiting)).collect())
    }
}
