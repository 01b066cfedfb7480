use serde_json::{Value, json};

use super::{CONFIG, SHOP, change_set, counts, offered, undo_page, undo_route, write};
use crate::guest::state_file;
use crate::support::{App, toast};

#[tokio::test]
async fn an_undo_puts_back_only_the_fields_that_were_changed() {
    for app in App::each(SHOP, CONFIG).await {
        let set = offered(&app.fill("/admin/data/orders/2/edit", &[("flag", "check")]).await).unwrap();
        app.db.run("UPDATE orders SET status = 'shipped' WHERE id = 2").await;
        let order = async || app.db.rows("SELECT status, flag FROM orders WHERE id = 2").await;

        let buttons = app.screen("/admin/data/orders/2/history").await["model"][0][0]["buttons"].take();
        assert_eq!([&buttons[0]["link"]["label"], &buttons[1]["link"]["label"]], ["Undo", "Go back to before this"]);
        app.get(&undo_page(&set)).await.is(200, "This changes back 1 order.").is(200, "the whole earlier version");
        assert_eq!(order().await, ["shipped|check"]);

        let undone = app.type_in(&undo_page(&set), &[]).await;
        let undo = offered(&undone).unwrap();
        assert_eq!(undone.header("location"), "/admin/data/orders/2");
        assert_eq!(toast(undone), "Undone: changed back 1 order.");
        assert_eq!(order().await, ["shipped|NULL"]);
        assert_eq!(app.undone(&set).await, counts(0, 1));

        assert_eq!(app.undone(&undo).await, counts(1, 0));
        assert_eq!(order().await, ["shipped|check"]);
        let whole = app.type_in(&format!("/admin/activity/{set}/restore"), &[]).await;
        assert_eq!(toast(whole), "Went back to the earlier version: put back Status and Flag.");
        assert_eq!(order().await, ["paid|NULL"]);
    }
}

#[tokio::test]
async fn records_whose_same_fields_have_changed_since_are_passed_over_and_listed() {
    for app in App::each(SHOP, CONFIG).await {
        let bulk = [("bh:set:status", "true"), ("status", "held")];
        let set = offered(&app.fill("/admin/data/orders/-/edit?key=1&key=2&key=3", &bulk).await).unwrap();
        app.db.run("UPDATE orders SET status = 'shipped' WHERE id = 1").await;
        // Someone who writes the same value again means it.
        for status in ["open", "held"] {
            app.patch("/api/orders/2", json!({"status": status})).await.is(200, "");
        }
        app.patch("/api/orders/3", json!({"flag": "kept"})).await.is(200, "");

        let preview = app.get(&undo_route(&set)).await.is(200, "").json();
        assert_eq!(preview["data"], counts(1, 2));
        assert_eq!(
            preview["passed_over"][1],
            json!({"entity": "orders", "key": "1", "title": "First", "reason": "Status has changed since."})
        );
        app.get(&undo_page(&set)).await.is(200, "It passes over 2 records.").is(200, "Status has changed since.");

        let undone = app.type_in(&undo_page(&set), &[]).await.is(303, "");
        let result = app.get(undone.header("location")).await;
        result
            .is(200, "Partly undone: changed back 1 order. Passed over 2 records.")
            .is(200, "First")
            .is(200, "Second");
        let orders = app.db.rows("SELECT status, flag FROM orders ORDER BY id").await;
        assert_eq!(orders, ["shipped|NULL", "held|NULL", "paid|kept"]);
        assert_eq!(app.activity("").await[4]["badge"], "Partly undone");
    }
}

async fn assert_a_save_is_undone_whole(app: &App) {
    let before = app.shop_rows().await;
    let items = json!([{"id": 3}, {"name": "new"}, {"id": 1, "name": "spelt"}]);
    let set = change_set(app.patch("/api/orders/1", json!({"flag": "x", "items": items, "order_tags": [2]})).await);
    let after = app.shop_rows().await;
    let lines = app.activity("entity=orders").await;
    assert_eq!(lines.len(), 1);
    assert_eq!(lines[0]["children"].as_array().unwrap().len(), 6);
    assert_eq!(app.activity("entity=items").await, lines);

    let undo = change_set(app.undo(&set).await.is(200, r#""skipped":0"#));
    assert_eq!(app.shop_rows().await, before);
    app.undo(&undo).await.is(200, r#""skipped":0"#);
    assert_eq!(app.shop_rows().await, after);
}

#[tokio::test]
async fn a_save_is_one_entry_with_its_children_and_tags_and_is_undone_whole() {
    for app in App::each(SHOP, CONFIG).await {
        assert_a_save_is_undone_whole(&app).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_save_is_undone_whole_with_the_state_in_another_database() {
    for db in bakehouse_db::testing::TestDatabase::each_with(SHOP).await {
        let (_folder, state) = state_file();
        assert_a_save_is_undone_whole(&App::open(db, &format!("{state}{CONFIG}"), Vec::new()).await).await;
    }
}

#[tokio::test]
async fn a_new_order_of_rows_is_undone_though_their_positions_are_unique() {
    for app in App::each(SHOP, CONFIG).await {
        let before = app.shop_rows().await;
        let set = change_set(app.patch("/api/orders/1", json!({"items": [{"id": 3}, {"id": 2}, {"id": 1}]})).await);
        assert_ne!(app.shop_rows().await, before);
        assert_eq!(app.undone(&set).await["skipped"], 0);
        assert_eq!(app.shop_rows().await, before);
    }
}

#[tokio::test]
async fn going_back_to_an_earlier_version_takes_its_children_and_tags_along() {
    for app in App::each(SHOP, CONFIG).await {
        let before = app.shop_rows().await;
        let first = change_set(app.patch("/api/orders/1", json!({"order_tags": [1, 2]})).await);
        app.patch("/api/orders/1", json!({"flag": "x", "items": [{"id": 1}, {"id": 2}]})).await.is(200, "");
        let restore = format!("/admin/activity/{first}/restore");
        app.get(&restore).await.is(200, "This also restores 1 item and removes 1 order tag.");
        assert_eq!(
            toast(app.type_in(&restore, &[]).await),
            "Went back to the earlier version: put back Flag; restored 1 item and removed 1 order tag."
        );
        assert_eq!(app.shop_rows().await, before);
    }
}

#[tokio::test]
async fn a_field_that_show_when_hides_is_put_back() {
    let config = r#"entities.orders.fields.flag.show_when = '{"==": [{"var": "status"}, "held"]}'"#;
    let app = App::sqlite(SHOP, config).await;
    let before = app.shop_rows().await;
    let hold = async || change_set(app.patch("/api/orders/1", json!({"status": "held", "flag": "why"})).await);
    assert_eq!(app.undone(&hold().await).await, counts(1, 0));
    assert_eq!(app.shop_rows().await, before);
    app.type_in(&format!("/admin/activity/{}/restore", hold().await), &[]).await.is(303, "");
    assert_eq!(app.shop_rows().await, before);
}

#[tokio::test]
async fn a_batch_is_one_change_set() {
    for app in App::each(SHOP, &format!("{CONFIG}api.cors = ['https://shop.example.com']")).await {
        let before = app.shop_rows().await;
        let requests = [
            write("POST", "orders", json!({"name": "Fourth", "items": [{"name": "roll"}]})),
            write("PATCH", "orders/2", json!({"name": "Renamed"})),
            write("PATCH", "orders/1", json!({"name": "Second"})),
            write("PATCH", "orders/2", json!({"name": "First"})),
            write("PATCH", "orders/3", json!({"flag": "x"})),
            write("DELETE", "orders/3", Value::Null),
        ];
        let set = app.batch(&requests).await;
        assert_eq!(app.activity("entity=orders").await.len(), 1);
        assert_eq!(app.get("/api/orders").await.header("bakehouse-change-set"), "");

        app.send("POST", &format!("{}?dry_run", undo_route(&set)), "").await.is(400, "GET previews");
        assert_eq!(app.get(&undo_route(&set)).await.json()["data"], counts(8, 0));
        let caller = app.with("origin", "https://shop.example.com").with("idempotency-key", "undo-1");
        let undone = caller.undo(&set).await;
        assert_eq!(undone.json(), json!({"data": counts(8, 0), "links": {}}));
        assert!(undone.header("access-control-expose-headers").contains("bakehouse-change-set"));
        assert_eq!(app.shop_rows().await, before);
        assert_eq!(change_set(caller.undo(&set).await), change_set(undone));

        for id in ["0", "-1", "99999", "9223372036854775807", "9223372036854775808", "x", "%00"] {
            app.undo(id).await.is(404, "no such change");
            app.get(&undo_page(id)).await.is(404, "");
            app.get(&format!("/admin/change-sets/{id}")).await.is(404, "");
        }
    }
}

#[tokio::test]
async fn a_new_record_stays_once_it_has_been_changed_or_is_used() {
    for app in App::each(SHOP, CONFIG).await {
        let set = app.batch(&["a", "b", "c"].map(|name| write("POST", "orders", json!({"name": name})))).await;
        app.db.run("UPDATE orders SET status = 'paid' WHERE name = 'a'").await;
        app.db.run("INSERT INTO items (order_id, position) VALUES (5, 1)").await;
        let undone = app.undo(&set).await.is(200, "It is now used by items.").is(200, "Status has changed since.");
        assert_eq!(undone.json()["data"], counts(1, 2));
        assert_eq!(app.db.rows("SELECT name FROM orders WHERE id > 3 ORDER BY id").await, ["a", "b"]);
        assert_eq!(app.db.rows("SELECT count(*) FROM items").await, ["5"]);
    }
}

#[tokio::test]
async fn what_a_trigger_changes_with_every_write_holds_up_no_undo() {
    let app = App::sqlite(
        "CREATE TABLE notes (id INTEGER PRIMARY KEY, one TEXT, other TEXT, writes INT DEFAULT 0);
         CREATE TRIGGER counted AFTER UPDATE OF one, other ON notes
             BEGIN UPDATE notes SET writes = writes + 1 WHERE id = new.id; END;
         INSERT INTO notes (one) VALUES ('old')",
        "",
    )
    .await;
    let set = change_set(app.patch("/api/notes/1", json!({"one": "new"})).await);
    app.db.run("UPDATE notes SET other = 'theirs'").await;
    assert_eq!(app.undone(&set).await, counts(1, 0));
    assert_eq!(app.db.rows("SELECT one, other, writes FROM notes").await, ["old|theirs|3"]);
}

#[tokio::test]
async fn a_large_value_is_compared_and_put_back_whole() {
    let app = App::sqlite("CREATE TABLE notes (id INTEGER PRIMARY KEY, body TEXT)", "").await;
    let body = |end: &str| json!({"body": format!("{}{end}", "x".repeat(50_000))});
    app.post("/api/notes", body("old")).await.is(201, "");
    let set = change_set(app.patch("/api/notes/1", body("new")).await);
    app.db.run("UPDATE notes SET body = body || '!'").await;
    assert_eq!(app.undone(&set).await, counts(0, 1));
    app.db.run("UPDATE notes SET body = rtrim(body, '!')").await;
    assert_eq!(app.undone(&set).await, counts(1, 0));
    assert_eq!(app.get("/api/notes/1").await.json()["data"]["body"], body("old")["body"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn two_undos_at_once_act_once() {
    for app in App::each(SHOP, CONFIG).await {
        let before = app.shop_rows().await;
        let set = change_set(app.delete("/api/orders/1").await);
        let (one, other) = tokio::join!(app.undone(&set), app.undone(&set));
        assert!([&one, &other].contains(&&counts(5, 0)) && [&one, &other].contains(&&counts(0, 1)), "{one} {other}");
        assert_eq!(app.shop_rows().await, before);
    }
}
