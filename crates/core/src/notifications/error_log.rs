//! The log's errors, sent to a chat room. They skip the queue, since the database may be what is failing.

use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use bakehouse_notify::{Delivery, Digest, Phrase, Recipient};

use crate::Office;

/// Errors come in bursts, which are best told as one.
const GATHERING: Duration = Duration::from_secs(1);

tokio::task_local! {
    static IS_FORWARDING: ();
}

fn digest() -> MutexGuard<'static, Digest> {
    static DIGEST: LazyLock<Mutex<Digest>> = LazyLock::new(Mutex::default);
    DIGEST.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Keeps an error of the log for [`Office::forward_errors`], unless forwarding itself has logged it.
pub fn note_error(error: &str) {
    if IS_FORWARDING.try_with(|()| ()).is_err() {
        digest().add(error);
    }
}

impl Office {
    /// Never ends, unless `[log]` names no channel.
    pub async fn forward_errors(&self) {
        let Some(log) = &self.config().error_log else { return };
        loop {
            tokio::time::sleep(GATHERING).await;
            let root = self.last_root();
            let Some(channel) = root.channel(&log.channel.value) else { continue };
            let all: Vec<_> = root.channel_names().into_iter().filter_map(|name| root.channel(name)).collect();
            let Some(message) =
                digest().take(|line| all.iter().fold(line.into(), |line, one| one.without_secrets(&line)))
            else {
                continue;
            };

            let (config, to) = (self.config(), Recipient::default().locale(&self.config().locale));
            let message = message.title(Phrase::Errors.about(&config.site_name, to.language()));
            let mut delivery =
                Delivery::new(format!("msg_log{}", bakehouse_jobs::now()), "Errors", &log.channel.value, to, message);
            (delivery.site_name, delivery.site_url) = (config.site_name.clone(), self.address());
            let failure = IS_FORWARDING.scope((), channel.send(&delivery)).await.err();
            failure
                .iter()
                .for_each(|failure| tracing::warn!("errors could not be sent to {}: {failure}", log.channel.value));
            tokio::time::sleep(failure.and_then(|failure| failure.hint()).unwrap_or_default().max(log.interval)).await;
        }
    }
}
