//! Who changed what and when. An entry is a part of the unit of work of its change.
//!
//! It keeps every column, so that a row can be restored whole. What a viewer may not see is left out on reading.

mod activity;
mod administration;
mod counts;
mod open_set;
mod read;
mod rename;
mod scope;
mod store;
mod trail;
mod undo_runs;
mod values;

pub(crate) use activity::no_such_change;
pub use activity::{ActivityPage, ChangeSet};
pub(crate) use administration::{note_plugin, note_rulebook, note_schema, note_user};
use bakehouse_db::Migration;
use bakehouse_entity::Value;
pub use counts::Count;
pub(crate) use open_set::OpenSet;
pub(crate) use read::Detail;
pub use read::{FieldChange, HistoryEntry, HistoryPage, HistoryQuery};
pub(crate) use rename::{follow, forget_tables, rename_column, rename_table};
pub use scope::Undone;
pub(crate) use scope::{KindCount, Scope, begins_a_step, is_no_cascade};
use sea_query::{ColumnDef, ConditionalStatement, Expr, ExprTrait, Index, Order, Query, Table};
pub(crate) use store::{NewEntry, RowChange, Stored, discard, of_record, parts_migration};
pub(crate) use trail::{Trail, UndoUnderWay};
pub(crate) use undo_runs::StoredRun;

use crate::toml_reader::{Placed, Section};
use crate::{Actor, Office, Result};

const TABLE: &str = "bh_history";
/// What an entry's `source` may be, beside "" for an ordinary change.
pub(crate) const IMPORT: &str = "import";
pub(crate) const RESTORE: &str = "restore";
pub(crate) const UNDO: &str = "undo";
pub(crate) const CASCADE: &str = "cascade";

pub(crate) type Values = Vec<(String, Value)>;

pub(crate) fn migration() -> Migration {
    let required = |name: &'static str| ColumnDef::new(name).not_null().take();
    Migration::new("0009_history")
        .table(
            Table::create()
                .table(TABLE)
                .col(required("id").big_integer().auto_increment().primary_key())
                .col(required("created_at").big_integer())
                .col(ColumnDef::new("user_id").big_integer())
                .col(ColumnDef::new("user_email").text())
                .col(required("entity").string_len(200))
                .col(required("record_key").text())
                // A key may be too long for an index.
                .col(required("record_hash").big_integer())
                .col(required("action").string_len(10))
                .col(required("source").string_len(10))
                .col(ColumnDef::new("cause_id").big_integer())
                .col(required("old_values").text())
                .col(required("new_values").text()),
        )
        .index(Index::create().name("bh_history_by_record").table(TABLE).col("record_hash"))
        .index(Index::create().name("bh_history_by_entity").table(TABLE).col("entity").col("id"))
        .index(Index::create().name("bh_history_by_cause").table(TABLE).col("cause_id").col("id"))
}

pub(crate) fn change_sets_migration() -> Migration {
    // Few entries undo another, and the rest should not pay for the index.
    let mut by_undone = Index::create();
    by_undone.name("bh_history_by_undone").table(TABLE).col("undoes_id");
    by_undone.and_where(Expr::col("undoes_id").is_not_null());
    let migration = Migration::new("0016_change_sets")
        .column(TABLE, ColumnDef::new("is_nested").boolean())
        .column(TABLE, ColumnDef::new("undoes_id").big_integer())
        .column(TABLE, ColumnDef::new("unlocked_by").text())
        .column(TABLE, ColumnDef::new("by_database").text())
        .index(&by_undone);
    undo_runs::add_table(migration)
}

/// `[history]`.
#[derive(Clone, Default)]
pub(crate) struct Settings {
    pub keep_days: Option<usize>,
    pub except: Option<Placed<Vec<String>>>,
}

impl Settings {
    pub fn read(history: &mut Section) -> Self {
        let keep_days = history.count("keep_days").and_then(|days| match days {
            0 => history.get("keep_days")?.refuse("must be 1 or more. Leave it out to keep everything"),
            days => Some(days),
        });
        Self { keep_days, except: history.get("except").and_then(|tables| tables.texts()) }
    }

    pub fn is_kept_of(&self, entity: &str) -> bool {
        self.except.as_ref().is_none_or(|tables| tables.value.iter().all(|table| table != entity))
    }
}

impl Actor {
    /// Whether a deleted record of this entity can be restored.
    pub fn keeps_history_of(&self, entity: &str) -> bool {
        self.office().config().history.is_kept_of(entity)
    }
}

impl Office {
    /// Removes what is older than `history.keep_days`, a little at a time, so that other writers get their turns.
    pub(crate) async fn prune_history(&self) -> Result<u64> {
        let mut transaction = self.0.state.begin().await?;
        undo_runs::prune(&mut transaction).await?;
        transaction.commit().await?;
        let Some(days) = self.config().history.keep_days else { return Ok(0) };
        let (before, mut removed) = (bakehouse_jobs::now() - days as i64 * 86_400_000, 0);
        loop {
            let oldest = Query::select().column("id").from(TABLE).order_by("id", Order::Asc).limit(5000).take();
            // MySQL takes a limit only in a subquery of a subquery.
            let oldest = Query::select().column("id").from_subquery(oldest, "oldest").take();
            let is_old = Expr::col("id").in_subquery(oldest).and(Expr::col("created_at").lt(before));
            let mut transaction = self.0.state.begin().await?;
            let count = transaction.execute(Query::delete().from_table(TABLE).and_where(is_old)).await?;
            if count == 0 {
                crate::unit_of_work::prune(&mut transaction, before).await?;
            }
            transaction.commit().await?;
            removed += count;
            if count == 0 {
                return Ok(removed);
            }
        }
    }
}
