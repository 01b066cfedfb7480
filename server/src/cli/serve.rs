use bakehouse_app::host::Site;
use bakehouse_core::Result;
use clap::Args;
use tokio::net::TcpListener;

use super::open::Place;
use super::stopping::Stop;
use super::{failure, output};
use crate::http::assets::Client;

#[derive(Args)]
pub struct Options {
    /// The address and port to listen on
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:3000")]
    listen: String,
    /// Leave the queue to `queue work`
    #[arg(long)]
    no_queue: bool,
    /// Leave the tasks to `schedule work` or `schedule run`, and only watch for their silence
    #[arg(long)]
    no_schedule: bool,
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

    pub async fn run(&self, site: &Site, place: &Place, listener: TcpListener, client: Client) -> Result<()> {
        let (office, broken) = (site.office(), |error: std::io::Error| failure(format!("the server failed: {error}.")));
        let address = listener.local_addr().map_err(broken)?;
        let url = office.config().site_url.clone().unwrap_or_else(|| match address.ip() {
            ip if ip.is_unspecified() || ip == std::net::Ipv4Addr::LOCALHOST => {
                format!("http://localhost:{}", address.port())
            }
            _ => format!("http://{address}"),
        });
        office.note_address(&url);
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
        super::check::report(&status);
        status.stale_settings.iter().for_each(|problem| eprintln!("warning: {problem}"));
        let stop = Stop::on_signal()?.delayed(office);
        output::print(&format!(
            "Serving {} at {url}/admin (listening on {address})\n{sign_ins}{}",
            status.database,
            setup.unwrap_or_default()
        ));

        let router = crate::http::router(site.clone(), client);
        let serving = crate::http::connections::serve(listener, router, &office.config().serving, stop.wait());
        let queue = async {
            if !self.no_queue {
                office.work_queue(Vec::new(), stop.wait()).await;
            }
        };
        let schedule = async {
            if self.no_schedule {
                office.scheduler().watch(stop.wait()).await
            } else {
                office.scheduler().work(stop.wait()).await
            }
        };
        let everything = async {
            tokio::join!(serving, queue, schedule);
            office.finish_hooks().await;
        };
        stop.bounded(office, everything).await;
        Ok(())
    }
}
