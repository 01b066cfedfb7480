use serde_json::json;

use super::{CONFIG, SHOP, counts, undo_page, undo_route};
use crate::commands::Shell;
use crate::outside::eventually;
use crate::support::App;

impl App {
    async fn newest_set(&self) -> String {
        self.db.rows("SELECT max(id) FROM bh_history WHERE cause_id IS NULL").await.remove(0)
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_whole_import_is_one_line_and_is_undone_apart_from_its_request() {
    for app in App::each(SHOP, CONFIG).await {
        let rows: String = (1..=1200).map(|row| format!("Imported {row}\n")).collect();
        app.import("orders", &format!("name\n{rows}"), &[]).await.1.is(200, "1,200 created");
        let set = app.newest_set().await;
        let lines = app.activity("entity=orders").await;
        assert_eq!(lines.len(), 1);
        assert_eq!(lines[0]["what"], "root@example.com imported 1,200 orders");
        app.get("/admin").await.is(200, "imported at least 1,000 orders");
        app.db.run("UPDATE orders SET status = 'paid' WHERE name = 'Imported 7'").await;

        assert_eq!(app.get(&undo_route(&set)).await.json()["partial"], true);
        app.get(&undo_page(&set)).await.is(200, "only a part of it has been tried").is(200, "25 are listed");
        let run = app.type_in(&undo_page(&set), &[]).await.is(303, "").header("location").to_owned();
        app.user("other@example.com", "Root", &[]).await.get(&run).await.is(404, "");
        eventually("the undo ends", async || app.get(&format!("{run}&progress")).await.json().is_null()).await;
        app.get(&run).await.is(200, "Partly undone: removed 1,199 orders. Passed over 1 record.").is(200, "Imported 7");
        assert_eq!(app.db.rows("SELECT name FROM orders WHERE id > 3").await, ["Imported 7"]);
        assert_eq!(app.activity("entity=orders").await.len(), 2);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_import_by_command_that_adds_and_updates_is_undone() {
    for app in App::each(SHOP, CONFIG).await {
        let before = app.shop_rows().await;
        let shell = Shell::new(&app.db.url);
        shell.write("orders.csv", "id,name,status\n9,Second,clash\n1,First,held\n2,Second,paid\n10,New,open\n");
        shell.run("import orders orders.csv --mode upsert --keep-good", &[], "");
        assert_eq!(app.db.rows("SELECT status FROM orders ORDER BY id").await, ["held", "paid", "paid", "open"]);
        assert_eq!(app.undone(&app.newest_set().await).await, counts(2, 0));
        assert_eq!(app.shop_rows().await, before);
    }
}

#[tokio::test]
async fn an_undo_whose_server_stopped_says_so() {
    let app = App::sqlite(SHOP, CONFIG).await;
    let set = super::change_set(app.patch("/api/orders/1", json!({"flag": "x"})).await);
    let columns = "id, change_set, user_id, done, total, beat_at";
    app.db.run(&format!("INSERT INTO bh_undo_runs ({columns}) VALUES ('left', {set}, 1, 5, 900, 0)")).await;
    app.get(&format!("{}?run=left", undo_page(&set))).await.is(200, "The server stopped during this undo");
    app.get(&undo_page(&set)).await.is(200, "This changes back 1 order.");
}
