//! SQLite files whose definitions use functions and collations that the bundled SQLite lacks.
//!
//! The `sqlite3` program stands in for the one that owns the file. It has the math functions, the collation `uint`,
//! which puts "a2" before "a10", and the function `sha3`.

use std::path::Path;
use std::process::Command;

use bakehouse_db::Database;
use bakehouse_db::testing::TestDatabase;
use serde_json::json;

use crate::commands::Shell;
use crate::support::App;

const PARCELS: &str = "
    CREATE TABLE parcels (id INTEGER PRIMARY KEY, w REAL CHECK (sqrt(w) < 100), boxes INT AS (ceil(w / 10)),
        size REAL AS (log(w)) STORED, half REAL DEFAULT (pi() / 2), squared REAL);
    CREATE INDEX by_growth ON parcels (exp(w / 7), asinh(w)) WHERE floor(w) > 0;
    CREATE VIEW rests AS SELECT id, mod(w, 10) AS rest FROM parcels;
    CREATE TRIGGER square AFTER INSERT ON parcels BEGIN UPDATE parcels SET squared = pow(w, 2) WHERE id = new.id; END;
    INSERT INTO parcels (w) VALUES (25), (100);";

const CONTACTS: &str = "
    CREATE TABLE contacts (id INTEGER PRIMARY KEY, name TEXT COLLATE uint, note TEXT);
    CREATE INDEX by_name ON contacts (name);
    INSERT INTO contacts (name) VALUES ('a10'), ('a2'), ('a1'), ('a30'), ('a4');
    CREATE TABLE labels (id INTEGER PRIMARY KEY, name TEXT COLLATE uint, seen DATETIME COLLATE uint);
    CREATE TABLE codes (code TEXT COLLATE uint PRIMARY KEY, name TEXT);
    CREATE TABLE uses (id INTEGER PRIMARY KEY, code TEXT REFERENCES codes, note TEXT);
    INSERT INTO codes VALUES ('c10', 'Ten'), ('c2', 'Two'); INSERT INTO uses (code) VALUES ('c2');
    CREATE TABLE words (word TEXT COLLATE uint PRIMARY KEY) WITHOUT ROWID; INSERT INTO words VALUES ('w10'), ('w2');
    CREATE VIEW vocabulary AS SELECT word FROM words;
    CREATE VIEW names AS SELECT id, name FROM contacts;
    CREATE VIEW early AS SELECT id FROM contacts WHERE name < 'a5';";

const FILES: &str = "
    CREATE TABLE files (id INTEGER PRIMARY KEY, name TEXT, digest TEXT AS (hex(sha3(name))));
    CREATE TABLE checked (id INTEGER PRIMARY KEY, name TEXT CHECK (length(sha3(name)) > 0), note TEXT);
    CREATE TABLE indexed (id INTEGER PRIMARY KEY, name TEXT); CREATE INDEX by_digest ON indexed (sha3(name));
    CREATE TABLE watched (id INTEGER PRIMARY KEY, name TEXT);
    CREATE TRIGGER watch AFTER DELETE ON watched BEGIN SELECT sha3(old.name); END;
    CREATE TABLE salted (id INTEGER PRIMARY KEY, code TEXT NOT NULL DEFAULT (hex(sha3('x'))));
    CREATE VIEW digests AS SELECT digest FROM files;
    CREATE VIEW hashes AS SELECT sha3(name) FROM files;
    INSERT INTO files (name) VALUES ('a'); INSERT INTO checked (name) VALUES ('a');
    INSERT INTO indexed (name) VALUES ('a'); INSERT INTO watched (name) VALUES ('a');";

const POSTS: &str = "
    CREATE TABLE posts (id INTEGER PRIMARY KEY, body TEXT CHECK (body REGEXP '^[A-Z]')); INSERT INTO posts VALUES (1, 'Rye');
    CREATE VIRTUAL TABLE found USING fts4(body, tokenize=porter); CREATE VIRTUAL TABLE near USING rtree(id, low, high);
    PRAGMA writable_schema = ON;
    UPDATE sqlite_schema SET sql = replace(replace(sql, 'porter', 'icu'), 'rtree', 'vec0');";

/// Gives what it prints.
fn sqlite3(file: &Path, sql: &str) -> String {
    let output = Command::new("sqlite3").args(["-bail", "-cmd", ".timeout 10000"]).arg(file).arg(sql).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

fn as_owner(db: &TestDatabase, sql: &str) -> String {
    sqlite3(Path::new(db.url.strip_prefix("sqlite://").unwrap()), sql)
}

async fn made_by_owner(sql: &str) -> TestDatabase {
    let db = TestDatabase::sqlite().await;
    as_owner(&db, sql);
    db
}

async fn app(sql: &str) -> App {
    App::open(made_by_owner(sql).await, "", Vec::new()).await
}

#[track_caller]
fn assert_check_notes(db: &TestDatabase, notes: &[&str]) {
    let (succeeded, output, messages) = Shell::new(&db.url).run("check", &[], "");
    let said = format!("{output}{messages}");
    assert!(succeeded, "{said}");
    for note in notes {
        assert!(said.contains(note), "{note}: {said}");
    }
    assert_eq!(said.contains("not built into"), !notes.is_empty(), "{said}");
}

#[tokio::test(flavor = "multi_thread")]
async fn math_functions_work_wherever_a_definition_calls_them() {
    let app = app(PARCELS).await;
    assert_check_notes(&app.db, &[]);
    assert_eq!(app.get("/api/parcels?sort=-boxes").await.column("boxes"), json!([10, 3]));
    assert_eq!(app.get("/api/rests").await.column("rest"), json!([5.0, 0.0]));
    app.post("/api/parcels", json!({"w": 11})).await.is(201, r#""squared":121"#);
    app.post("/api/parcels", json!({"w": 20000})).await.is(422, "");
    app.patch("/api/parcels/1", json!({"w": 41.5})).await.is(200, r#""boxes":5"#);
    app.delete("/api/parcels/2").await.is(204, "");
    assert_eq!(as_owner(&app.db, "PRAGMA integrity_check"), "ok");
}

#[tokio::test]
async fn math_functions_give_exactly_what_sqlites_own_do() {
    let unary = "acos acosh asin asinh atan atanh ceil ceiling cos cosh degrees exp floor ln log log10 log2 radians \
                 sin sinh sqrt tan tanh trunc";
    let unary = unary.split(' ').map(|name| format!("{name}(x)"));
    let binary =
        ["atan2", "log", "mod", "pow", "power"].map(|name| [format!("{name}(x, 2.5)"), format!("{name}(3, x)")]);
    // Older versions of SQLite work these out by a division, which rounds differently.
    let is_settled = |call: &String| !["log(x)", "log10(x)", "log2(x)"].contains(&call.as_str());
    let calls = Vec::from_iter(unary.chain(binary.concat()).chain(["pi()".to_owned()]).filter(is_settled));
    let results = calls.iter().map(|call| format!("INSERT INTO results SELECT '{call}', x, {call} FROM inputs;"));
    let db = made_by_owner(&format!(
        "CREATE TABLE inputs (x); CREATE TABLE results (call, x, result);
         INSERT INTO inputs VALUES (NULL), (0), (1), (-1), (7), (9007199254740993), (1e300), (-1e-300), ('12'), (' -2.5 '),
            ('1e2'), ('inf'), ('abc'), (''), (x'01');
         INSERT INTO inputs SELECT value / 37.0 FROM generate_series(-100, 200); {}",
        String::from_iter(results)
    ))
    .await;
    for call in calls {
        let differs = format!("result IS NOT {call} OR typeof(result) <> typeof({call})");
        let sql = format!("SELECT quote(x) FROM results WHERE call = '{call}' AND ({differs})");
        assert_eq!(db.rows(&sql).await, [""; 0], "{call}");
    }
    assert_eq!(
        db.rows("SELECT quote(log(1000)), quote(log10('100')), quote(log2(8)), log(0), log2(-1)").await,
        ["3.0|2.0|3.0|NULL|NULL"]
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_column_with_an_unknown_collation_is_read_by_its_bytes() {
    let app = app(CONTACTS).await;
    let in_order = json!(["a1", "a10", "a2", "a30", "a4"]);
    for entity in ["contacts", "names"] {
        assert_eq!(app.get(&format!("/api/{entity}?sort=name")).await.column("name"), in_order);
        for name in in_order.as_array().unwrap() {
            let found = app.get(&format!("/api/{entity}?filter[name]={}", name.as_str().unwrap())).await;
            assert_eq!(found.column("name"), json!([name]));
        }
        app.get(&format!("/admin/data/{entity}?search=a3&sort=-name")).await.is(200, "a30");
    }
    let first = app.get("/api/contacts?sort=name&limit=2").await.json();
    let cursor = first["pagination"]["next_cursor"].as_str().unwrap();
    let second = app.get(&format!("/api/contacts?sort=name&limit=2&cursor={cursor}")).await;
    assert_eq!(second.column("name"), json!(["a2", "a30"]));
    app.get("/api/codes/c2").await.is(200, "Two");
    app.get("/admin/data/uses").await.is(200, "Two");
    app.get("/admin/data/codes/c2").await.is(200, "Two");
    app.get("/admin").await.is(200, "");
    app.get("/admin/search?q=a30").await.is(200, "a30");

    // Whether SQLite can still scan that table depends on what the connection has been asked before.
    let vocabulary = app.get("/api/vocabulary").await;
    assert!(vocabulary.status < 500, "{vocabulary:?}");
    app.get("/api/early").await.is(400, "the collation uint");
    assert_check_notes(
        &app.db,
        &[
            r#""contacts"."name" is sorted and matched by its bytes"#,
            r#""early" cannot be read if its own query compares"#,
            r#""words" is left out: it is WITHOUT ROWID"#,
        ],
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn an_index_with_an_unknown_collation_is_never_written() {
    let app = app(CONTACTS).await;
    app.get("/api/names").await.is(200, "a10");
    app.post("/api/contacts", json!({"note": "New"})).await.is(422, "the collation uint");
    app.patch("/api/contacts/1", json!({"name": "a3"})).await.is(422, "read-only");
    app.delete("/api/contacts/1").await.is(409, "the collation uint");
    app.patch("/api/contacts/1", json!({"note": "Called"})).await.is(200, "Called");
    app.patch("/api/codes/c2", json!({"name": "Deux"})).await.is(200, "Deux");

    // With no index on it, the column is like any other.
    app.post("/api/labels", json!({"name": "b10", "seen": "2030-01-31T14:30:00"})).await.is(201, "");
    app.patch("/api/labels/1", json!({"name": "b20"})).await.is(200, "b20");
    as_owner(&app.db, "CREATE INDEX labels_by_name ON labels (name)");
    app.post("/api/labels", json!({"name": "b3", "seen": "2030-01-31T14:30:00"})).await.is(422, "the collation uint");

    // Nor does a read leave anything on its connection that would let a write through.
    let mut connection = app.db.database.acquire().await.unwrap();
    connection.introspect().await.unwrap();
    for sql in ["INSERT INTO labels (name) VALUES ('b3')", "UPDATE contacts SET name = 'a3'", "REINDEX by_name"] {
        assert!(connection.execute_script(sql).await.unwrap_err().to_string().contains("the collation uint"));
    }
    assert_eq!(as_owner(&app.db, "PRAGMA integrity_check"), "ok");
    assert_check_notes(
        &app.db,
        &[r#"No row can be added to "contacts""#, r#"In "contacts", "name" cannot be changed"#],
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn the_collations_that_android_writes_do_not_stop_a_table() {
    let app = app("
        CREATE TABLE people (_id INTEGER PRIMARY KEY, name TEXT COLLATE uint, city TEXT COLLATE decimal);
        INSERT INTO people (name, city) VALUES ('Zoe', 'Lima'), ('Ana', 'Oslo');
        PRAGMA writable_schema = ON;
        UPDATE sqlite_schema SET sql = replace(replace(sql, 'uint', 'LOCALIZED'), 'decimal', 'UNICODE');")
    .await;
    app.post("/api/people", json!({"name": "Bo", "city": "Rome"})).await.is(201, "");
    app.fill("/admin/data/people/1/edit", &[("name", "Cy")]).await.is(303, "");
    app.delete("/api/people/2").await.is(204, "");
    assert_eq!(app.get("/api/people?sort=name").await.column("name"), json!(["Bo", "Cy"]));
    assert_eq!(app.get("/api/people?filter[city]=Lima").await.column("name"), json!(["Cy"]));
    assert_check_notes(&app.db, &["the collation LOCALIZED", "the collation UNICODE"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_unknown_function_stops_only_what_calls_it() {
    let app = app(FILES).await;
    assert_check_notes(
        &app.db,
        &[
            r#""files"."digest" is left out: it needs the function sha3()"#,
            r#"No row can be added to "checked""#,
            r#"In "indexed", "name" cannot be changed"#,
            r#"No row can be deleted from "watched""#,
            r#""salted"."code" must be given a value"#,
            r#""digests" is left out: it needs the function sha3()"#,
            r#""hashes" is left out: it needs the function sha3()"#,
        ],
    );
    for entity in ["files", "checked", "indexed", "watched"] {
        assert_eq!(app.get(&format!("/api/{entity}?sort=name")).await.column("name"), json!(["a"]));
        app.get(&format!("/admin/data/{entity}/1")).await.is(200, "");
    }
    app.post("/api/files", json!({})).await.is(422, "the function sha3()");
    app.post("/api/indexed", json!({"name": "b"})).await.is(405, "");
    app.delete("/api/watched/1").await.is(409, "the function sha3()");
    app.post("/api/salted", json!({})).await.is(422, "code");
    app.post("/api/salted", json!({"code": "Given"})).await.is(201, "");
    app.patch("/api/checked/1", json!({"note": "Seen"})).await.is(200, "Seen");
    app.patch("/api/watched/1", json!({"name": "b"})).await.is(200, "");
    app.delete("/api/files/1").await.is(204, "");
    assert_eq!(as_owner(&app.db, "PRAGMA integrity_check"), "ok");
}

#[tokio::test(flavor = "multi_thread")]
async fn virtual_tables_that_cannot_be_opened_are_named_and_survive_a_restore() {
    let db = made_by_owner(POSTS).await;
    assert_check_notes(&db, &["the tokenizer icu", "the module vec0", "the function REGEXP()"]);
    let shell = Shell::new(&db.url);
    shell.ok("backup copy", &[]);
    as_owner(&db, "DELETE FROM posts");
    db.database.close().await;
    shell.ok("restore copy --replace", &[]);
    assert_eq!(as_owner(&db, "SELECT body FROM posts"), "Rye");
    assert_eq!(as_owner(&db, "SELECT count(*) FROM sqlite_schema WHERE sql LIKE 'CREATE VIRTUAL%'"), "2");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_backup_needs_none_of_the_owners_functions_and_collations() {
    for (sql, table) in [(PARCELS, "parcels"), (CONTACTS, "contacts"), (FILES, "indexed")] {
        let mut db = made_by_owner(sql).await;
        let shell = Shell::new(&db.url);
        let rows = format!("SELECT * FROM {table}");
        let before = as_owner(&db, &rows);
        shell.ok("user add a@example.com --role Root --password-stdin", &[]);
        shell.ok("backup copy", &[]);
        assert_eq!(std::fs::read_dir(&shell.folder).unwrap().count(), 1);
        as_owner(&db, &format!("DELETE FROM {table}"));
        db.database.close().await;

        let mut bytes = std::fs::read(shell.folder.path().join("copy")).unwrap();
        let place =
            format!("SELECT (rootpage - 1) * page_size FROM sqlite_schema, pragma_page_size WHERE name = '{table}'");
        let start: usize = sqlite3(&shell.folder.path().join("copy"), &place).parse().unwrap();
        bytes[start..][..64].fill(0xff);
        std::fs::write(shell.folder.path().join("damaged"), bytes).unwrap();
        shell.fails("restore damaged --replace", &[], "is damaged");

        shell.ok("restore copy --replace", &[]);
        assert_eq!(as_owner(&db, &rows), before);
        assert_eq!(as_owner(&db, "PRAGMA integrity_check"), "ok");
        db.database = Database::connect(&db.url).await.unwrap();
        assert_eq!(db.rows("SELECT email FROM bh_users").await, ["a@example.com"]);
    }
}
