//! What our sessions mean by SQL, and what they do to other programs.

use std::collections::BTreeMap;
use std::time::Duration;

use bakehouse_db::structure::{Column, ColumnDefault, ColumnType, Literal, Step};
use bakehouse_db::testing::TestDatabase;
use bakehouse_db::{Database, Error};
use bakehouse_entity::Condition;

use super::{Application, apply, each_after, sql_step};
use crate::{shown, write};

const PARSED_ON_OPENING: &str = r#"
    CREATE TABLE t (id int AUTO_INCREMENT PRIMARY KEY, a varchar(9), zip varchar(9) CHECK (zip REGEXP '^\\d{5}$'),
        kind varchar(9) CHECK (kind = 'Men''s' || kind = "é"), twice varchar(50) AS (CONCAT(a, '\n"é', a)) STORED,
        either int AS (zip || 0) STORED, folder varchar(9) DEFAULT (CONCAT('é', '\\')));
    CREATE TABLE parts (a varchar(9)) PARTITION BY LIST COLUMNS (a) (PARTITION one VALUES IN ('é'))"#;

/// MySQL keeps open tables in 16 caches, and picks a connection's by its id.
async fn one_for_each_cache(db: &TestDatabase) -> Vec<Application> {
    let mut applications = BTreeMap::new();
    while applications.len() < 16 {
        let mut application = Application::of(db).await;
        let id = sqlx::query_scalar("SELECT CAST(CONNECTION_ID() % 16 AS SIGNED)").fetch_one(&mut application.0);
        let cache: i64 = id.await.unwrap();
        applications.insert(cache, application);
    }
    applications.into_values().collect()
}

#[tokio::test]
async fn opening_a_table_first_changes_nothing_for_other_programs() {
    const READ: &str = "SELECT count(*) FROM t; SELECT count(*) FROM parts";
    for db in each_after(PARSED_ON_OPENING).await {
        let mut applications = one_for_each_cache(&db).await;
        for opener in ["request", "task", "migration", "latin1 URL"] {
            db.run("DELETE FROM t; FLUSH TABLES t, parts").await;
            match opener {
                "request" => assert!(shown(&db, "t", "id", Condition::ALWAYS).await.is_empty()),
                "task" => _ = db.database.run_script(READ, None).await.unwrap(),
                "migration" => apply(&db, &[sql_step(READ)]).await,
                _ => {
                    let database = Database::connect(&format!("{}?charset=latin1", db.url)).await.unwrap();
                    database.run_script(READ, None).await.unwrap();
                }
            }
            for application in &mut applications {
                application
                    .run("INSERT INTO t (a, zip, kind) VALUES ('x', '12345', 'Men''s'); INSERT INTO parts VALUES ('é')")
                    .await;
            }
            let stored = db.rows("SELECT DISTINCT twice, either, folder FROM t").await;
            assert_eq!(stored, ["x\n\"éx|1|é\\"], "after a {opener}");
        }
    }
}

#[tokio::test]
async fn a_backslash_is_a_plain_character_in_tasks_and_migrations() {
    for db in each_after("CREATE TABLE t (id int AUTO_INCREMENT PRIMARY KEY, path varchar(20))").await {
        let insert = "-- It's a folder\nINSERT INTO \"t\" (path) VALUES ('C:\\new' || '\\')";
        db.database.run_script(insert, None).await.unwrap();
        let row = |path: &str| vec![("path".to_owned(), Literal::Text(path.into()))];
        let default = Some(ColumnDefault::Value(r"\t'\".into()));
        let column = Column { default, ..Column::new("tab", ColumnType::String(9)) };
        let steps = [
            sql_step(insert),
            Step::Insert { table: "t".into(), rows: vec![row(r"C:\new\"), row(r"\'); --")] },
            Step::AddColumn { table: "t".into(), column },
        ];
        apply(&db, &steps).await;

        let delete = Step::Delete { table: "t".into(), rows: vec![row(r"\'); --")] };
        assert_eq!(db.database.acquire().await.unwrap().loss(&delete).await, Ok(Some("1 row of t".into())));
        apply(&db, &[delete]).await;
        assert_eq!(db.rows("SELECT path, tab FROM t").await, [r"C:\new\|\t'\"; 3]);
    }
}

#[tokio::test]
async fn like_means_what_it_does_with_no_backslash_escapes() {
    for db in each_after(r"CREATE TABLE t (path varchar(9)); INSERT INTO t VALUES ('C:\\new'), ('C:%')").await {
        let select = r"SELECT path FROM t WHERE path LIKE 'C:\%'";
        let mut application = Application::of(&db).await;
        application.run("SET sql_mode = 'NO_BACKSLASH_ESCAPES'").await;
        application.run(&format!("CREATE TABLE expected {select}")).await;
        db.database.run_script(r"DELETE FROM t WHERE path NOT LIKE 'C:\%'", None).await.unwrap();
        assert_eq!(db.rows("SELECT path FROM t").await, db.rows("SELECT path FROM expected").await);
    }
}

#[tokio::test]
async fn a_script_that_sets_its_own_mode_is_read_in_that_mode() {
    for db in each_after("CREATE TABLE t (id int PRIMARY KEY, word varchar(9))").await {
        db.database.run_script(r"SET sql_mode = ''; INSERT INTO t VALUES (1, 'it\'s')", None).await.unwrap();
        let own_mode = sql_step(r"SET sql_mode = 'NO_BACKSLASH_ESCAPES'; INSERT INTO t VALUES (2, 'a\b')");
        apply(&db, &[own_mode, sql_step(r"INSERT INTO t VALUES (3, 'a\b')")]).await;
        assert_eq!(db.rows("SELECT word FROM t ORDER BY id").await, ["it's", r"a\b", r"a\b"]);
    }
}

#[tokio::test]
async fn a_default_key_with_a_backslash_is_the_one_that_is_stored() {
    for db in each_after(r"CREATE TABLE t (k varchar(9) DEFAULT (CONCAT('a\\', 'b')) PRIMARY KEY)").await {
        assert_eq!(write(&db, "t", None, &[]).await, Ok::<_, Error>(crate::key(r"a\b")));
    }
}

#[tokio::test]
async fn a_silent_transaction_loses_its_locks_and_an_idle_connection_is_kept() {
    let checks = each_after("CREATE TABLE t (id int PRIMARY KEY)").await.into_iter().map(async |db| {
        let database = Database::connect_limited(&db.url, Some(Duration::from_millis(500))).await.unwrap();
        let mut silent = database.begin().await.unwrap();
        silent.execute_script("INSERT INTO t VALUES (1)").await.unwrap();
        database.begin().await.unwrap().commit().await.unwrap();
        let mut idle = database.acquire().await.unwrap();

        Application::of(&db).await.run("SET innodb_lock_wait_timeout = 10; INSERT INTO t VALUES (1)").await;
        assert!(silent.commit().await.is_err());
        tokio::time::sleep(Duration::from_secs(1)).await;
        idle.execute_script("DO 1").await.unwrap();
    });
    futures_util::future::join_all(checks).await;
}

#[tokio::test]
async fn a_named_lock_is_held_in_one_database_until_the_commit() {
    for (db, other) in TestDatabase::each_mysql().await.into_iter().zip(TestDatabase::each_mysql().await) {
        let name = "long ".repeat(20);
        let mut holder = db.database.begin().await.unwrap();
        holder.lock(&name).await.unwrap();
        other.database.begin().await.unwrap().lock(&name).await.unwrap();

        let mut waiter = db.database.begin().await.unwrap();
        let mut waiting = Box::pin(waiter.lock(&name));
        assert!(tokio::time::timeout(Duration::from_millis(200), &mut waiting).await.is_err());
        holder.commit().await.unwrap();
        waiting.await.unwrap();
    }
}
