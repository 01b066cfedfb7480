//! Opening connections, and setting their limits.

use std::str::FromStr;
use std::time::Duration;

use sqlx::postgres::PgConnectOptions;

use crate::server::{Server, Session, Target, within};
use crate::{ConnectOptions, Error, Result};

/// From version 14, this stops the statements of a node that was killed. Not every platform can.
const CHECK_FOR_HANG_UP: &str = "SELECT set_config(name, '1000', false) FROM pg_settings \
    WHERE name = 'client_connection_check_interval' AND version() LIKE '%linux%'";

const SHARED_SESSION: &str = "it is behind a pooler in transaction mode, such as PgBouncer with pool_mode = transaction. \
    Bakehouse needs its own sessions, for prepared statements and for limits that must not reach other programs. \
    Set pool_mode = session for its user or database, or connect to PostgreSQL directly";

/// A busy pooler can give the same backend twice by chance.
const POOLER_TRIALS: usize = 5;

/// A node that is cut off in a transaction would otherwise keep its locks for hours. `scope` is SESSION or LOCAL.
pub(crate) fn time_limits(scope: &str, limit: Option<Duration>) -> String {
    let [statement, idle] = [1, 2].map(|times| (limit.unwrap_or_default().as_millis() * times).min(i32::MAX as u128));
    format!("SET {scope} statement_timeout = {statement}; SET {scope} idle_in_transaction_session_timeout = {idle}")
}

pub(crate) fn server(url: &str, limits: &ConnectOptions) -> Result<Server> {
    let options = PgConnectOptions::from_str(url)
        .map_err(|error| Error::Connect(format!("the database URL cannot be read: {error}")))?
        .application_name("bakehouse")
        // PgBouncer refuses it at the start of a connection, so it is set afterwards.
        .extra_float_digits(None);
    let name = options.get_database().unwrap_or(options.get_username());
    let location = format!("postgres://{}:{}/{name}", options.get_host(), options.get_port());
    let mut settings = vec![
        "SET extra_float_digits = 2".to_owned(),
        format!("SET lock_timeout = {}", limits.server_lock_wait().as_millis()),
        CHECK_FOR_HANG_UP.to_owned(),
    ];
    settings.extend(limits.time_limit.map(|limit| time_limits("SESSION", Some(limit))));
    settings.extend(limits.is_read_only.then(|| "SET default_transaction_read_only = on".to_owned()));
    let target = Target::Postgres(Box::new(options));
    Ok(Server { target, location, on_connect: settings.join("; "), on_release: ";".into() })
}

/// Refuses a pooler that hands one backend to several clients, before anything is set on it.
pub(crate) async fn require_own_session(target: &Target, first: &mut Session) -> sqlx::Result<()> {
    if !matches!(target, Target::Postgres(_)) {
        return Ok(());
    }
    // A role or a pool with room for only one connection shares it with nobody.
    let Ok(mut second) = within(Duration::from_secs(2), target.connect()).await else { return Ok(()) };
    let is_shared = within(Duration::from_secs(3), shares_backends(first, &mut second)).await;
    second.close().await;
    match is_shared {
        Ok(true) => Err(sqlx::Error::InvalidArgument(SHARED_SESSION.into())),
        Err(error @ sqlx::Error::Database(_)) => Err(error),
        Ok(false) | Err(_) => Ok(()),
    }
}

async fn shares_backends(first: &mut Session, second: &mut Session) -> sqlx::Result<bool> {
    let backend = async |session: &mut Session| -> sqlx::Result<Option<i64>> {
        Ok(session.first_row("SELECT pg_backend_pid()").await?.get(0).ok())
    };
    let own = backend(first).await?;
    for _ in 0..POOLER_TRIALS {
        second.script("BEGIN").await?;
        let is_shared = backend(second).await? == own || backend(first).await? != own;
        second.script("ROLLBACK").await?;
        if is_shared {
            return Ok(true);
        }
    }
    Ok(false)
}
