//! Opening connections, and setting their limits.

use std::str::FromStr;
use std::time::Duration;

use sqlx::mysql::MySqlConnectOptions;

use super::{SESSION, UNLOCK};
use crate::server::{Server, Target};
use crate::{ConnectOptions, Error, Result};

/// Each server reads one of the comments. MySQL can limit only a statement that reads.
pub(crate) fn time_limits(limit: Option<Duration>) -> String {
    let seconds = limit.unwrap_or_default().as_secs_f64();
    let milliseconds = limit.unwrap_or_default().as_millis();
    let idle = (2.0 * seconds).ceil();
    format!(
        "SET @bh = 0 /*M! , max_statement_time = {seconds}, idle_transaction_timeout = {idle} */ \
         /*!80000 , max_execution_time = {milliseconds}, wait_timeout = DEFAULT */"
    )
}

pub(crate) fn server(url: &str, limits: &ConnectOptions) -> Result<Server> {
    let options = MySqlConnectOptions::from_str(url)
        .map_err(|error| Error::Connect(format!("the database URL cannot be read: {error}")))?;
    let name = options.get_database().ok_or_else(|| {
        Error::Connect("the URL must end in a database's name, as in mysql://me@localhost/shop".into())
    })?;
    let location = format!("mysql://{}:{}/{name}", options.get_host(), options.get_port());
    // A script may have begun a transaction that the pool does not know of.
    let on_release = format!("ROLLBACK; {UNLOCK}; {}", time_limits(limits.time_limit));
    let seconds = limits.server_lock_wait().as_secs_f64().ceil();
    let mut on_connect = format!(
        "{SESSION}; SET SESSION innodb_lock_wait_timeout = {seconds}, lock_wait_timeout = {seconds}; {on_release}"
    );
    if limits.is_read_only {
        on_connect.push_str("; SET SESSION TRANSACTION READ ONLY");
    }
    Ok(Server { target: Target::MySql(Box::new(options)), location, on_connect, on_release })
}
