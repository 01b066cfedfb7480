use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use bakehouse_db::Database;
use bakehouse_db::testing::TestDatabase;
use serde_json::json;

use crate::commands::Shell;
use crate::outside::{Running, eventually};
use crate::support::App;

const ORDERS: &str = "
    CREATE TABLE orders (id SERIAL PRIMARY KEY, note TEXT);
    CREATE TABLE items (id SERIAL PRIMARY KEY, order_id INT NOT NULL REFERENCES orders, amount INT);";
const COUNTS: &str = "SELECT (SELECT count(*) FROM orders), (SELECT count(*) / 2 FROM items), \
    (SELECT count(*) / 3 FROM bh_history WHERE entity <> 'bh_users'), (SELECT count(*) FROM bh_users), (SELECT count(*) FROM bh_sessions)";

async fn reconnect(db: &mut TestDatabase) {
    db.database = Database::connect(&db.url).await.unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_backup_taken_under_writes_restores_whole() {
    for app in App::each(ORDERS, "entities.orders.children = ['items']").await {
        let (shell, written, is_done) = (Shell::new(&app.db.url), AtomicU64::new(0), AtomicBool::new(false));
        let writing = async || {
            while !is_done.load(Ordering::Relaxed) {
                app.post("/api/orders", json!({"items": [{"amount": 1}, {"amount": 2}]})).await.is(201, "");
                written.fetch_add(1, Ordering::Relaxed);
            }
        };
        let backing_up = async {
            eventually("some are written", async || written.load(Ordering::Relaxed) >= 20).await;
            assert!(
                tokio::process::Command::from(shell.command("backup copy")).output().await.unwrap().status.success()
            );
            let by_then = written.load(Ordering::Relaxed);
            eventually("more are written", async || written.load(Ordering::Relaxed) > by_then + 5).await;
            is_done.store(true, Ordering::Relaxed);
        };
        tokio::join!(writing(), writing(), backing_up);

        let App { mut db, .. } = app;
        db.run("CREATE TABLE later (id INT)").await;
        db.database.close().await;
        let mut server = Running::bakehouse(&shell, "serve --listen 127.0.0.1:0");
        server.line().await;
        shell.fails("restore copy --replace", &[], "is running");
        server.child.kill().await.unwrap();
        shell.fails("restore copy", &[], "add --replace");
        let bytes = std::fs::read(shell.folder.path().join("copy")).unwrap();
        std::fs::write(shell.folder.path().join("cut"), &bytes[..bytes.len() - 2000]).unwrap();
        shell.fails("restore cut --replace", &[], "is damaged");
        shell.write("notes.txt", "Not a backup");
        shell.fails("restore notes.txt --replace", &[], "not a backup");
        shell.fails("backup notes.txt", &[], "left alone");

        shell.ok("restore copy --replace", &[]);
        reconnect(&mut db).await;
        let counts = db.rows(COUNTS).await.concat();
        let orders: u64 = counts.split('|').next().unwrap().parse().unwrap();
        assert!(
            (20..written.into_inner()).contains(&orders) && counts == format!("{orders}|{orders}|{orders}|1|0"),
            "{counts}"
        );
        assert!(!db.database.acquire().await.unwrap().has_table("later").await.unwrap());
        db.run("INSERT INTO orders (note) VALUES ('Its counter is restored too')").await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_backup_fills_an_empty_database_unless_it_is_from_a_newer_version() {
    for (source, mut empty) in TestDatabase::each_with(ORDERS).await.into_iter().zip(TestDatabase::each().await) {
        let shell = Shell::new(&source.url);
        shell.ok("user add a@example.com --role Root --password-stdin", &[]);
        shell.ok("backup good", &[]);
        source.run("INSERT INTO bh_migrations VALUES ('Bakehouse', '9999_future', '')").await;
        shell.ok("backup newer", &[]);
        empty.database.close().await;
        shell.fails("restore newer --database", &[&empty.url], "newer version");
        shell.ok("restore good --database", &[&empty.url]);
        reconnect(&mut empty).await;
        assert_eq!(empty.rows(COUNTS).await, ["0|0|0|1|0"]);
    }
}

#[test]
fn the_default_database_is_restored_after_its_folder_is_lost() {
    let shell = Shell::new("");
    shell.ok("user add a@example.com --role Root --password-stdin", &[]);
    shell.fails("backup data/bakehouse.db", &[], "the database itself");
    shell.ok("backup copy", &[]);
    std::fs::remove_dir_all(shell.folder.path().join("data")).unwrap();
    shell.ok("restore copy", &[]);
    assert_eq!(shell.json("user list --format json")[0]["email"], "a@example.com");
}
