//! A running server, and clients that reach it over TCP.

use std::fs::File;
use std::process::Command;

use axum::body::Body;
use axum::extract::Request;
use axum::response::Response;

use crate::commands::Shell;
use crate::outside::Running;
use crate::support::Client;

/// The status of a request that got no reply.
pub const NO_ANSWER: u16 = 599;
pub const SERVE: &str = "serve --listen 127.0.0.1:0";

pub struct Node {
    pub running: Running,
    pub address: String,
    http: reqwest::Client,
    log: tempfile::NamedTempFile,
}

pub fn folder(url: &str, config: &str) -> Shell {
    let shell = Shell::new(url);
    shell.write("bakehouse.toml", config);
    shell
}

impl Node {
    pub async fn start(shell: &Shell) -> Self {
        Self::of(shell.command(SERVE)).await
    }

    pub async fn of(mut command: Command) -> Self {
        let log = tempfile::NamedTempFile::new().unwrap();
        command.stderr(File::create(&log).unwrap());
        let mut running = Running::start(&mut command.into());
        let address = running.line().await.rsplit(' ').next().unwrap().trim_end_matches(')').to_owned();
        let http = reqwest::Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none());
        let http = http.tls_certs_only([]).pool_max_idle_per_host(0).build().unwrap();
        Self { running, address, http, log }
    }

    pub fn nobody(&self) -> Client {
        let (http, address) = (self.http.clone(), self.address.clone());
        let forward = async move |request: Request| {
            let (parts, body) = request.into_parts();
            let request = http.request(parts.method, format!("http://{address}{}", parts.uri)).headers(parts.headers);
            let exchange = async {
                let reply = request.body(axum::body::to_bytes(body, usize::MAX).await.unwrap()).send().await?;
                let mut response = Response::builder().status(reply.status());
                *response.headers_mut().unwrap() = reply.headers().clone();
                Ok::<_, reqwest::Error>(response.body(Body::from(reply.bytes().await?)))
            };
            exchange
                .await
                .unwrap_or_else(|error| Response::builder().status(NO_ANSWER).body(format!("{error:?}").into()))
                .unwrap()
        };
        Client::of(axum::Router::new().fallback(forward))
    }

    /// The same user, through this node.
    pub fn serving(&self, user: &Client) -> Client {
        let mut client = self.nobody();
        client.headers.clone_from(&user.headers);
        client
    }

    pub fn id(&self) -> u32 {
        self.running.child.id().unwrap()
    }

    pub fn signal(&self, name: &str) {
        assert!(Command::new("kill").args(["-s", name, &self.id().to_string()]).status().unwrap().success());
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(&self.log).unwrap()
    }

    pub async fn gauge(&self, root: &Client, name: &str) -> Option<usize> {
        let text = self.serving(root).get("/-/metrics").await.text;
        text.lines().find_map(|line| line.strip_prefix(&format!("bakehouse_{name} "))?.parse().ok())
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("The log of {}:\n{:.3000}", self.address, self.log());
        }
    }
}
