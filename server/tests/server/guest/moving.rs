//! `state move`, `state sql`, and backups of two databases.

use bakehouse_db::Dialect;
use bakehouse_db::testing::TestDatabase;

use super::{Role, own_tables, servers_with, unique_name};
use crate::commands::Shell;
use crate::faults::node::Node;
use crate::released;
use crate::support::Client;

async fn assert_released_installation_works(db: &TestDatabase, config: &str) {
    let site = released::open(db, config).await;
    let nobody = Client::of(bakehouse::testing::router(site.clone()));
    let work_queue = async || site.office().drain_queue(Vec::new()).await.unwrap();
    released::assert_everything_works(&nobody, db.dialect(), work_queue).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_released_installation_moves_to_a_database_of_another_kind() {
    let mut targets = TestDatabase::each().await;
    targets.rotate_left(1);
    for (db, target) in TestDatabase::each().await.into_iter().zip(targets) {
        released::load(&db).await;
        let shell = released::shell(&db, "");
        shell.ok("user add gone@example.com --role Root --password-stdin", &[]);
        let last_id = db.rows("SELECT max(id) FROM bh_users").await[0].parse::<i64>().unwrap();
        shell.ok("user remove gone@example.com", &[]);

        assert!(shell.run("state move", &[&target.url], "").2.contains("The old tables are still there"));
        assert!(own_tables(&db).await.contains(&"bh_users".into()));
        assert!(shell.run("check --state", &[&target.url], "").2.contains("state remove-old"));
        for forgetful in ["user list", "check"] {
            assert!(shell.run(forgetful, &[], "").2.contains("this is the old copy"));
        }
        shell.ok("state move --remove-old", &[&target.url]);
        assert!(!shell.run("check --state", &[&target.url], "").2.contains("old copy"));
        assert_eq!(own_tables(&db).await, ["bh_applied", "bh_plugin_tables"]);
        shell.fails("state move", &[&target.url], "nothing to move");

        shell.ok("user add new@example.com --role Root --password-stdin --state", &[&target.url]);
        assert_eq!(target.rows("SELECT max(id) FROM bh_users").await, [(last_id + 1).to_string()]);
        assert_released_installation_works(&db, &format!("state.url = '{}'", target.url)).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_released_installation_moves_to_a_schema_and_back() {
    for db in servers_with("").await {
        released::load(&db).await;
        let schema = unique_name("office");
        let shell = released::shell(&db, &format!("state.schema = '{schema}'"));
        shell.ok("state move --schema", &[&schema]);
        shell.ok("state remove-old", &[]);
        assert_eq!(own_tables(&db).await, ["bh_applied", "bh_plugin_tables"]);
        shell.fails("state remove-old", &[], "has no bh_ tables but those in use");
        shell.fails("state move --remove-old --schema", &[&schema], "already");
        assert_eq!(shell.json("migrate status --format json")[0]["status"], "applied");

        shell.ok("state move --remove-old", &[&db.url]);
        assert_released_installation_works(&db, "").await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_move_spares_another_installation_and_waits_for_servers_to_stop() {
    let db = TestDatabase::sqlite().await;
    let shell = Shell::new(&db.url);
    shell.ok("user add ours@example.com --role Root --password-stdin", &[]);
    shell.fails("state remove-old --state sqlite://other.db", &[], "has no users");
    shell.ok("user add theirs@example.com --role Root --password-stdin --state sqlite://other.db", &[]);
    shell.fails("state move sqlite://other.db --remove-old", &[], "has users of its own");
    shell.fails("state remove-old --state sqlite://other.db", &[], "were never moved");
    shell.fails("state move --remove-old", &[&db.url], "already");
    let _node = Node::start(&shell).await;
    shell.fails("state move sqlite://new.db --remove-old", &[], "Stop them all first");
    assert_eq!(db.rows("SELECT email FROM bh_users").await, ["ours@example.com"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_dba_can_make_the_tables_for_a_role_that_may_create_nothing() {
    for db in servers_with("CREATE TABLE notes (id SERIAL PRIMARY KEY)").await {
        let role = Role::on(&db).await;
        role.grant(&db, &["SELECT ON notes"]).await;
        let shell = Shell::new(&role.url);
        let (has_started, _, messages) = shell.run("check", &[], "");
        assert!(!has_started, "{messages}");
        for words in ["CREATE", "denied", "--state sqlite://data/state.db", "state sql"] {
            assert!(messages.contains(words), "{messages}");
        }

        shell.write("bakehouse.toml", &format!("state.schema = '{}'", unique_name("office")));
        db.run(&shell.ok("state sql", &[])).await;
        shell.ok("user add root@example.com --role Root --password-stdin", &[]);
        assert!(shell.ok("check", &[]).starts_with("No problems"));
        assert_eq!(shell.ok("state sql --upgrade", &[]), "-- Bakehouse's own tables are up to date.\n");
        assert_eq!(own_tables(&db).await, [""; 0]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn backup_and_restore_cover_both_places_and_say_so() {
    for db in TestDatabase::each_with("CREATE TABLE notes (id INT PRIMARY KEY); INSERT INTO notes VALUES (1)").await {
        db.database.close().await;
        let shell = Shell::new(&db.url);
        let mut places = vec!["state.url = 'sqlite://data/state.db'".to_owned()];
        places.extend((db.dialect() != Dialect::Sqlite).then(|| format!("state.schema = '{}'", unique_name("office"))));
        for place in places {
            shell.write("bakehouse.toml", &place);
            shell.write("more.csv", "id\n2\n");
            shell.ok("user add early@example.com --role Root --password-stdin", &[]);
            shell.ok("user token early@example.com script", &[]);
            let said = shell.run("backup copy", &[], "").2;
            let is_one = place.contains("schema") && db.dialect() == Dialect::Postgres;
            assert_eq!(said.contains("copy.state. It holds the state"), !is_one, "{said}");
            assert_eq!(said.contains("It holds the data and the state"), is_one, "{said}");

            shell.ok("user add late@example.com --role Root --password-stdin", &[]);
            shell.ok("import notes more.csv", &[]);
            shell.fails("restore copy", &[], "--replace");
            if !is_one {
                shell.ok("backup alone --only data", &[]);
                shell.fails("restore alone --replace", &[], "--only data");
            }
            let said = shell.run("restore copy --replace", &[], "").2;
            assert!(said.contains("the data") && said.contains("the state in"), "{said}");
            assert!(!shell.ok("user list", &[]).contains("late@"));
            assert_eq!(shell.ok("export notes --format json", &[]).matches("id").count(), 1);
            // The name is free again only if the token has ended.
            shell.ok("user token early@example.com script", &[]);
            _ = std::fs::remove_file(shell.folder.path().join("copy.state"));
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn forgetting_where_the_state_is_changes_nothing_and_claims_nothing() {
    let db = TestDatabase::sqlite().await;
    db.run("CREATE TABLE notes (id INT PRIMARY KEY)").await;
    let shell = Shell::new(&db.url);
    shell.ok("--state sqlite://data/state.db user add root@example.com --role Root --password-stdin", &[]);
    shell.ok("--state sqlite://data/state.db backup both", &[]);
    for command in ["check", "user list", "migrate all", "backup copy"] {
        shell.fails(command, &[], "Add --state sqlite://data/state.db");
    }
    shell.fails("restore both --replace", &[], "has its state in both.state");
    assert!(shell.run("--data elsewhere backup copy", &[], "").2.contains("It holds only the data"));
    assert_eq!(own_tables(&db).await, [""; 0]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_restore_says_when_the_backup_needs_another_key() {
    let db = TestDatabase::sqlite().await;
    db.database.close().await;
    let shell = Shell::new(&db.url);
    shell.write("bakehouse.toml", "state.key = 'the first key, long enough'");
    shell.ok("check", &[]);
    shell.ok("backup copy", &[]);
    assert!(!shell.run("restore copy --replace", &[], "").2.contains("warning"));
    shell.write("bakehouse.toml", "state.key = 'the second key, long enough'");
    assert!(shell.run("restore copy --replace", &[], "").2.contains("the state.key that the backup was made with"));
}
