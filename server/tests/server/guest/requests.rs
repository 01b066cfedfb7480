//! One slow or careless request costs the others nothing.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use bakehouse_app::{Extension, Plugin};
use bakehouse_db::testing::TestDatabase;
use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Notify;

use crate::faults::node::{Node, SERVE, folder};
use crate::live::Socket;
use crate::outside::eventually;
use crate::support::{App, PASSWORD};

const NOTES: &str = "CREATE TABLE notes (id INT PRIMARY KEY, body TEXT); INSERT INTO notes VALUES (1, 'a');";

#[tokio::test(flavor = "multi_thread")]
async fn a_slow_trigger_stops_nobody_else() {
    for (event, method, path) in [("INSERT", "POST", "/api/notes"), ("UPDATE", "PATCH", "/api/notes/1")] {
        let endless =
            "SELECT max(i) FROM (WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n)";
        let app =
            App::sqlite(&format!("{NOTES} CREATE TRIGGER slow AFTER {event} ON notes BEGIN {endless}; END"), "").await;
        let shell = folder(&app.db.url, "server.query_timeout = '1h'\nserver.request_timeout = '1h'");
        let mut command = shell.command(&format!("{SERVE} --no-schedule --no-queue"));
        command.env("TOKIO_WORKER_THREADS", "1");
        let node = Node::of(command).await;
        let root = node.serving(&app);
        let others = async {
            for _ in 0..3 {
                tokio::time::sleep(Duration::from_millis(100)).await;
                root.get("/-/health").await.is(200, "");
                root.get("/api/notes").await.is(200, "");
            }
        };
        let body = if event == "INSERT" { json!({"id": 2}) } else { json!({"body": "b"}) };
        tokio::select! {
            reply = root.send(method, path, body.to_string()) => panic!("the write ended: {reply:?}"),
            answered = tokio::time::timeout(crate::outside::PATIENCE, others) => answered.unwrap(),
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn strangers_who_stall_in_their_bodies_stop_no_write_and_no_sign_in() {
    let app = App::sqlite(NOTES, "").await;
    let shell = folder(&app.db.url, "");
    let node = Node::start(&shell).await;
    let mut stalled = Vec::new();
    for path in ["/api/-/login", "/admin/login"].repeat(20) {
        let mut stream = TcpStream::connect(&node.address).await.unwrap();
        let head = format!("POST {path} HTTP/1.1\r\nhost: x\r\ncontent-length: 2097152\r\n\r\n");
        stream.write_all(&[head.as_bytes(), &vec![b' '; 2_097_151]].concat()).await.unwrap();
        stalled.push(stream);
    }
    node.serving(&app).patch("/api/notes/1", json!({"body": "b".repeat(1_500_000)})).await.is(200, "");
    let credentials = [("email", "root@example.com"), ("password", PASSWORD)];
    node.nobody().type_in("/admin/login", &credentials).await.is(303, "");
    node.nobody().post("/api/-/login", json!({"email": credentials[0].1, "password": PASSWORD})).await.is(200, "token");
}

/// Relays to a database server, and counts what is sent to it.
async fn counting_relay(url: &str) -> (String, Arc<AtomicUsize>) {
    let server = url.split_once('@').unwrap().1.split_once('/').unwrap().0.to_owned();
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let relayed = url.replace(&server, &listener.local_addr().unwrap().to_string());
    let count = Arc::new(AtomicUsize::new(0));
    let shared = count.clone();
    tokio::spawn(async move {
        while let Ok((client, _)) = listener.accept().await {
            let (mut from_client, mut to_client) = client.into_split();
            let (mut from_server, mut to_server) = TcpStream::connect(&server).await.unwrap().into_split();
            let count = shared.clone();
            tokio::spawn(async move { tokio::io::copy(&mut from_server, &mut to_client).await });
            tokio::spawn(async move {
                let mut buffer = vec![0; 65_536];
                while let Ok(length @ 1..) = from_client.read(&mut buffer).await {
                    count.fetch_add(1, Ordering::Relaxed);
                    _ = to_server.write_all(&buffer[..length]).await;
                }
            });
        }
    });
    (relayed, count)
}

#[tokio::test(flavor = "multi_thread")]
async fn many_quiet_sockets_ask_the_database_no_more_than_one() {
    let Some(db) = TestDatabase::postgres().await else { return };
    let (url, count) = counting_relay(&db.url).await;
    let app = App::open(db, "", Vec::new()).await;
    let shell = folder(&url, "");
    let node = Node::of(shell.command(&format!("{SERVE} --no-schedule"))).await;
    let mut sockets = Vec::new();
    for user in 0..4 {
        let client = app.user(&format!("{user}@example.com"), "Clerk", &[]).await;
        for _ in 0..50 {
            sockets.push(Socket::open(&node.address, &client).await);
        }
    }
    let before = count.load(Ordering::Relaxed);
    tokio::time::sleep(Duration::from_secs(3)).await;
    let sent = count.load(Ordering::Relaxed) - before;
    assert!(sent < sockets.len(), "{sent} messages in three seconds");

    app.actor().await.update_user(2, None, |user| user.disabled = true).await.unwrap();
    assert_eq!(sockets[0].next().await, 4401);
}

#[derive(Clone, Default)]
struct SlowHooks {
    go_on: Arc<Notify>,
    finished: Arc<AtomicUsize>,
}

impl Plugin for SlowHooks {
    fn name(&self) -> &'static str {
        "Slow"
    }

    fn extend(&self, extension: &mut Extension) {
        for _ in 0..2 {
            let hooks = self.clone();
            extension.after_commit("notes", move |_, _| {
                let hooks = hooks.clone();
                async move {
                    if hooks.finished.load(Ordering::Relaxed) == 0 {
                        hooks.go_on.notified().await;
                    }
                    hooks.finished.fetch_add(1, Ordering::Relaxed);
                    Ok(())
                }
            });
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn hooks_outlast_the_time_limit_and_the_write_is_reported_as_kept() {
    let db = TestDatabase::sqlite().await;
    db.run(NOTES).await;
    let hooks = SlowHooks::default();
    let app = App::open(db, "server.request_timeout = '3s'", vec![Box::new(hooks.clone())]).await;
    app.patch("/api/notes/1", json!({"body": "b"})).await.is(200, "");
    assert_eq!(hooks.finished.load(Ordering::Relaxed), 0);
    hooks.go_on.notify_one();
    eventually("both hooks finish", async || hooks.finished.load(Ordering::Relaxed) == 2).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_tag_that_a_proxy_has_rewritten_still_matches() {
    let app = App::sqlite(NOTES, "").await;
    for (turn, form) in
        ["\"{}-zstd\"", "\"{}-gzip\"", "W/\"{}-br\"", "\"{}\"-gzip", "\"other\", \"{}--gzip\""].into_iter().enumerate()
    {
        let tag = form.replace("{}", app.get("/api/notes/1").await.header("etag").trim_matches('"'));
        let holder = app.with("if-match", &tag);
        holder.patch("/api/notes/1", json!({"body": turn.to_string()})).await.is(200, "");
        holder.patch("/api/notes/1", json!({"body": "late"})).await.is(412, "");
    }
}
