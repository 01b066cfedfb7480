//! Pages and the API offer only what the database will allow.

use bakehouse_db::Dialect;
use bakehouse_db::testing::TestDatabase;
use serde_json::{Value, json};

use super::{Role, own_tables, servers_with, state_file, until_noticed};
use crate::commands::Shell;
use crate::support::App;

const TABLES: &str = "
    CREATE TABLE people (id INT PRIMARY KEY, name TEXT, city TEXT, salary INT);
    CREATE TABLE logs (id INT PRIMARY KEY, line TEXT, level TEXT);
    CREATE TABLE drafts (id INT PRIMARY KEY, title TEXT);
    INSERT INTO people VALUES (1, 'Ana', 'Porto', 100); INSERT INTO logs VALUES (1, 'up', 'info'); INSERT INTO drafts VALUES (1, 'a')";

fn links(reply: &Value) -> Vec<&str> {
    let all = reply["links"].as_object().unwrap().keys().map(String::as_str);
    all.filter(|link| ["create", "edit", "delete"].contains(link)).collect()
}

async fn offered(app: &App, table: &str) -> Vec<String> {
    let list = app.get(&format!("/api/{table}")).await.is(200, "").json();
    let record = app.get(&format!("/api/{table}/1")).await.is(200, "").json();
    let offered: Vec<String> = [links(&list), links(&record)].concat().into_iter().map(str::to_owned).collect();
    let pages = [format!("/admin/data/{table}"), format!("/admin/data/{table}/1")];
    let pages = format!("{}{}", app.get(&pages[0]).await.is(200, "").text, app.get(&pages[1]).await.is(200, "").text);
    for (link, path) in [("create", "-/new"), ("edit", "1/edit"), ("delete", "1/delete")] {
        assert_eq!(
            pages.contains(&format!("/admin/data/{table}/{path}")),
            offered.contains(&link.into()),
            "{table} {link}"
        );
    }
    offered
}

async fn assert_nothing_is_written(app: &App, status: u16) {
    assert_eq!(offered(app, "people").await, [""; 0]);
    app.patch("/api/people/1", json!({"name": "Bo"})).await.is(status, "read-only");
    app.post("/api/people", json!({"id": 2})).await.is(status, "read-only");
    app.delete("/api/people/1").await.is(status, "read-only");
    app.get("/admin/data/people/-/import").await.is(status, "");
    app.get("/admin/data/people/-/export/csv").await.is(200, "Ana");
    app.get("/admin/status").await.is(200, "Read-only");
    assert!(
        !app.get("/api/-/openapi.json").await.json()["paths"]["/api/people"].as_object().unwrap().contains_key("post")
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn read_only_changes_no_record_and_runs_no_migration() {
    for db in TestDatabase::each_with(TABLES).await {
        let (_folder, state) = state_file();
        let config = format!("{state}database.read_only = true");
        let shell = Shell::new(&db.url);
        let app = App::open(db, &config, Vec::new()).await;
        assert_nothing_is_written(&app, 405).await;
        app.permit("Clerk", "people/edit", "deny").await;

        shell.write("bakehouse.toml", &state);
        shell.ok("bake migration create_books title", &[]);
        shell.fails("--read-only migrate all", &[], "read-only");
        shell.fails("--read-only plugin install Recipes", &[], "read-only");
        assert!(shell.ok("--read-only export people", &[]).contains("Ana"));
        assert_eq!(own_tables(&app.db).await, [""; 0]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_database_that_takes_no_write_is_noticed() {
    for mut db in TestDatabase::each_with(TABLES).await {
        let url = match db.dialect() {
            Dialect::Sqlite => format!("{}?mode=ro", db.url),
            // As every session of a standby has it.
            Dialect::Postgres => format!("{}?options[default_transaction_read_only]=on", db.url),
            // Its switch is the whole server's.
            _ => continue,
        };
        db.database = bakehouse_db::Database::connect(&url).await.unwrap();
        let (_folder, state) = state_file();
        let app = App::open(db, &state, Vec::new()).await;
        assert_nothing_is_written(&app, 403).await;
        assert!(Shell::new(&url).run("check", &[], "").2.contains("--state sqlite://data/state.db"));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_role_with_some_rights_is_offered_only_those() {
    for db in servers_with(TABLES).await {
        let role = Role::on(&db).await;
        let rights = [
            "SELECT (id, name, city), UPDATE (city) ON people",
            "SELECT, INSERT (id, line) ON logs",
            "SELECT, DELETE ON drafts",
        ];
        role.grant(&db, &rights).await;
        let (db, owner) = role.view_of(db).await;
        let (_folder, state) = state_file();
        let app = App::open(db, &state, Vec::new()).await;

        assert_eq!(offered(&app, "people").await, ["edit"]);
        let notes = app.site.office().status().await.unwrap().notes;
        assert!(
            notes.contains(&r#"In "people", the database lets our role only read and update ("city")"#.into()),
            "{notes:?}"
        );
        assert_eq!(app.get("/api/people/1").await.json()["data"], json!({"id": 1, "name": "Ana", "city": "Porto"}));
        let form = app.form("/admin/data/people/1/edit").await;
        assert!(form.iter().any(|(name, _)| name == "city") && form.iter().all(|(name, _)| name != "name"));
        app.fill("/admin/data/people/1/edit", &[("city", "Faro")]).await.is(303, "");
        app.patch("/api/people/1", json!({"name": "Bo"})).await.is(422, "does not permit");

        assert_eq!(offered(&app, "logs").await, ["create"]);
        assert!(app.form("/admin/data/logs/-/new").await.iter().all(|(name, _)| name != "level"));
        app.post("/api/logs", json!({"id": 2, "line": "down"})).await.is(201, "");
        app.delete("/api/logs/1").await.is(403, "lacks the right");

        assert_eq!(offered(&app, "drafts").await, ["delete"]);
        let page = app.get("/admin/data/drafts/1/delete").await.is(200, "This cannot be undone");
        assert_eq!(page.text.contains("tables that the database does not show us"), app.db.dialect() == Dialect::MySql);
        owner
            .acquire()
            .await
            .unwrap()
            .execute_script(&format!("GRANT UPDATE ON drafts TO {}", role.name))
            .await
            .unwrap();
        until_noticed().await;
        assert_eq!(offered(&app, "drafts").await, ["delete", "edit"]);
        owner
            .acquire()
            .await
            .unwrap()
            .execute_script(&format!("REVOKE UPDATE ON drafts FROM {}", role.name))
            .await
            .unwrap();
        until_noticed().await;
        app.delete("/api/drafts/1").await.is(204, "");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn creating_is_not_offered_without_the_sequence_or_a_required_column() {
    let Some(db) = TestDatabase::postgres().await else { return };
    db.run("CREATE TABLE counted (id SERIAL PRIMARY KEY); CREATE TABLE named (id INT PRIMARY KEY, name TEXT NOT NULL)")
        .await;
    let role = Role::on(&db).await;
    role.grant(&db, &["SELECT, INSERT ON counted", "SELECT, INSERT (id) ON named"]).await;
    let (_folder, state) = state_file();
    let app = App::open(role.view_of(db).await.0, &state, Vec::new()).await;
    for table in ["counted", "named"] {
        assert_eq!(links(&app.get(&format!("/api/{table}")).await.is(200, "").json()), [""; 0]);
    }
}
