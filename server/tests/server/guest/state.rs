//! State in a schema of its own, or in another database.

use bakehouse_db::testing::TestDatabase;
use serde_json::json;

use super::{own_tables, servers_with, state_file, unique_name};
use crate::commands::Shell;
use crate::support::App;

const SHOP: &str = "
    CREATE TABLE orders (id SERIAL PRIMARY KEY, note VARCHAR(50) UNIQUE, slug VARCHAR(50));
    CREATE TABLE items (id SERIAL PRIMARY KEY, order_id INT NOT NULL REFERENCES orders ON DELETE CASCADE, amount INT CHECK (amount > 0));";

const RULES: &str = "
    entities.orders.children = ['items']
    entities.orders.fields.slug.slug = { from = 'note' }
    [[notifications]]
    name = 'ordered'
    on = 'orders.created'
    to = { roles = ['Root'] }
    via = ['database']
    title = 'Order {{ record.note }}'
";

/// Each way that a write reaches the state: history, a cascade, a restore, jobs, reserved slugs and an import.
async fn assert_writes_keep_their_effects(app: &App) {
    let order = json!({"note": "Admin", "items": [{"amount": 1}, {"amount": 2}]});
    assert_ne!(app.post("/api/orders", order).await.is(201, "").json()["data"]["slug"], "admin");
    let batch = json!({"requests": [
        {"method": "POST", "path": "/api/orders", "body": {"note": "undone"}},
        {"method": "POST", "path": "/api/orders", "body": {"note": "Admin"}},
    ]});
    app.post("/api/-/batch", batch).await.is(422, r#""index":1"#);
    app.patch("/api/orders/1", json!({"note": "first"})).await.is(200, "");
    app.delete("/api/orders/1").await.is(204, "");
    let history = app.get("/api/orders/1/-/history").await;
    assert_eq!(history.column("action"), json!(["delete", "edit", "create"]));
    app.type_in(&format!("/admin/activity/{}/restore", history.column("id")[0]), &[]).await.is(303, "");
    assert_eq!(app.get("/api/items").await.column("amount"), json!([1, 2]));

    let (path, page) = app.import("orders", "note\nsecond\nfirst\nthird\n", &[("refused", "keep-good")]).await;
    let page = page.is(200, "2 created and 1 refused");
    let order = app.get("/api/orders?filter[note]=second").await.column("id")[0].clone();
    let first_entry = app.get(&format!("/api/orders/{order}/-/history")).await.column("id")[0].clone();
    page.is(200, &format!("/admin/change-sets/{first_entry}/undo"));
    app.get(&format!("{path}?refused")).await.is(200, "first");

    app.drain().await;
    // Jobs are worked on side by side.
    let mut titles: Vec<String> =
        serde_json::from_value(app.get("/api/-/notifications").await.column("title")).unwrap();
    titles.sort();
    assert_eq!(titles, ["Order Admin", "Order first", "Order second", "Order third"]);
    assert!(!app.get("/admin/activity").await.is(200, "third").text.contains("undone"));
    assert_eq!(own_tables(&app.db).await, [""; 0]);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_state_can_be_in_a_database_of_any_kind() {
    // Each kind holds data once with a SQLite state, and holds the state once for SQLite data.
    for db in TestDatabase::each_with(SHOP).await {
        let (_folder, state) = state_file();
        assert_writes_keep_their_effects(&App::open(db, &format!("{state}{RULES}"), Vec::new()).await).await;
    }
    for state in servers_with("").await {
        let app = App::sqlite(SHOP, &format!("state.url = '{}'\n{RULES}", state.url)).await;
        assert_writes_keep_their_effects(&app).await;
        assert_eq!(state.rows("SELECT count(*) FROM bh_pending_writes").await, ["0"]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_state_in_its_own_schema_commits_with_the_write() {
    for db in servers_with(SHOP).await {
        let schema = unique_name("office");
        let app = App::open(db, &format!("state.schema = '{schema}'\n{RULES}"), Vec::new()).await;
        assert_writes_keep_their_effects(&app).await;

        app.db.run(&format!("ALTER TABLE {schema}.bh_jobs ADD CONSTRAINT never CHECK (attempts < 0)")).await;
        assert_ne!(app.post("/api/orders", json!({"note": "lost"})).await.status, 201);
        assert_eq!(app.db.rows("SELECT count(*) FROM orders WHERE note = 'lost'").await, ["0"]);
        assert_eq!(
            app.db.rows(&format!("SELECT count(*) FROM {schema}.bh_history WHERE write_token IS NOT NULL")).await,
            ["0"]
        );
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_write_is_refused_when_its_history_cannot_be_stored() {
    let state = TestDatabase::sqlite().await;
    let app = App::sqlite(SHOP, &format!("state.url = '{}'\n{RULES}", state.url)).await;
    state.run("CREATE TRIGGER full BEFORE INSERT ON bh_pending_writes BEGIN SELECT RAISE(ABORT, 'full'); END").await;
    assert_ne!(app.post("/api/orders", json!({"note": "lost"})).await.status, 201);
    assert_eq!(app.db.rows("SELECT count(*) FROM orders").await, ["0"]);
    assert_eq!(state.rows("SELECT count(*) FROM bh_history WHERE entity = 'orders'").await, ["0"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_write_that_fails_at_its_commit_leaves_no_history_and_tells_nobody() {
    let tables = "CREATE TABLE orders (id INTEGER PRIMARY KEY, note TEXT, slug TEXT);
        CREATE TABLE items (id INTEGER PRIMARY KEY, order_id INT REFERENCES orders DEFERRABLE INITIALLY DEFERRED, amount INT);
        CREATE TRIGGER stray AFTER INSERT ON orders BEGIN INSERT INTO items (order_id) VALUES (99); END";
    let state = TestDatabase::sqlite().await;
    let app = App::sqlite(tables, &format!("state.url = '{}'\n{RULES}", state.url)).await;
    assert_ne!(app.post("/api/orders", json!({"note": "lost"})).await.status, 201);
    for table in ["bh_history WHERE entity = 'orders'", "bh_jobs", "bh_events", "bh_pending_writes", "bh_pending_parts"]
    {
        assert_eq!(state.rows(&format!("SELECT count(*) FROM {table}")).await, ["0"], "{table}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_ledger_stays_with_the_data_and_is_made_only_by_a_migration() {
    for db in TestDatabase::each().await {
        let shell = Shell::new(&db.url);
        shell.write("bakehouse.toml", "state.url = 'sqlite://data/state.db'");
        shell.ok("bake migration create_books title", &[]);
        for words in ["check", "migrate status", "migrate all --dry-run", "plugin list", "user list"] {
            shell.ok(words, &[]);
        }
        assert_eq!(own_tables(&db).await, [""; 0]);

        shell.ok("migrate all", &[]);
        shell.ok("plugin install Recipes", &[]);
        assert_eq!(own_tables(&db).await, ["bh_applied", "bh_plugin_tables"]);
        assert_eq!(shell.ok("sample-recipes", &[]), "Added 62 recipes.\n");
        assert!(shell.ok("permission resources", &[]).contains("Site/Recipes/recipes"));
        shell.ok("plugin uninstall Recipes --purge --yes", &[]);
        assert!(shell.ok("check", &[]).starts_with("No problems"));
        assert_eq!(db.rows("SELECT count(*) FROM bh_applied").await, ["1"]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_task_runs_its_sql_on_the_data() {
    let db = TestDatabase::sqlite().await;
    db.run("CREATE TABLE notes (id INTEGER PRIMARY KEY)").await;
    let shell = Shell::new(&db.url);
    shell.write(
        "bakehouse.toml",
        "[[tasks]]\nname = 'add'\ncron = '0 * * * *'\nsql = 'INSERT INTO notes DEFAULT VALUES'",
    );
    shell.ok("--state sqlite://state.db schedule test add", &[]);
    let (has_run, output, messages) = shell.run("--state sqlite://state.db --read-only schedule test add", &[], "");
    assert!(!has_run && format!("{output}{messages}").contains("read-only"), "{output}{messages}");
    assert_eq!(db.rows("SELECT count(*) FROM notes").await, ["1"]);
}

#[tokio::test]
async fn a_mistake_in_where_the_state_is_leaves_no_mark() {
    let db = TestDatabase::sqlite().await;
    let shell = Shell::new(&db.url);
    for (config, says) in [
        ("state.url = '${NO_SUCH_VARIABLE}'", "NO_SUCH_VARIABLE"),
        ("state.uri = 'sqlite://state.db'", "Did you mean \"url\"?"),
        ("[state\nurl = 'sqlite://state.db'", "not valid TOML"),
        ("state.schema = 'office'", "SQLite has no schemas"),
        ("state.url = 'state.db'", "for the state"),
        ("database.read_only = true", "--state sqlite://data/state.db"),
        ("database.connections = 1", "from 4 to 1000"),
    ] {
        shell.write("bakehouse.toml", config);
        for words in ["check", "migrate status", "plugin list"] {
            shell.fails(words, &[], says);
        }
    }
    assert_eq!(own_tables(&db).await, [""; 0]);
}
