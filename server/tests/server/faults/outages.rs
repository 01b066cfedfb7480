//! The database is away, full or locked.

use std::process::Command;

use bakehouse_db::Database;
use bakehouse_db::testing::TestDatabase;
use futures_util::future::join_all;
use serde_json::json;

use super::network::{Line, OwnPostgres, Relay};
use super::node::{Node, SERVE, folder};
use super::{ORDERS, Orders, SHOP, times};
use crate::live::Socket;
use crate::outside::eventually;
use crate::support::{App, Client, PASSWORD};

fn impatient_shop() -> String {
    format!("server.query_timeout = '3s'\n{SHOP}")
}

/// Writes until `cut` has had its effect, and then sees that every way in says so.
async fn assert_cut_off(orders: &Orders, client: &Client, cut: impl FnOnce()) {
    let (writer, wanted) = (async || while orders.place(client).await.status == 201 {}, orders.acknowledged() + 5);
    let cutting = async {
        eventually("some orders are placed", async || orders.acknowledged() >= wanted).await;
        cut();
    };
    tokio::join!(writer(), writer(), writer(), cutting);
    let (write, read, page) =
        tokio::join!(orders.place(client), client.get("/api/orders"), client.get("/admin/data/orders"));
    for reply in [write, read, page] {
        assert_eq!(reply.is(503, "The database").header("retry-after"), "1");
    }
    client.get("/-/ready").await.is(503, "unavailable");
    client.get("/-/health").await.is(200, "ok");
}

async fn assert_recovers(orders: &Orders, client: &Client) {
    let mut in_a_row = 0;
    eventually("it takes orders again", async || {
        let reply = orders.place(client).await;
        assert!([201, 503].contains(&reply.status), "{reply:?}");
        in_a_row = if reply.status == 201 { in_a_row + 1 } else { 0 };
        in_a_row == 20 && client.get("/-/ready").await.status == 200
    })
    .await;
}

async fn cut_and_mend(app: App, line: Line) {
    let (relay, clerk) = (Relay::to(&app.db.url).await, app.user("clerk@example.com", "Clerk", &[]).await);
    let (shell, reader) = (folder(&relay.url, &impatient_shop()), app.user("reader@example.com", "Reader", &[]).await);
    let (node, orders) = (Node::start(&shell).await, Orders::default());
    let (clerk, reader) = (node.serving(&clerk), node.serving(&reader));
    for _ in 0..times(1, 3) {
        app.permit("Reader", "orders", "allow").await;
        eventually("the reader may read", async || reader.get("/api/orders").await.status == 200).await;
        assert_cut_off(&orders, &clerk, || _ = relay.line.send_replace(line)).await;
        app.permit("Reader", "orders", "deny").await;
        // Any node may lag by the promised 400 ms, and a broken line can be noticed sooner than that.
        tokio::time::sleep(std::time::Duration::from_millis(400)).await;
        relay.line.send_replace(Line::Open);
        // Not once may it answer from the permissions that it had.
        eventually("the reader is refused", async || {
            let status = reader.get("/api/orders").await.status;
            assert!([403, 503].contains(&status), "{status} after the line was {line:?}");
            status == 403
        })
        .await;
        assert_recovers(&orders, &clerk).await;
    }
    orders.assert_whole(&app.db).await;
    let mut bell = Socket::open(&node.address, &app).await;
    orders.place(&clerk).await.is(201, "");
    while bell.next().await["type"] != "notification" {}
}

#[tokio::test(flavor = "multi_thread")]
async fn a_server_that_is_cut_off_says_so_and_catches_up() {
    let mut cases = Vec::new();
    for line in [Line::Broken, Line::Silent] {
        let apps = App::each(ORDERS, "").await.into_iter().filter(|app| !app.db.database.has_one_writer());
        cases.extend(apps.map(|app| cut_and_mend(app, line)));
    }
    join_all(cases).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_server_outlasts_a_crash_of_postgres() {
    let Some(postgres) = OwnPostgres::start() else { return };
    let mut db = TestDatabase::sqlite().await;
    (db.database, db.url) = (Database::connect(&postgres.url).await.unwrap(), postgres.url.clone());
    db.run(ORDERS).await;
    let (shell, mut app) = (folder(&db.url, &impatient_shop()), App::open(db, "", Vec::new()).await);
    let (node, orders) = (Node::start(&shell).await, Orders::default());
    let clerk = node.serving(&app.user("clerk@example.com", "Clerk", &[]).await);
    for _ in 0..times(1, 5) {
        assert_cut_off(&orders, &clerk, || drop(postgres.control("stop").unwrap())).await;
        postgres.control("start").unwrap();
        assert_recovers(&orders, &clerk).await;
    }
    app.db.database = Database::connect(&postgres.url).await.unwrap();
    orders.assert_whole(&app.db).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn another_programs_lock_on_sqlite_is_named() {
    let app = App::sqlite(ORDERS, "").await;
    let shell = folder(&app.db.url, &impatient_shop());
    let (node, orders) = (Node::start(&shell).await, Orders::default());
    let clerk = node.serving(&app.user("clerk@example.com", "Clerk", &[]).await);
    let lock = app.db.database.begin().await.unwrap();
    orders.place(&clerk).await.is(503, "Another program has locked the database");
    clerk.get("/api/orders").await.is(200, r#""data":[]"#);
    drop(lock);
    assert_recovers(&orders, &clerk).await;
    orders.assert_whole(&app.db).await;
}

/// The disk is a small one in memory, which only the server's own processes can see.
#[tokio::test(flavor = "multi_thread")]
async fn a_full_disk_is_named_and_loses_nothing() {
    let own_mounts = || {
        let mut command = Command::new("unshare");
        command.args(["--user", "--map-root-user", "--mount"]);
        command
    };
    if !own_mounts().arg("true").status().is_ok_and(|status| status.success()) {
        return eprintln!("skipped: this system gives no private mounts");
    }
    let mut db = TestDatabase::sqlite().await;
    db.run(&db.respelt(ORDERS)).await;
    let shell = folder(&db.url, SHOP);
    shell.ok("role add Clerk --parent Root", &[]);
    for (email, role) in [("root@example.com", "Root"), ("clerk@example.com", "Clerk")] {
        assert!(shell.run(&format!("user add {email} --role {role} --password-stdin"), &[], PASSWORD).0);
    }
    shell.ok("backup start.db", &[]);
    let script = format!(
        "mkdir data && mount -t tmpfs -o size=12m none data && cp start.db data/bakehouse.db \
         && head -c 10500000 /dev/zero > data/ballast && exec \"$0\" {SERVE}"
    );
    let mut command = own_mounts();
    command
        .args(["sh", "-c", &script, env!("CARGO_BIN_EXE_bakehouse")])
        .current_dir(&shell.folder)
        .env_remove("DATABASE_URL");
    let (node, orders) = (Node::of(command).await, Orders::default());
    let token =
        node.nobody().post("/api/-/login", json!({"email": "clerk@example.com", "password": PASSWORD})).await.json();
    let clerk = node.nobody().with("authorization", &format!("Bearer {}", token["token"].as_str().unwrap()));

    let fill = async || loop {
        let reply = orders.place(&clerk).await;
        if reply.status != 201 {
            break reply.is(503, "disk is full");
        }
    };
    join_all([fill(), fill(), fill(), fill()]).await;
    assert!(orders.acknowledged() > 0);
    assert_eq!(clerk.get("/api/orders").await.json()["pagination"]["count"], orders.acknowledged());
    let disk = format!("/proc/{}/cwd/data", node.id());
    std::fs::remove_file(format!("{disk}/ballast")).unwrap();
    assert_recovers(&orders, &clerk).await;

    node.signal("STOP");
    for name in ["bakehouse.db", "bakehouse.db-wal"] {
        std::fs::copy(format!("{disk}/{name}"), shell.folder.path().join(name)).unwrap();
    }
    db.url = format!("sqlite://{}/bakehouse.db", shell.folder.path().display());
    db.database = Database::connect(&db.url).await.unwrap();
    let shell = folder(&db.url, SHOP);
    let _worker = Node::start(&shell).await;
    orders.assert_whole(&db).await;
    assert_eq!(db.rows("PRAGMA integrity_check").await, ["ok"]);
}
