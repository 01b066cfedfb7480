//! Logs, metrics, time-outs, overload and stopping.

use futures_util::StreamExt;
use futures_util::future::join_all;
use futures_util::stream::FuturesUnordered;
use serde_json::{Value, json};

use super::abuse::{last_words, sent};
use super::node::{Node, folder};
use super::{ORDERS, Orders, SHOP};
use crate::live::Socket;
use crate::outside::eventually;
use crate::support::{App, PASSWORD};

#[tokio::test(flavor = "multi_thread")]
async fn the_log_and_the_metrics_tell_of_requests_and_hold_no_secret() {
    let app = App::sqlite(ORDERS, "").await;
    let shell = folder(&app.db.url, "log = { format = 'json', requests = true }\nsite.proxies = ['127.0.0.1']");
    let (node, watcher) = (Node::start(&shell).await, app.user("watcher@example.com", "Watcher", &[]).await);
    let (root, watcher) = (node.serving(&app), node.serving(&watcher));
    let tokens = root.post("/api/-/login", json!({"email": "root@example.com", "password": PASSWORD})).await.json();
    root.get("/admin/password?token=hush").await.is(404, "");
    root.send("HUSH", "/hush", "").await.is(404, "");
    let own = root.with("x-request-id", "hush hush").get("/api/orders/hush").await.is(404, "");
    assert_eq!(root.with("x-request-id", "from-proxy").get("/api").await.header("x-request-id"), "from-proxy");

    let lines = Vec::from_iter(node.log().lines().filter_map(|line| serde_json::from_str::<Value>(line).ok()));
    let line = lines.iter().find(|line| line["span"]["id"] == own.header("x-request-id")).unwrap();
    assert_eq!((lines.len(), &line["status"], &line["span"]["route"]), (5, &json!(404), &json!("/api/{entity}/{key}")));
    watcher.get("/-/metrics").await.is(403, "");
    app.permit("Watcher", "Site/System/metrics", "allow").await;
    eventually("the metrics may be read", async || watcher.get("/-/metrics").await.status == 200).await;
    let counted = r#"bakehouse_requests_total{method="GET",route="/api/{entity}/{key}",status="404"} 1"#;
    let told = watcher.get("/-/metrics").await.is(200, counted).is(200, "bakehouse_jobs_failed 0").text + &node.log();
    for secret in [PASSWORD, "hush", "HUSH", tokens["token"].as_str().unwrap(), &app.headers[0].1[7..]] {
        assert!(!told.contains(secret), "{secret}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn what_would_never_end_is_stopped() {
    let numbers = Vec::from_iter((0..2000).map(|number| format!("({number})"))).join(",");
    let sql = format!(
        "CREATE TABLE n (v INT); INSERT INTO n VALUES {numbers};
         CREATE VIEW endless AS SELECT a.v FROM n a, n b, n c, n d WHERE a.v + b.v + c.v + d.v < 0"
    );
    let stop = async |app: App| {
        // The query's own limit must end it in the database too.
        for (limits, says) in [
            ("query_timeout = '2s'", "did not answer in time"),
            ("request_timeout = '2s'\nquery_timeout = '3s'", "took too long"),
        ] {
            let shell = folder(&app.db.url, &format!("[server]\n{limits}"));
            let node = Node::start(&shell).await;
            let root = node.serving(&app);
            let (reply, page) = tokio::join!(root.get("/api/endless"), root.get("/admin/data/endless"));
            assert!(node.log().contains(reply.is(503, says).header("x-request-id")));
            page.is(503, says);
            root.get("/api/n?count=false").await.is(200, "");
        }
    };
    for app in App::each(&sql, "").await {
        stop(app).await;
    }
    // A page goes without a count, where it could wait for ever.
    App::sqlite(&sql, "").await.get("/admin").await.is(200, "Endless");
}

#[tokio::test(flavor = "multi_thread")]
async fn overload_is_refused_without_waiting() {
    let app = App::sqlite(ORDERS, "").await;
    let shell = folder(&app.db.url, &format!("server = {{ max_requests = 4, max_connections = 40 }}\n{SHOP}"));
    let (node, orders) = (Node::start(&shell).await, Orders::default());
    let clerk = node.serving(&app.user("clerk@example.com", "Clerk", &[]).await);
    let lock = app.db.database.begin().await.unwrap();
    let mut replies: FuturesUnordered<_> = (0..30).map(|_| orders.place(&clerk)).collect();
    for _ in 0..26 {
        assert_eq!(replies.next().await.unwrap().is(503, "too busy").header("retry-after"), "1");
    }
    clerk.get("/-/health").await.is(200, "");
    drop(lock);
    replies.count().await;
    assert!(orders.acknowledged() > 0);
    orders.assert_whole(&app.db).await;

    let idle = join_all((0..40).map(|_| sent(&node, ""))).await;
    let refusal = last_words(sent(&node, "GET /-/health HTTP/1.1\r\nconnection: close\r\n\r\n").await).await;
    assert!(refusal.starts_with("HTTP/1.1 503") && refusal.contains("retry-after: 1"), "{refusal}");
    drop(idle);
}

#[tokio::test(flavor = "multi_thread")]
async fn bodies_share_a_bounded_memory() {
    let app = App::sqlite(ORDERS, "").await;
    let shell = folder(&app.db.url, SHOP);
    let node = Node::start(&shell).await;
    let (root, mut hoarders) = (node.serving(&app), Vec::new());
    // Signed in, since strangers have a budget of their own.
    let head = format!("POST /api/orders HTTP/1.1\r\nhost: a\r\nauthorization: {}", app.headers[0].1);
    let most_of_a_body = format!("{head}\r\ncontent-length: 2000001\r\n\r\n{}", " ".repeat(2_000_000));
    let large = async || root.send("POST", "/api/orders", " ".repeat(2_000_000)).await.status;
    for _ in 0..32 {
        hoarders.push(sent(&node, &most_of_a_body).await);
    }
    // One that loses a race for the last room gives all of its own back.
    while large().await != 503 {
        assert!(hoarders.len() < 45, "the bodies never use up their memory");
        hoarders.push(sent(&node, &most_of_a_body).await);
    }
    drop(hoarders);
    eventually("that memory is free again", async || large().await == 400).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn stopping_finishes_what_has_begun() {
    let app = App::sqlite(ORDERS, "").await;
    let shell = folder(&app.db.url, "server.shutdown_delay = '3s'");
    let mut node = Node::start(&shell).await;
    let (root, mut bell) = (node.serving(&app), Socket::open(&node.address, &app).await);
    let begun =
        format!("POST /api/orders HTTP/1.1\r\nauthorization: {}\r\ncontent-length: 2\r\n\r\n{{", app.headers[0].1);
    let (mut begun, idle) = (sent(&node, &begun).await, sent(&node, "").await);
    root.get("/-/ready").await.is(200, "ok");
    node.signal("TERM");
    eventually("it is not ready", async || root.get("/-/ready").await.status == 503).await;
    assert_eq!((bell.next().await, last_words(idle).await), (json!(1012), String::new()));
    tokio::io::AsyncWriteExt::write_all(&mut begun, b"}").await.unwrap();
    assert!(last_words(begun).await.starts_with("HTTP/1.1 201"));
    assert!(node.running.child.wait().await.unwrap().success());
    assert!(!node.log().contains("WARN"));
}
