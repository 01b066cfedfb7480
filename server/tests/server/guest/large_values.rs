//! Memory and history follow what is shown and what changed.

use bakehouse_db::Dialect;
use bakehouse_db::testing::TestDatabase;
use serde_json::json;

use crate::faults::node::{Node, folder};
use crate::support::App;

const MEGABYTE: usize = 1_000_000;

/// With empty tables `texts` and `files`.
async fn each() -> Vec<App> {
    let mut apps = Vec::new();
    for db in TestDatabase::each().await {
        let [text, blob] = match db.dialect() {
            Dialect::Postgres => ["TEXT", "BYTEA"],
            _ => ["LONGTEXT", "LONGBLOB"],
        };
        db.run(&format!(
            "CREATE TABLE texts (id INT PRIMARY KEY, name VARCHAR(50), body {text});
             CREATE TABLE files (id INT PRIMARY KEY, name VARCHAR(50), front {blob}, back {blob})"
        ))
        .await;
        let config = "entities.texts.list = ['name', 'body']\nentities.files.list = ['name', 'front']";
        apps.push(App::open(db, config, Vec::new()).await);
    }
    apps
}

/// SQL for so many zeros as text, or as bytes.
fn filler(dialect: Dialect, bytes: usize, is_text: bool) -> String {
    match dialect {
        Dialect::Sqlite if is_text => format!("hex(zeroblob({}))", bytes / 2),
        Dialect::Sqlite => format!("CAST(hex(zeroblob({})) AS BLOB)", bytes / 2),
        Dialect::Postgres if !is_text => format!("repeat('0', {bytes})::bytea"),
        _ => format!("repeat('0', {bytes})"),
    }
}

/// The kernel counts roughly, so it can fall a little.
fn peak_bytes(node: &Node) -> Option<usize> {
    let status = std::fs::read_to_string(format!("/proc/{}/status", node.id())).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.trim().trim_end_matches(" kB").parse::<usize>().ok()? * 1024)
}

#[tokio::test(flavor = "multi_thread")]
async fn a_list_of_large_values_takes_little_memory() {
    for app in each().await {
        let config = "entities.texts.list = ['name', 'body']\nentities.files.list = ['name', 'front']";
        let shell = folder(&app.db.url, config);
        let node = Node::start(&shell).await;
        let root = node.serving(&app);
        let pages = ["/admin/data/texts", "/admin/data/files", "/admin/search?q=row", "/api/texts?fields=id,name"];
        for page in pages {
            root.get(page).await.is(200, "");
        }
        let Some(before) = peak_bytes(&node) else {
            return eprintln!("skipped: this system does not show peak memory");
        };
        let [text, blob] = [true, false].map(|is_text| filler(app.db.dialect(), 5 * MEGABYTE, is_text));
        for id in 1..=25 {
            let row = format!("({id}, 'row {id}', ");
            app.db
                .run(&format!("INSERT INTO texts VALUES {row}{text}); INSERT INTO files VALUES {row}{blob}, NULL)"))
                .await;
        }

        for page in pages {
            let before = peak_bytes(&node).unwrap();
            root.get(page).await.is(200, "row 1");
            let added = peak_bytes(&node).unwrap().saturating_sub(before);
            assert!(added < 20 * MEGABYTE, "{:?}: {page} added {added} bytes", app.db.dialect());
        }
        root.get("/admin/data/files").await.is(200, "Binary, 4.8 MB");

        let reply = root.get("/api/texts?limit=100&sort=-id").await.json();
        let sizes = reply["data"].as_array().unwrap().iter().map(|row| row["body"].as_str().unwrap().len());
        assert_eq!(Vec::from_iter(sizes), [5 * MEGABYTE; 25]);
        assert_eq!([&reply["data"][0]["id"], &reply["pagination"]["count"]], [25, 25]);
        let added = peak_bytes(&node).unwrap().saturating_sub(before);
        assert!(added < 80 * MEGABYTE, "{:?}: a reply of 125 MB added {added} bytes", app.db.dialect());
        app.db.run("DROP TABLE texts; DROP TABLE files").await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn large_values_arrive_whole_in_includes_views_and_after_a_cursor() {
    let tables = "CREATE TABLE books (id INT PRIMARY KEY); INSERT INTO books VALUES (1), (2);
        CREATE TABLE pages (id INT PRIMARY KEY, book_id INT REFERENCES books, body TEXT);
        CREATE VIEW bodies AS SELECT body FROM pages";
    for app in App::each(tables, "").await {
        if app.db.dialect() == Dialect::MySql {
            app.db.run("ALTER TABLE pages MODIFY body TEXT").await;
            super::until_noticed().await;
        }
        let bodies = ["a".repeat(5000), "b".into(), "é".repeat(2000)];
        for (id, body) in bodies.iter().enumerate() {
            app.post("/api/pages", json!({"id": id, "book_id": 2, "body": body})).await.is(201, "");
        }
        assert_eq!(app.get("/api/pages?limit=1000").await.column("body"), json!(bodies));
        assert_eq!(
            app.get("/api/books?limit=1000&include=pages").await.json()["data"][1]["pages"][2]["body"],
            bodies[2]
        );
        assert_eq!(app.get("/api/bodies?limit=1000").await.column("body"), json!(bodies));
        let first = app.get("/api/pages?limit=2&sort=body").await.json();
        let cursor = first["pagination"]["next_cursor"].as_str().unwrap();
        assert_eq!(app.get(&format!("/api/pages?limit=2&sort=body&cursor={cursor}")).await.column("id"), json!([2]));
    }
}

async fn history_bytes(app: &App) -> usize {
    let sql = "SELECT octet_length(old_values) + octet_length(new_values) FROM bh_history
        UNION ALL SELECT octet_length(data) FROM bh_history_parts";
    app.db.rows(sql).await.iter().map(|size| size.parse::<usize>().unwrap()).sum()
}

async fn undo(app: &App, record: &str, nth_newest: usize) {
    let root = app.actor().await;
    let (table, key) = record.split_once('/').unwrap();
    let records = root.records(table).unwrap().previewed();
    let entries = records.history(&records.key(key).unwrap(), None, 25).await.unwrap().entries;
    root.restore(entries[nth_newest].id, None).await.unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn history_grows_with_what_changed_and_still_restores() {
    for app in each().await {
        let text = filler(app.db.dialect(), 5 * MEGABYTE, true);
        app.db.run(&format!("INSERT INTO texts VALUES (1, 'first', {text})")).await;
        for turn in 0..10 {
            app.patch("/api/texts/1", json!({"name": format!("name {turn}")})).await;
        }
        assert!(history_bytes(&app).await < 20_000);
        app.patch("/api/texts/1", json!({"body": "short"})).await.is(200, "");
        assert!(app.get("/admin").await.text.len() + app.get("/admin/activity").await.text.len() < MEGABYTE);
        let newest = app.get("/api/texts/1/-/history?limit=1").await.json();
        assert_eq!(newest["data"][0]["changes"]["body"]["before"].as_str().unwrap().len(), 5 * MEGABYTE);
        undo(&app, "texts/1", 10).await;
        assert_eq!(app.db.rows("SELECT name, octet_length(body) FROM texts").await, ["first|5000000"]);

        let blob = filler(app.db.dialect(), 7 * MEGABYTE, false);
        app.db.run(&format!("INSERT INTO files VALUES (1, 'scan', {blob}, {blob})")).await;
        app.delete("/api/files/1").await.is(204, "");
        app.get("/admin/data/files/1/history").await.is(200, "Binary, 6.7 MB");
        undo(&app, "files/1", 0).await;
        assert_eq!(
            app.db.rows(&format!("SELECT name FROM files WHERE front = {blob} AND back = front")).await,
            ["scan"]
        );
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_row_condition_shows_no_entry_that_kept_too_little_to_judge() {
    let notes = "CREATE TABLE notes (id INTEGER PRIMARY KEY, name TEXT, body TEXT, copy TEXT, team TEXT)";
    let app = App::sqlite(notes, "").await;
    let start = "x".repeat(5000);
    app.db.run(&format!("INSERT INTO notes VALUES (1, 'SECRET', '{start} one', '{start} two', 'a')")).await;
    app.patch("/api/notes/1", json!({"name": "SECRET again"})).await.is(200, "");
    app.db.run("UPDATE notes SET name = 'open', body = 'open', copy = 'open'").await;
    app.permit("Censored", "notes", r#"{"==": [{"var": "record.body"}, {"var": "record.copy"}]}"#).await;
    app.permit("Team", "notes", r#"{"==": [{"var": "record.team"}, "a"]}"#).await;
    let history = "/api/notes/1/-/history";
    assert_eq!(app.user("a@example.com", "Censored", &[]).await.get(history).await.column("id"), json!([]));
    app.user("b@example.com", "Team", &[]).await.get(history).await.is(200, "SECRET again");
}
