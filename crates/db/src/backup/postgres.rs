//! Through PostgreSQL's own programs, which must be on the PATH and no older than the server.

use std::fs::File;
use std::io::{BufRead, BufReader, Seek, SeekFrom, Write};
use std::path::Path;
use std::process::Stdio;

use tokio::process::Command;

use super::programs::{decoded, parsed};
use super::{Restoring, beside, failed, refusal, require_idle};
use crate::migration::LEDGER;
use crate::sql_text::quote;
use crate::structure::ddl::text;
use crate::{Database, Error, Result};

const OTHERS: &str = "SELECT 1 FROM pg_stat_activity \
    WHERE datname = current_database() AND application_name = 'bakehouse' AND pid <> pg_backend_pid()";
const SETTINGS: &str = "SELECT lower(name) FROM pg_settings";
const CLEAR: &str = "SET client_min_messages = warning; SET lock_timeout = '30s';
DO $$ DECLARE name text; BEGIN
    FOR name IN SELECT nspname FROM pg_namespace WHERE nspname !~ '^pg_' AND nspname <> 'information_schema' LOOP
        EXECUTE format('DROP SCHEMA %I CASCADE', name);
    END LOOP;
    PERFORM lo_unlink(oid) FROM pg_largeobject_metadata;
END $$;
CREATE SCHEMA public; GRANT USAGE ON SCHEMA public TO PUBLIC;";

/// The password goes by the environment, where `ps` does not show it.
fn connected(program: &str, url: &str) -> Result<Command> {
    let mut url = parsed(url)?;
    let (mut command, pairs) = (Command::new(program), Vec::from_iter(url.query_pairs().into_owned()));
    let own = url.password().map(decoded);
    command.envs(
        pairs
            .iter()
            .find(|pair| pair.0 == "password")
            .map(|pair| pair.1.clone())
            .or(own)
            .map(|password| ("PGPASSWORD", password)),
    );
    let is_passed = |pair: &&str| !["password=", "statement-cache-capacity="].iter().any(|name| pair.starts_with(name));
    let query =
        url.query().map(|query| Vec::from_iter(query.split('&').filter(is_passed)).join("&").replace('+', "%20"));
    url.set_query(query.as_deref().filter(|query| !query.is_empty()));
    _ = url.set_password(None);
    command.arg("--no-password").arg(format!("--dbname={url}"));
    Ok(command)
}

async fn run(command: &mut Command, failure: &str) -> Result<()> {
    super::programs::run(command, Stdio::null(), failure).await
}

pub(super) async fn dump(url: &str, to: &Path) -> Result<()> {
    run(connected("pg_dump", url)?.args(["--format=custom", "--file"]).arg(to), "the backup failed").await
}

pub(super) async fn restore(url: &str, file: &Path, how: &Restoring<'_>) -> Result<()> {
    // Turning it into SQL reads all of it.
    let mut script = beside(&std::env::temp_dir().join("script"))?;
    let whole = std::path::absolute(file).map_err(failed(file))?;
    let damaged = format!("{} is damaged, so nothing was changed", file.display());
    let read =
        run(Command::new("pg_restore").args(["--no-owner", "--file"]).arg(script.path()).arg(whole), &damaged).await;
    read.map_err(|error| blame_old_client(error, file))?;
    script.seek(SeekFrom::End(0)).and_then(|_| script.write_all(afterwards(how).as_bytes())).map_err(failed(file))?;

    let database = Database::connect(url).await?;
    let settings = async {
        let mut connection = database.acquire().await?;
        require_idle(&mut connection, OTHERS, how).await?;
        connection.query(SETTINGS, &[]).await?.iter().map(|row| row.get(0)).collect::<Result<Vec<String>>>()
    }
    .await;
    database.close().await;
    disable_unknown_settings(script.as_file(), &settings?).map_err(failed(file))?;
    let mut psql = connected("psql", url)?;
    psql.args([
        "--no-psqlrc",
        "--quiet",
        "--single-transaction",
        "--set=ON_ERROR_STOP=1",
        "--command",
        CLEAR,
        "--file",
    ]);
    run(psql.arg(script.path()), "the restore failed, and nothing was changed").await
}

/// A backup that a newer `pg_dump` wrote is not damaged, though an older `pg_restore` cannot read it.
fn blame_old_client(error: Error, file: &Path) -> Error {
    if !error.to_string().contains("unsupported version") {
        return error;
    }
    refusal(format!(
        "{} was written by a newer pg_dump than this pg_restore can read. \
         Put newer client programs on the PATH. Nothing was changed",
        file.display()
    ))
}

/// `pg_restore` opens its script with every setting of its own version, and an older server refuses those it lacks.
///
/// Each is turned into a comment where it stands, since the script may be too large to copy.
fn disable_unknown_settings(mut script: &File, known: &[String]) -> std::io::Result<()> {
    const OTHER_OPENING_LINES: [&str; 3] = ["--", "\\", "SELECT pg_catalog.set_config("];
    script.rewind()?;
    let mut unknown = Vec::new();
    let mut offset = 0;
    for bytes in BufReader::new(script).split(b'\n') {
        let bytes = bytes?;
        let line = String::from_utf8_lossy(&bytes);
        if let Some((name, _)) = line.strip_prefix("SET ").and_then(|rest| rest.split_once(' ')) {
            if !known.iter().any(|setting| setting == name) {
                unknown.push(offset);
            }
        } else if !line.trim().is_empty() && !OTHER_OPENING_LINES.iter().any(|start| line.starts_with(start)) {
            // From here on, such a line may be a part of a function or of a table's data.
            break;
        }
        offset += bytes.len() as u64 + 1;
    }
    for offset in unknown {
        script.seek(SeekFrom::Start(offset))?;
        script.write_all(b"--")?;
    }
    Ok(())
}

fn afterwards(Restoring { known: (owner, migrations), emptied, .. }: &Restoring) -> String {
    let known = Vec::from_iter(migrations.iter().map(|migration| text(&migration.name))).join(", ");
    let if_there =
        |table: &str, sql: String| format!("IF to_regclass({}) IS NOT NULL THEN {sql} END IF;\n", text(table));
    let too_new = format!(
        "IF EXISTS (SELECT FROM {LEDGER} WHERE owner = {} AND name NOT IN ({known})) \
         THEN RAISE 'the backup is from a newer version. Upgrade first'; END IF;",
        text(owner)
    );
    let emptying: String =
        emptied.iter().map(|table| if_there(table, format!("DELETE FROM {};", quote(table)))).collect();
    format!("\nRESET search_path;\nDO $$ BEGIN\n{}{emptying}END $$;\n", if_there(LEDGER, too_new))
}
