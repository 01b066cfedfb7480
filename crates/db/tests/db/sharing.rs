//! Brief transactions on SQLite, which share a commit but never a fate.

use bakehouse_db::testing::TestDatabase;
use bakehouse_db::{Database, Result};
use futures_util::future::join_all;

/// Every third is refused, and every fifth given up.
async fn write(database: &Database, id: usize) -> Result<bool> {
    let mut transaction = if id.is_multiple_of(7) { database.begin().await? } else { database.begin_brief().await? };
    transaction.execute_script(&format!("INSERT INTO parents VALUES ({id})")).await?;
    transaction
        .execute_script(&format!("INSERT INTO children VALUES ({})", if id.is_multiple_of(3) { 999 } else { id }))
        .await?;
    if id.is_multiple_of(5) { Ok(false) } else { transaction.commit().await.map(|()| true) }
}

#[tokio::test]
async fn each_is_kept_or_undone_by_itself() {
    for children in [
        "(id INT REFERENCES parents)",
        "(id INT REFERENCES parents DEFERRABLE INITIALLY DEFERRED)",
        "(id INT); CREATE TRIGGER no BEFORE INSERT ON children WHEN new.id = 999 BEGIN SELECT RAISE(ROLLBACK, 'no'); END",
    ] {
        let db = TestDatabase::sqlite().await;
        db.run("CREATE TABLE parents (id INTEGER PRIMARY KEY); CREATE TABLE children (id INT)").await;
        assert_eq!(write(&db.database, 1).await, Ok(true));
        db.run(&format!("DELETE FROM parents; DROP TABLE children; CREATE TABLE children {children}")).await;
        let outcomes = join_all((1..=60).map(|id| write(&db.database, id))).await;
        let kept = Vec::from_iter((1..=60).filter(|id| outcomes[id - 1] == Ok(true)));
        assert_eq!(kept, Vec::from_iter((1..=60).filter(|id| id % 3 != 0 && id % 5 != 0)), "{children}");
        for table in ["parents", "children"] {
            let ids = db.rows(&format!("SELECT id FROM {table} ORDER BY id")).await;
            assert_eq!(ids, Vec::from_iter(kept.iter().map(usize::to_string)), "{children}");
        }
    }
}

#[tokio::test]
async fn nothing_is_written_after_sqlite_has_ended_a_transaction() {
    let db = TestDatabase::sqlite().await;
    db.run("CREATE TABLE t (id INT PRIMARY KEY)").await;
    let mut transaction = db.database.begin().await.unwrap();
    assert!(transaction.execute_script("INSERT OR ROLLBACK INTO t VALUES (1), (1)").await.is_err());
    assert!(transaction.execute_script("INSERT INTO t VALUES (2)").await.is_err());
    assert!(transaction.commit().await.is_err());
    assert_eq!(db.rows("SELECT count(*) FROM t").await, ["0"]);
}

#[tokio::test]
async fn a_write_that_waited_for_another_program_is_not_then_stopped() {
    let db = TestDatabase::sqlite().await;
    // Enough tables that reading their definitions is long work.
    let tables = String::from_iter((0..300).map(|number| format!("CREATE TABLE t{number} (id INT);")));
    db.run(&format!("BEGIN; {tables} COMMIT")).await;
    let other = Database::connect(&db.url).await.unwrap();
    let lock = other.begin().await.unwrap();
    let release = async {
        tokio::time::sleep(std::time::Duration::from_millis(200)).await;
        drop(lock);
    };
    tokio::join!(db.database.begin_brief(), release).0.unwrap().commit().await.unwrap();
}
