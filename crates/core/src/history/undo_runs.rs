//! The table of undos that go on apart from their requests, with their progress and then their reports.

use bakehouse_db::Migration;
use sea_query::{ColumnDef, Table};

const TABLE: &str = "bh_undo_runs";

pub(super) fn add_table(migration: Migration) -> Migration {
    let required = |name: &'static str| ColumnDef::new(name).not_null().take();
    migration.table(
        Table::create()
            .table(TABLE)
            .col(required("id").string_len(64).primary_key())
            .col(required("change_set").big_integer())
            .col(ColumnDef::new("user_id").big_integer())
            .col(required("done").big_integer())
            .col(required("total").big_integer())
            .col(required("beat_at").big_integer())
            .col(ColumnDef::new("outcome").text()),
    )
}
