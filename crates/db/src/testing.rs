//! Throw-away databases for tests. These helpers panic on failure.

use std::path::Path;

use tempfile::TempDir;

use crate::cell::Cell;
use crate::{Database, Dialect};

/// A database that one test has to itself.
pub struct TestDatabase {
    pub url: String,
    pub database: Database,
    _folder: TempDir,
}

impl TestDatabase {
    pub async fn sqlite() -> Self {
        let folder = TempDir::new().expect("a temporary folder");
        let path = folder.path().join("test.db");
        let database = Database::create_sqlite(&path).await.expect("a new SQLite file");
        Self { url: format!("sqlite://{}", path.display()), database, _folder: folder }
    }

    /// A new database on the throw-away server that `BAKEHOUSE_TEST_POSTGRES` names, when it names one.
    pub async fn postgres() -> Option<Self> {
        let Ok(server_url) = std::env::var("BAKEHOUSE_TEST_POSTGRES") else {
            eprintln!("skipped on PostgreSQL: BAKEHOUSE_TEST_POSTGRES is not set");
            return None;
        };
        let folder = TempDir::new().expect("a temporary folder");
        let name = format!("test_{}", folder.path().file_name()?.to_string_lossy().replace('.', ""));
        let server = Database::connect(&server_url).await.expect("the PostgreSQL server");
        server
            .acquire()
            .await
            .expect("a connection")
            .execute_script(&format!("CREATE DATABASE \"{name}\""))
            .await
            .expect("a new database");
        server.close().await;
        let url = format!("{}/{name}", server_url.rsplit_once('/')?.0);
        Some(Self { database: Database::connect(&url).await.expect("the new database"), url, _folder: folder })
    }

    /// One empty database of each kind.
    pub async fn each() -> Vec<Self> {
        std::iter::once(Self::sqlite().await).chain(Self::postgres().await).collect()
    }

    /// One database of each kind, after `sql`. In it, `SERIAL` is an automatic integer on SQLite too.
    pub async fn each_with(sql: &str) -> Vec<Self> {
        let each = Self::each().await;
        for one in &each {
            match one.dialect() {
                Dialect::Sqlite => one.run(&sql.replace("SERIAL", "INTEGER")).await,
                Dialect::Postgres => one.run(sql).await,
            }
        }
        each
    }

    /// Chinook in each kind of database, or none when `BAKEHOUSE_SAMPLES` is not set.
    pub async fn each_chinook() -> Vec<Self> {
        let Some(samples) = std::env::var_os("BAKEHOUSE_SAMPLES") else {
            eprintln!("skipped: BAKEHOUSE_SAMPLES is not set");
            return Vec::new();
        };
        let each = Self::each().await;
        for one in &each {
            let kind = if one.dialect() == Dialect::Sqlite { "Sqlite" } else { "PostgreSql" };
            let path = Path::new(&samples).join(format!("chinook/Chinook_{kind}_AutoIncrementPKs.sql"));
            let script = std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
            // The PostgreSQL script starts by making a database of its own and connecting to it.
            let script = script.split_once("\\c chinook_auto_increment;").map_or(script.as_str(), |split| split.1);
            one.run(script.trim_start_matches('\u{feff}')).await;
        }
        each
    }

    pub fn dialect(&self) -> Dialect {
        self.database.dialect()
    }

    pub async fn run(&self, sql: &str) {
        let mut connection = self.database.acquire().await.expect("a connection");
        connection.execute_script(sql).await.unwrap_or_else(|error| panic!("{:?}: {error:?}", self.dialect()));
    }

    /// Each row as its values joined by `|`. On PostgreSQL, cast what is not text or an integer.
    pub async fn rows(&self, sql: &str) -> Vec<String> {
        let rows = self.database.acquire().await.expect("a connection").query(sql, &[]).await;
        let text = |cell: Cell| cell.into_value().text().map_or_else(|| "NULL".to_owned(), Into::into);
        let rows = rows.unwrap_or_else(|error| panic!("{sql}: {error}"));
        rows.into_iter().map(|row| row.0.into_iter().map(text).collect::<Vec<_>>().join("|")).collect()
    }
}
