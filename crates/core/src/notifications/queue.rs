//! Working the queue, and looking into it.

use bakehouse_jobs::{Failure, Job, Worker};

use crate::{Error, Office, Result};

impl Office {
    fn worker(&self, queues: Vec<String>) -> Worker {
        let office = self.clone();
        Worker::new(self.0.state.database().clone(), queues, move |job: Job| {
            let office = office.clone();
            async move {
                let parcel = serde_json::from_str(&job.payload)
                    .map_err(|error| Failure::permanent(format!("The job cannot be read: {error}.")))?;
                let outcome = office.root().await?.deliver(parcel, Some(job.id)).await;
                // A warning, since an error would itself be sent to chat.
                outcome
                    .map(drop)
                    .inspect_err(|failure| tracing::warn!("job {} ({}) failed: {failure}", job.id, job.lane))
            }
        })
    }

    /// Delivers what falls due, until `stop`. With no `queues` it serves all of them.
    pub async fn work_queue(&self, queues: Vec<String>, stop: impl Future<Output = ()>) {
        self.worker(queues).run(&self.0.new_job, stop).await;
    }

    /// Delivers what is due now.
    pub async fn drain_queue(&self, queues: Vec<String>) -> Result<()> {
        Ok(self.worker(queues).drain().await?)
    }

    /// Some of the failed jobs, or of the others.
    pub async fn jobs(&self, is_failed: bool, offset: u64, limit: u64) -> Result<Vec<Job>> {
        Ok(bakehouse_jobs::list(&mut self.0.state.acquire().await?, is_failed, offset, limit).await?)
    }

    /// `None` once it is done or discarded.
    #[doc(hidden)]
    pub async fn job(&self, id: i64) -> Result<Option<Job>> {
        Ok(bakehouse_jobs::find(&mut self.0.state.acquire().await?, id).await?)
    }

    pub async fn count_jobs(&self, is_failed: bool) -> Result<u64> {
        Ok(bakehouse_jobs::count(&mut self.0.state.acquire().await?, is_failed).await?)
    }

    /// Makes a job due now, or with no id every failed one. Gives how many.
    pub async fn retry_jobs(&self, id: Option<i64>) -> Result<u64> {
        let mut transaction = self.0.state.begin().await?;
        let count = bakehouse_jobs::retry(&mut transaction, id).await?;
        transaction.commit().await?;
        self.0.new_job.notify_one();
        id.filter(|_| count == 0).map_or(Ok(count), |id| Err(no_such_job(id)))
    }

    pub async fn discard_job(&self, id: i64) -> Result<()> {
        let mut transaction = self.0.state.begin().await?;
        if !bakehouse_jobs::discard(&mut transaction, id).await? {
            return Err(no_such_job(id));
        }
        Ok(transaction.commit().await?)
    }
}

fn no_such_job(id: i64) -> Error {
    Error::NotFound(format!("Job {id} is running, is done, or never was."))
}
