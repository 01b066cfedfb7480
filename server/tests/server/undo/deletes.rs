use bakehouse_db::testing::TestDatabase;
use serde_json::json;

use super::{CONFIG, SHOP, change_set, counts, offered, undo_page};
use crate::guest::state_file;
use crate::support::{App, toast};

#[tokio::test]
async fn someone_who_cannot_see_activity_undoes_their_delete_from_the_toast() {
    for app in App::each(SHOP, CONFIG).await {
        let editor = app.user("editor@example.com", "Editor", &[]).await;
        editor.get("/admin/activity").await.is(403, "");
        let before = app.shop_rows().await;
        let set = offered(&editor.type_in("/admin/data/orders/1/delete", &[]).await).unwrap();
        let preview = editor.get(&undo_page(&set)).await.is(200, "This restores 1 order, 3 items and 1 order tag.");
        assert!(!preview.text.contains("href=\"/admin/activity\""));
        let undone = editor.type_in(&undo_page(&set), &[]).await;
        assert_eq!(undone.header("location"), "/admin/data/orders/1");
        assert_eq!(toast(undone), "Undone: restored 1 order, 3 items and 1 order tag.");
        assert_eq!(app.shop_rows().await, before);

        app.permit("Editor", "items/create", "deny").await;
        assert_eq!(offered(&editor.type_in("/admin/data/orders/1/delete", &[]).await.is(303, "")), None);
    }
}

#[tokio::test]
async fn anyone_finds_the_undo_of_their_own_changes_after_the_toast() {
    for app in App::each(SHOP, CONFIG).await {
        let editor = app.user("editor@example.com", "Editor", &[]).await;
        editor.get("/admin/data/orders/1/delete").await.is(200, "under “Your changes”");
        let own = change_set(editor.delete("/api/orders/1").await);
        let other = change_set(app.delete("/api/orders/2").await);
        let page = editor.get("/admin/profile/changes").await.is(200, &undo_page(&own));
        assert!(!page.text.contains(&undo_page(&other)) && !page.text.contains("root@example.com"));
    }
}

#[tokio::test]
async fn a_record_with_no_title_is_named_by_its_old_key_when_it_gets_a_new_one() {
    let app =
        App::sqlite("CREATE TABLE notes (id SERIAL PRIMARY KEY, stars INT); INSERT INTO notes VALUES (1, 5);", "")
            .await;
    let set = change_set(app.delete("/api/notes/1").await);
    app.db.run("INSERT INTO notes VALUES (1, 2)").await;
    let message = toast(app.type_in(&undo_page(&set), &[]).await);
    assert!(message.contains("“Note 1” has the new key 2"), "{message}");
}

#[tokio::test]
async fn a_delete_with_85_children_is_one_line_that_opens_to_its_parts() {
    for app in App::each(SHOP, CONFIG).await {
        let items = Vec::from_iter((1..=85).map(|position| format!("(2, {position})"))).join(", ");
        app.db.run(&format!("INSERT INTO items (order_id, position) VALUES {items}")).await;
        let before = app.shop_rows().await;
        let set = change_set(app.delete("/api/orders/2").await);
        let lines = app.activity("action=delete").await;
        assert_eq!(lines.len(), 1);
        assert_eq!([&lines[0]["subject"]["label"], &lines[0]["note"]], ["Second", "This also deleted 85 items."]);
        assert_eq!(lines[0]["buttons"][0]["link"]["label"], "Undo");

        let first = app.screen(lines[0]["parts"]["href"].as_str().unwrap()).await["model"].take();
        assert_eq!(first["lines"].as_array().unwrap().len(), 50);
        assert_eq!(first["lines"][1]["buttons"], json!([]));
        let cursor = set.parse::<i64>().unwrap() + 49;
        let rest = app.screen(&format!("/admin/change-sets/{set}?cursor={cursor}")).await["model"].take();
        assert_eq!(rest["lines"].as_array().unwrap().len(), 36);

        assert_eq!(app.undone(&set).await, counts(86, 0));
        assert_eq!(app.shop_rows().await, before);
    }
}

async fn assert_it_comes_back_under_a_new_key(app: &App) {
    let edit = change_set(app.patch("/api/orders/3", json!({"flag": "old"})).await);
    app.db.run("INSERT INTO items (order_id, position, name) VALUES (1, 4, 'newest')").await;
    let set = change_set(app.delete("/api/orders/3").await);
    let successor = json!({"id": 3, "name": "Successor", "flag": "old", "items": [{"name": "own"}]});
    app.post("/api/orders", successor).await.is(201, "");
    let actions = async |key: &str| app.get(&format!("/api/orders/{key}/-/history")).await.column("action");
    assert_eq!(actions("3").await, json!(["create"]));
    assert_eq!(app.undone(&edit).await, counts(0, 1));

    app.get(&undo_page(&set)).await.is(200, "“Third” gets a new key");
    let message = toast(app.type_in(&undo_page(&set), &[]).await);
    let key = app.db.rows("SELECT id FROM orders WHERE name = 'Third'").await.remove(0);
    assert!(message.contains(&format!("“Third” has the new key {key}")), "{message}");
    let items = app.db.rows("SELECT order_id, name FROM items WHERE order_id > 1 ORDER BY 1").await;
    assert_eq!(items, ["3|own".to_owned(), format!("{key}|tart")]);
    assert_eq!(actions("3").await, json!(["create"]));
    assert_eq!(actions(&key).await, json!(["create", "delete", "edit"]));

    assert_eq!(app.undone(&edit).await, counts(1, 0));
    let flags = app.db.rows("SELECT name, flag FROM orders WHERE id > 2 ORDER BY id").await;
    assert_eq!(flags, ["Successor|old", "Third|NULL"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_record_whose_key_is_taken_comes_back_under_a_new_one_with_its_own_history() {
    for app in App::each(SHOP, CONFIG).await {
        assert_it_comes_back_under_a_new_key(&app).await;
    }
    for db in TestDatabase::each_with(SHOP).await {
        let (_folder, state) = state_file();
        assert_it_comes_back_under_a_new_key(&App::open(db, &format!("{state}{CONFIG}"), Vec::new()).await).await;
    }
}

#[tokio::test]
async fn a_key_that_another_program_took_does_not_inherit_the_history() {
    let app = App::sqlite(SHOP, CONFIG).await;
    let edit = change_set(app.patch("/api/orders/3", json!({"flag": "old"})).await);
    let set = change_set(app.delete("/api/orders/3").await);
    app.db.run("INSERT INTO orders (name, flag) VALUES ('Theirs', 'old')").await;
    assert_eq!(app.get("/api/orders/3/-/history").await.column("action"), json!([]));
    assert_eq!(app.undone(&edit).await, counts(0, 1));
    let restored = app.type_in(&format!("/admin/activity/{set}/restore"), &[]).await;
    assert_eq!(restored.header("location"), "/admin/data/orders/4");
    assert_eq!(app.db.rows("SELECT id, name FROM orders WHERE id > 2").await, ["3|Theirs", "4|Third"]);
}

#[tokio::test]
async fn a_key_that_people_choose_is_not_replaced() {
    let app = App::sqlite("CREATE TABLE lands (code TEXT PRIMARY KEY, name TEXT)", "").await;
    app.post("/api/lands", json!({"code": "no", "name": "Norway"})).await.is(201, "");
    let set = change_set(app.delete("/api/lands/no").await);
    app.post("/api/lands", json!({"code": "no", "name": "Norge"})).await.is(201, "");
    app.undo(&set).await.is(200, "Another record now has its key.");
    assert_eq!(app.db.rows("SELECT * FROM lands").await, ["no|Norge"]);
}

#[tokio::test]
async fn a_bulk_delete_comes_back_but_for_a_record_that_no_longer_fits() {
    for app in App::each(SHOP, CONFIG).await {
        let set = offered(&app.send("POST", "/admin/data/orders/-/delete", "key=1&key=3").await).unwrap();
        app.patch("/api/orders/2", json!({"name": "First"})).await.is(200, "");
        let undone = app.undo(&set).await.is(200, "already has this value");
        assert_eq!(undone.json()["data"], counts(2, 1));
        assert_eq!(app.db.rows("SELECT name FROM items").await, ["tart"]);

        app.patch("/api/orders/2", json!({"name": "Second"})).await.is(200, "");
        assert_eq!(app.undone(&set).await, counts(5, 1));
        assert_eq!(app.db.rows("SELECT id FROM orders ORDER BY id").await, ["1", "2", "3"]);
    }
}
