use bakehouse_db::testing::TestDatabase;
use serde_json::json;

use super::{CONFIG, SHOP, change_set, counts, write};
use crate::outside::eventually;
use crate::support::App;

#[tokio::test]
async fn a_line_shows_its_exact_time_and_is_found_by_a_part_of_an_address() {
    for app in App::each(SHOP, "site.timezone = 'Asia/Tokyo'").await {
        let ana = app.user("ana_lima@example.com", "Clerk", &[]).await;
        ana.patch("/api/orders/1", json!({"flag": "x"})).await.is(200, "");
        app.patch("/api/orders/2", json!({"flag": "x"})).await.is(200, "");
        app.db.run("UPDATE bh_history SET created_at = 1700000000000").await;
        for (part, found) in [("LIMA", 1), ("a_l", 1), ("example", 2), ("r__t", 0), ("%25", 0), ("!", 0), ("%5C", 0)] {
            assert_eq!(app.activity(&format!("entity=orders&user={part}")).await.len(), found, "{part}");
        }
        for page in ["/admin/activity", "/admin/data/orders/1"] {
            app.get(page).await.is(200, ">15 Nov 2023, 07:13:20 JST");
        }
    }
}

#[tokio::test]
async fn each_change_set_is_on_one_page_of_activity() {
    for app in App::each(SHOP, CONFIG).await {
        let mut sets = Vec::new();
        for round in 0..30 {
            let requests = [1, 2, 3].map(|id| write("PATCH", &format!("orders/{id}"), json!({"rep": round + 10})));
            sets.insert(0, format!("/admin/change-sets/{}", app.batch(&requests).await));
        }
        let first = app.screen("/admin/activity?entity=orders").await["model"].take();
        let second = app.screen(first["older"].as_str().unwrap()).await["model"].take();
        assert_eq!(first["lines"][0]["what"], "root@example.com changed 3 orders");
        assert!(second["older"].is_null());
        let lines = [&first, &second].into_iter().flat_map(|page| page["lines"].as_array().unwrap());
        assert_eq!(Vec::from_iter(lines.map(|line| line["parts"]["href"].as_str().unwrap())), sets);
    }
}

#[tokio::test]
async fn one_part_of_a_change_set_is_undone_from_its_record() {
    let app = App::sqlite(SHOP, CONFIG).await;
    let set = app.batch(&[1, 2, 3].map(|id| write("PATCH", &format!("orders/{id}"), json!({"flag": "x"})))).await;
    let part = format!("/admin/change-sets/{set}/undo?part={}", set.parse::<i64>().unwrap() + 1);
    app.get("/admin/data/orders/2/history").await.is(200, &part);
    app.get(&part).await.is(200, "part of a larger change");
    app.type_in(&part, &[]).await.is(303, "");
    assert_eq!(app.db.rows("SELECT flag FROM orders ORDER BY id").await, ["x", "NULL", "x"]);
    app.get(&format!("/admin/change-sets/{set}/undo?part=x")).await.is(400, "must be the id of an entry");
}

#[tokio::test(flavor = "multi_thread")]
async fn history_follows_what_another_program_renames() {
    for app in App::each(SHOP, "").await {
        let set = change_set(app.patch("/api/orders/2", json!({"flag": "x"})).await);
        app.db.run("ALTER TABLE orders RENAME COLUMN flag TO mark").await;
        eventually("the column is noticed", async || app.get("/api/orders?sort=mark").await.status == 200).await;
        app.db.run("ALTER TABLE orders RENAME TO sales").await;
        eventually("the table is noticed", async || app.get("/api/sales").await.status == 200).await;

        let changes = app.get("/api/sales/2/-/history").await.column("changes");
        assert_eq!(changes, json!([{"mark": {"before": null, "after": "x"}}]));
        assert_eq!(app.undone(&set).await, counts(1, 0));
        assert_eq!(app.db.rows("SELECT mark FROM sales WHERE id = 2").await, ["NULL"]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_purge_takes_the_history_of_the_plugins_tables_along() {
    for db in TestDatabase::each().await {
        let app = App::open(db, "", vec![Box::new(bakehouse_recipes::Recipes { installs_itself: true })]).await;
        app.post("/api/categories", json!({"name": "Secret sauces"})).await.is(201, "");
        app.get("/admin/activity").await.is(200, "Secret sauces");
        app.type_in("/admin/plugins/Recipes/uninstall?purge", &[]).await.is(303, "");
        app.type_in("/admin/plugins?plugin=recipes", &[]).await.is(303, "");
        assert!(!app.get("/admin/activity").await.is(200, "purged").text.contains("Secret sauces"));
        assert_eq!(app.db.rows("SELECT count(*) FROM bh_history WHERE new_values LIKE '%Secret%'").await, ["0"]);
    }
}

#[tokio::test]
async fn a_change_whose_start_has_been_pruned_is_not_undone() {
    let app = App::sqlite(SHOP, CONFIG).await;
    let set = change_set(app.delete("/api/orders/1").await);
    app.db.run(&format!("DELETE FROM bh_history WHERE id = {set}")).await;
    app.undo(&set).await.is(409, "no longer in the history");
}
