//! What a database holds, and what this user may do with it.

use std::collections::BTreeSet;
use std::path::Path;

use super::dump_file::{DumpFile, Part};
use super::trial::PREFIX;
use crate::backup::refusal;
use crate::sql_text::quote;
use crate::{Connection, Error, Result};

/// Tables come last, so that no row is lost if something else cannot be dropped. Triggers go with their tables.
const EVERYTHING: &str = "SELECT 'EVENT', EVENT_NAME, 0 FROM information_schema.EVENTS WHERE EVENT_SCHEMA = DATABASE()
    UNION ALL SELECT ROUTINE_TYPE, ROUTINE_NAME, 0 FROM information_schema.ROUTINES WHERE ROUTINE_SCHEMA = DATABASE()
    UNION ALL SELECT IF(TABLE_TYPE = 'VIEW', 'VIEW', 'TABLE'), TABLE_NAME, TABLE_TYPE <> 'VIEW'
        FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE() ORDER BY 3";
const OF_OTHER_USERS: &str = "SELECT * FROM (
    SELECT 'view' AS kind, TABLE_NAME, DEFINER FROM information_schema.VIEWS WHERE TABLE_SCHEMA = DATABASE()
    UNION ALL SELECT LOWER(ROUTINE_TYPE), ROUTINE_NAME, DEFINER FROM information_schema.ROUTINES WHERE ROUTINE_SCHEMA = DATABASE()
    UNION ALL SELECT 'event', EVENT_NAME, DEFINER FROM information_schema.EVENTS WHERE EVENT_SCHEMA = DATABASE()
    ) defined WHERE DEFINER <> CURRENT_USER()";

pub(super) async fn drop_all(connection: &mut Connection) -> Result<()> {
    drop_named(connection, "").await
}

pub(super) async fn drop_stand_ins(connection: &mut Connection) -> Result<()> {
    drop_named(connection, PREFIX).await
}

async fn drop_named(connection: &mut Connection, prefix: &str) -> Result<()> {
    connection.execute_verbatim("SET foreign_key_checks = 0").await?;
    for row in connection.query(EVERYTHING, &[]).await? {
        let kind: String = row.get(0)?;
        let name: String = row.get(1)?;
        if name.starts_with(prefix) {
            connection.execute_verbatim(&format!("DROP {kind} IF EXISTS {}", quote(&name))).await?;
        }
    }
    Ok(())
}

/// MySQL lets only an administrator drop what an administrator defined, and does not tell others who is one.
pub(super) async fn require_droppable(connection: &mut Connection) -> Result<()> {
    for row in connection.query(OF_OTHER_USERS, &[]).await? {
        let [kind, name, definer] = [row.get::<String>(0)?, row.get(1)?, row.get(2)?];
        let (user, host) = definer.rsplit_once('@').unwrap_or((&definer, "%"));
        if !may_write(connection, &format!("DEFINER={}@{}", quote(user), quote(host))).await? {
            return Err(refusal(format!(
                "the {kind} \"{name}\" was defined by {definer}, whom this user may not act for. Restore as an \
                 administrator, or have one drop it first. Nothing was changed"
            )));
        }
    }
    Ok(())
}

/// The `DEFINER=…` clauses of a dump that the server would refuse from this user.
pub(super) async fn refused_definers(connection: &mut Connection, file: &Path) -> Result<BTreeSet<String>> {
    let mut dump = DumpFile::open(file)?;
    let mut clauses = BTreeSet::new();
    while let Some(part) = dump.next_part()? {
        if let Part::Statement(statement) = part {
            clauses.extend(statement.definer().map(|span| statement.text_at(span)));
        }
    }
    let mut refused = BTreeSet::new();
    for clause in clauses {
        if !may_write(connection, &clause).await? {
            refused.insert(clause);
        }
    }
    Ok(refused)
}

/// By trying it, since the rights that it takes differ between servers and may come from roles.
async fn may_write(connection: &mut Connection, definer_clause: &str) -> Result<bool> {
    match connection
        .execute_script(&format!("CREATE {definer_clause} VIEW {PREFIX} AS SELECT 1; DROP VIEW {PREFIX}"))
        .await
    {
        Err(Error::NotPermitted(_)) => Ok(false),
        outcome => outcome.map(|()| true),
    }
}
