//! Clients that send too much, send too slowly, or never listen.

use std::time::{Duration, Instant};

use futures_util::future::join_all;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::is_long;
use super::node::{Node, folder};
use crate::live::Socket;
use crate::outside::{PATIENCE, eventually};
use crate::support::{App, Client};

const NOTES: &str = "CREATE TABLE notes (id SERIAL PRIMARY KEY, body TEXT, more JSON);
    WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 100) INSERT INTO notes (body) SELECT hex(zeroblob(2000)) FROM n";

pub async fn sent(node: &Node, text: &str) -> TcpStream {
    let mut stream = TcpStream::connect(&node.address).await.unwrap();
    _ = stream.write_all(text.as_bytes()).await;
    stream
}

/// All that comes before the server closes it.
pub async fn last_words(mut stream: TcpStream) -> String {
    let mut bytes = Vec::new();
    _ = tokio::time::timeout(PATIENCE, stream.read_to_end(&mut bytes)).await.expect("the connection stays open");
    String::from_utf8_lossy(&bytes).into()
}

async fn misbehave(node: &Node, root: &Client) {
    let head = |line: &str| format!("{line} HTTP/1.1\r\nhost: here\r\nauthorization: {}\r\n", root.headers[0].1);
    let deep = format!("{}{}", "[".repeat(200_000), "]".repeat(200_000));
    let oversized = async || {
        root.send("POST", "/api/notes", vec![b' '; 3 << 20]).await.is(413, "2 MB");
        root.send("POST", "/admin/data/notes/-/new", "a=1&".repeat(20_000)).await.is(413, "10000 fields");
        for (path, body) in
            [("notes", format!(r#"{{"more": {deep}}}"#)), ("-/batch", deep.clone()), ("-/login", deep.clone())]
        {
            let status = root.send("POST", &format!("/api/{path}"), body).await.status;
            assert!([400, 422].contains(&status), "{path}: {status}");
        }
        let announced = sent(node, &format!("{}content-length: 9999999999\r\n\r\n", head("POST /api/notes"))).await;
        assert!(last_words(announced).await.starts_with("HTTP/1.1 413"));
        let long_head = sent(node, &format!("{}x: {}\r\n\r\n", head("GET /api"), "x".repeat(200_000))).await;
        assert!(!last_words(long_head).await.contains(" 200 "));
    };
    let slow = async || {
        let (silent, half) = (sent(node, "").await, sent(node, &head("GET /api")).await);
        let trickle = sent(node, &format!("{}content-length: 900\r\n\r\n{{", head("POST /api/notes"))).await;
        assert_eq!([last_words(silent).await, last_words(half).await], ["", ""]);
        assert!(last_words(trickle).await.starts_with("HTTP/1.1 408"));
    };
    let aborted = async |wait: u64| {
        let _page = sent(node, &format!("{}\r\n", head("GET /admin/data/notes?limit=100"))).await;
        tokio::time::sleep(Duration::from_millis(wait)).await;
    };
    let deaf = async {
        let mut stream = sent(node, &format!("{}\r\n", head("GET /api/notes?limit=100")).repeat(200)).await;
        eventually("a client that never reads is dropped", async || stream.write_all(b"\r\n").await.is_err()).await;
    };
    // Apart from the crowd, which could make a large body too slow as well.
    tokio::join!(oversized(), oversized());
    tokio::join!(join_all((0..20).map(|_| slow())), join_all((0..20).map(aborted)), deaf);
    root.get("/api/notes?limit=1").await.is(200, r#""count":100"#);
}

fn resident_megabytes(node: &Node) -> usize {
    let output = std::process::Command::new("ps").args(["-o", "rss=", "-p", &node.id().to_string()]).output().unwrap();
    String::from_utf8(output.stdout).unwrap().trim().parse::<usize>().unwrap() / 1024
}

#[tokio::test(flavor = "multi_thread")]
async fn clients_that_misbehave_are_refused_or_dropped() {
    let app = App::sqlite(NOTES, "").await;
    let shell = folder(&app.db.url, "server.client_timeout = '3s'");
    let (node, started) = (Node::start(&shell).await, Instant::now());
    let (root, mut memory, mut deaf_sockets) = (node.serving(&app), Vec::new(), Vec::new());
    while memory.is_empty() || (is_long() && started.elapsed() < Duration::from_secs(600)) {
        deaf_sockets.push(Socket::open(&node.address, &app).await);
        misbehave(&node, &root).await;
        memory.push(resident_megabytes(&node));
    }
    assert!(!node.log().contains("ERROR"));
    if is_long() {
        eventually("sockets that never answer are dropped", async || node.gauge(&app, "sockets").await == Some(0))
            .await;
        let peaks = Vec::from_iter(memory.chunks(memory.len().div_ceil(5)).map(|part| *part.iter().max().unwrap()));
        println!("{} rounds of misbehaviour. Peak MB in each two minutes: {peaks:?}", memory.len());
        assert!(peaks[4] <= peaks[1] + 10, "{peaks:?}");
    }
}
