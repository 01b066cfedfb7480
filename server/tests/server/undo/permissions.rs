use bakehouse_db::testing::TestDatabase;
use serde_json::{Value, json};

use super::{CONFIG, SHOP, change_set, counts, offered, undo_page, write};
use crate::permissions::OWN;
use crate::support::{App, toast};

#[tokio::test]
async fn an_undo_needs_the_permissions_of_its_writes() {
    for app in App::each(SHOP, CONFIG).await {
        let clerk = app.user("clerk@example.com", "Clerk", &[("rep", "3")]).await;
        let before = app.shop_rows().await;
        let requests = [
            write("POST", "tags", json!({"name": "new"})),
            write("PATCH", "orders/2", json!({"flag": "x", "status": "held"})),
            write("DELETE", "orders/3", Value::Null),
        ];
        let set = app.batch(&requests).await;
        let after = app.shop_rows().await;
        for (resource, what) in [
            ("tags/delete", "deny"),
            ("orders/edit", "deny"),
            ("orders/edit/flag", "deny"),
            ("orders/create", "deny"),
            ("items/create", "deny"),
            ("orders/edit", OWN),
            ("orders/view", OWN),
        ] {
            app.permit("Clerk", resource, what).await;
            assert_eq!(clerk.get(&undo_page(&set)).await.status, 403, "{resource}");
            assert_eq!(clerk.undo(&set).await.status, 403, "{resource}");
            assert_eq!(app.shop_rows().await, after);
            app.permit("Clerk", resource, "inherit").await;
        }
        assert_eq!(clerk.undone(&set).await, counts(4, 0));
        assert_eq!(app.shop_rows().await, before);
        assert_eq!(app.get("/api/orders/2/-/history").await.column("user")[0], "clerk@example.com");
    }
}

#[tokio::test]
async fn going_back_names_the_field_that_the_user_may_not_write() {
    let app = App::sqlite(SHOP, CONFIG).await;
    let clerk = app.user("clerk@example.com", "Clerk", &[]).await;
    app.permit("Clerk", "orders/edit/status", "deny").await;
    let set = change_set(app.patch("/api/orders/1", json!({"status": "held"})).await);
    clerk.get(&undo_page(&set)).await.is(403, "“Status”, which your role may not write");

    let restore = format!("/admin/activity/{set}/restore");
    let left = "Not put back, as you may not write that: Status.";
    assert_eq!(clerk.get(&restore).await.is(200, left).model()["is_question"], false);
    assert_eq!(toast(clerk.type_in(&restore, &[]).await), format!("Nothing was changed. {left}"));
    app.patch("/api/orders/1", json!({"flag": "x"})).await.is(200, "");
    let message = toast(clerk.type_in(&restore, &[]).await);
    assert_eq!(message, format!("Went back to the earlier version: put back Flag. {left}"));
}

#[tokio::test(flavor = "multi_thread")]
async fn undoing_what_an_action_unlocked_needs_that_action() {
    let app = App::demo(TestDatabase::sqlite().await).await;
    let status = async || app.db.rows("SELECT status FROM recipes WHERE id = 5").await;
    let editor = app.user("second-editor@example.com", "Editor", &[]).await;
    let set = offered(&editor.type_in("/admin/recipes/5/publish", &[]).await).unwrap();
    app.permit("Clerk", "Site/Recipes/recipes/publish", "deny").await;
    app.user("clerk@example.com", "Clerk", &[]).await.undo(&set).await.is(403, "may not write");
    assert_eq!(status().await, ["published"]);
    assert_eq!(editor.undone(&set).await, counts(1, 0));
    assert_eq!(status().await, ["draft"]);
}

#[tokio::test]
async fn changes_to_users_and_tables_without_history_offer_no_undo() {
    let app = App::sqlite(SHOP, "history.except = ['tags']").await;
    assert_eq!(offered(&app.fill("/admin/data/tags/1/edit", &[("name", "x")]).await.is(303, "")), None);
    app.user("clerk@example.com", "Clerk", &[]).await;
    assert_eq!(app.activity("entity=bh_users").await[0]["buttons"], json!([]));
    let entry = app.db.rows("SELECT max(id) FROM bh_history WHERE entity = 'bh_users'").await.remove(0);
    app.undo(&entry).await.is(404, "");
}
