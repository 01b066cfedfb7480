//! Figures for Prometheus. Those of requests are this process's own, and the others the whole installation's.

use std::time::Duration;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;

use crate::schedule::TaskStatus;
use crate::{Error, Office, Result};

const BUCKETS: [f64; 9] = [0.001, 0.005, 0.025, 0.1, 0.25, 1.0, 2.5, 10.0, 60.0];

type Labels<const COUNT: usize> = [(&'static str, String); COUNT];

pub(crate) struct Metrics {
    requests: Family<Labels<3>, Counter>,
    durations: Family<Labels<1>, Histogram>,
}

impl Default for Metrics {
    fn default() -> Self {
        Self { requests: Family::default(), durations: Family::new_with_constructor(|| Histogram::new(BUCKETS)) }
    }
}

impl Office {
    /// `method` and `route` must come from a fixed set, and never from the client.
    pub fn count_request(&self, method: &str, route: &str, status: u16, time: Duration) {
        let Metrics { requests, durations } = &self.0.metrics;
        requests
            .get_or_create(&[("method", method.into()), ("route", route.into()), ("status", status.to_string())])
            .inc();
        durations.get_or_create(&[("route", route.into())]).observe(time.as_secs_f64());
    }

    /// In the OpenMetrics text format.
    pub async fn metrics(&self) -> Result<String> {
        let standings = self.ledger().standings(self.planned_tasks()).await?;
        let tasks = |status: TaskStatus| standings.iter().filter(|task| task.status() == status).count() as u64;
        let at_work = self.config().serving.max_requests - self.traffic().requests.available_permits();
        let gauges = [
            ("requests_at_work", "Requests that this process is working on", at_work as u64),
            ("sockets", "Live connections to this process", self.0.bus.listener_count() as u64),
            ("jobs_waiting", "Jobs that are queued or running", self.count_jobs(false).await?),
            ("jobs_failed", "Jobs that have been given up on", self.count_jobs(true).await?),
            ("tasks_failed", "Tasks whose last run failed", tasks(TaskStatus::Failed)),
            ("tasks_overdue", "Tasks that are overdue", tasks(TaskStatus::Overdue)),
        ];
        let (mut registry, mut text) = (Registry::with_prefix("bakehouse"), String::new());
        registry.register("requests", "Requests that were answered", self.0.metrics.requests.clone());
        registry.register("request_duration_seconds", "The time until a reply began", self.0.metrics.durations.clone());
        for (name, help, value) in gauges {
            registry.register(name, help, ConstGauge::new(value.cast_signed()));
        }
        prometheus_client::encoding::text::encode(&mut text, &registry)
            .map_err(|error| Error::Internal(error.to_string()))?;
        Ok(text)
    }
}
