//! What runs beside a test, on loopback: a stand-in for an HTTP service, an SMTP server, and the real binary.

use std::collections::VecDeque;
use std::path::Path;
use std::process::Stdio;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::extract::Request;
use axum::http::HeaderMap;
use axum::response::Response;
use serde_json::Value;
use tokio::io::{AsyncBufReadExt, BufReader, Lines};
use tokio::process::{Child, ChildStdout, Command};

use crate::commands::Shell;

/// Long enough for a busy machine. Nothing is timed by it.
pub const PATIENCE: Duration = Duration::from_secs(90);

pub async fn eventually(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    let waiting = async {
        while !holds().await {
            tokio::time::sleep(Duration::from_millis(25)).await;
        }
    };
    tokio::time::timeout(PATIENCE, waiting).await.unwrap_or_else(|_| panic!("it never came about that {what}"));
}

pub async fn listen(router: axum::Router) -> String {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap().to_string();
    tokio::spawn(axum::serve(listener, router).into_future());
    address
}

#[derive(Clone, Debug)]
pub struct Received {
    pub path: String,
    pub headers: HeaderMap,
    pub body: String,
}

impl Received {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap()
    }
}

/// A status, a header as `name: value` or "", and a body.
pub type Canned = (u16, String, String);

/// Gives the answers that it is handed, in order, and then 200.
#[derive(Clone)]
pub struct StandIn {
    pub url: String,
    state: Arc<Mutex<(VecDeque<Canned>, Vec<Received>)>>,
}

impl StandIn {
    pub async fn start() -> Self {
        let state: Arc<Mutex<(VecDeque<Canned>, Vec<Received>)>> = Arc::default();
        let shared = state.clone();
        let handler = async move |request: Request| {
            let (parts, body) = request.into_parts();
            let body = String::from_utf8(axum::body::to_bytes(body, usize::MAX).await.unwrap().into()).unwrap();
            let mut state = shared.lock().unwrap();
            state.1.push(Received { path: parts.uri.to_string(), headers: parts.headers, body });
            let (status, header, body) = state.0.pop_front().unwrap_or((200, String::new(), "ok".into()));
            let response = header
                .split_once(": ")
                .into_iter()
                .fold(Response::builder(), |response, (name, value)| response.header(name, value));
            response.status(status).body(body).unwrap()
        };
        Self { url: format!("http://{}", listen(axum::Router::new().fallback(handler)).await), state }
    }

    pub fn answer(&self, status: u16, header: &str, body: &str) {
        self.state.lock().unwrap().0.push_back((status, header.into(), body.into()));
    }

    pub fn received(&self) -> Vec<Received> {
        self.state.lock().unwrap().1.clone()
    }

    pub fn last(&self) -> Received {
        self.received().pop().unwrap()
    }
}

/// A process that ends with its test.
pub struct Running {
    pub child: Child,
    lines: Lines<BufReader<ChildStdout>>,
}

impl Running {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command.stdout(Stdio::piped()).kill_on_drop(true).spawn().unwrap();
        Self { lines: BufReader::new(child.stdout.take().unwrap()).lines(), child }
    }

    pub fn bakehouse(shell: &Shell, words: &str) -> Self {
        Self::start(&mut shell.command(words).into())
    }

    /// With its port.
    pub async fn smtp(mode: &str, certificates: &Path) -> (Self, String) {
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/../end2end/support/smtp.js");
        let mut server = Self::start(Command::new("node").args([script, mode]).arg(certificates));
        let port = server.line().await;
        (server, port)
    }

    pub async fn line(&mut self) -> String {
        tokio::time::timeout(PATIENCE, self.lines.next_line()).await.unwrap().unwrap().expect("the process has ended")
    }

    pub async fn json(&mut self) -> Value {
        serde_json::from_str(&self.line().await).unwrap()
    }
}

/// Writes `authority.pem`, and a key and a certificate for 127.0.0.1 that it has signed.
pub fn make_certificates(folder: &Path) {
    let common = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
    for words in [
        "-subj /CN=authority -keyout authority.key -out authority.pem",
        "-subj /CN=mail -keyout key.pem -out certificate.pem -CA authority.pem -CAkey authority.key \
         -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
    ] {
        let output = std::process::Command::new("openssl")
            .current_dir(folder)
            .args(common.split(' '))
            .args(words.split(' '))
            .output()
            .unwrap();
        assert!(output.status.success(), "{output:?}");
    }
}
