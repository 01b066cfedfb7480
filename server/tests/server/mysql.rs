//! What only MySQL and MariaDB have.

use bakehouse_db::testing::TestDatabase;
use serde_json::json;

use crate::commands::Shell;
use crate::support::App;

async fn apps(sql: &str) -> Vec<App> {
    let mut apps = Vec::new();
    for db in TestDatabase::each_mysql().await {
        db.run(sql).await;
        apps.push(App::open(db, "", Vec::new()).await);
    }
    apps
}

#[tokio::test]
async fn unsigned_numbers_flags_enums_and_sets_keep_their_meaning() {
    let sql = "CREATE TABLE t (id bigint unsigned AUTO_INCREMENT PRIMARY KEY, small tinyint unsigned, flag tinyint(1), bits bit(4), born year,
        size enum('S', 'it''s'), tags set('a', 'b'), ratio float) AUTO_INCREMENT = 18446744073709551000";
    for app in apps(sql).await {
        let mut sent =
            json!({"small": 255, "flag": true, "bits": 9, "born": 1999, "size": "it's", "tags": "a,b", "ratio": 0.1});
        let created = app.post("/api/t", sent.clone()).await.is(201, "");
        sent["id"] = "18446744073709551000".into();
        assert_eq!(app.get(created.header("location")).await.json()["data"], sent);
        for filter in
            ["id]=18446744073709551000", "id][gt]=18446744073709550999", "flag]=true", "ratio]=0.1", "bits]=9"]
        {
            assert_eq!(app.get(&format!("/api/t?filter[{filter}")).await.column("small"), json!([255]), "{filter}");
        }
        app.get("/api/t/18446744073709551001").await.is(404, "");
        for (field, value) in
            [("small", json!(-1)), ("small", json!(256)), ("size", json!("L")), ("tags", json!("a,c"))]
        {
            app.post("/api/t", json!({field: value})).await.is(422, &format!("\"{field}\":["));
        }
        app.db.run("UPDATE t SET flag = 2").await;
        app.patch(created.header("location"), json!({"small": 1})).await.is(200, r#""flag":2"#);
    }
}

#[tokio::test]
async fn zero_dates_are_shown_and_survive_edits_and_a_restore() {
    let sql = "CREATE TABLE t (id int PRIMARY KEY, name varchar(9), day date NOT NULL DEFAULT '0000-00-00', at datetime, span time);
        INSERT INTO t VALUES (1, 'a', '0000-00-00', '2020-00-00 00:00:00', '100:00:00'), (2, 'b', '2030-01-31', NULL, NULL)";
    for app in apps(sql).await {
        let stored = async || app.db.bytes_of("t", ["day", "at", "span"].into_iter()).await;
        let before = stored().await;
        app.get("/admin/data/t").await.is(200, "0000-00-00");
        app.fill("/admin/data/t/1/edit", &[("name", "c")]).await.is(303, "");
        let first = app.get("/api/t?sort=day&limit=1").await.is(200, r#""name":"c","day":"0000-00-00""#).json();
        let cursor = first["pagination"]["next_cursor"].as_str().unwrap();
        assert_eq!(app.get(&format!("/api/t?sort=day&cursor={cursor}")).await.column("id"), json!([2]));
        app.delete("/api/t/1").await.is(204, "");
        app.type_in(&app.newest_entry("entity = 't'").await, &[]).await.is(303, "");
        assert_eq!(stored().await, before);
    }
}

#[tokio::test]
async fn latin1_and_caseless_collations_change_no_answer() {
    let sql =
        "CREATE TABLE t (id int AUTO_INCREMENT PRIMARY KEY, owner varchar(9), code varchar(9) UNIQUE) CHARSET = latin1;
        INSERT INTO t (owner, code) VALUES ('Zoë', 'a'), ('zoe', 'b'), ('Zoë ', 'c')";
    for app in apps(sql).await {
        let clerk = app.user("clerk@example.com", "Clerk", &[("name", "Zoë")]).await;
        app.permit("Clerk", "t", r#"{"==": [{"var": "record.owner"}, {"var": "user.name"}]}"#).await;
        assert_eq!(clerk.get("/api/t").await.column("owner"), json!(["Zoë"]));
        assert_eq!(app.get("/api/t?search=ZO%C3%8B").await.column("id"), json!([1, 3]));
        for query in ["search=%E2%98%83", "filter[owner]=%E2%98%83"] {
            assert_eq!(app.get(&format!("/api/t?{query}")).await.column("id"), json!([]));
        }
        app.post("/api/t", json!({"owner": "☃"})).await.is(422, "character set");
        app.post("/api/t", json!({"code": "A"})).await.is(422, "\"code\":[");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn myisam_is_warned_of_and_refuses_what_needs_a_rollback() {
    for app in apps("CREATE TABLE t (id int AUTO_INCREMENT PRIMARY KEY, n int) ENGINE = MyISAM").await {
        let (shell, clerk) = (Shell::new(&app.db.url), app.user("clerk@example.com", "Clerk", &[]).await);
        assert!(shell.run("check", &[], "").2.contains("\"t\" is MyISAM, which has no transactions"));
        app.permit("Clerk", "t", r#"{"==": [{"var": "record.n"}, 1]}"#).await;
        clerk.post("/api/t", json!({"n": 2})).await.is(409, "transactions");
        shell.write("rows.csv", "n\n3");
        shell.fails("import t rows.csv", &[], "transactions");
        app.post("/api/t", json!({"n": 4})).await.is(201, "");
        assert_eq!(app.db.rows("SELECT n FROM t").await, ["4"]);
    }
}

#[tokio::test]
async fn a_failed_migration_says_how_far_it_got() {
    for db in TestDatabase::each_mysql().await {
        let shell = Shell::new(&db.url);
        let steps = r#"up = [{ sql = "CREATE TABLE a (n int); CREATE TABLE b (n int)" }, { sql = "INSERT INTO a VALUES (1); DROP VIEW absent; CREATE TABLE c (n int)" }]"#;
        shell.write("migrations/1_half.toml", steps);
        let (succeeded, _, messages) = shell.run("migrate all --yes", &[], "");
        let stays = Vec::from_iter(messages.lines().filter_map(|line| Some(line.split_once("and stays: ")?.1)));
        assert!(!succeeded && messages.contains("1_half failed at step 2: "), "{messages}");
        assert_eq!(stays, ["CREATE TABLE a (n int)", "CREATE TABLE b (n int)", "INSERT INTO a VALUES (1)"]);
        assert_eq!(db.rows("SELECT n FROM a").await, ["1"]);
        assert_eq!(shell.json("migrate status --format json")[0]["status"], "pending");
    }
}

#[tokio::test]
async fn a_check_that_was_written_at_its_column_survives_a_change_and_can_be_dropped() {
    for app in apps("CREATE TABLE t (id int PRIMARY KEY, fee int CHECK (fee > 0))").await {
        let shell = Shell::new(&app.db.url);
        let is_refused = async || {
            app.db.database.acquire().await.unwrap().execute_script("INSERT INTO t VALUES (1, 0)").await.is_err()
        };
        let widen = "up = [{ rename_column = 'fee', table = 't', to = 'rate' }, { alter_column = 'rate', table = 't', type = 'biginteger' }]\ndown = []";
        shell.write("migrations/1_widen.toml", widen);
        shell.ok("migrate all --yes", &[]);
        assert!(is_refused().await);
        shell.write("migrations/2_allow.toml", "up = [{ drop_check = 'rate > 0', table = 't' }]\ndown = []");
        shell.ok("migrate all --yes", &[]);
        assert!(!is_refused().await);
    }
}

#[tokio::test]
async fn a_dump_with_quotes_backslashes_and_json_paths_replays() {
    let sql = r"CREATE TABLE t (id int PRIMARY KEY, j json, kind varchar(9) CHECK (kind IN ('it''s', 'é\')), word varbinary(9) DEFAULT 'ab',
            city varchar(20) AS (JSON_UNQUOTE(JSON_EXTRACT(j, '$.city'))));
        CREATE TRIGGER filed BEFORE INSERT ON t FOR EACH ROW SET NEW.kind = 'é' || '\'";
    for (source, target) in TestDatabase::each_mysql().await.into_iter().zip(TestDatabase::each_mysql().await) {
        source.run(sql).await;
        let shell = Shell::new(&source.url);
        let dump = shell.written(&shell.ok("migrate generate start --dump", &[]));
        let there = Shell::new(&target.url);
        there.write("migrations/1_dump.toml", &dump);
        there.ok("migrate all", &[]);
        assert!(shell.ok("migrate generate none --diff", &[]).starts_with("No difference"));

        let app = App::open(target, "", Vec::new()).await;
        let created = app.post("/api/t", json!({"id": 1, "j": {"city": "Oslo"}})).await.is(201, "").json();
        assert_eq!(
            created["data"],
            json!({"id": 1, "j": {"city": "Oslo"}, "kind": "é\\", "word": "YWI=", "city": "Oslo"})
        );
        app.patch("/api/t/1", json!({"kind": "it's"})).await.is(200, "");
    }
}

#[tokio::test]
async fn a_deleted_shape_comes_back_in_its_reference_system() {
    let sql = "CREATE TABLE t (id int PRIMARY KEY, spot point /*!80003 SRID 4326 */);
        INSERT INTO t VALUES (1, ST_GeomFromText('POINT(59 10)' /*!80003 , 4326 */))";
    for app in apps(sql).await {
        let before = app.db.rows("SELECT hex(spot) FROM t").await;
        app.delete("/api/t/1").await.is(204, "");
        app.type_in(&app.newest_entry("entity = 't'").await, &[]).await.is(303, "");
        assert_eq!(app.db.rows("SELECT hex(spot) FROM t").await, before);
    }
}

#[tokio::test]
async fn the_demo_is_installed_backed_up_and_restored_by_the_binary() {
    for mut db in TestDatabase::each_mysql().await {
        db.database.close().await;
        let shell = Shell::new(&db.url);
        shell.ok("plugin install Recipes", &[]);
        shell.ok("user add a@example.com --role Root --password-stdin", &[]);
        shell.ok("backup copy", &[]);
        shell.ok("user add b@example.com --role Root --password-stdin", &[]);
        shell.ok("restore copy --replace", &[]);
        assert!(shell.ok("migrate generate none --diff", &[]).starts_with("No difference"));
        db.database = bakehouse_db::Database::connect(&db.url).await.unwrap();
        assert_eq!(db.rows("SELECT email FROM bh_users").await, ["a@example.com"]);
    }
}
