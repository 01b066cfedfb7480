//! Throw-away databases for tests. These helpers panic on failure.

use std::path::Path;

use bakehouse_entity::FieldType;
use tempfile::TempDir;

use crate::cell::Cell;
use crate::sql_text::{Kind, quote, tokens};
use crate::{Database, Dialect};

/// A database that one test has to itself.
pub struct TestDatabase {
    pub url: String,
    pub database: Database,
    is_mariadb: bool,
    _folder: TempDir,
}

impl TestDatabase {
    pub async fn sqlite() -> Self {
        let folder = TempDir::new().expect("a temporary folder");
        let path = folder.path().join("test.db");
        let database = Database::create_sqlite(&path, None).await.expect("a new SQLite file");
        Self { url: format!("sqlite://{}", path.display()), database, is_mariadb: false, _folder: folder }
    }

    /// A new database on the throw-away server that `BAKEHOUSE_TEST_POSTGRES` names, when it names one.
    pub async fn postgres() -> Option<Self> {
        Self::on_server("BAKEHOUSE_TEST_POSTGRES").await
    }

    /// The same for `BAKEHOUSE_TEST_MYSQL`, which may be MariaDB or MySQL.
    pub async fn mysql() -> Option<Self> {
        Self::on_server("BAKEHOUSE_TEST_MYSQL").await
    }

    /// One on each of `BAKEHOUSE_TEST_MYSQL`, `BAKEHOUSE_TEST_MYSQL_8` and `BAKEHOUSE_TEST_MYSQL_9` that is set.
    pub async fn each_mysql() -> Vec<Self> {
        let mut each = Vec::from_iter(Self::mysql().await);
        each.extend(Self::on_server("BAKEHOUSE_TEST_MYSQL_8").await);
        each.extend(Self::on_server("BAKEHOUSE_TEST_MYSQL_9").await);
        each
    }

    async fn on_server(variable: &str) -> Option<Self> {
        let Ok(server_url) = std::env::var(variable) else {
            eprintln!("skipped on one database: {variable} is not set");
            return None;
        };
        let folder = TempDir::new().expect("a temporary folder");
        let name = format!("test_{}", folder.path().file_name()?.to_string_lossy().replace('.', ""));
        let server = Database::connect(&server_url).await.expect("the database server");
        let create = format!("CREATE DATABASE \"{name}\"");
        server.acquire().await.expect("a connection").execute_script(&create).await.expect("a new database");
        server.close().await;
        let url = format!("{}/{name}", server_url.rsplit_once('/')?.0);
        let database = Database::connect(&url).await.expect("the new database");
        let mut new = Self { url, database, is_mariadb: false, _folder: folder };
        new.is_mariadb = new.rows("SELECT version()").await.concat().contains("MariaDB");
        Some(new)
    }

    /// One empty database of each kind, with MySQL 8 beside MariaDB when `BAKEHOUSE_TEST_MYSQL_8` is set.
    pub async fn each() -> Vec<Self> {
        let mut each = vec![Self::sqlite().await];
        each.extend(Self::postgres().await);
        each.extend(Self::mysql().await);
        each.extend(Self::on_server("BAKEHOUSE_TEST_MYSQL_8").await);
        each
    }

    /// One database of each kind, after `sql`, which is written for PostgreSQL.
    pub async fn each_with(sql: &str) -> Vec<Self> {
        let each = Self::each().await;
        for one in &each {
            one.run(&one.respelt(sql)).await;
        }
        each
    }

    /// PostgreSQL's few words that the tests use, as this database has them. A bare reference is to `id`.
    pub fn respelt(&self, sql: &str) -> String {
        let swaps: &[(&str, &str)] = match self.dialect() {
            Dialect::Postgres => return sql.into(),
            Dialect::Sqlite => return sql.replace("SERIAL", "INTEGER"),
            Dialect::MySql => &[
                ("SERIAL", "INT AUTO_INCREMENT"),
                ("TIMESTAMPTZ", "timestamp(6)"),
                ("TIMESTAMP ", "DATETIME(6) "),
                ("TIMESTAMP,", "DATETIME(6),"),
                ("TIMESTAMP)", "DATETIME(6))"),
                ("CURRENT_DATETIME(6)", "CURRENT_TIMESTAMP"),
                ("(6) DEFAULT CURRENT_TIMESTAMP", "(6) DEFAULT now(6)"),
                ("(6) NOT NULL DEFAULT CURRENT_TIMESTAMP", "(6) NOT NULL DEFAULT now(6)"),
                (" TIME,", " TIME(6),"),
                ("AS TEXT)", "AS CHAR)"),
                (" TEXT", " VARCHAR(255)"),
                ("BYTEA", "BLOB"),
                ("JSONB", "JSON"),
                ("INET", if self.is_mariadb { "INET6" } else { "varchar(45)" }),
                ("UUID", if self.is_mariadb { "UUID" } else { "char(36) COMMENT 'uuid'" }),
                ("DEFAULT VALUES", "VALUES ()"),
                ("'true'", "true"),
                ("'false'", "false"),
            ],
        };
        let sql = swaps.iter().fold(sql.to_owned(), |sql, (old, new)| sql.replace(old, new));
        let sql = with_instants_in_utc(&sql);
        let tokens = tokens(&sql);
        let bare = tokens.windows(3).filter(|words| words[0].is("references") && !words[2].is("("));
        let sql =
            bare.rev().fold(sql.clone(), |sql, words| format!("{} (id) {}", &sql[..words[2].at], &sql[words[2].at..]));
        with_keys_apart(&sql)
    }

    /// Chinook in each kind of database, or none when `BAKEHOUSE_SAMPLES` is not set.
    pub async fn each_chinook() -> Vec<Self> {
        let Some(samples) = std::env::var_os("BAKEHOUSE_SAMPLES") else {
            eprintln!("skipped: BAKEHOUSE_SAMPLES is not set");
            return Vec::new();
        };
        let each = Self::each().await;
        for one in &each {
            let kind = match one.dialect() {
                Dialect::Sqlite => "Sqlite",
                Dialect::Postgres => "PostgreSql",
                Dialect::MySql => "MySql",
            };
            let path = Path::new(&samples).join(format!("chinook/Chinook_{kind}_AutoIncrementPKs.sql"));
            let script = std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
            // The servers' scripts start by making a database of their own and connecting to it.
            let mut connecting = ["\\c chinook_auto_increment;", "USE `Chinook_AutoIncrement`;"].into_iter();
            let script = connecting.find_map(|line| script.split_once(line)).map_or(script.as_str(), |split| split.1);
            one.run(script.trim_start_matches('\u{feff}')).await;
        }
        each
    }

    pub fn dialect(&self) -> Dialect {
        self.database.dialect()
    }

    /// [`Dialect::MySql`] stands for both MariaDB and MySQL.
    pub fn is_mariadb(&self) -> bool {
        self.is_mariadb
    }

    /// Every byte of a table's rows, to compare before and after.
    pub async fn bytes_of(&self, table: &str, columns: impl Iterator<Item = &str>) -> Vec<String> {
        let columns = Vec::from_iter(columns.map(|name| format!("quote(\"{name}\")"))).join(" || ',' || ");
        let row = if self.dialect() == Dialect::Postgres { "t::text" } else { &columns };
        self.rows(&format!("SELECT {row} FROM \"{table}\" t ORDER BY 1")).await
    }

    pub async fn run(&self, sql: &str) {
        if sql.is_empty() {
            return;
        }
        let mut connection = self.database.acquire().await.expect("a connection");
        connection.execute_script(sql).await.unwrap_or_else(|error| panic!("{:?}: {error:?}", self.dialect()));
    }

    /// Each row as its values joined by `|`. On PostgreSQL, cast what is not text or an integer.
    pub async fn rows(&self, sql: &str) -> Vec<String> {
        let sql = &self.respelt(sql).replace(" / ", if self.dialect() == Dialect::MySql { " DIV " } else { " / " });
        let sql = &if self.dialect() == Dialect::MySql { crate::mysql::with_escapes(sql) } else { sql.into() };
        let rows = self.database.acquire().await.expect("a connection").query(sql, &[]).await;
        let text = |cell: Cell| {
            match cell {
                Cell::Blob(bytes) if self.dialect() == Dialect::MySql => {
                    Cell::Text(String::from_utf8_lossy(&bytes).into())
                }
                cell => cell,
            }
            .into_value()
            .text()
            .map_or_else(|| "NULL".to_owned(), Into::into)
        };
        let rows = rows.unwrap_or_else(|error| panic!("{sql}: {error}"));
        rows.into_iter().map(|row| row.0.into_iter().map(text).collect::<Vec<_>>().join("|")).collect()
    }
}

/// MySQL 8 ignores a REFERENCES at the end of a column's definition, so each becomes a FOREIGN KEY after it.
fn with_keys_apart(sql: &str) -> String {
    let tokens = tokens(sql);
    let mut result = sql.to_owned();
    for (at, references) in tokens.iter().enumerate().rev().filter(|(_, token)| token.is("references")) {
        let mut depth = 0;
        let before = tokens[..at].iter().rposition(|token| {
            depth += i32::from(token.is(")")) - i32::from(token.is("("));
            depth < 0 || (depth == 0 && [",", "add", "column"].iter().any(|lead| token.is(lead)))
        });
        let Some([lead, column, ..]) = before.map(|before| &tokens[before..]) else { continue };
        if !column.is("foreign") && !column.is("constraint") {
            let add = if lead.is_name() { "ADD " } else { "" };
            result.insert_str(references.at, &format!(", {add}FOREIGN KEY ({}) ", quote(&column.text)));
        }
    }
    result
}

/// MariaDB reads no offsets.
fn with_instants_in_utc(sql: &str) -> String {
    let has_offset = |text: &str| text.ends_with('Z') || text.contains('+');
    let texts = tokens(sql).into_iter().filter(|token| token.kind == Kind::String && has_offset(&token.text));
    let instants = texts.filter_map(|token| {
        Some((FieldType::DateTimeZoned.parse(&token.text)?.text()?.trim_end_matches('Z').to_owned(), token.text))
    });
    instants.fold(sql.to_owned(), |sql, (utc, written)| sql.replace(&written, &utc))
}
