use bakehouse_db::sea_query::{ColumnDef, Table};
use bakehouse_db::testing::TestDatabase;
use bakehouse_db::{Database, Error, Migration};

fn making(table: &'static str) -> Migration {
    Migration::new(table).table(Table::create().table(table).col(ColumnDef::new("id").integer()))
}

#[tokio::test]
async fn migrations_run_once_even_when_started_together() {
    for db in TestDatabase::each().await {
        let (other, both) = (Database::connect(&db.url).await.unwrap(), [making("bh_a"), making("bh_b")]);
        let (one, two) = tokio::join!(db.database.migrate("us", &both[..1]), other.migrate("us", &both[..1]));
        assert_ne!(one.unwrap().first_time, two.unwrap().first_time);
        let later = db.database.migrate("us", &both).await.unwrap();
        assert_eq!((later.applied, later.first_time), (vec!["bh_b".to_owned()], false));
        assert_eq!(db.database.introspect().await.unwrap().entities().count(), 0);
    }
}

#[tokio::test]
async fn a_newer_database_is_refused_untouched() {
    for db in TestDatabase::each().await {
        db.database.migrate("us", &[making("future")]).await.unwrap();
        let error = db.database.migrate("us", &[making("older")]).await.unwrap_err();
        assert_eq!(error, Error::TooNew { owner: "us".into(), migration: "future".into() });
        assert_eq!(db.rows("SELECT name FROM bh_migrations").await, ["future"]);
    }
}

#[tokio::test]
async fn a_failed_migration_leaves_nothing_in_the_way() {
    for db in TestDatabase::each_with("CREATE TABLE taken (id INT)").await {
        if !db.database.can_undo_definitions() {
            // What a crash left there is passed over, and the rest is made.
            db.database.migrate("us", &[making("taken"), making("fresh")]).await.unwrap();
            assert_eq!(db.database.introspect().await.unwrap().entities().count(), 2);
            continue;
        }
        assert!(db.database.migrate("us", &[making("fresh"), making("taken")]).await.is_err());
        assert_eq!(db.database.introspect().await.unwrap().entities().count(), 1);
    }
}
