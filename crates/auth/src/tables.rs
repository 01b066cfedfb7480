use bakehouse_db::Migration;
use sea_query::{ColumnDef, ForeignKey, ForeignKeyAction, Index, Table};

/// Makes the tables that this crate keeps.
pub fn migration() -> Migration {
    let required = |name: &'static str| ColumnDef::new(name).not_null().take();
    Migration::new("0001_users")
        .table(
            Table::create()
                .table("bh_users")
                // Never reused, so that a row condition on `user.id` cannot pass to someone new.
                .col(required("id").integer().auto_increment().primary_key())
                .col(required("email").string_len(254))
                .col(required("email_key").string_len(400).unique_key())
                .col(required("password_hash").text())
                .col(required("role_id").big_integer())
                .col(required("disabled").boolean())
                .col(required("attributes").text())
                .col(required("created_at").big_integer()),
        )
        .table(
            Table::create()
                .table("bh_sessions")
                .col(required("id").string_len(64).primary_key())
                .col(required("user_id").integer())
                .col(required("expires_at").big_integer())
                .foreign_key(
                    ForeignKey::create().from_col("user_id").to("bh_users", "id").on_delete(ForeignKeyAction::Cascade),
                ),
        )
        .index(Index::create().name("bh_sessions_by_user").table("bh_sessions").col("user_id"))
        .table(
            Table::create()
                .table("bh_throttles")
                .col(required("id").string_len(64).primary_key())
                .col(required("failures").integer())
                .col(required("expires_at").big_integer()),
        )
        .table(
            Table::create()
                .table("bh_secrets")
                .col(required("name").string_len(64).primary_key())
                .col(required("value").text()),
        )
}
