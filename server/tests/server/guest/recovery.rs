//! A write that was pending when its server died.

use bakehouse_db::Dialect;
use bakehouse_db::testing::TestDatabase;
use serde_json::{Value, json};

use crate::faults::node::{Node, folder};
use crate::outside::eventually;
use crate::support::App;

const NOTES: &str =
    "CREATE TABLE notes (id INT PRIMARY KEY, body TEXT); INSERT INTO notes VALUES (1, 'a'), (2, 'a'), (3, 'a')";
const RULE: &str = "
    [[notifications]]
    name = 'edited'
    on = 'notes.updated'
    to = { roles = ['Root'] }
    via = ['database']
    title = 'Note {{ record.id }}'
";

#[tokio::test(flavor = "multi_thread")]
async fn pending_writes_are_settled_against_the_rows() {
    for db in TestDatabase::each_with(NOTES).await {
        let state = TestDatabase::sqlite().await;
        let config = format!("state.url = '{}'\n{RULE}", state.url);
        let shell = folder(&db.url, &config);
        let app = App::open(db, &config, Vec::new()).await;
        let node = Node::start(&shell).await;

        // No write can be confirmed, as if the server had died just after each commit.
        state
            .run("CREATE TRIGGER dying BEFORE DELETE ON bh_pending_writes BEGIN SELECT RAISE(ABORT, 'died'); END")
            .await;
        for id in 1..=3 {
            node.serving(&app).patch(&format!("/api/notes/{id}"), json!({"body": "b"})).await.is(200, "");
        }
        assert_eq!(app.get("/api/notes/1/-/history").await.column("action"), json!([]));
        assert_eq!(state.rows("SELECT count(*) FROM bh_jobs").await, ["0"]);
        node.signal("KILL");

        // The second looks as if it was never committed, and the third has been changed since.
        app.db.run("UPDATE notes SET body = 'a' WHERE id = 2; UPDATE notes SET body = 'c' WHERE id = 3").await;
        state.run("DROP TRIGGER dying").await;
        let waiting = "SELECT count(*) FROM bh_pending_writes WHERE NOT is_unconfirmed";
        eventually("another node settles them", async || state.rows(waiting).await == ["0"]).await;
        app.drain().await;

        let mut marks = Vec::new();
        for id in 1..=3 {
            marks.push(app.get(&format!("/api/notes/{id}/-/history")).await.column("unconfirmed"));
        }
        let told = app.get("/api/-/notifications").await.column("title").as_array().unwrap().len();
        if app.db.dialect() == Dialect::Postgres {
            // It knows what became of each transaction.
            assert_eq!((marks, told), (vec![json!([Value::Null]); 3], 3));
        } else {
            assert_eq!((marks, told), (vec![json!([Value::Null]), json!([]), json!([true])], 1));
            app.get("/admin/activity").await.is(200, "Unconfirmed");
        }
    }
}
