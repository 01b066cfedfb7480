//! Several servers on one database.

use bakehouse_db::testing::TestDatabase;
use futures_util::future::join_all;
use serde_json::{Value, json};

use super::node::{Node, folder};
use super::{ORDERS, Orders, SHOP, times};
use crate::live::Socket;
use crate::outside::eventually;
use crate::support::{App, PASSWORD};

#[tokio::test(flavor = "multi_thread")]
async fn any_node_serves_any_request() {
    for db in TestDatabase::each_with(ORDERS).await {
        let shell = folder(&db.url, "");
        let (mut one, two, three) = tokio::join!(Node::start(&shell), Node::start(&shell), Node::start(&shell));
        let firsts = [&one, &two, &three].map(|node| node.log().contains("Added Bakehouse's own tables"));
        assert_eq!(firsts.into_iter().filter(|is_first| *is_first).count(), 1);

        let mut line = String::new();
        while !line.contains("token=") {
            line = one.running.line().await;
        }
        let setup = &line[line.find("/admin/setup").unwrap()..];
        let made = two.nobody().fill(setup, &[("email", "root@example.com"), ("password", PASSWORD)]).await.is(303, "");
        let browser = three.nobody().with("cookie", &made.cookie());
        browser.get("/admin/data/orders").await.is(200, "Orders");

        shell.ok("role add Clerk --parent Root", &[]);
        shell.ok("user add clerk@example.com --role Clerk --password-stdin", &[]);
        shell.ok("keys generate", &[]);
        let log_in = async |node: &Node, email: &str, password: &str| {
            node.nobody().post("/api/-/login", json!({"email": email, "password": password})).await
        };
        let token = log_in(&one, "clerk@example.com", "a password").await.json()["token"].take();
        let clerk = two.nobody().with("authorization", &format!("Bearer {}", token.as_str().unwrap()));
        let mut page = Socket::open(&three.address, &browser).await;
        page.watch(json!({"entity": "orders"})).await;
        clerk.post("/api/orders", json!({"note": "first"})).await.is(201, "");
        assert_eq!(page.next().await["action"], "created");

        db.run("ALTER TABLE orders ADD COLUMN urgent INT").await;
        shell.ok("permission set Clerk Site/Data/items deny", &[]);
        for clerk in [&one, &two, &three].map(|node| node.serving(&clerk)) {
            eventually("it has the column", async || clerk.get("/api/orders").await.text.contains("urgent")).await;
            eventually("it has the permission", async || clerk.get("/api/items").await.status == 403).await;
        }
        three.serving(&clerk).post("/api/-/logout", json!({})).await.is(204, "");
        one.serving(&clerk).get("/api").await.is(401, "");
        for node in [&one, &two, &three, &one, &two] {
            log_in(node, "root@example.com", "a guess").await.is(401, "");
        }
        log_in(&three, "root@example.com", PASSWORD).await.is(429, "");
    }
}

async fn lose_one_of_three(app: App) {
    let task = "[[tasks]]\nname = 'tick'\nsql = 'INSERT INTO ticks VALUES (1)'\nevery = '1s'\non_one_server = true";
    let (shell, orders) = (folder(&app.db.url, &format!("{SHOP}{task}")), Orders::default());
    let clerk = app.user("clerk@example.com", "Clerk", &[]).await;
    let count = async |sql: &str| app.db.rows(&format!("SELECT count({sql}")).await[0].parse::<usize>().unwrap();
    let mut nodes = join_all([(); 2].map(|()| Node::start(&shell))).await;
    for _ in 0..times(1, 10) {
        nodes.push(Node::start(&shell).await);
        let (doomed, ticks, wanted) = (nodes.remove(0), count("*) FROM ticks").await, orders.acknowledged() + 30);
        let (mut bell, through) = (Socket::open(&doomed.address, &app).await, doomed.serving(&clerk));
        let others = async |node: &Node| {
            while count("*) FROM ticks").await < ticks + 4 || orders.acknowledged() < wanted {
                orders.place(&node.serving(&clerk)).await.is(201, "");
            }
        };
        let killing = async {
            eventually("orders are placed", async || orders.acknowledged() >= wanted - 15).await;
            doomed.signal("KILL");
        };
        tokio::join!(orders.keep_placing(&through), others(&nodes[0]), others(&nodes[1]), killing);
        while bell.next().await != Value::Null {}
    }
    orders.assert_whole(&app.db).await;

    let mut bell = Socket::try_open(&nodes[0].address, &app).await.unwrap();
    assert_eq!(bell.next().await["unread"], count("*) FROM bh_notifications").await);
    orders.place(&nodes[1].serving(&clerk)).await.is(201, "");
    while bell.next().await["type"] != "notification" {}
    let ticks = count("*) FROM ticks").await;
    let runs =
        app.db.rows("SELECT due_at FROM bh_task_runs WHERE task = 'tick' AND started_at IS NOT NULL ORDER BY 1").await;
    assert!(ticks <= runs.len() && runs.windows(2).all(|pair| pair[0] != pair[1]), "{ticks} of {runs:?}");
    println!(
        "{:?}: {} nodes killed, {} orders, {ticks} runs, none doubled",
        app.db.dialect(),
        times(1, 10),
        orders.acknowledged()
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn losing_a_node_loses_no_job_and_doubles_no_run() {
    let apps = App::each(&format!("{ORDERS} CREATE TABLE ticks (n INT)"), "").await;
    join_all(apps.into_iter().filter(|app| !app.db.database.has_one_writer()).map(lose_one_of_three)).await;
}
