use std::time::Duration;

/// The limits that a [`crate::Database`] keeps to.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ConnectOptions {
    /// The longest that one statement may run. Migrations, imports, exports and scripts are free of it.
    pub time_limit: Option<Duration>,
    /// The most connections that are ever open, counting the one that cancels statements.
    pub connections: usize,
    /// How long a statement waits for a lock. With none it is 3 seconds, and 5 on SQLite, where one lock covers all.
    pub lock_wait: Option<Duration>,
    /// Has the database itself refuse every write on these connections.
    pub is_read_only: bool,
}

impl ConnectOptions {
    /// The fewest connections that leave one for cancelling, one for sign-ins and two for records.
    pub const MIN_CONNECTIONS: usize = 4;

    /// The connections that run ordinary statements.
    pub(crate) fn working_connections(&self) -> usize {
        self.connections.max(Self::MIN_CONNECTIONS) - 1
    }

    pub(crate) fn server_lock_wait(&self) -> Duration {
        self.lock_wait.unwrap_or(Duration::from_secs(3))
    }
}

impl Default for ConnectOptions {
    fn default() -> Self {
        Self { time_limit: None, connections: 16, lock_wait: None, is_read_only: false }
    }
}
