use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use sqlx::{MySqlPool, PgPool};
use tokio::sync::Mutex;

use crate::connection::Link;
use crate::driver::limited;
use crate::error::Fault;
use crate::pinned::{self, Pinned};
use crate::sqlite::Place;
use crate::{Connection, Dialect, Error, Result, Schema, mysql, postgres, sqlite};

/// A pool of connections. Clones share it.
#[derive(Clone)]
pub struct Database {
    pool: Pool,
    location: Arc<str>,
    /// With any password. It is empty for SQLite.
    pub(crate) url: Arc<str>,
    time_limit: Option<Duration>,
}

#[derive(Clone)]
enum Pool {
    Sqlite(Arc<sqlite::Pool>),
    Postgres(PgPool),
    MySql(MySqlPool),
    Pinned(Arc<Mutex<Pinned>>, Dialect),
}

impl Database {
    /// Connects to a `sqlite://`, `postgres://` or `mysql://` URL. A SQLite file must exist.
    pub async fn connect(url: &str) -> Result<Self> {
        Self::connect_limited(url, None).await
    }

    /// The same, with a limit on each statement. Migrations, imports, exports and scripts are free of it.
    pub async fn connect_limited(url: &str, time_limit: Option<Duration>) -> Result<Self> {
        let (pool, location) = match url.split_once(':').map(|(scheme, _)| scheme) {
            Some("sqlite") => {
                let place = Place::of_url(url)?;
                if !place.path.is_file() {
                    return Err(Error::Connect(format!(
                        "there is no SQLite file at \"{}\". Check the path: sqlite://shop.db is relative, sqlite:///srv/shop.db absolute",
                        place.path.display()
                    )));
                }
                return Self::sqlite(place, time_limit).await;
            }
            Some("postgres" | "postgresql") => {
                let (pool, location) = postgres::connect(url, time_limit).await?;
                (Pool::Postgres(pool), location)
            }
            Some("mysql" | "mariadb") => {
                let (pool, location) = mysql::connect::connect(url, time_limit).await?;
                (Pool::MySql(pool), location)
            }
            _ if Path::new(url).is_file() => {
                return Err(Error::Connect(format!("the database must be a URL. For this file, use sqlite://{url}")));
            }
            _ => {
                return Err(Error::Connect(
                    "the database URL must start with sqlite://, postgres:// or mysql://".into(),
                ));
            }
        };
        Ok(Self { pool, location: location.into(), url: url.into(), time_limit })
    }

    /// Opens a SQLite file of Bakehouse's own, and makes it if it is missing.
    pub async fn create_sqlite(path: &Path, time_limit: Option<Duration>) -> Result<Self> {
        Self::sqlite(Place::own(path), time_limit).await
    }

    pub(crate) async fn sqlite(place: Place, time_limit: Option<Duration>) -> Result<Self> {
        let location = place.path.display().to_string().into();
        Ok(Self {
            pool: Pool::Sqlite(sqlite::Pool::open(place, time_limit).await?),
            location,
            url: Arc::default(),
            time_limit,
        })
    }

    /// One transaction for changing the schema, on a connection that is closed afterwards, with its settings.
    pub(crate) async fn pinned(&self) -> Result<Self> {
        let (turn, begin) = match &self.pool {
            Pool::Sqlite(pool) => {
                let turn = pool.exclude_writers().await.map_err(|fault| fault.explain(None))?;
                // Inside a transaction the pragma does nothing, and dropping a table would cascade.
                (Some(turn), "PRAGMA foreign_keys = OFF; BEGIN IMMEDIATE")
            }
            Pool::Postgres(_) => {
                (None, "BEGIN; SET LOCAL check_function_bodies = off; SET LOCAL standard_conforming_strings = on")
            }
            Pool::MySql(_) => (None, "SET autocommit = 0"),
            Pool::Pinned(..) => return Err(Error::Other("a migration cannot start inside another".into())),
        };
        let mut connection = self.acquire().await?;
        connection.close_on_drop();
        connection.limit_time(None).await?;
        connection.execute_script(begin).await?;
        let pinned = Arc::new(Mutex::new(Pinned { connection, in_savepoint: false, _turn: turn }));
        Ok(Self { pool: Pool::Pinned(pinned, self.dialect()), ..self.clone() })
    }

    pub fn dialect(&self) -> Dialect {
        match self.pool {
            Pool::Sqlite(..) => Dialect::Sqlite,
            Pool::Postgres(_) => Dialect::Postgres,
            Pool::MySql(_) => Dialect::MySql,
            Pool::Pinned(_, dialect) => dialect,
        }
    }

    /// Whether a transaction that writes makes every other one wait.
    pub fn has_one_writer(&self) -> bool {
        self.dialect() == Dialect::Sqlite
    }

    /// Whether a transaction can take back a change to a table's definition.
    pub fn can_undo_definitions(&self) -> bool {
        self.dialect() != Dialect::MySql
    }

    /// Where the database is, for messages. It holds no password.
    pub fn location(&self) -> &str {
        &self.location
    }

    /// A connection outside any transaction, for reading.
    pub async fn acquire(&self) -> Result<Connection> {
        self.connection(match &self.pool {
            Pool::Sqlite(pool) => pool.read().await.map(Link::Sqlite),
            Pool::Postgres(pool) => Box::pin(pool.acquire()).await.map(Link::Postgres).map_err(Fault::from),
            Pool::MySql(pool) => Box::pin(pool.acquire()).await.map(Link::MySql).map_err(Fault::from),
            Pool::Pinned(pinned, _) => return Box::pin(pinned::lend(pinned, false)).await,
        })
    }

    /// A transaction for writing. Dropped without [`Connection::commit`], it rolls back.
    ///
    /// Do not ask for a second connection while holding it: under load the pool may have none to give.
    pub async fn begin(&self) -> Result<Connection> {
        self.transaction(false).await
    }

    /// The same for a few statements with no wait between them. On SQLite such transactions can share a commit.
    pub async fn begin_brief(&self) -> Result<Connection> {
        self.transaction(true).await
    }

    async fn transaction(&self, is_brief: bool) -> Result<Connection> {
        self.connection(match &self.pool {
            Pool::Sqlite(pool) => Box::pin(pool.write(is_brief)).await.map(Link::Sqlite),
            Pool::Postgres(pool) => Box::pin(limited(self.time_limit, pool.begin())).await.map(Link::PostgresWriter),
            Pool::MySql(pool) => Box::pin(limited(self.time_limit, pool.begin())).await.map(Link::MySqlWriter),
            Pool::Pinned(pinned, _) => return Box::pin(pinned::lend(pinned, true)).await,
        })
    }

    fn connection(&self, link: Result<Link, Fault>) -> Result<Connection> {
        link.map(|link| Connection::new(link, self.time_limit)).map_err(|fault| fault.explain(None))
    }

    /// Reads the tables and views, leaving out Bakehouse's own.
    pub async fn introspect(&self) -> Result<Schema> {
        self.acquire().await?.introspect().await
    }

    /// Waits for the connections in use, and closes them all.
    pub async fn close(&self) {
        match &self.pool {
            Pool::Sqlite(pool) => pool.close().await,
            Pool::Postgres(pool) => pool.close().await,
            Pool::MySql(pool) => pool.close().await,
            Pool::Pinned(..) => {}
        }
    }
}
