use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Mutex;

use crate::connection::Link;
use crate::error::Fault;
use crate::pinned::{self, Pinned};
use crate::sqlite::Place;
use crate::{ConnectOptions, Connection, Dialect, Error, Result, Schema, mysql, postgres, server, sqlite};

/// A pool of connections. Clones share it.
#[derive(Clone)]
pub struct Database {
    pool: Pool,
    location: Arc<str>,
    /// With any password. It is empty for SQLite.
    pub(crate) url: Arc<str>,
    /// The schema of the `bh_` tables, when that is not the default one.
    pub(crate) own_schema: Option<Arc<str>>,
    options: ConnectOptions,
}

#[derive(Clone)]
enum Pool {
    Sqlite(Arc<sqlite::Pool>),
    Server(Arc<server::Pool>),
    Pinned(Arc<Mutex<Pinned>>, Dialect),
}

impl Database {
    /// Connects to a `sqlite://`, `postgres://` or `mysql://` URL. A SQLite file must exist.
    pub async fn connect(url: &str) -> Result<Self> {
        Self::connect_limited(url, None).await
    }

    /// The same, with a limit on each statement. Migrations, imports, exports and scripts are free of it.
    pub async fn connect_limited(url: &str, time_limit: Option<Duration>) -> Result<Self> {
        Self::connect_with(url, ConnectOptions { time_limit, ..ConnectOptions::default() }).await
    }

    /// The same, with all of its limits.
    pub async fn connect_with(url: &str, options: ConnectOptions) -> Result<Self> {
        let server = match url.split_once(':').map(|(scheme, _)| scheme) {
            Some("sqlite") => {
                let place = Place::of_url(url)?;
                if !place.path.is_file() {
                    return Err(Error::Connect(format!(
                        "there is no SQLite file at \"{}\". Check the path: sqlite://shop.db is relative, sqlite:///srv/shop.db absolute",
                        place.path.display()
                    )));
                }
                return Self::sqlite_with(place, options).await;
            }
            Some("postgres" | "postgresql") => postgres::connect::server(url, &options)?,
            Some("mysql" | "mariadb") => mysql::connect::server(url, &options)?,
            _ if Path::new(url).is_file() => {
                return Err(Error::Connect(format!("the database must be a URL. For this file, use sqlite://{url}")));
            }
            _ => {
                return Err(Error::Connect(
                    "the database URL must start with sqlite://, postgres:// or mysql://".into(),
                ));
            }
        };
        let location = server.location.as_str().into();
        let pool = Pool::Server(Box::pin(server::Pool::open(server, &options)).await?);
        Ok(Self { pool, location, url: url.into(), own_schema: None, options })
    }

    /// Opens a SQLite file of Bakehouse's own, and makes it if it is missing.
    pub async fn create_sqlite(path: &Path, time_limit: Option<Duration>) -> Result<Self> {
        Self::sqlite(Place::own(path), time_limit).await
    }

    /// The same, with all of its limits but [`ConnectOptions::is_read_only`].
    #[doc(hidden)]
    pub async fn create_sqlite_with(path: &Path, options: ConnectOptions) -> Result<Self> {
        Self::sqlite_with(Place::own(path), ConnectOptions { is_read_only: false, ..options }).await
    }

    pub(crate) async fn sqlite(place: Place, time_limit: Option<Duration>) -> Result<Self> {
        Self::sqlite_with(place, ConnectOptions { time_limit, ..ConnectOptions::default() }).await
    }

    pub(crate) async fn sqlite_with(place: Place, options: ConnectOptions) -> Result<Self> {
        let location = place.path.display().to_string().into();
        let pool = Pool::Sqlite(sqlite::Pool::open(place, &options).await?);
        Ok(Self { pool, location, url: Arc::default(), own_schema: None, options })
    }

    pub(crate) fn options(&self) -> ConnectOptions {
        self.options
    }

    /// One transaction for changing the schema, on a connection that is closed afterwards, with its settings.
    pub(crate) async fn pinned(&self) -> Result<Self> {
        let (turn, begin) = match &self.pool {
            Pool::Sqlite(pool) => {
                let turn = pool.exclude_writers().await.map_err(|fault| fault.explain(None))?;
                // Inside a transaction the pragma does nothing, and dropping a table would cascade.
                (Some(turn), "PRAGMA foreign_keys = OFF; BEGIN IMMEDIATE")
            }
            Pool::Server(pool) if pool.dialect() == Dialect::Postgres => {
                (None, "BEGIN; SET LOCAL check_function_bodies = off; SET LOCAL standard_conforming_strings = on")
            }
            Pool::Server(_) => (None, "SET autocommit = 0"),
            Pool::Pinned(..) => return Err(Error::Other("a migration cannot start inside another".into())),
        };
        self.pin(turn, begin).await
    }

    /// The same for changing only rows, so that foreign keys go on being enforced.
    pub(crate) async fn pinned_for_rows(&self) -> Result<Self> {
        let Pool::Sqlite(pool) = &self.pool else { return self.pinned().await };
        let turn = pool.exclude_writers().await.map_err(|fault| fault.explain(None))?;
        self.pin(Some(turn), "BEGIN IMMEDIATE").await
    }

    pub(crate) async fn commit_pinned(&self) -> Result<()> {
        let mut connection = self.acquire().await?;
        connection.execute_script("COMMIT").await?;
        if self.dialect() == Dialect::MySql { connection.execute_script(mysql::UNLOCK).await } else { Ok(()) }
    }

    async fn pin(&self, turn: Option<sqlite::Exclusion>, begin: &str) -> Result<Self> {
        let mut connection = self.acquire().await?;
        connection.close_on_drop();
        connection.limit_time(None).await?;
        connection.execute_script(begin).await?;
        let pinned = Arc::new(Mutex::new(Pinned { connection, in_savepoint: false, _turn: turn }));
        Ok(Self { pool: Pool::Pinned(pinned, self.dialect()), ..self.clone() })
    }

    pub fn dialect(&self) -> Dialect {
        match &self.pool {
            Pool::Sqlite(..) => Dialect::Sqlite,
            Pool::Server(pool) => pool.dialect(),
            Pool::Pinned(_, dialect) => *dialect,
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
            Pool::Server(pool) => Box::pin(pool.acquire()).await.map(Link::Server),
            Pool::Pinned(pinned, _) => return Ok(self.with_schema(Box::pin(pinned::lend(pinned, false)).await?)),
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
            Pool::Server(pool) => {
                let beginning = async {
                    let mut lease = pool.acquire().await?;
                    lease.begin(self.options.time_limit).await?;
                    Ok(Link::Server(lease))
                };
                Box::pin(beginning).await
            }
            Pool::Pinned(pinned, _) => return Ok(self.with_schema(Box::pin(pinned::lend(pinned, true)).await?)),
        })
    }

    fn connection(&self, link: Result<Link, Fault>) -> Result<Connection> {
        let link = link.map_err(|fault| fault.explain(None))?;
        Ok(self.with_schema(Connection::new(link, self.options.time_limit)))
    }

    fn with_schema(&self, mut connection: Connection) -> Connection {
        connection.own_schema.clone_from(&self.own_schema);
        connection
    }

    /// Reads the tables and views, leaving out Bakehouse's own.
    pub async fn introspect(&self) -> Result<Schema> {
        self.acquire().await?.introspect().await
    }

    /// Waits for the connections in use, and closes them all.
    pub async fn close(&self) {
        match &self.pool {
            Pool::Sqlite(pool) => pool.close().await,
            Pool::Server(pool) => pool.close().await,
            Pool::Pinned(..) => {}
        }
    }
}
