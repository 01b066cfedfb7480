//! Opening connections, and setting their limits.

use std::str::FromStr;
use std::time::Duration;

use sqlx::MySqlPool;
use sqlx::mysql::MySqlConnectOptions;

use super::{SESSION, UNLOCK};
use crate::{Error, Result};

/// Each server reads one of the comments. MySQL can limit only a statement that reads.
pub(crate) fn time_limits(limit: Option<Duration>) -> String {
    let (seconds, milliseconds) = (limit.unwrap_or_default().as_secs_f64(), limit.unwrap_or_default().as_millis());
    let idle = (2.0 * seconds).ceil();
    format!(
        "SET @bh = 0 /*M! , max_statement_time = {seconds}, idle_transaction_timeout = {idle} */ \
         /*!80000 , max_execution_time = {milliseconds} */"
    )
}

pub(crate) async fn connect(url: &str, time_limit: Option<Duration>) -> Result<(MySqlPool, String)> {
    let options = MySqlConnectOptions::from_str(url)
        .map_err(|error| Error::Connect(format!("the database URL cannot be read: {error}")))?;
    let name = options.get_database().ok_or_else(|| {
        Error::Connect("the URL must end in a database's name, as in mysql://me@localhost/shop".into())
    })?;
    let location = format!("mysql://{}:{}/{name}", options.get_host(), options.get_port());
    // A transaction that was abandoned as it began is unknown to the driver.
    let on_release = format!("ROLLBACK; {UNLOCK}; {}", time_limits(time_limit));
    Ok((crate::server_pool::open(options, &location, format!("{SESSION}; {on_release}"), on_release).await?, location))
}
