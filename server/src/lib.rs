//! A back office for any SQL database: an admin site and a REST API in one binary.

mod cli;
mod http;
mod log;

use std::path::Path;
use std::process::ExitCode;

use bakehouse_app::host::{Assembly, Site};
use bakehouse_app::{Plugin, Result};
use bakehouse_core::{Config, Database};
use http::assets::{Client, File};
pub use log::ErrorsToChat;

/// Bakehouse with an application's plugins.
///
/// ```no_run
/// fn main() -> std::process::ExitCode {
///     bakehouse::Bakehouse::new(Vec::new()).run()
/// }
/// ```
pub struct Bakehouse {
    plugins: Vec<Box<dyn Plugin>>,
    client: Client,
}

/// What `bakehouse_build::embed` made in this crate's build script, for [`Bakehouse::client`].
#[macro_export]
macro_rules! embedded {
    () => {
        include!(concat!(env!("OUT_DIR"), "/assets.rs"))
    };
}

impl Bakehouse {
    /// Give the client the same plugins.
    pub fn new(plugins: Vec<Box<dyn Plugin>>) -> Self {
        Self { plugins, client: Client::default() }
    }

    /// Serves the application's own client, which brings its plugins' pages to life. Pass it [`embedded!`].
    #[must_use]
    pub fn client(self, files: &'static [File]) -> Self {
        Self { client: Client(files), ..self }
    }

    /// Runs the `bakehouse` command line.
    pub fn run(self) -> ExitCode {
        cli::run(self)
    }

    /// The routes under `/admin`, `/api` and `/-`, and the plugins', to merge into an axum application.
    ///
    /// Serve it with `ConnectInfo<SocketAddr>`, or all sign-in attempts count as from one address. While there is no user,
    /// the path of the one-time link that creates Root is written to standard error. The queue and the scheduler run for as long as the runtime lasts.
    ///
    /// ```
    /// # async fn mount(own_routes: axum::Router) -> bakehouse_app::Result<()> {
    /// let back_office = bakehouse::Bakehouse::new(Vec::new()).router("sqlite://shop.db", None).await?;
    /// let service = own_routes.merge(back_office).into_make_service_with_connect_info::<std::net::SocketAddr>();
    /// # Ok(())
    /// # }
    /// ```
    pub async fn router(self, database_url: &str, config: Option<&Path>) -> Result<axum::Router> {
        let config = config.map(Config::read).transpose()?.unwrap_or_default();
        config.require_known_placement()?;
        let database = Database::connect_with(database_url, config.connect_options(database_url, true)).await?;
        let site = Site::open(config, database, Assembly::of(self.plugins)?).await?;
        if let Some(token) = site.office().setup_token().await? {
            eprintln!("Bakehouse has no users yet. Create the first at /admin/setup?token={token}");
        }
        let (office, in_use) = (site.office().clone(), site.office().mark_in_use()?);
        tokio::spawn(async move {
            let (never, _in_use) = (std::future::pending, in_use);
            tokio::join!(
                office.work_queue(Vec::new(), never()),
                office.scheduler().work(never()),
                office.forward_errors()
            )
        });
        Ok(http::mountable(site, self.client))
    }
}

/// What the project's own tests need to call the real router. It is not a stable interface.
#[doc(hidden)]
pub mod testing {
    pub use crate::http::routes;

    pub fn router(site: bakehouse_app::host::Site) -> axum::Router {
        crate::http::router(site, Default::default())
    }
}
