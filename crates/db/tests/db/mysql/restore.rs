//! A restore either works, or leaves the database as it was.

use std::path::{Path, PathBuf};
use std::process::Command;

use bakehouse_db::testing::TestDatabase;
use bakehouse_db::{Database, Restoring, Result};
use tempfile::TempDir;

use super::{Application, each_after, structure};

/// Names are shared between tables, columns and aliases, which a trial load must tell apart.
const SHOP: &str = r"
    CREATE TABLE kinds (id int PRIMARY KEY, name varchar(30), loud varchar(40) AS (CONCAT(name, ',)')) STORED, bytes blob);
    CREATE TABLE items (id int PRIMARY KEY, kinds int, CONSTRAINT kind FOREIGN KEY (kinds) REFERENCES kinds (id), CONSTRAINT few CHECK (id < 99));
    INSERT INTO kinds (id, name, bytes) VALUES (1, 'it''s;\n(a),\\', 0x00ff), (2, NULL, NULL);
    INSERT INTO items VALUES (1, 1);
    CREATE VIEW totals AS SELECT kinds.name, count(*) AS items FROM kinds JOIN (SELECT * FROM items) items ON items.kinds = kinds.id
        GROUP BY kinds.name ORDER BY items;
    CREATE VIEW best AS SELECT t.items FROM totals t";
const STORED_PROGRAMS: &str = "
    CREATE TRIGGER counted AFTER INSERT ON kinds FOR EACH ROW BEGIN DELETE FROM items; DELETE FROM items WHERE kinds = NEW.id; END;
    CREATE FUNCTION doubled(n int) RETURNS int DETERMINISTIC RETURN n * 2;
    CREATE VIEW pairs AS SELECT doubled(id) AS n FROM items;
    CREATE PROCEDURE sweep() DELETE FROM items;
    CREATE EVENT nightly ON SCHEDULE EVERY 1 DAY DISABLE DO CALL sweep()";

/// Everything that a restore could lose, or leave behind.
async fn contents(db: &TestDatabase) -> String {
    let tables = db.rows("SHOW TABLES").await;
    let rows = db.rows("SELECT name, loud, hex(bytes), (SELECT sum(items) FROM best) FROM kinds ORDER BY id").await;
    let mut structure = structure(db).await;
    structure.warnings.sort();
    format!("{tables:?} {rows:?} {structure:?}")
}

async fn restore(db: &mut TestDatabase, url: &str, file: &Path) -> Result<Option<PathBuf>> {
    db.database.close().await;
    let how = Restoring { may_replace: true, known: ("Bakehouse", &[]), emptied: &[], is_own_file: false };
    let outcome = Database::restore(url, file, &how).await;
    db.database = Database::connect(&db.url).await.unwrap();
    outcome
}

/// Restores over a change, and asserts that all is as it was before.
async fn assert_restores(db: &mut TestDatabase, url: &str, file: &Path) -> PathBuf {
    let before = contents(db).await;
    db.run("UPDATE kinds SET name = 'Changed'; CREATE TABLE later (id int)").await;
    let kept = restore(db, url, file).await.unwrap_or_else(|error| panic!("{url}: {error}"));
    assert_eq!(contents(db).await, before);
    kept.unwrap()
}

async fn assert_refused(db: &mut TestDatabase, url: &str, file: &Path, cause: &str) {
    db.run("UPDATE kinds SET name = 'Changed'").await;
    let before = contents(db).await;
    let message = restore(db, url, file).await.unwrap_err().to_string();
    assert!(message.contains(cause) && message.contains("othing was changed"), "{message}");
    assert_eq!(contents(db).await, before);
}

/// The URL of a new user who has every right on this database, and none on the server.
async fn ordinary_user(db: &TestDatabase) -> String {
    let mut url = url::Url::parse(&db.url).unwrap();
    let name = url.path()[1..].to_owned();
    db.run(&format!("CREATE USER {name} IDENTIFIED BY 'secret'; GRANT ALL ON {name}.* TO {name}")).await;
    url.set_username(&name).unwrap();
    url.set_password(Some("secret")).unwrap();
    url.into()
}

async fn backup(db: &TestDatabase, folder: &TempDir) -> PathBuf {
    let file = folder.path().join("backup");
    db.database.back_up(&file).await.unwrap();
    file
}

fn dump_programs() -> Vec<PathBuf> {
    let folders = std::env::var_os("PATH").unwrap();
    let programs = std::env::split_paths(&folders).filter_map(|folder| folder.join("mysqldump").canonicalize().ok());
    std::collections::BTreeSet::from_iter(programs).into_iter().collect()
}

#[tokio::test]
async fn a_backup_and_its_safety_copy_both_restore() {
    for mut db in each_after(&format!("{SHOP}; {STORED_PROGRAMS}")).await {
        let folder = TempDir::new().unwrap();
        let url = db.url.clone();
        let file = backup(&db, &folder).await;
        let kept = assert_restores(&mut db, &url, &file).await;
        restore(&mut db, &url, &kept).await.unwrap();
        assert_eq!(db.rows("SELECT DISTINCT name FROM kinds").await, ["Changed"]);
    }
}

#[tokio::test]
async fn sequences_and_views_that_reuse_a_name_restore() {
    for mut db in each_after(SHOP).await {
        let folder = TempDir::new().unwrap();
        let url = db.url.clone();
        let name = url.rsplit('/').next().unwrap();
        db.run(&format!(
            "CREATE TABLE {name} (day date); CREATE VIEW years AS SELECT extract(YEAR FROM day) AS n FROM {name};
            CREATE VIEW hiding AS WITH items AS (SELECT 1 AS n) SELECT n FROM items;
            CREATE VIEW across AS SELECT day FROM {name} JOIN mysql.servers ON true"
        ))
        .await;
        if db.is_mariadb() {
            db.run("CREATE SEQUENCE ids; CREATE TABLE t (id int DEFAULT nextval(ids)); INSERT INTO t VALUES ()").await;
        }
        let file = backup(&db, &folder).await;
        assert_restores(&mut db, &url, &file).await;
    }
}

#[tokio::test]
async fn a_backup_is_made_by_the_servers_own_kind_of_client() {
    let is_mariadb = |program: &PathBuf| {
        String::from_utf8_lossy(&Command::new(program).arg("--version").output().unwrap().stdout).contains("MariaDB")
    };
    for db in TestDatabase::each_mysql().await {
        let folder = TempDir::new().unwrap();
        let dump = std::fs::read_to_string(backup(&db, &folder).await).unwrap();
        let has_own_kind = dump_programs().iter().any(|program| is_mariadb(program) == db.is_mariadb());
        assert_eq!(dump.contains("-- MariaDB dump") == db.is_mariadb(), has_own_kind);
        assert!(!dump.contains("GTID_PURGED"));
    }
}

#[tokio::test]
async fn a_dump_with_gtids_or_the_values_of_generated_columns_restores() {
    for mut db in each_after(SHOP).await {
        let url = url::Url::parse(&db.url).unwrap();
        let folder = TempDir::new().unwrap();
        let file = folder.path().join("backup");
        let mut restored = 0;
        for program in dump_programs() {
            // As the first release made its backups, with whichever program it found.
            let mut dump = Command::new(program);
            dump.args([
                "--no-defaults",
                "--default-character-set=utf8mb4",
                "--single-transaction",
                "--routines",
                "--events",
            ]);
            dump.args(["--hex-blob", "--no-tablespaces", "--protocol=tcp", "--host", url.host_str().unwrap()]);
            dump.args(["--port", &url.port().unwrap_or(3306).to_string(), "--user", url.username(), &url.path()[1..]]);
            let output = dump.envs(url.password().map(|password| ("MYSQL_PWD", password))).output().unwrap();
            if output.status.success() {
                std::fs::write(&file, output.stdout).unwrap();
                assert_restores(&mut db, url.as_str(), &file).await;
                restored += 1;
            }
        }
        assert!(restored > 0);
    }
}

#[tokio::test]
async fn a_backup_that_cannot_be_loaded_changes_nothing() {
    for mut db in each_after(&format!("{SHOP}; {STORED_PROGRAMS}")).await {
        let folder = TempDir::new().unwrap();
        let url = db.url.clone();
        let file = backup(&db, &folder).await;
        let dump = std::fs::read_to_string(&file).unwrap();
        for (good, bad, cause) in [
            ("(1,1)", "(100,1)", "items.few"),
            ("`kinds` int", "`kinds` no_such_type", "no_such_type"),
            ("NEW.id", "NEW.absent", "absent"),
            ("`t`.`items`", "`t`.`absent`", "absent"),
            ("ENABLE KEYS */;", "ENABLE KEYS */; DROP TABLE items;", "several statements"),
        ] {
            assert!(dump.contains(good), "{good}");
            std::fs::write(&file, dump.replace(good, bad)).unwrap();
            assert_refused(&mut db, &url, &file, cause).await;
        }
    }
}

#[tokio::test]
async fn an_ordinary_user_restores_the_views_that_root_defined() {
    for mut db in each_after(SHOP).await {
        let folder = TempDir::new().unwrap();
        let user = ordinary_user(&db).await;
        let file = backup(&db, &folder).await;
        let before = contents(&db).await;
        if !db.is_mariadb() {
            assert_refused(&mut db, &user, &file, "was defined by root").await;
            db.run("DROP VIEW best, totals").await;
        }
        // What a restore that was killed leaves.
        db.run("CREATE TABLE bh_trial_1_ (id int)").await;
        restore(&mut db, &user, &file).await.unwrap();
        assert_eq!(contents(&db).await, before);

        Database::connect(&user).await.unwrap().back_up(&file).await.unwrap();
        assert_restores(&mut db, &user, &file).await;
    }
}

#[tokio::test]
async fn a_trigger_that_the_user_may_not_create_stops_the_restore_before_it_starts() {
    for mut db in each_after(SHOP).await {
        let folder = TempDir::new().unwrap();
        let user = ordinary_user(&db).await;
        let trigger = "CREATE TRIGGER named BEFORE INSERT ON kinds FOR EACH ROW SET NEW.name = 'New'";
        Application::of(&db).await.run(&format!("{trigger}; DROP VIEW best, totals")).await;
        Database::connect(&user)
            .await
            .unwrap()
            .run_script("CREATE VIEW best AS SELECT 1 AS items", None)
            .await
            .unwrap();
        let file = backup(&db, &folder).await;
        // With a binary log, a trigger takes SUPER.
        if db.rows("SELECT @@log_bin AND NOT @@log_bin_trust_function_creators").await == ["1"] {
            assert_refused(&mut db, &user, &file, "SUPER").await;
        } else {
            assert_restores(&mut db, &user, &file).await;
        }
    }
}
