//! Through PostgreSQL's own programs, which must be on the PATH and no older than the server.

use std::io::Write;
use std::path::Path;
use std::process::Stdio;

use tokio::process::Command;

use super::programs::{decoded, parsed};
use super::{Restoring, beside, failed, require_idle};
use crate::migration::LEDGER;
use crate::sql_text::quote;
use crate::structure::ddl::text;
use crate::{Database, Result};

const OTHERS: &str = "SELECT 1 FROM pg_stat_activity \
    WHERE datname = current_database() AND application_name = 'bakehouse' AND pid <> pg_backend_pid()";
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
    run(Command::new("pg_restore").args(["--no-owner", "--file"]).arg(script.path()).arg(whole), &damaged).await?;
    std::io::Seek::seek(&mut script, std::io::SeekFrom::End(0))
        .and_then(|_| script.write_all(afterwards(how).as_bytes()))
        .map_err(failed(file))?;

    let database = Database::connect(url).await?;
    let checked = async { require_idle(&mut database.acquire().await?, OTHERS, how).await }.await;
    database.close().await;
    checked?;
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
