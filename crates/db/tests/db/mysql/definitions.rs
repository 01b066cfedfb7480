//! Reading definitions, making them again, and changing one part of them.

use bakehouse_db::structure::{ColumnChange, ColumnType, Index, Sql, Step, Structure};
use bakehouse_db::testing::TestDatabase;

use super::{Application, apply, each_after, is_refused, structure};

const AWKWARD: &str = r#"
    CREATE TABLE t (id int PRIMARY KEY, a varchar(20), j json, `é` varchar(9) CHECK (`é` IN ('it''s', 'é☃', 'a\\b')),
        zip varchar(9) CHECK (zip REGEXP '^\\d{5}$'), joined varchar(50) AS (CONCAT(a, '\n''\\é\0', a)) STORED,
        city varchar(20) AS (JSON_UNQUOTE(JSON_EXTRACT(j, '$.city'))), plain varchar(20) DEFAULT 'a\\b''c\né',
        large text DEFAULT ('a\\b''c\né'), made varchar(20) DEFAULT (CONCAT('x\\y', '''')), word varbinary(9) DEFAULT 'ab',
        raw binary(4) NOT NULL DEFAULT 0x00ff41, heap blob DEFAULT (0x00ff), bits bit(3) DEFAULT 5, asked varchar(9) DEFAULT 'Why?',
        choice enum('a\\b', 'it''s') DEFAULT 'a\\b' COMMENT 'a\\b''c', hidden int INVISIBLE DEFAULT 3, day date DEFAULT (CURDATE()),
        seen timestamp(3) NULL DEFAULT CURRENT_TIMESTAMP(3) ON UPDATE CURRENT_TIMESTAMP(3) INVISIBLE);
    CREATE VIEW v AS SELECT CONCAT(a, '\\''\né') AS k FROM t WHERE a LIKE 'x\\_%';
    CREATE TRIGGER marked BEFORE INSERT ON t FOR EACH ROW SET NEW.a = CONCAT(NEW.a, '_\\\'', "\t", 0 || 1)"#;

/// What a row that is given little ends up with.
async fn stored_by_default(db: &TestDatabase) -> Vec<String> {
    db.run(r#"INSERT INTO t (id, a, j, "é", zip) VALUES (1, 'x', '{"city": "Oslo"}', 'a\b', '12345')"#).await;
    assert!(is_refused(db, "UPDATE t SET zip = 'ddddd'").await && is_refused(db, "UPDATE t SET \"é\" = 'its'").await);
    let columns = "a, joined, city, plain, large, made, word, hex(raw), hex(heap), hex(bits), asked, choice, hidden, k";
    let stored = db.rows(&format!("SELECT {columns} FROM t, v")).await;
    assert_eq!(stored.len(), 1);
    db.run("DELETE FROM t").await;
    stored
}

async fn definition(db: &TestDatabase) -> String {
    db.rows("SHOW CREATE TABLE t").await.concat()
}

fn alter_column(column: &str, change: ColumnChange) -> Step {
    Step::AlterColumn { table: "t".into(), column: column.into(), change }
}

#[tokio::test]
async fn what_is_read_from_one_database_makes_the_same_in_another() {
    for (source, copy) in each_after(AWKWARD).await.into_iter().zip(TestDatabase::each_mysql().await) {
        if !source.is_mariadb() {
            let more = "ALTER TABLE t ADD town text AS (j->>'$.town'), ADD spot point SRID 4326, ADD face char(1) DEFAULT '😀'";
            source.run(more).await;
        }
        let original = structure(&source).await;
        apply(&copy, &Structure::default().steps_to(&original).0).await;
        assert_eq!(structure(&copy).await.steps_to(&original), Default::default());
        assert_eq!(stored_by_default(&copy).await, stored_by_default(&source).await);
        let copied = definition(&copy).await;
        assert_eq!(copied.matches("INVISIBLE").count(), 2, "{copied}");
        assert!(source.is_mariadb() || (copied.contains("SRID 4326") && copied.contains("0xF09F9880")), "{copied}");
    }
}

#[tokio::test]
async fn a_column_that_is_changed_keeps_all_that_the_change_does_not_name() {
    let sql = "CREATE TABLE t (id int PRIMARY KEY, word varbinary(9) DEFAULT 'ab', raw binary(4) DEFAULT 0x00ff41,
        bits bit(3) DEFAULT 5, hidden int INVISIBLE DEFAULT 3, name varchar(9) CHARSET utf8mb4, spot point /*!80003 SRID 4326 */,
        seen datetime DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP, n int CHECK (n > 0) /*!80016 NOT ENFORCED */) CHARSET latin1";
    for db in each_after(sql).await {
        let before = definition(&db).await;
        let mut columns = vec!["word", "raw", "bits", "hidden", "name", "spot", "seen"];
        // MariaDB would print its check in another place.
        columns.extend((!db.is_mariadb()).then_some("n"));
        for column in columns {
            let nullable = |null| alter_column(column, ColumnChange { null: Some(null), ..ColumnChange::default() });
            apply(&db, &[nullable(false), nullable(true)]).await;
            assert_eq!(definition(&db).await, before, "{column}");
        }
    }
}

#[tokio::test]
async fn a_new_type_keeps_the_other_attributes_unless_a_diff_drops_them() {
    let sql = "CREATE TABLE t (id int PRIMARY KEY, code varchar(9) COLLATE utf8mb4_bin INVISIBLE COMMENT 'Exact', twice int AS (id * 2) STORED)";
    for db in each_after(sql).await {
        let retype = |column, ty| {
            alter_column(column, ColumnChange { ty: Some((ty, Sql::default())), ..ColumnChange::default() })
        };
        apply(&db, &[retype("code", ColumnType::String(20)), retype("twice", ColumnType::BigInteger)]).await;
        let changed = structure(&db).await;
        let native = |place: usize| changed.tables[0].columns[place].native.mysql.as_deref().unwrap();
        assert_eq!(native(1), "varchar(20) COLLATE utf8mb4_bin INVISIBLE COMMENT 'Exact'");
        assert!(native(2).starts_with("bigint GENERATED ALWAYS AS"));

        let mut wanted = changed.clone();
        wanted.tables[0].columns[1].ty = ColumnType::Integer;
        wanted.tables[0].columns[1].native = Sql::default();
        apply(&db, &changed.steps_to(&wanted).0).await;
        assert_eq!(structure(&db).await, wanted);
    }
}

#[tokio::test]
async fn checks_and_generated_columns_follow_a_renamed_column() {
    for db in TestDatabase::each_mysql().await {
        let sql = "CREATE TABLE t (fee int CHECK (fee > 0), label varchar(20) AS (CONCAT('`fee`', fee)) STORED)";
        Application::of(&db).await.run(sql).await;
        apply(&db, &[Step::RenameColumn { table: "t".into(), column: "fee".into(), to: "rate".into() }]).await;
        assert!(is_refused(&db, "INSERT INTO t (rate) VALUES (0)").await);
        db.run("INSERT INTO t (rate) VALUES (2)").await;
        assert_eq!(db.rows("SELECT label FROM t").await, ["`fee`2"]);
    }
}

#[tokio::test]
async fn a_unique_index_on_long_text_is_added_and_dropped() {
    for db in each_after("CREATE TABLE t (id int PRIMARY KEY, body longtext)").await {
        let before = structure(&db).await;
        let index = Index { name: None, columns: vec!["body".into()], unique: true };
        let step = Step::AddIndex { table: "t".into(), index };
        apply(&db, std::slice::from_ref(&step)).await;
        db.run("INSERT INTO t VALUES (1, REPEAT('a', 9000)), (2, 'b')").await;
        assert!(is_refused(&db, "INSERT INTO t VALUES (3, 'b')").await);
        apply(&db, &[step.inverse().unwrap()]).await;
        assert_eq!(structure(&db).await, before);
    }
}
