//! Migration files, through the real binary.

use std::time::Duration;

use bakehouse_core::structure::Structure;
use bakehouse_db::Dialect;
use bakehouse_db::testing::TestDatabase;
use serde_json::json;

use crate::commands::Shell;
use crate::support::App;

pub async fn structure(db: &TestDatabase) -> Structure {
    db.database.acquire().await.unwrap().structure().await.unwrap()
}

/// Equal but for the order of columns and the names of constraints.
#[track_caller]
pub fn assert_alike(one: &Structure, other: &Structure) {
    assert_eq!(one.steps_to(other), Default::default());
}

fn statuses(shell: &Shell) -> Vec<String> {
    shell
        .json("migrate status --format json")
        .as_array()
        .unwrap()
        .iter()
        .map(|each| each["status"].as_str().unwrap().into())
        .collect()
}

const SHELF: &str = "
    CREATE TABLE authors (id SERIAL PRIMARY KEY, name VARCHAR(20) NOT NULL, born text, fee NUMERIC(6,2) DEFAULT 1.50, code VARCHAR(9) UNIQUE);
    CREATE TABLE books (id SERIAL PRIMARY KEY, author_id INTEGER REFERENCES authors ON DELETE CASCADE, title TEXT, editor_id INTEGER);
    INSERT INTO authors (name, born, fee) VALUES ('Ann', '1970', 2.25), ('Bob', NULL, 3);
    INSERT INTO books (author_id, title) VALUES (1, 'One'), (2, 'Two');";

const EVERY_STEP: &str = r#"
up = [
  { create_table = "tags", columns = [{ name = "id", type = "integer", auto = true }, { name = "it's \"x\"", type = "string[9]", default = "a'b" }] },
  { insert = "tags", rows = [{ id = 7 }, { id = 8, "it's \"x\"" = "'); --" }] },
  { rename_table = "books", to = "titles" },
  { add_column = "seen", table = "authors", type = "timestamp", default = { now = true } },
  { alter_column = "born", table = "authors", type = "integer", default = 1900 },
  { alter_column = "name", table = "authors", type = "string[40]", null = true },
  { rename_column = "fee", table = "authors", to = "rate" },
  { drop_column = "code", table = "authors" },
  { add_index = ["title", "author_id"], table = "titles", unique = true },
  { add_foreign_key = ["editor_id"], table = "titles", references = "authors", on_delete = "set null" },
  { add_check = "rate > 0", table = "authors" },
  { sql = { sqlite = "CREATE VIEW kind AS SELECT 'lite' AS is_it", postgres = "CREATE VIEW kind AS SELECT 'pg'::text AS is_it", mysql = "CREATE VIEW kind AS SELECT 'my' AS is_it" } },
]
down = [
  { sql = "DROP VIEW kind" },
  { drop_check = "rate > 0", table = "authors" },
  { drop_foreign_key = ["editor_id"], table = "titles" },
  { drop_index = ["title", "author_id"], table = "titles", unique = true },
  { add_column = "code", table = "authors", type = "string[9]", null = true },
  { add_index = ["code"], table = "authors", unique = true },
  { rename_column = "rate", table = "authors", to = "fee" },
  { alter_column = "name", table = "authors", type = "string[20]", null = false },
  { alter_column = "born", table = "authors", type = "text", drop_default = true },
  { drop_column = "seen", table = "authors" },
  { rename_table = "titles", to = "books" },
  { delete = "tags", rows = [{ id = 7 }] },
  { drop_table = "tags" },
]"#;

#[tokio::test]
async fn every_step_goes_up_and_down_and_keeps_the_rows() {
    for db in TestDatabase::each_with(SHELF).await {
        if db.dialect() == Dialect::MySql {
            db.run("ALTER TABLE authors MODIFY born longtext").await;
        }
        let (shell, before) = (Shell::new(&db.url), structure(&db).await);
        shell.write("migrations/1_everything.toml", EVERY_STEP);
        let sql = shell.ok("migrate all --dry-run", &[]);
        assert!(sql.contains("CREATE TABLE \"tags\"") && sql.contains("CREATE VIEW kind"), "{sql}");
        assert_eq!((structure(&db).await, statuses(&shell)), (before.clone(), vec!["pending".into()]));

        assert_eq!(shell.ok("migrate up --yes", &[]), "Applied 1_everything\n");
        db.run(&db.respelt("INSERT INTO tags DEFAULT VALUES; INSERT INTO authors (rate) VALUES (1)")).await;
        assert_eq!(db.rows("SELECT * FROM tags ORDER BY id").await, ["7|a'b", "8|'); --", "9|a'b"]);
        assert_eq!(
            db.rows("SELECT name, born FROM authors WHERE seen IS NOT NULL ORDER BY id").await,
            ["Ann|1970", "Bob|NULL", "NULL|1900"]
        );
        let kind = match db.dialect() {
            Dialect::Sqlite => "lite",
            Dialect::Postgres => "pg",
            _ => "my",
        };
        assert_eq!(db.rows("SELECT * FROM kind").await, [kind]);
        for refused in [
            "UPDATE authors SET rate = 0",
            "UPDATE titles SET editor_id = 9",
            "UPDATE titles SET title = 'x', author_id = 1",
        ] {
            assert!(db.database.acquire().await.unwrap().execute_script(refused).await.is_err(), "{refused}");
        }

        let changed = structure(&db).await;
        let (succeeded, _, messages) = shell.run("migrate down", &[], "y\n");
        assert!(
            !succeeded
                && ["authors.seen, with 3 values", "the table tags, with 3 rows", "--yes"]
                    .iter()
                    .all(|part| messages.contains(part)),
            "{messages}"
        );
        // The third author has no name, which the way back requires.
        if db.database.can_undo_definitions() {
            assert!(shell.run("migrate down --yes", &[], "").2.contains("failed at step 8, and changed nothing"));
        }
        assert_eq!(structure(&db).await, changed);
        db.run("DELETE FROM authors WHERE id = 3").await;
        assert_eq!(shell.ok("migrate reset --yes", &[]), "Undid 1_everything\n");
        assert_alike(&structure(&db).await, &before);
        assert_eq!(
            db.rows("SELECT name, born, title FROM books JOIN authors ON authors.id = author_id ORDER BY 1").await,
            ["Ann|1970|One", "Bob|NULL|Two"]
        );
    }
}

#[tokio::test]
async fn a_refused_migration_leaves_all_as_it_was_or_says_what_stays() {
    for db in TestDatabase::each_with(SHELF).await {
        let (shell, before) = (Shell::new(&db.url), structure(&db).await);
        for (step, says) in [
            (r#"add_column = "x", table = "books", type = "integer""#, "needs a default"),
            (r#"alter_column = "name", table = "authors", type = "string[2]""#, "step 2"),
            (r#"alter_column = "name", table = "authors", type = "integer""#, "step 2"),
            (r#"add_index = ["nothing"], table = "books""#, "nothing"),
            (r#"insert = "books", rows = [{ author_id = 9 }]"#, "foreign key"),
            (r#"drop_table = "authors""#, if db.dialect() == Dialect::MySql { "foreign key" } else { "books" }),
            (r#"drop_table = "bh_users""#, "Bakehouse's own"),
            (r#"sql = "SELECT ';'; COMMIT; SELECT 1""#, "ends a transaction"),
            (r#"add_colum = "x""#, r#"line 1: unknown key "up.add_colum". Did you mean "add_column"?"#),
            (r#"add_column = "x", table = "books", type = "strin""#, "must be one of string"),
        ] {
            shell.write(
                "migrations/1_bad.toml",
                &format!(r#"up = [{{ sql = "UPDATE books SET title = 'Changed'" }}, {{ {step} }}]"#),
            );
            let (succeeded, _, messages) = shell.run("migrate all --yes", &[], "");
            assert!(!succeeded && messages.contains(says), "{step}: {messages}");
            if messages.contains("This was run, and stays: UPDATE books") && !db.database.can_undo_definitions() {
                assert_eq!(db.rows("SELECT DISTINCT title FROM books").await, ["Changed"]);
                db.run("UPDATE books SET title = IF(id = 1, 'One', 'Two')").await;
            }
            assert_eq!(
                (structure(&db).await, db.rows("SELECT title FROM books ORDER BY id").await),
                (before.clone(), vec!["One".into(), "Two".into()])
            );
        }
    }
}

#[tokio::test]
async fn no_loss_goes_unasked() {
    for db in TestDatabase::each_with(SHELF).await {
        let shell = Shell::new(&db.url);
        for (steps, says) in [
            (r#"{ rename_table = "books", to = "old" }, { drop_table = "old" }"#, "the table old, with 2 rows"),
            (r#"{ sql = "DELETE FROM books" }"#, "DELETE FROM books"),
            (r#"{ alter_column = "fee", table = "authors", type = "decimal[6,1]" }"#, "2 values in authors.fee"),
        ] {
            shell.write("migrations/1_loss.toml", &format!("up = [{steps}]"));
            let (succeeded, _, messages) = shell.run("migrate all", &[], "");
            assert!(!succeeded && messages.contains(says) && messages.contains("--yes"), "{messages}");
            if messages.contains("stays: ALTER TABLE \"books\" RENAME") && !db.database.can_undo_definitions() {
                db.run("ALTER TABLE old RENAME TO books").await;
            }
            assert_eq!((db.rows("SELECT id FROM books").await.len(), statuses(&shell)), (2, vec!["pending".into()]));
        }
    }
}

#[tokio::test]
async fn a_rebuild_keeps_what_it_was_not_asked_to_change() {
    let db = TestDatabase::sqlite().await;
    db.run(
        "CREATE TABLE parts (id INTEGER PRIMARY KEY AUTOINCREMENT, -- never reused, you see
            name TEXT COLLATE NOCASE CONSTRAINT named NOT NULL DEFAULT 'a,b' CHECK (length(name) IN (1, 3)) /* (short) */,
            size ANY UNIQUE ON CONFLICT REPLACE, twice INT AS (size * 2) STORED, parent INT REFERENCES parts ON DELETE SET NULL NOT DEFERRABLE) STRICT;
        CREATE TABLE uses (part INTEGER REFERENCES parts ON DELETE CASCADE, note TEXT);
        CREATE INDEX small ON parts (lower(name) DESC) WHERE size < 5;
        CREATE VIEW names AS SELECT name FROM parts;
        CREATE TRIGGER noted AFTER INSERT ON parts BEGIN INSERT INTO uses VALUES (new.id, 'made'); END;
        INSERT INTO parts (name, size) VALUES ('a', 1), ('b', 2), ('c', 3); DELETE FROM parts WHERE id = 3; DELETE FROM uses WHERE part = 1;
        PRAGMA foreign_keys = OFF; INSERT INTO uses VALUES (99, 'broken before'); PRAGMA foreign_keys = ON;",
    )
    .await;
    let everything = async || {
        let schema = db.rows("SELECT sql FROM sqlite_schema WHERE tbl_name IN ('parts', 'uses', 'names') AND sql IS NOT NULL ORDER BY name").await;
        let rows = [
            "SELECT * FROM parts",
            "SELECT rowid, * FROM uses",
            "SELECT * FROM names",
            "SELECT seq FROM sqlite_sequence WHERE name = 'parts'",
        ];
        let mut all = schema;
        for sql in rows {
            all.extend(db.rows(sql).await);
        }
        all.join("\n").split_whitespace().collect::<String>()
    };
    let (before, shell) = (everything().await, Shell::new(&db.url));
    shell.write("migrations/1_x.toml", r#"up = [{ alter_column = "name", table = "parts", default = "z" }, { alter_column = "note", table = "uses", null = false }]"#);
    shell.ok("migrate all", &[]);
    let expected = before
        .replace("DEFAULT'a,b'", "")
        .replace("(short)*/", "(short)*/DEFAULT'z'")
        .replace("noteTEXT", "noteTEXTNOTNULL");
    assert_eq!(everything().await, expected);
}

#[tokio::test]
async fn edited_and_missing_files_are_reported() {
    let db = TestDatabase::sqlite().await;
    let shell = Shell::new(&db.url);
    shell.write("migrations/9_a.toml", "[[up]]\nsql = 'CREATE TABLE a (id INT)'\n");
    shell.write("migrations/10_b.toml", "[[up]]\nrename_table = 'a'\nto = 'b'\n");
    assert!(shell.run("check", &[], "").2.contains("2 migrations are pending"));
    shell.ok("migrate all", &[]);
    shell.write("migrations/9_a.toml", "\u{feff}[[up]]\r\nsql = 'CREATE TABLE a (id INT)'\r\n");
    assert_eq!(statuses(&shell), ["applied", "applied"]);
    shell.fails("migrate reset", &[], "9_a cannot be undone");
    shell.write("migrations/9_a.toml", "[[up]]\nsql = 'CREATE TABLE a (id TEXT)'\n");
    std::fs::remove_file(shell.folder.path().join("migrations/10_b.toml")).unwrap();
    assert_eq!(statuses(&shell), ["edited", "missing"]);
    assert!(shell.run("migrate all", &[], "").2.contains("9_a was edited after it ran"));
}

#[tokio::test]
async fn a_killed_migration_leaves_the_earlier_state_and_racing_ones_run_once() {
    for db in TestDatabase::each().await {
        let shell = Shell::new(&db.url);
        let create = r#"{ create_table = "runs", columns = [{ name = "n", type = "integer" }] }, { insert = "runs", rows = [{ n = 1 }] }"#;
        let endless = r#"{ sql = { sqlite = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT count(*) FROM n", postgres = "SELECT pg_sleep(3)", mysql = "DO SLEEP(3)" } }"#;
        shell.write("migrations/1_first.toml", "");
        shell.write("migrations/2_runs.toml", &format!("up = [{create}, {endless}]"));
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_bakehouse"));
        command
            .current_dir(&shell.folder)
            .args(["--database", &db.url, "migrate", "all"])
            .stdout(std::process::Stdio::piped());
        let mut child = command.spawn().unwrap();
        std::io::Read::read_exact(child.stdout.as_mut().unwrap(), &mut [0]).unwrap();
        tokio::time::sleep(Duration::from_millis(500)).await;
        child.kill().unwrap();
        child.wait().unwrap();
        if !db.database.can_undo_definitions() {
            db.run("DROP TABLE IF EXISTS runs").await;
        }
        assert_eq!(
            (structure(&db).await.tables, statuses(&shell)),
            (Vec::new(), vec!["applied".into(), "pending".into()])
        );

        shell.write("migrations/2_runs.toml", &format!("up = [{create}]"));
        let outputs: String = std::thread::scope(|scope| {
            [(); 3].map(|()| scope.spawn(|| shell.ok("migrate all", &[]))).map(|run| run.join().unwrap()).concat()
        });
        assert_eq!((outputs.as_str(), db.rows("SELECT n FROM runs").await), ("Applied 2_runs\n", vec!["1".into()]));
    }
}

#[tokio::test]
async fn a_baked_table_shows_in_a_running_server_and_keeps_its_stamps() {
    for db in TestDatabase::each().await {
        let (shell, app) = (Shell::new(&db.url), App::open(db, "", Vec::new()).await);
        shell.ok("bake migration CreateAuthors name", &[]);
        shell.ok("bake migration create_books title:string:unique description:text? price:decimal[8,2]:index available:boolean:index author_id:references? created modified", &[]);
        shell.ok("migrate all", &[]);
        tokio::time::sleep(Duration::from_millis(450)).await;
        app.post("/api/books", json!({"price": 1})).await.is(422, "title");
        let made =
            app.post("/api/books", json!({"title": "Emma", "price": "9.5"})).await.is(201, r#""price":"9.50""#).json()
                ["data"]
                .take();
        app.post("/api/books", json!({"title": "Emma", "price": 1})).await.is(422, "title");
        app.patch("/api/books/1", json!({"author_id": 5})).await.is(422, "no such author");
        app.patch("/api/books/1", json!({"created": "2001-01-01T00:00:00Z"})).await.is(422, "read-only");
        tokio::time::sleep(Duration::from_millis(5)).await;
        assert_eq!(app.patch("/api/books/1", json!({"title": "Emma"})).await.json()["data"], made);
        let changed = app.patch("/api/books/1", json!({"price": 2})).await.json()["data"].take();
        assert!(
            made["created"] == made["modified"]
                && changed["created"] == made["created"]
                && changed["modified"] != made["modified"],
            "{made} {changed}"
        );
        app.get("/admin/data/books").await.is(200, "Emma");

        let before = structure(&app.db).await;
        for name in [
            "add_pages_to_books pages:integer?:index",
            "remove_price_from_books",
            "remove_author_id_from_books",
            "drop_authors",
        ] {
            shell.ok(&format!("bake migration {name}"), &[]);
        }
        shell.ok("migrate all --yes", &[]);
        let names = |structure: Structure| {
            Vec::from_iter(structure.tables.into_iter().flat_map(|table| table.columns).map(|column| column.name))
                .join(" ")
        };
        assert_eq!(names(structure(&app.db).await), "id title description available created modified pages");
        (0..4).for_each(|_| drop(shell.ok("migrate down --yes", &[])));
        assert_alike(&structure(&app.db).await, &before);
    }
}

#[tokio::test]
async fn permissions_follow_a_rename() {
    let app = App::sqlite(SHELF, "").await;
    let (shell, staff) = (Shell::new(&app.db.url), app.user("staff@example.com", "Staff", &[]).await);
    app.permit("Staff", "authors/view/fee", "deny").await;
    shell.write("migrations/1_x.toml", r#"up = [{ rename_table = "authors", to = "writers" }, { rename_column = "fee", table = "writers", to = "rate" }]"#);
    shell.ok("migrate all", &[]);
    tokio::time::sleep(Duration::from_millis(450)).await;
    app.get("/api/writers/1").await.is(200, "2.25");
    assert!(!staff.get("/api/writers/1").await.is(200, "Ann").text.contains("2.25"));
}
