//! The API's `Idempotency-Key`.

use serde_json::json;

use super::NOTES;
use crate::support::{App, Client, PASSWORD};

fn keyed(client: &Client, key: &str) -> Client {
    client.with("idempotency-key", key)
}

async fn titles(app: &App) -> Vec<String> {
    app.db.rows("SELECT title FROM notes ORDER BY id").await
}

#[tokio::test(flavor = "multi_thread")]
async fn a_repeat_gets_the_first_answer_from_any_node_even_while_the_first_runs() {
    for app in App::each(NOTES, "").await {
        let nodes = [keyed(&app, "one"), keyed(&app.other_node().await, "\"one\"")];
        let posts = nodes.iter().cycle().take(6).map(|node| node.post("/api/notes", json!({"title": "Once"})));
        let replies = futures_util::future::join_all(posts).await;

        assert_eq!(titles(&app).await, ["Once"]);
        for reply in &replies {
            assert_eq!((reply.status, &reply.text), (201, &replies[0].text));
            assert_eq!(reply.header("location"), "/api/notes/1");
        }
        assert_eq!(replies.iter().filter(|reply| reply.header("idempotent-replayed") == "true").count(), 5);
    }
}

#[tokio::test]
async fn a_key_belongs_to_one_user_and_one_request() {
    let app = App::sqlite(NOTES, "").await;
    let clerk = app.user("clerk@example.com", "Clerk", &[]).await;
    let note = json!({"title": "Mine"});
    keyed(&app, "k").post("/api/notes", note.clone()).await.is(201, "");
    keyed(&app, "k").post("/api/notes", json!({"title": "Other"})).await.is(422, "used for a different request");
    keyed(&app, "k").post("/api/remarks", note.clone()).await.is(422, "used for a different request");
    keyed(&app.nobody(), "k").post("/api/notes", note.clone()).await.is(401, "");
    assert_eq!(keyed(&clerk, "k").post("/api/notes", note.clone()).await.json()["data"]["id"], 2);
    for bad in ["", "\"\"", &"k".repeat(256)] {
        keyed(&app, bad).post("/api/notes", note.clone()).await.is(400, "1 to 255");
    }
    app.post("/api/notes", note).await.is(201, "");
    assert_eq!(titles(&app).await.len(), 3);
}

#[tokio::test]
async fn a_refusal_leaves_its_key_free() {
    let app = App::sqlite(NOTES, "").await;
    let client = keyed(&app, "k");
    client.post("/api/notes", json!({})).await.is(422, "Enter a value");
    client.post("/api/notes", json!({"title": "Fixed"})).await.is(201, "");
    assert_eq!(titles(&app).await, ["Fixed"]);
}

#[tokio::test]
async fn a_request_that_was_cut_off_is_not_run_again_until_its_key_expires() {
    let app = App::sqlite(NOTES, "").await;
    let post = async || keyed(&app, "k").post("/api/notes", json!({"title": "Once"})).await;
    post().await.is(201, "");
    app.db.run("UPDATE bh_requests SET is_running = 1, answer = NULL, started_at = started_at - 3600000").await;
    post().await.is(409, "Look whether the change is there");
    assert_eq!(titles(&app).await, ["Once"]);

    app.db.run("UPDATE bh_requests SET expires_at = 1").await;
    post().await.is(201, "");
    assert_eq!(titles(&app).await, ["Once", "Once"]);
}

#[tokio::test]
async fn a_stored_answer_cannot_be_read_without_its_key() {
    let app = App::sqlite(NOTES, "").await;
    keyed(&app, "my-own-key").post("/api/notes", json!({"title": "Confidential"})).await.is(201, "Confidential");
    let stored = app.db.rows("SELECT id || fingerprint || hex(answer) FROM bh_requests").await;
    let hex = String::from_iter("Confidential".bytes().map(|byte| format!("{byte:02X}")));
    assert_eq!(stored.len(), 1);
    assert!(!stored[0].contains(&hex) && !stored[0].contains("my-own-key"), "{stored:?}");

    let sign_in = json!({"email": "root@example.com", "password": PASSWORD});
    keyed(&app.nobody(), "k").post("/api/-/login", sign_in).await.is(200, "token");
    assert_eq!(app.db.rows("SELECT count(*) FROM bh_requests").await, ["1"]);
}
