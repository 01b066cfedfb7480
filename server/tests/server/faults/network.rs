//! What can be taken from between a server and its database.

use std::path::PathBuf;
use std::process::Command;

use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Line {
    Open,
    /// Every connection is closed at once.
    Broken,
    /// Nothing gets through, and neither end is told. The connections of that time never work again.
    Silent,
}

pub struct Relay {
    pub url: String,
    pub line: watch::Sender<Line>,
}

impl Relay {
    pub async fn to(url: &str) -> Self {
        let target =
            url.split(['@', '/']).find(|part| part.starts_with("127.0.0.1:") || part.starts_with("localhost:"));
        let (target, line) =
            (target.expect("the test database is on loopback").to_owned(), watch::Sender::new(Line::Open));
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (url, state) = (url.replace(&target, &listener.local_addr().unwrap().to_string()), line.subscribe());
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                tokio::spawn(carry(client, TcpStream::connect(&target).await.unwrap(), state.clone()));
            }
        });
        Self { url, line }
    }
}

async fn carry(mut client: TcpStream, mut server: TcpStream, mut state: watch::Receiver<Line>) {
    [&client, &server].into_iter().for_each(|stream| _ = stream.set_nodelay(true));
    let is_silent = tokio::select! {
        biased;
        line = state.wait_for(|line| *line != Line::Open) => line.is_ok_and(|line| *line == Line::Silent),
        _ = tokio::io::copy_bidirectional(&mut client, &mut server) => false,
    };
    if is_silent {
        _ = state.wait_for(|_| false).await;
    }
}

/// A PostgreSQL that one test may stop.
pub struct OwnPostgres {
    pub url: String,
    folder: PathBuf,
    port: u16,
}

/// PostgreSQL refuses to run as root.
fn unprivileged(program: &str, arguments: &[&str]) -> Option<String> {
    let is_root = Command::new("id").arg("-u").output().unwrap().stdout == b"0\n";
    let mut command = Command::new(if is_root { "runuser" } else { "env" });
    let output = command.args(if is_root { &["-u", "nobody", "--"][..] } else { &[] }).arg(program).args(arguments);
    let output = output.current_dir("/").output().unwrap();
    output.status.success().then(|| String::from_utf8(output.stdout).unwrap())
}

impl OwnPostgres {
    pub fn start() -> Option<Self> {
        if unprivileged("initdb", &["--version"]).is_none() {
            eprintln!("skipped: initdb is not on PATH");
            return None;
        }
        let folder = unprivileged("mktemp", &["-d", "/tmp/bakehouse-postgres.XXXXXX"]).unwrap();
        unprivileged(
            "initdb",
            &["-D", folder.trim(), "-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync"],
        )
        .unwrap();
        // Below the ports that the system hands out, so that nothing takes it while the server is down.
        let is_free = |port: &u16| std::net::TcpListener::bind(("127.0.0.1", *port)).is_ok();
        let port = (20_000 + (std::process::id() % 10_000) as u16..).find(is_free).unwrap();
        let own =
            Self { url: format!("postgres://postgres@127.0.0.1:{port}/postgres"), folder: folder.trim().into(), port };
        own.control("start").unwrap();
        Some(own)
    }

    /// A stop is a crash, with no checkpoint.
    pub fn control(&self, action: &str) -> Option<String> {
        let folder = self.folder.to_str().unwrap();
        let options = format!("-p {} -k {folder} -c listen_addresses=127.0.0.1 -c fsync=off", self.port);
        unprivileged(
            "pg_ctl",
            &["-D", folder, "-l", &format!("{folder}/log"), "-o", &options, "-m", "immediate", "-w", action],
        )
    }
}

impl Drop for OwnPostgres {
    fn drop(&mut self) {
        self.control("stop");
        _ = std::fs::remove_dir_all(&self.folder);
    }
}
