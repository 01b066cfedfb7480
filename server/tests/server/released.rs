//! Installations that the first release made must open whole, and all that their users hold must go on working.
//!
//! `bin/hold-release` made the fixtures. They are never edited or made again.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use bakehouse_app::host::{Assembly, Site};
use bakehouse_core::Config;
use bakehouse_db::testing::TestDatabase;
use bakehouse_db::{Database, Dialect};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::commands::Shell;
use crate::outside::eventually;
use crate::support::{Client, Reply};

const MIGRATION: &str = "migrations/20260101000000_create_shop.toml";
const INVITATION: &str = "/admin/password?token=";

/// What a later version may rewrite: a letter is checked through its page, and the other is only a counter.
const MAY_CHANGE: [(&str, &str); 2] = [("bh_outbox", "letter"), ("bh_versions", "version")];

/// What the fixture's users were given, or had kept.
#[derive(Deserialize)]
pub struct Credentials {
    /// Seconds since 1970.
    made_at: i64,
    pub password: String,
    pub totp_secret: String,
    pub recovery_codes: Vec<String>,
    pub root_cookie: String,
    pub clerk_cookie: String,
    pub clerk_jwt: String,
    pub clerk_refresh_token: String,
    pub clerk_api_token: String,
    pub invitation_link: String,
    guessed_recovery_code: String,
    edit_entry: i64,
    delete_entry: i64,
    order_etag: String,
    import_path: String,
}

impl Credentials {
    pub fn of(dialect: Dialect) -> Self {
        serde_json::from_str(&read(&format!("{}.json", file_stem(dialect)))).unwrap()
    }
}

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1").join(name)
}

fn read(name: &str) -> String {
    std::fs::read_to_string(path(name)).unwrap()
}

fn file_stem(dialect: Dialect) -> &'static str {
    match dialect {
        Dialect::Sqlite => "sqlite",
        Dialect::Postgres => "postgres",
        _ => "mysql",
    }
}

/// Fills an empty database with the released installation, as if that had been made just now.
pub async fn load(db: &TestDatabase) {
    // The script changes its session's settings, so it gets connections of its own.
    let loader = Database::connect(&db.url).await.unwrap();
    let script = read(&format!("{}.sql", file_stem(db.dialect())));
    loader.acquire().await.unwrap().execute_script(&script).await.unwrap();
    loader.close().await;

    let age = jiff::Timestamp::now().as_second() - Credentials::of(db.dialect()).made_at;
    db.run(&format!("UPDATE bh_sessions SET expires_at = expires_at + {age} WHERE kind = 'browser'")).await;
    db.run(&format!("UPDATE bh_links SET expires_at = expires_at + {age}")).await;
    db.run(&format!("UPDATE bh_throttles SET expires_at = expires_at + {age}")).await;
    db.run(&format!("UPDATE bh_imports SET created_at = created_at + {}", age * 1000)).await;
}

/// The installation's `bakehouse.toml`, after `extra`, which may be dotted keys or whole tables.
pub fn config(extra: &str) -> String {
    format!("{extra}\n{}", read("bakehouse.toml"))
}

/// The installation's folder, for the real binary.
pub fn shell(db: &TestDatabase, extra_config: &str) -> Shell {
    let shell = Shell::new(&db.url);
    shell.write("bakehouse.toml", &config(extra_config));
    shell.write(MIGRATION, &read(MIGRATION));
    shell
}

/// Starts the current code on a loaded database.
pub async fn open(db: &TestDatabase, extra_config: &str) -> Site {
    let config = Config::parse("bakehouse.toml", &config(extra_config));
    let assembly = Assembly::of(vec![Box::new(bakehouse_recipes::Recipes { installs_itself: false })]).unwrap();
    Site::open(config, db.database.clone(), assembly).await.unwrap()
}

/// Uses all that the installation holds. That spends its one-time codes and links, so it passes once for each load.
///
/// `nobody` has no credentials. The queue must not run until `work_queue` is called, which must empty it.
pub async fn assert_everything_works(nobody: &Client, dialect: Dialect, work_queue: impl AsyncFn()) {
    let credentials = Credentials::of(dialect);
    let root = nobody.with("cookie", &credentials.root_cookie);
    let clerk = nobody.with("cookie", &credentials.clerk_cookie);
    assert_passwords_and_factors_work(nobody, &credentials).await;
    assert_tokens_work(nobody, &credentials).await;
    assert_permissions_hold(&clerk).await;
    assert_settings_are_kept(&root, &clerk).await;
    assert_invitation_works(nobody, &root, &credentials).await;
    assert_waiting_jobs_run(nobody, &root, work_queue).await;
    assert_history_restores(&root, &credentials).await;
    assert_upload_imports(&root, &credentials).await;
}

async fn log_in(nobody: &Client, user: &str, password: &str, code: Option<&str>) -> Reply {
    let email = format!("{user}@example.com");
    nobody.post("/api/-/login", json!({"email": email, "password": password, "code": code})).await
}

fn bearer(nobody: &Client, token: &str) -> Client {
    nobody.with("authorization", &format!("Bearer {token}"))
}

async fn assert_passwords_and_factors_work(nobody: &Client, credentials: &Credentials) {
    let password = &credentials.password;
    log_in(nobody, "clerk", password, None).await.is(200, "token");
    log_in(nobody, "clerk", "another password", None).await.is(401, "");
    log_in(nobody, "disabled", password, None).await.is(401, "");
    log_in(nobody, "guessed", password, Some(&credentials.guessed_recovery_code)).await.is(429, "wrong codes");

    let secret = totp_rs::Secret::try_from_base32(&credentials.totp_secret).unwrap();
    let totp = totp_rs::Builder::new().with_secret(secret).build().unwrap();
    let code = totp.generate(jiff::Timestamp::now().as_second().unsigned_abs()).to_string();
    log_in(nobody, "root", password, None).await.is(401, "second factor");
    log_in(nobody, "root", password, Some(&code)).await.is(200, "token");
    log_in(nobody, "root", password, Some(&credentials.recovery_codes[0])).await.is(200, "token");
    log_in(nobody, "root", password, Some(&credentials.recovery_codes[0])).await.is(401, "");
}

async fn assert_tokens_work(nobody: &Client, credentials: &Credentials) {
    nobody.get("/api/customers").await.is(401, "");
    bearer(nobody, &credentials.clerk_jwt).get("/api/customers").await.is(200, "Ana Lima");
    bearer(nobody, &credentials.clerk_api_token).get("/api/customers").await.is(200, "Ana Lima");
    let refresh = json!({"refresh_token": credentials.clerk_refresh_token});
    let pair = nobody.post("/api/-/refresh", refresh).await.is(200, "refresh_token").json();
    bearer(nobody, pair["token"].as_str().unwrap()).get("/api/customers").await.is(200, "Ana Lima");
}

async fn assert_permissions_hold(clerk: &Client) {
    let customers = clerk.get("/api/customers").await.is(200, "");
    assert_eq!(customers.column("name"), json!(["Ana Lima"]));
    assert!(!customers.text.contains("credit"), "{customers:?}");
    clerk.get("/api/customers/2").await.is(404, "");
    clerk.get("/api/orders/1").await.is(200, "Rye");
    clerk.delete("/api/orders/1").await.is(403, "");
    clerk.get("/api/categories").await.is(403, "");
    clerk.get("/admin/users").await.is(403, "");
}

async fn assert_settings_are_kept(root: &Client, clerk: &Client) {
    clerk.get("/admin/data/customers").await.is(200, "Last first");
    let profile = clerk.get("/admin/profile").await.is(200, "Till").model();
    assert_eq!(field(&profile, "locale").unwrap()["value"], "es");
    assert_eq!(field(&profile, "channels").unwrap()["chosen"], json!(["database"]));
    root.get("/admin/tasks/tidy").await.is(200, "Resume").is(200, "1 recent run, 0 failed");
    root.get("/admin/slugs").await.is(200, "checkout");
    root.get("/api/categories").await.is(200, "Starters");
    root.get("/recipes").await.is(200, "");
}

/// A form's field, wherever the page has it.
fn field<'a>(model: &'a Value, name: &str) -> Option<&'a Value> {
    match model {
        Value::Object(_) if model["name"] == name => Some(model),
        Value::Object(members) => members.values().find_map(|member| field(member, name)),
        Value::Array(items) => items.iter().find_map(|item| field(item, name)),
        _ => None,
    }
}

/// Chooses a password by the link in the outbox's newest letter, and signs in with it.
async fn accept_newest_invitation(nobody: &Client, root: &Client, user: &str) {
    let outbox = root.get("/admin/outbox").await.is(200, &format!("{user}@example.com")).is(200, INVITATION);
    let rest = outbox.text.split_once(INVITATION).unwrap().1;
    let token = rest.split(|letter: char| letter.is_whitespace() || "<\"\\".contains(letter)).next().unwrap();
    let link = format!("{INVITATION}{token}");
    nobody.fill(&link, &[("password", "a chosen password")]).await.is(303, "");
    nobody.get(&link).await.is(404, "");
    log_in(nobody, user, "a chosen password", None).await.is(200, "token");
}

async fn assert_invitation_works(nobody: &Client, root: &Client, credentials: &Credentials) {
    nobody.get(&credentials.invitation_link).await.is(200, "password");
    accept_newest_invitation(nobody, root, "invited").await;
    nobody.get(&credentials.invitation_link).await.is(404, "");
}

async fn assert_waiting_jobs_run(nobody: &Client, root: &Client, work_queue: impl AsyncFn()) {
    let before = root.get("/api/-/notifications").await.is(200, "New order: Rye");
    assert!(!before.text.contains("Barley"), "{before:?}");
    work_queue().await;
    root.get("/api/-/notifications").await.is(200, "New order: Barley");
    accept_newest_invitation(nobody, root, "waiting").await;
}

async fn assert_history_restores(root: &Client, credentials: &Credentials) {
    let history = root.get("/api/customers/1/-/history").await.is(200, "root@example.com");
    assert_eq!(history.column("action"), json!(["edit", "create"]));

    root.type_in(&format!("/admin/activity/{}/restore", credentials.edit_entry), &[]).await.is(303, "");
    let edited = root.get("/api/customers/1").await.json();
    assert_eq!(edited["data"]["name"], "Ana");
    assert_eq!(edited["data"]["credit"], "10.50");

    root.get("/api/customers/3").await.is(404, "");
    root.type_in(&format!("/admin/activity/{}/restore", credentials.delete_entry), &[]).await.is(303, "");
    let deleted = root.get("/api/customers/3").await.json();
    assert_eq!(deleted["data"]["name"], "Zoë \"Z\" O'Neil \\ 🍞");
    assert_eq!(deleted["data"]["photo"], "AP8nXAqA");
    root.get("/api/orders/2").await.is(200, "Spelt");

    let holder = root.with("if-match", &credentials.order_etag);
    holder.patch("/api/orders/1", json!({"note": "Dark rye"})).await.is(200, "Dark rye");
    holder.patch("/api/orders/1", json!({"note": "Light rye"})).await.is(412, "");
}

async fn assert_upload_imports(root: &Client, credentials: &Credentials) {
    let path = &credentials.import_path;
    root.get(path).await.is(200, "new.csv");
    root.type_in(path, &[("column-0", "name"), ("column-1", "region"), ("step", "import")]).await.is(303, "");
    eventually("the import ends", async || root.get(&format!("{path}?progress")).await.json().is_null()).await;
    root.get(path).await.is(200, "Imported:");
    assert_eq!(root.get("/api/customers?filter[region]=east").await.column("name"), json!(["Cy"]));
}

/// The columns of each table, without those that may change.
async fn columns(db: &TestDatabase) -> BTreeMap<String, Vec<String>> {
    let sql = match db.dialect() {
        Dialect::Sqlite => {
            "SELECT t.name, c.name FROM sqlite_schema t, pragma_table_info(t.name) c WHERE t.name <> 'sqlite_sequence'"
        }
        Dialect::Postgres => {
            "SELECT table_name::text, column_name::text FROM information_schema.columns WHERE table_schema = 'public'"
        }
        _ => "SELECT table_name, column_name FROM information_schema.columns WHERE table_schema = DATABASE()",
    };
    let mut tables = BTreeMap::<String, Vec<String>>::new();
    for row in db.rows(sql).await {
        let (table, column) = row.split_once('|').unwrap();
        if !MAY_CHANGE.contains(&(table, column)) {
            tables.entry(table.into()).or_default().push(column.into());
        }
    }
    tables
}

async fn rows(db: &TestDatabase, table: &str, columns: &[String]) -> Vec<String> {
    let exact = |column: &String| match db.dialect() {
        Dialect::Sqlite => format!("quote(t.\"{column}\")"),
        Dialect::Postgres => format!("t.\"{column}\"::text"),
        _ => format!("hex(concat(t.\"{column}\"))"),
    };
    let list = Vec::from_iter(columns.iter().map(exact)).join(", ");
    db.rows(&format!("SELECT {list} FROM \"{table}\" t")).await
}

#[tokio::test(flavor = "multi_thread")]
async fn a_released_installation_keeps_every_row_and_column() {
    for db in TestDatabase::each().await {
        load(&db).await;
        let tables = columns(&db).await;
        let mut released = BTreeMap::new();
        for (table, columns) in &tables {
            released.insert(table, rows(&db, table, columns).await);
        }
        let is_filled = |table: &&String| table.starts_with("bh_") && !released[table].is_empty();
        assert_eq!(tables.keys().filter(is_filled).count(), 26, "{released:?}");

        open(&db, "").await;
        for (table, columns) in &tables {
            let present = rows(&db, table, columns).await;
            for row in &released[table] {
                assert!(present.contains(row), "{:?}: {table} has lost {row}", db.dialect());
            }
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn what_the_users_of_a_released_installation_hold_still_works() {
    for db in TestDatabase::each().await {
        load(&db).await;
        let site = open(&db, "").await;
        let nobody = Client::of(bakehouse::testing::router(site.clone()));
        let work_queue = async || site.office().drain_queue(Vec::new()).await.unwrap();
        assert_everything_works(&nobody, db.dialect(), work_queue).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_commands_know_a_released_installation_and_its_permission_export() {
    for db in TestDatabase::each().await {
        load(&db).await;
        let shell = shell(&db, "");
        shell.ok("check", &[]);
        assert_eq!(shell.json("migrate status --format json")[0]["status"], "applied");
        assert_eq!(shell.json("plugin list --format json")[0]["status"], "installed");

        let export = read("permissions.toml");
        assert_eq!(shell.ok("permission export", &[]), export);
        shell.ok("permission reset Clerk", &[]);
        assert_ne!(shell.ok("permission export", &[]), export);
        shell.ok("permission import", &[path("permissions.toml").to_str().unwrap()]);
        assert_eq!(shell.ok("permission export", &[]), export);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn released_entries_are_change_sets_that_can_be_undone() {
    for db in TestDatabase::each().await {
        load(&db).await;
        let credentials = Credentials::of(db.dialect());
        let root = Client::of(bakehouse::testing::router(open(&db, "").await)).with("cookie", &credentials.root_cookie);
        root.get("/admin/activity?action=delete").await.is(200, "This also deleted 1 order.");
        db.run("UPDATE customers SET region = 'west' WHERE id = 1").await;
        for entry in [credentials.edit_entry, credentials.delete_entry] {
            root.undo(&entry.to_string()).await.is(200, r#""skipped":0"#);
        }
        assert_eq!(db.rows("SELECT name, region FROM customers WHERE id = 1").await, ["Ana|west"]);
        root.get("/api/orders/2").await.is(200, "Spelt");
        assert_eq!(
            root.get("/api/customers/3/-/history").await.column("action"),
            json!(["create", "delete", "create"])
        );
    }
}
