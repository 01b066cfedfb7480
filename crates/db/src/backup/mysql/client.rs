//! Choosing the client programs that fit a server, and connecting them to it.

use std::path::PathBuf;

use tokio::process::Command;

use crate::backup::programs::{decoded, parsed};
use crate::{Connection, Error, Result};

pub(super) struct Server {
    pub is_mariadb: bool,
    /// Such as `8.4`.
    series: String,
    pub database: String,
}

impl Server {
    pub async fn of(connection: &mut Connection) -> Result<Self> {
        let row = connection.query("SELECT VERSION(), DATABASE()", &[]).await?.pop().ok_or(Error::NotOneRow(0))?;
        let version: String = row.get(0)?;
        let series = Vec::from_iter(version.split('.').take(2)).join(".");
        Ok(Self { is_mariadb: version.contains("MariaDB"), series, database: row.get(1)? })
    }
}

/// A program, under MariaDB's name for it and MySQL's.
pub(super) struct Program {
    mariadb: &'static str,
    mysql: &'static str,
}

pub(super) const DUMP: Program = Program { mariadb: "mariadb-dump", mysql: "mysqldump" };
pub(super) const SHELL: Program = Program { mariadb: "mariadb", mysql: "mysql" };

pub(super) struct Client {
    path: PathBuf,
    pub is_mariadb: bool,
}

impl Client {
    /// The first on the PATH of the server's own series, or else of its kind, or else of the other kind.
    ///
    /// Each is asked what it is, since MariaDB installs its programs under MySQL's names too.
    pub async fn find(program: &Program, server: &Server) -> Self {
        let folders = std::env::var_os("PATH").unwrap_or_default();
        let paths = std::env::split_paths(&folders)
            .flat_map(|folder| [folder.join(program.mariadb), folder.join(program.mysql)]);
        let mut others = Vec::new();
        for path in Vec::from_iter(paths.filter(|path| path.is_file())) {
            let Ok(output) = Command::new(&path).args(["--no-defaults", "--version"]).output().await else { continue };
            let version = String::from_utf8_lossy(&output.stdout);
            let client = Self { path, is_mariadb: version.contains("MariaDB") };
            if client.is_mariadb == server.is_mariadb && version.contains(&format!(" {}.", server.series)) {
                return client;
            } else if output.status.success() {
                others.push(client);
            }
        }
        // With none, running it fails and names the one to install.
        let missing = if server.is_mariadb { program.mariadb } else { program.mysql };
        let nearest = others.into_iter().min_by_key(|client| client.is_mariadb != server.is_mariadb);
        nearest.unwrap_or(Self { path: missing.into(), is_mariadb: server.is_mariadb })
    }

    /// With `options` before the database's name. The password goes by the environment, where `ps` does not show it.
    pub fn command(&self, url: &str, options: &[impl AsRef<std::ffi::OsStr>]) -> Result<Command> {
        let url = parsed(url)?;
        let given = |name: &str| url.query_pairs().find(|pair| pair.0 == name).map(|pair| pair.1);
        let mut command = Command::new(&self.path);
        command.args(["--no-defaults", "--default-character-set=utf8mb4", "--max-allowed-packet=1G"]);
        match given("socket") {
            Some(socket) => command.arg(format!("--socket={socket}")),
            None => command.args([
                "--protocol=tcp".into(),
                format!("--host={}", url.host_str().unwrap_or_default().trim_matches(['[', ']'])),
                format!("--port={}", url.port().unwrap_or(3306)),
            ]),
        };
        command.args(
            ["ssl-ca", "ssl-cert", "ssl-key"].into_iter().filter_map(|name| Some(format!("--{name}={}", given(name)?))),
        );
        command.args(given("ssl-mode").map(|mode| match mode.to_lowercase().as_str() {
            _ if !self.is_mariadb => format!("--ssl-mode={mode}"),
            "disabled" => "--skip-ssl".into(),
            "verify_ca" | "verify_identity" => "--ssl-verify-server-cert".into(),
            _ => "--ssl".into(),
        }));
        command.envs(url.password().map(|password| ("MYSQL_PWD", decoded(password))));
        let user = Some(decoded(url.username())).filter(|user| !user.is_empty()).unwrap_or("root".into());
        command.arg(format!("--user={user}"));
        command.args(options).arg("--").arg(decoded(url.path().trim_start_matches('/')));
        Ok(command)
    }
}
