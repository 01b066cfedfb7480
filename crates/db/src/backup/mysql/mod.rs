//! Through `mariadb-dump` and `mariadb`, or `mysqldump` and `mysql`.

mod adapt;
mod client;
mod dump_file;
mod load;
mod objects;
mod trial;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use sea_query::Query;

use super::programs::run;
use super::{Restoring, refusal, require_idle, with_ending};
use crate::{Database, Result};
use adapt::Adapter;
use client::{Client, Server};
use load::Loader;
use trial::Trial;

const OTHERS: &str = "SELECT 1 FROM information_schema.PROCESSLIST WHERE DB = DATABASE() AND ID <> CONNECTION_ID()";

pub(super) async fn dump(url: &str, to: &Path) -> Result<()> {
    let database = Database::connect(url).await?;
    let server = async { Server::of(&mut database.acquire().await?).await }.await;
    database.close().await;
    let client = Client::find(&client::DUMP, &server?).await;

    let mut options = vec!["--single-transaction", "--routines", "--events", "--hex-blob", "--no-tablespaces"];
    if !client.is_mariadb {
        // GTIDs are the whole server's, and reading them takes a global lock. MariaDB has no table of histograms.
        options.extend(["--set-gtid-purged=OFF", "--column-statistics=0"]);
    }
    let mut result_file = OsString::from("--result-file=");
    result_file.push(to);
    let options = Vec::from_iter(options.into_iter().map(OsString::from).chain([result_file]));
    run(&mut client.command(url, &options)?, Stdio::null(), "the backup failed").await
}

/// No transaction can hold this. So the load is tried first, and what it replaces is backed up beside the file.
pub(super) async fn restore(url: &str, file: &Path, how: &Restoring<'_>) -> Result<Option<PathBuf>> {
    dump_file::check(file, how)?;
    let database = Database::connect(url).await?;
    let outcome = replace(&database, url, file, how).await;
    database.close().await;
    outcome
}

async fn replace(database: &Database, url: &str, file: &Path, how: &Restoring<'_>) -> Result<Option<PathBuf>> {
    let mut connection = database.acquire().await?;
    require_idle(&mut connection, OTHERS, how).await?;
    // A restore that was killed may have left some.
    objects::drop_stand_ins(&mut connection).await?;
    let server = Server::of(&mut connection).await?;
    if !server.is_mariadb {
        objects::require_droppable(&mut connection).await?;
    }

    let adapter = Adapter::new(server.is_mariadb, objects::refused_definers(&mut connection, file).await?);
    let loader = Loader { client: Client::find(&client::SHELL, &server).await, url, file, adapter };
    let tried = loader
        .load(Some(Trial::new(&server.database)), "nothing was changed, as a trial load of the backup failed")
        .await;
    let cleared = objects::drop_stand_ins(&mut connection).await;
    tried.and(cleared)?;

    // The trial may have taken long enough for a server to start.
    let has_data = require_idle(&mut connection, OTHERS, how).await?;
    let kept = has_data.then(|| with_ending(file, ".before-restore"));
    let mut failure = "the restore failed part of the way".to_owned();
    if let Some(kept) = &kept {
        database.back_up(kept).await?;
        failure = format!("{failure}. What the database had is in {}", kept.display());
    }
    objects::drop_all(&mut connection).await.map_err(|error| refusal(format!("{failure} ({error})")))?;
    loader.load(None, &failure).await?;
    for table in how.emptied {
        if connection.has_table(table).await? {
            connection.execute(Query::delete().from_table(table.to_string())).await?;
        }
    }
    Ok(kept)
}
