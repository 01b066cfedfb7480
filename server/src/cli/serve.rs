use std::net::SocketAddr;
use std::time::Duration;

use bakehouse_app::host::Site;
use bakehouse_core::Result;
use clap::Args;
use tokio::net::TcpListener;

use super::open::Place;
use super::{failure, output};
use crate::http::assets::Client;

/// How long requests under way may take to finish, once the server is told to stop.
const DRAIN_TIME: Duration = Duration::from_secs(10);

#[derive(Args)]
pub struct Options {
    /// The address and port to listen on
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:3000")]
    listen: String,
}

impl Options {
    pub async fn listen(&self) -> Result<TcpListener> {
        let refuse = |error| {
            failure(format!(
                "cannot listen on {}: {error}. Give another address and port, as in --listen 127.0.0.1:3001.",
                self.listen
            ))
        };
        TcpListener::bind(&self.listen).await.map_err(refuse)
    }
}

pub async fn run(site: &Site, place: &Place, listener: TcpListener, client: Client) -> Result<()> {
    let (office, broken) = (site.office(), |error: std::io::Error| failure(format!("the server failed: {error}.")));
    let address = listener.local_addr().map_err(broken)?;
    let url = office.config().site_url.clone().unwrap_or_else(|| match address.ip() {
        ip if ip.is_unspecified() || ip == std::net::Ipv4Addr::LOCALHOST => {
            format!("http://localhost:{}", address.port())
        }
        _ => format!("http://{address}"),
    });
    let sign_ins = match place.demo {
        #[cfg(feature = "demo")]
        true => super::demo::prepare(office, &place.data).await?,
        _ => String::new(),
    };
    let setup = office.setup_token().await?.map(|token| {
        format!(
            "\nThere are no users yet. Create the first with this one-time link:\n  {url}/admin/setup?token={token}\n"
        )
    });
    let status = office.status().await?;
    output::notes(&status.notes);
    let (told_to_stop, out_of_time) = (stop_signal().map_err(broken)?, stop_signal().map_err(broken)?);
    output::print(&format!(
        "Serving {} at {url}/admin (listening on {address})\n{sign_ins}{}",
        status.database,
        setup.unwrap_or_default()
    ));

    let service = crate::http::router(site.clone(), client).into_make_service_with_connect_info::<SocketAddr>();
    let listener = axum::serve::ListenerExt::tap_io(listener, |connection| _ = connection.set_nodelay(true));
    tokio::select! {
        outcome = axum::serve(listener, service).with_graceful_shutdown(told_to_stop) => outcome.map_err(broken),
        () = async { out_of_time.await; tokio::time::sleep(DRAIN_TIME).await } => Ok(()),
    }
}

/// Listens from the moment that it is called.
#[cfg(unix)]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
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
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async { _ = tokio::signal::ctrl_c().await })
}
