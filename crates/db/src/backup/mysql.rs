//! Through `mariadb-dump` and `mariadb`, or `mysqldump` and `mysql`.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::Stdio;

use sea_query::Query;
use tokio::process::Command;

use super::programs::{decoded, parsed, run};
use super::{Restoring, failed, refusal, require_idle, with_ending};
use crate::migration::LEDGER;
use crate::sql_text::quote;
use crate::{Database, Error, Result};

const OTHERS: &str = "SELECT 1 FROM information_schema.PROCESSLIST WHERE DB = DATABASE() AND ID <> CONNECTION_ID()";
const EVERYTHING: &str = "SELECT IF(TABLE_TYPE = 'VIEW', 'VIEW', 'TABLE'), TABLE_NAME FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE()
    UNION ALL SELECT ROUTINE_TYPE, ROUTINE_NAME FROM information_schema.ROUTINES WHERE ROUTINE_SCHEMA = DATABASE()
    UNION ALL SELECT 'EVENT', EVENT_NAME FROM information_schema.EVENTS WHERE EVENT_SCHEMA = DATABASE()";

/// With `options` before the database's name. The password goes by the environment, where `ps` does not show it.
fn connected([mariadb, mysql]: [&str; 2], url: &str, options: &[std::ffi::OsString]) -> Result<Command> {
    let (url, path) = (parsed(url)?, std::env::var_os("PATH").unwrap_or_default());
    let is_mariadb = std::env::split_paths(&path).any(|folder| folder.join(mariadb).is_file());
    let (mut command, given) = (Command::new(if is_mariadb { mariadb } else { mysql }), |name: &str| {
        url.query_pairs().find(|pair| pair.0 == name).map(|pair| pair.1)
    });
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
        _ if !is_mariadb => format!("--ssl-mode={mode}"),
        "disabled" => "--skip-ssl".into(),
        "verify_ca" | "verify_identity" => "--ssl-verify-server-cert".into(),
        _ => "--ssl".into(),
    }));
    command.envs(url.password().map(|password| ("MYSQL_PWD", decoded(password))));
    command.arg(format!(
        "--user={}",
        Some(decoded(url.username())).filter(|user| !user.is_empty()).unwrap_or("root".into())
    ));
    command.args(options).arg("--").arg(decoded(url.path().trim_start_matches('/')));
    Ok(command)
}

pub(super) async fn dump(url: &str, to: &Path) -> Result<()> {
    let mut options = Vec::from(
        ["--single-transaction", "--routines", "--events", "--hex-blob", "--no-tablespaces", "--result-file="]
            .map(std::ffi::OsString::from),
    );
    options.last_mut().into_iter().for_each(|last| last.push(to));
    run(&mut connected(["mariadb-dump", "mysqldump"], url, &options)?, Stdio::null(), "the backup failed").await
}

/// A dump says that it is complete in its last line.
fn check(file: &Path, Restoring { known: (owner, migrations), .. }: &Restoring) -> Result<()> {
    let (mut is_complete, mut is_in_ledger) = (false, false);
    for line in BufReader::new(File::open(file).map_err(failed(file))?).split(b'\n') {
        let line = line.map_err(failed(file))?;
        is_complete = line.starts_with(b"-- Dump completed") || (is_complete && line.trim_ascii().is_empty());
        is_in_ledger =
            line.starts_with(format!("INSERT INTO `{LEDGER}`").as_bytes()) || (is_in_ledger && line.starts_with(b"("));
        let text = String::from_utf8_lossy(if is_in_ledger { &line } else { &[] });
        let mut applied = text
            .split(&format!("('{owner}','"))
            .skip(1)
            .filter_map(|rest| rest.split('\'').next())
            .map(str::to_owned)
            .collect::<Vec<_>>();
        applied.retain(|name| migrations.iter().all(|known| known.name != *name));
        if let Some(migration) = applied.pop() {
            return Err(Error::TooNew { owner: (*owner).into(), migration });
        }
    }
    if is_complete {
        Ok(())
    } else {
        Err(refusal(format!("{} is damaged, so nothing was changed (it is cut short)", file.display())))
    }
}

/// No transaction can hold this, so what it replaces is first backed up beside the file.
pub(super) async fn restore(url: &str, file: &Path, how: &Restoring<'_>) -> Result<Option<PathBuf>> {
    check(file, how)?;
    let database = Database::connect(url).await?;
    let outcome = replace(&database, file, how).await;
    database.close().await;
    outcome
}

async fn replace(database: &Database, file: &Path, how: &Restoring<'_>) -> Result<Option<PathBuf>> {
    let mut connection = database.acquire().await?;
    let kept = require_idle(&mut connection, OTHERS, how).await?.then(|| with_ending(file, ".before-restore"));
    if let Some(kept) = &kept {
        database.back_up(kept).await?;
    }
    // Tried before anything is dropped, since the client may be missing.
    let client = || connected(["mariadb", "mysql"], &database.url, &["--binary-mode".into()]);
    run(&mut client()?, Stdio::null(), "nothing was changed, as the client cannot connect").await?;
    connection.execute_verbatim("SET foreign_key_checks = 0").await?;
    for row in connection.query(EVERYTHING, &[]).await? {
        connection
            .execute_verbatim(&format!("DROP {} {}", row.get::<String>(0)?, quote(&row.get::<String>(1)?)))
            .await?;
    }
    let way_back =
        kept.as_ref().map(|kept| format!(". What the database had is in {}", kept.display())).unwrap_or_default();
    run(
        &mut client()?,
        File::open(file).map_err(failed(file))?.into(),
        &format!("the restore failed part of the way{way_back}"),
    )
    .await?;
    for table in how.emptied {
        if connection.has_table(table).await? {
            connection.execute(Query::delete().from_table(table.to_string())).await?;
        }
    }
    Ok(kept)
}
