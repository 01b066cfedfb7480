//! Being a guest in a database that an application owns.

mod connections;
mod deletes;
mod holds;
mod large_values;
mod moving;
mod recovery;
mod requests;
mod rights;
mod secrets;
mod shop;
mod state;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use bakehouse_db::testing::TestDatabase;
use bakehouse_db::{Database, Dialect};

/// Longer than the schema is trusted.
async fn until_noticed() {
    tokio::time::sleep(Duration::from_millis(450)).await;
}

/// A name that no other test on the same server has.
fn unique_name(lead: &str) -> String {
    static NEXT: AtomicUsize = AtomicUsize::new(0);
    let run = jiff::Timestamp::now().as_millisecond() % 100_000_000;
    format!("{lead}_{run}_{}", NEXT.fetch_add(1, Ordering::Relaxed))
}

/// One empty database on each server.
async fn servers_with(sql: &str) -> Vec<TestDatabase> {
    let mut each = TestDatabase::each_with(sql).await;
    each.retain(|db| db.dialect() != Dialect::Sqlite);
    each
}

async fn own_tables(db: &TestDatabase) -> Vec<String> {
    let sql = match db.dialect() {
        Dialect::Sqlite => "SELECT name FROM sqlite_schema WHERE type = 'table'",
        Dialect::Postgres => "SELECT tablename::text FROM pg_tables WHERE schemaname = 'public'",
        _ => "SELECT table_name FROM information_schema.tables WHERE table_schema = DATABASE()",
    };
    let mut names = db.rows(sql).await;
    names.retain(|name| name.starts_with("bh_"));
    names.sort();
    names
}

/// A role that can connect to one database, and do nothing else until it is granted more.
struct Role {
    /// As a GRANT names it.
    name: String,
    url: String,
}

impl Role {
    async fn on(db: &TestDatabase) -> Self {
        let name = unique_name("guest");
        let (scheme, rest) = db.url.split_once("://").unwrap();
        let url = format!("{scheme}://{name}@{}", rest.rsplit('@').next().unwrap());
        let kind =
            if db.dialect() == Dialect::Postgres { format!("ROLE {name} LOGIN") } else { format!("USER {name}") };
        db.run(&format!("CREATE {kind}")).await;
        Self { name, url }
    }

    async fn grant(&self, db: &TestDatabase, rights: &[&str]) {
        for right in rights {
            db.run(&format!("GRANT {right} TO {}", self.name)).await;
        }
    }

    /// The same database as this role has it.
    async fn view_of(&self, mut db: TestDatabase) -> (TestDatabase, Database) {
        let owner = std::mem::replace(&mut db.database, Database::connect(&self.url).await.unwrap());
        db.url.clone_from(&self.url);
        (db, owner)
    }
}

/// A SQLite file for the state, and the line that names it.
pub fn state_file() -> (tempfile::TempDir, String) {
    let folder = tempfile::TempDir::new().unwrap();
    let line = format!("state.url = 'sqlite://{}/deep/state.db'\n", folder.path().display());
    (folder, line)
}
