use std::path::Path;
use std::sync::Arc;

use sqlx::{PgPool, SqlitePool};
use tokio::sync::Mutex;

use crate::connection::Link;
use crate::pinned::{self, Pinned};
use crate::{Connection, Dialect, Error, Result, Schema, postgres, sqlite};

/// A pool of connections. Clones share it.
#[derive(Clone)]
pub struct Database {
    pool: Pool,
    location: Arc<str>,
    /// With any password. It is empty for a file of our own.
    pub(crate) url: Arc<str>,
}

#[derive(Clone)]
enum Pool {
    /// SQLite has one writer. Queuing for it here is fair, where its own busy handler polls.
    Sqlite(SqlitePool, Arc<Mutex<()>>),
    Postgres(PgPool),
    Pinned(Arc<Mutex<Pinned>>, Dialect),
}

impl Database {
    /// Connects to a `sqlite://` or `postgres://` URL. A SQLite file must exist.
    pub async fn connect(url: &str) -> Result<Self> {
        let (pool, location) = match url.split_once(':').map(|(scheme, _)| scheme) {
            Some("sqlite") => {
                let (pool, location) = sqlite::open(url).await?;
                (Pool::Sqlite(pool, Arc::default()), location)
            }
            Some("postgres" | "postgresql") => {
                let (pool, location) = postgres::connect(url).await?;
                (Pool::Postgres(pool), location)
            }
            Some("mysql" | "mariadb") => {
                return Err(Error::Connect("MySQL is not supported. Use a sqlite:// or postgres:// URL".into()));
            }
            _ if Path::new(url).is_file() => {
                return Err(Error::Connect(format!("the database must be a URL. For this file, use sqlite://{url}")));
            }
            _ => return Err(Error::Connect("the database URL must start with sqlite:// or postgres://".into())),
        };
        Ok(Self { pool, location: location.into(), url: url.into() })
    }

    /// Opens a SQLite file of Bakehouse's own, and makes it if it is missing.
    pub async fn create_sqlite(path: &Path) -> Result<Self> {
        let pool = Pool::Sqlite(sqlite::create(path).await?, Arc::default());
        Ok(Self { pool, location: path.display().to_string().into(), url: Arc::default() })
    }

    pub(crate) async fn in_memory() -> Result<Self> {
        Ok(Self {
            pool: Pool::Sqlite(sqlite::in_memory().await?, Arc::default()),
            location: "memory".into(),
            url: Arc::default(),
        })
    }

    /// One transaction for changing the schema, on a connection that is closed afterwards, with its settings.
    pub(crate) async fn pinned(&self) -> Result<Self> {
        let turn =
            if let Pool::Sqlite(_, writer) = &self.pool { Some(writer.clone().lock_owned().await) } else { None };
        let mut connection = self.acquire().await?;
        let begin = match &mut connection.link {
            Link::Sqlite(link) => {
                link.close_on_drop();
                // Inside a transaction the pragma does nothing, and dropping a table would cascade.
                "PRAGMA foreign_keys = OFF; BEGIN IMMEDIATE"
            }
            Link::Postgres(link) => {
                link.close_on_drop();
                "BEGIN; SET LOCAL check_function_bodies = off; SET LOCAL standard_conforming_strings = on"
            }
            _ => return Err(Error::Other("a migration cannot start inside another".into())),
        };
        connection.execute_script(begin).await?;
        let pinned = Arc::new(Mutex::new(Pinned { connection, in_savepoint: false, _turn: turn }));
        Ok(Self { pool: Pool::Pinned(pinned, self.dialect()), ..self.clone() })
    }

    pub fn dialect(&self) -> Dialect {
        match self.pool {
            Pool::Sqlite(..) => Dialect::Sqlite,
            Pool::Postgres(_) => Dialect::Postgres,
            Pool::Pinned(_, dialect) => dialect,
        }
    }

    /// Whether a transaction that writes makes every other one wait.
    pub fn has_one_writer(&self) -> bool {
        self.dialect() == Dialect::Sqlite
    }

    /// Where the database is, for messages. It holds no password.
    pub fn location(&self) -> &str {
        &self.location
    }

    /// A connection outside any transaction, for reading.
    pub async fn acquire(&self) -> Result<Connection> {
        let link = match &self.pool {
            Pool::Sqlite(pool, _) => pool.acquire().await.map(Link::Sqlite),
            Pool::Postgres(pool) => pool.acquire().await.map(Link::Postgres),
            Pool::Pinned(pinned, _) => return pinned::lend(pinned, false).await,
        };
        link.map(Connection::new).map_err(|error| self.dialect().explain(&error, None))
    }

    /// A transaction for writing. Dropped without [`Connection::commit`], it rolls back.
    ///
    /// Do not ask for a second connection while holding it: under load the pool may have none to give.
    pub async fn begin(&self) -> Result<Connection> {
        let link = match &self.pool {
            Pool::Sqlite(pool, writer) => {
                let turn = tokio::time::timeout(sqlite::WRITER_WAIT, writer.clone().lock_owned()).await;
                let turn = turn.map_err(|_| Error::Unavailable("too many writes are waiting".into()))?;
                // A deferred transaction that reads and then writes fails at once when another process writes.
                pool.begin_with("BEGIN IMMEDIATE").await.map(|transaction| Link::SqliteWriter(transaction, turn))
            }
            Pool::Postgres(pool) => pool.begin().await.map(Link::PostgresWriter),
            Pool::Pinned(pinned, _) => return pinned::lend(pinned, true).await,
        };
        link.map(Connection::new).map_err(|error| self.dialect().explain(&error, None))
    }

    /// Reads the tables and views, leaving out Bakehouse's own.
    pub async fn introspect(&self) -> Result<Schema> {
        self.acquire().await?.introspect().await
    }

    /// Waits for the connections in use, and closes them all.
    pub async fn close(&self) {
        match &self.pool {
            Pool::Sqlite(pool, _) => pool.close().await,
            Pool::Postgres(pool) => pool.close().await,
            Pool::Pinned(..) => {}
        }
    }
}
