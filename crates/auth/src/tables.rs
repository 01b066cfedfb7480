use bakehouse_db::Migration;
use sea_query::{ColumnDef, ForeignKey, ForeignKeyAction, Index, Table};

/// Makes the tables that this crate keeps.
pub fn migration() -> Migration {
    let required = |name: &'static str| ColumnDef::new(name).not_null().take();
    let of_user =
        || ForeignKey::create().from_col("user_id").to("bh_users", "id").on_delete(ForeignKeyAction::Cascade).take();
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
                .col(required("kind").string_len(20))
                .col(required("proof").integer())
                .col(required("name").text())
                .col(required("address").string_len(64))
                .col(ColumnDef::new("refresh_hash").string_len(64))
                .col(ColumnDef::new("challenge").text())
                .col(required("created_at").big_integer())
                .col(required("used_at").big_integer())
                .col(required("expires_at").big_integer())
                .foreign_key(&mut of_user()),
        )
        .index(Index::create().name("bh_sessions_by_user").table("bh_sessions").col("user_id"))
        .table(
            Table::create()
                .table("bh_factors")
                .col(required("id").integer().auto_increment().primary_key())
                .col(required("user_id").integer())
                .col(required("kind").string_len(20))
                .col(required("name").text())
                .col(required("data").text())
                .col(required("step").big_integer())
                .col(required("created_at").big_integer())
                .col(ColumnDef::new("used_at").big_integer())
                .foreign_key(&mut of_user()),
        )
        .index(Index::create().name("bh_factors_by_user").table("bh_factors").col("user_id"))
        .table(
            Table::create()
                .table("bh_links")
                .col(required("id").string_len(64).primary_key())
                .col(required("user_id").integer())
                .col(required("email_key").string_len(400))
                .col(required("expires_at").big_integer())
                .foreign_key(&mut of_user()),
        )
        .table(
            Table::create()
                .table("bh_keys")
                .col(required("id").integer().auto_increment().primary_key())
                .col(required("kid").string_len(64).unique_key())
                .col(required("algorithm").string_len(20))
                .col(required("secret").text())
                .col(required("created_at").big_integer()),
        )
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

/// Lets a JWT prove that it was issued, and not made from what the tables hold.
#[doc(hidden)]
pub fn access_proof_migration() -> Migration {
    Migration::new("0011_access_proof")
        .column("bh_sessions", ColumnDef::new("access_hash").string_len(64))
        .column("bh_sessions", ColumnDef::new("unproven_until").big_integer())
}
