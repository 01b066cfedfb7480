//! What our connections do to a server that others use.

use std::process::Stdio;
use std::time::Duration;

use bakehouse_db::testing::TestDatabase;
use bakehouse_db::{Database, Dialect};
use futures_util::future::join_all;
use serde_json::json;

use super::{Role, servers_with, state_file};
use crate::faults::node::{Node, folder};
use crate::outside::eventually;
use crate::support::App;

const TABLES: &str = "CREATE TABLE locked (id INT PRIMARY KEY); CREATE TABLE free (id INT PRIMARY KEY, name TEXT);
    INSERT INTO free VALUES (1, 'a')";

/// The statement of each connection that a role has, or NULL for one that is idle.
async fn statements(db: &TestDatabase, role: &Role) -> Vec<String> {
    let sql = match db.dialect() {
        Dialect::Postgres => {
            "SELECT CASE WHEN state = 'active' THEN application_name || query END FROM pg_stat_activity WHERE usename"
        }
        _ => "SELECT info FROM information_schema.processlist WHERE user",
    };
    db.rows(&format!("{sql} = '{}'", role.name)).await
}

#[tokio::test(flavor = "multi_thread")]
async fn abandoned_statements_are_cancelled_and_the_limit_holds() {
    for db in servers_with(TABLES).await {
        let sleep = if db.dialect() == Dialect::Postgres { "pg_sleep(600)::text" } else { "CAST(sleep(600) AS CHAR)" };
        db.run(&format!("CREATE VIEW slow AS SELECT id, {sleep} AS nap FROM free")).await;
        let role = Role::on(&db).await;
        role.grant(&db, &["SELECT ON slow", "SELECT ON free"]).await;
        let (_folder, state) = state_file();
        let config =
            format!("{state}database.connections = 6\nserver.query_timeout = '1h'\nserver.request_timeout = '1h'");
        let shell = folder(&role.url, &config);
        shell.ok("user add root@example.com --role Root --password-stdin", &[]);
        let token = shell.ok("user token root@example.com test", &[]);
        let node = Node::start(&shell).await;
        let root = node.nobody().with("authorization", &format!("Bearer {}", token.trim()));
        let running = async || {
            let all = statements(&db, &role).await;
            assert!(all.len() <= 6, "{all:?}");
            Vec::from_iter(all.into_iter().filter(|sql| sql.contains("nap")))
        };

        for _ in 0..5 {
            tokio::select! {
                _ = join_all((0..4).map(|_| root.get("/api/slow"))) => panic!("the slow view answered"),
                () = eventually("a statement runs", async || !running().await.is_empty()) => {}
            }
        }
        tokio::select! {
            _ = root.get("/api/slow") => panic!("the slow view answered"),
            () = async {
                let is_named = |sql: &String| sql.contains("/* bakehouse route='GET /api/{entity}' */");
                eventually("it names its route", async || running().await.iter().any(is_named)).await;
            } => {}
        }
        eventually("every statement has ended", async || running().await.is_empty()).await;
        root.get("/api/free").await.is(200, "");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_abandoned_sqlite_statement_gives_its_connection_back() {
    let endless = "CREATE VIEW slow AS WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(i) AS i FROM n";
    let app = App::sqlite(&format!("{TABLES}; {endless}"), "").await;
    // More than there are connections.
    for _ in 0..12 {
        assert!(tokio::time::timeout(Duration::from_millis(50), app.get("/api/slow")).await.is_err());
    }
    app.get("/api/free").await.is(200, "");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_locked_table_holds_up_no_other() {
    for db in servers_with(TABLES).await {
        let app = App::open(db, "", Vec::new()).await;
        let shell = folder(&app.db.url, "database.lock_timeout = '1h'");
        let node = Node::start(&shell).await;
        let root = node.serving(&app);
        let other = Database::connect(&app.db.url).await.unwrap();
        let mut locker = other.begin().await.unwrap();
        let lock = if other.dialect() == Dialect::Postgres { "LOCK TABLE locked" } else { "LOCK TABLES locked WRITE" };
        locker.execute_script(lock).await.unwrap();

        let others = async {
            tokio::time::sleep(Duration::from_millis(300)).await;
            root.get("/-/ready").await.is(200, "");
            root.get("/admin/data/free").await.is(200, "");
            root.patch("/api/free/1", json!({"name": "b"})).await.is(200, "");
        };
        tokio::select! {
            _ = join_all((0..32).map(|_| root.get("/api/locked"))) => panic!("the locked table answered"),
            () = others => {}
        }
        // With the usual setting, the wait ends by itself.
        app.get("/api/locked").await.is(503, "locked");
        if other.dialect() == Dialect::MySql {
            locker.execute_script("UNLOCK TABLES").await.unwrap();
        }
    }
}

/// A PgBouncer before a test's database.
struct Pooler {
    url: String,
    _process: tokio::process::Child,
    _folder: tempfile::TempDir,
}

impl Pooler {
    async fn start(db: &TestDatabase, mode: &str) -> Option<Self> {
        let (server, name) = db.url.split_once('@').unwrap().1.split_once('/').unwrap();
        let (host, server_port) = server.rsplit_once(':').unwrap();
        let user = db.url.split("://").nth(1).unwrap().split([':', '@']).next().unwrap();
        let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let folder = tempfile::TempDir::new().unwrap();
        let settings = format!(
            "[databases]\n{name} = host={host} port={server_port} user={user}\n[pgbouncer]\nlisten_addr = 127.0.0.1\n\
             listen_port = {port}\nunix_socket_dir =\nauth_type = any\npool_mode = {mode}\n"
        );
        let file = folder.path().join("pgbouncer.ini");
        std::fs::write(&file, settings).unwrap();
        let mut command = tokio::process::Command::new("pgbouncer");
        // It refuses to run as root.
        let is_root = std::process::Command::new("id").arg("-u").output().unwrap().stdout == b"0\n";
        command.args(if is_root { &["--user", "nobody"][..] } else { &[] }).arg(file);
        let Ok(process) = command.stderr(Stdio::null()).kill_on_drop(true).spawn() else {
            eprintln!("skipped: pgbouncer is not on PATH");
            return None;
        };
        eventually("PgBouncer listens", async || std::net::TcpStream::connect(("127.0.0.1", port)).is_ok()).await;
        Some(Self { url: format!("postgres://{user}@127.0.0.1:{port}/{name}"), _process: process, _folder: folder })
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn pgbouncer_works_in_session_mode_and_is_named_in_transaction_mode() {
    let Some(mut db) = TestDatabase::postgres().await else { return };
    db.run(TABLES).await;
    let Some(transactions) = Pooler::start(&db, "transaction").await else { return };
    folder(&transactions.url, "").fails("check", &[], "pool_mode = session");
    let left = std::process::Command::new("psql").args(["-XAt", "-c", "SHOW lock_timeout", &transactions.url]).output();
    assert_eq!(left.unwrap().stdout, b"0\n");

    let sessions = Pooler::start(&db, "session").await.unwrap();
    db.database = Database::connect(&sessions.url).await.unwrap();
    let app = App::open(db, "", Vec::new()).await;
    for reply in join_all((2..20).map(|id| app.post("/api/free", json!({"id": id})))).await {
        reply.is(201, "");
    }
    app.get("/admin/data/free").await.is(200, "19");
}
