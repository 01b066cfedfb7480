//! How the commands that run until they are told to stop, stop.

use std::time::Duration;

use bakehouse_core::{Office, Result};
use tokio::sync::watch;

/// How long work under way may take to finish.
const DRAIN_TIME: Duration = Duration::from_secs(12);

pub struct Stop(watch::Receiver<bool>);

impl Stop {
    /// Listens from the moment that it is called.
    pub fn on_signal() -> Result<Self> {
        let signal = signal().map_err(|error| super::failure(format!("signals cannot be heard: {error}.")))?;
        let (sender, receiver) = watch::channel(false);
        tokio::spawn(async move {
            signal.await;
            sender.send_replace(true);
        });
        Ok(Self(receiver))
    }

    /// For a server, which first says for a while that it is not ready, so that a balancer can turn away from it.
    pub fn delayed(self, office: &Office) -> Self {
        let (office, (sender, receiver)) = (office.clone(), watch::channel(false));
        tokio::spawn(async move {
            self.wait().await;
            office.traffic().begin_stopping();
            tokio::time::sleep(office.config().serving.shutdown_delay).await;
            sender.send_replace(true);
        });
        Self(receiver)
    }

    pub fn wait(&self) -> impl Future<Output = ()> + Send + use<> {
        let mut receiver = self.0.clone();
        async move { _ = receiver.wait_for(|is_told| *is_told).await }
    }

    /// Runs `work` until it ends, or for a while after the signal. Meanwhile the log's errors go to their channel.
    pub async fn bounded<T>(&self, office: &Office, work: impl Future<Output = T>) -> Option<T> {
        let out_of_time = async {
            tokio::select! {
                () = self.wait() => {}
                () = async { office.forward_errors().await; std::future::pending().await } => {}
            }
            tokio::time::sleep(DRAIN_TIME).await;
        };
        tokio::select! {
            outcome = work => Some(outcome),
            () = out_of_time => None,
        }
    }
}

#[cfg(unix)]
fn signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};

    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn signal() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async { _ = tokio::signal::ctrl_c().await })
}
