//! `[server]`, and how `[log]` is written.

use std::time::Duration;

use crate::toml_reader::Section;

/// The limits that a server keeps to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Serving {
    pub request_timeout: Duration,
    pub query_timeout: Duration,
    /// How long a client may take over a request's head, or leave a reply unread.
    pub client_timeout: Duration,
    /// How long it goes on serving, but not ready, once it is told to stop.
    pub shutdown_delay: Duration,
    pub max_requests: usize,
    pub max_connections: usize,
    pub logs_json: bool,
    pub logs_requests: bool,
}

impl Default for Serving {
    fn default() -> Self {
        Self {
            request_timeout: Duration::from_secs(60),
            query_timeout: Duration::from_secs(30),
            // Longer than the minute for which proxies keep an idle connection.
            client_timeout: Duration::from_secs(65),
            shutdown_delay: Duration::ZERO,
            max_requests: 256,
            max_connections: 10_000,
            logs_json: false,
            logs_requests: false,
        }
    }
}

impl Serving {
    pub(super) fn read_server(&mut self, server: &mut Section) {
        for (key, limit) in [
            ("request_timeout", &mut self.request_timeout),
            ("query_timeout", &mut self.query_timeout),
            ("client_timeout", &mut self.client_timeout),
        ] {
            let given = server.duration(key).and_then(|time| match time.as_secs() {
                1..=86_400 => Some(time),
                _ => server.get(key)?.refuse("must be from \"1s\" to \"1d\""),
            });
            *limit = given.unwrap_or(*limit);
        }
        for (key, limit) in [("max_requests", &mut self.max_requests), ("max_connections", &mut self.max_connections)] {
            let given = server.count(key).and_then(|count| match count {
                1..=1_000_000 => Some(count),
                _ => server.get(key)?.refuse("must be from 1 to 1000000"),
            });
            *limit = given.unwrap_or(*limit);
        }
        self.shutdown_delay = server.duration("shutdown_delay").unwrap_or_default();
    }

    pub(super) fn read_log(&mut self, log: &mut Section) {
        self.logs_json = log.one_of("format", &["text", "json"]) == Some("json");
        self.logs_requests = log.boolean("requests").unwrap_or(false);
    }
}
