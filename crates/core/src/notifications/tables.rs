use bakehouse_db::Migration;
use sea_query::{ColumnDef, ForeignKey, ForeignKeyAction, Index, Table};

pub(crate) fn migration() -> Migration {
    let required = |name: &'static str| ColumnDef::new(name).not_null().take();
    let id = || required("id").big_integer().auto_increment().primary_key().take();
    Migration::new("0007_notifications")
        .table(
            Table::create()
                .table("bh_notifications")
                .col(id())
                .col(required("recipient").string_len(400))
                .col(required("name").text())
                .col(required("message").text())
                .col(required("created_at").big_integer())
                .col(ColumnDef::new("read_at").big_integer()),
        )
        .index(
            Index::create()
                .name("bh_notifications_by_recipient")
                .table("bh_notifications")
                .col("recipient")
                .col("read_at"),
        )
        .table(
            Table::create()
                .table("bh_outbox")
                .col(id())
                .col(required("letter").text())
                .col(required("created_at").big_integer()),
        )
        .table(
            Table::create()
                .table("bh_preferences")
                .col(required("user_id").integer().primary_key())
                .col(required("preferences").text())
                .foreign_key(
                    ForeignKey::create().from_col("user_id").to("bh_users", "id").on_delete(ForeignKeyAction::Cascade),
                ),
        )
        .table(Table::create().table("bh_events").col(id()).col(required("body").text()))
}
