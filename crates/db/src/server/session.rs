//! One open connection, on either kind of server.

use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use sea_query::{Value, Values};
use sqlx::mysql::MySqlConnectOptions;
use sqlx::postgres::PgConnectOptions;
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, MySqlConnection, PgConnection};

use crate::label::labelled;
use crate::{Dialect, SqlRow, mysql, postgres};

/// A server, and the scripts that keep a connection to it as we need it.
pub(crate) struct Server {
    pub target: Target,
    /// For messages. It holds no password.
    pub location: String,
    pub on_connect: String,
    /// Undoes whatever a loan may have left, but for a transaction.
    pub on_release: String,
}

pub(crate) enum Target {
    Postgres(Box<PgConnectOptions>),
    MySql(Box<MySqlConnectOptions>),
}

pub(crate) enum Session {
    Postgres(PgConnection),
    MySql(MySqlConnection),
}

/// How a server knows a connection. Behind a balancer, the id alone could name another program's.
pub(super) struct Identity {
    id: i64,
    origin: String,
}

macro_rules! bound {
    ($sql:expr, $values:expr) => {{
        let mut query = sqlx::query(AssertSqlSafe(labelled($sql)));
        for value in $values {
            query = match value {
                Value::Bool(value) => query.bind(value),
                Value::BigInt(value) => query.bind(value),
                Value::Double(value) => query.bind(value),
                Value::String(value) => query.bind(value),
                Value::Bytes(value) => query.bind(value),
                other => return Err(sqlx::Error::InvalidArgument(format!("{other:?} cannot be bound"))),
            };
        }
        query
    }};
}

impl Target {
    pub fn dialect(&self) -> Dialect {
        match self {
            Self::Postgres(_) => Dialect::Postgres,
            Self::MySql(_) => Dialect::MySql,
        }
    }

    pub async fn connect(&self) -> sqlx::Result<Session> {
        Ok(match self {
            Self::Postgres(options) => Session::Postgres(Box::pin(options.connect()).await?),
            Self::MySql(options) => Session::MySql(Box::pin(options.connect()).await?),
        })
    }
}

impl Session {
    /// Gives how many rows it changed.
    pub async fn script(&mut self, sql: &str) -> sqlx::Result<u64> {
        let script = |sql: &str| sqlx::raw_sql(AssertSqlSafe(labelled(sql)));
        Ok(match self {
            Self::Postgres(connection) => script(sql).execute(connection).await?.rows_affected(),
            Self::MySql(connection) => script(&mysql::with_escapes(sql)).execute(connection).await?.rows_affected(),
        })
    }

    /// The first row of a query, which is sent as text and so leaves no prepared statement.
    pub async fn first_row(&mut self, sql: &str) -> sqlx::Result<SqlRow> {
        let query = sqlx::raw_sql(AssertSqlSafe(labelled(sql)));
        let row = match self {
            Self::Postgres(connection) => query.fetch_all(connection).await?.first().map(postgres::cells),
            Self::MySql(connection) => query.fetch_all(connection).await?.first().map(mysql::cells),
        };
        row.ok_or(sqlx::Error::RowNotFound)?
    }

    /// Gives how many rows it changed, and the id that it counted up. PostgreSQL does not say that.
    pub async fn execute(&mut self, sql: &str, values: Values) -> sqlx::Result<(u64, u64)> {
        Ok(match self {
            Self::Postgres(connection) => (bound!(sql, values).execute(connection).await?.rows_affected(), 0),
            Self::MySql(connection) => {
                let done = bound!(sql, values).execute(connection).await?;
                (done.rows_affected(), done.last_insert_id())
            }
        })
    }

    pub fn rows(&mut self, sql: &str, values: Values) -> sqlx::Result<BoxStream<'_, sqlx::Result<SqlRow>>> {
        Ok(match self {
            Self::Postgres(connection) => {
                bound!(sql, values).fetch(connection).map(|row| postgres::cells(&row?)).boxed()
            }
            Self::MySql(connection) => bound!(sql, values).fetch(connection).map(|row| mysql::cells(&row?)).boxed(),
        })
    }

    pub async fn fetch(&mut self, sql: &str, values: Values) -> sqlx::Result<Vec<SqlRow>> {
        self.rows(sql, values)?.try_collect().await
    }

    /// Also waits for the end of a statement that was abandoned.
    pub async fn ping(&mut self) -> sqlx::Result<()> {
        match self {
            Self::Postgres(connection) => connection.ping().await,
            Self::MySql(connection) => connection.ping().await,
        }
    }

    /// Gives back the memory that a large value took.
    pub fn shrink_buffers(&mut self) {
        match self {
            Self::Postgres(connection) => connection.shrink_buffers(),
            Self::MySql(connection) => connection.shrink_buffers(),
        }
    }

    pub async fn close(self) {
        let closing = async {
            match self {
                Self::Postgres(connection) => connection.close().await,
                Self::MySql(connection) => connection.close().await,
            }
        };
        _ = super::within(std::time::Duration::from_secs(1), closing).await;
    }

    pub(super) async fn identity(&mut self) -> sqlx::Result<Identity> {
        let sql = match self {
            Self::Postgres(_) => "SELECT pg_backend_pid(), extract(epoch FROM pg_postmaster_start_time())::text",
            Self::MySql(_) => "SELECT CAST(CONNECTION_ID() AS SIGNED), CONCAT(@@hostname, ':', @@port)",
        };
        let row = self.first_row(sql).await?;
        let unreadable = |error: crate::Error| sqlx::Error::Protocol(error.to_string());
        Ok(Identity { id: row.get(0).map_err(unreadable)?, origin: row.get(1).map_err(unreadable)? })
    }

    /// Stops the statement that another of our connections is running.
    pub(super) async fn cancel(&mut self, other: &Identity) -> sqlx::Result<()> {
        if self.identity().await?.origin != other.origin {
            return Err(sqlx::Error::Protocol("the statement is on another server".into()));
        }
        let sql = match self {
            Self::Postgres(_) => format!("SELECT pg_cancel_backend({})", other.id),
            Self::MySql(_) => format!("KILL QUERY {}", other.id),
        };
        self.script(&sql).await.map(drop)
    }
}
