//! Connections to a database server. None is waited on for long, since a cut network says nothing.

use std::sync::Arc;
use std::time::Duration;

use sqlx::pool::{Pool, PoolOptions};
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, Database, Executor};

use crate::{Error, Result};

const CONNECTIONS: u32 = 16;
const FIRST_WAIT: Duration = Duration::from_secs(10);
const CONNECTION_WAIT: Duration = Duration::from_secs(5);
const PING_WAIT: Duration = Duration::from_secs(2);
/// One that has just answered is not asked whether it is still there.
const TRUST_FOR: Duration = Duration::from_millis(500);

async fn within<T>(wait: Duration, work: impl Future<Output = sqlx::Result<T>>) -> sqlx::Result<T> {
    let late = || std::io::Error::new(std::io::ErrorKind::TimedOut, "it did not answer in time");
    tokio::time::timeout(wait, work).await.map_err(|_| late())?
}

/// The two scripts are run when a connection is made, and each time that it comes back.
pub(crate) async fn open<D: Database>(
    options: <D::Connection as Connection>::Options,
    location: &str,
    on_connect: String,
    on_release: String,
) -> Result<Pool<D>>
where
    for<'c> &'c mut D::Connection: Executor<'c, Database = D>,
{
    // A pool would retry until its time-out, and then report only that.
    within(FIRST_WAIT, async { options.connect().await?.close().await }).await.map_err(|error| {
        let cause = match error {
            sqlx::Error::Database(error) => error.message().to_owned(),
            sqlx::Error::Io(error) => format!("{error}. Check that the server is running"),
            error => error.to_string(),
        };
        Error::Connect(format!("cannot connect to {location}: {cause}"))
    })?;
    let [on_connect, on_release] = [on_connect, on_release].map(Arc::<str>::from);
    let script = |sql: &Arc<str>| sqlx::raw_sql(AssertSqlSafe(sql.clone()));
    let pool = PoolOptions::<D>::new()
        .max_connections(CONNECTIONS)
        .acquire_timeout(CONNECTION_WAIT)
        .test_before_acquire(false)
        .after_connect(move |connection, _| {
            let running = connection.execute(script(&on_connect));
            Box::pin(async { running.await.map(drop) })
        })
        .before_acquire(|connection, facts| {
            Box::pin(async move {
                if facts.idle_for > TRUST_FOR {
                    within(PING_WAIT, connection.ping()).await?;
                }
                Ok(true)
            })
        })
        .after_release(move |connection, _| {
            let running = connection.execute(script(&on_release));
            Box::pin(async { within(PING_WAIT, running).await.map(|_| true) })
        });
    Ok(pool.connect_lazy_with(options))
}
