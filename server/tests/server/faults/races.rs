//! Fifty clients at once, through two servers.

use std::collections::BTreeMap;

use futures_util::future::join_all;
use serde_json::json;

use super::node::{Node, folder};
use super::times;
use crate::support::{App, Reply};

const POSTS: &str = "CREATE TABLE posts (id SERIAL PRIMARY KEY, title TEXT, slug TEXT UNIQUE, views INT);
    INSERT INTO posts (title, slug, views) VALUES ('First', 'first', 0)";

/// How many got each status.
async fn race(nodes: &[Node], request: impl AsyncFn(&Node, usize) -> Reply) -> Vec<(u16, usize)> {
    let mut counts = BTreeMap::new();
    for reply in join_all((0..50).map(|client| request(&nodes[client % 2], client))).await {
        *counts.entry(reply.status).or_default() += 1;
    }
    counts.into_iter().collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn racing_clients_lose_no_update_and_break_no_rule() {
    for app in App::each(POSTS, "").await {
        let shell = folder(&app.db.url, "entities.posts.fields.slug.slug = { from = 'title' }");
        let (nodes, rounds) = (join_all([(); 2].map(|()| Node::start(&shell))).await, times(2, 20));
        for round in 0..rounds {
            let read = app.get("/api/posts/1").await;
            let (editor, more) =
                (app.with("if-match", read.header("etag")), read.json()["data"]["views"].as_i64().unwrap() + 1);
            let edit = async |node: &Node, _| node.serving(&editor).patch("/api/posts/1", json!({"views": more})).await;
            assert_eq!(race(&nodes, edit).await, [(200, 1), (412, 49)], "{:?}", app.db.dialect());

            let given = json!({"title": "Mine", "slug": format!("mine-{round}")});
            let claim = async |node: &Node, _| node.serving(&app).post("/api/posts", given.clone()).await;
            assert_eq!(race(&nodes, claim).await, [(201, 1), (422, 49)], "{:?}", app.db.dialect());
            let derive = async |node: &Node, _| node.serving(&app).post("/api/posts", json!({"title": "Same"})).await;
            assert_eq!(race(&nodes, derive).await, [(201, 50)], "{:?}", app.db.dialect());
        }
        let totals = app.db.rows("SELECT max(views), count(DISTINCT slug) FROM posts").await;
        assert_eq!(totals, [format!("{rounds}|{}", 1 + 51 * rounds)]);

        let roots = [
            (*app).clone(),
            app.user("b@example.com", "Root", &[]).await,
            app.user("c@example.com", "Root", &[]).await,
        ];
        let depose = async |node: &Node, client: usize| {
            node.serving(&roots[client % 3]).type_in(&format!("/admin/users/{}/delete", 1 + client / 3 % 3), &[]).await
        };
        let statuses = race(&nodes, depose).await;
        assert!(statuses.iter().all(|(status, _)| [303, 404, 409].contains(status)), "{statuses:?}");
        assert_eq!(app.db.rows("SELECT count(*) FROM bh_users").await, ["1"]);
    }
}
