//! `state move`, `state remove-old` and `state sql`.

use bakehouse_auth::users;
use bakehouse_db::{Copied, Databases, StateDb, StatePlace};

use super::{
    OWNER, cannot_use, is_installed, migrations_for, moved_mark, own_migrations, portable_migrations, upgrade,
};
use crate::migrations::LEDGER_TABLES;
use crate::{Error, Result};

/// What [`move_state`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Moved {
    pub from: String,
    pub tables: usize,
    pub rows: u64,
}

fn refusal(message: String) -> Error {
    Error::Problems(vec![message])
}

async fn remove(state: &StateDb) -> Result<()> {
    let removal = state.remove(&own_migrations(), &LEDGER_TABLES).await;
    removal.map_err(|error| refusal(format!("the tables in {} were not removed: {error}.", state.location())))
}

/// Copies an installation's state, and compares every row. The old tables go only with `removes_old`.
pub async fn move_state(from: &Databases, to: &Databases, removes_old: bool) -> Result<Moved> {
    // The configuration may name the new place already.
    let is_named_already = from.state.location() == to.state.location() && old_state(to).await?.is_some();
    let among_data = Databases::from(from.data.database());
    let from = if is_named_already { &among_data } else { from };
    let source = &from.state;
    let target = &to.state;
    if removes_old && source.place() == StatePlace::WithData {
        to.data.require_writable().map_err(|error| refusal(format!("{error}.")))?;
    }
    if !is_installed(source).await? {
        return Err(refusal(format!("{} has no bh_ tables, so there is nothing to move.", source.location())));
    } else if is_installed(target).await? && source.is_same_as(target).await? {
        return Err(refusal(format!("the state is in {} already.", source.location())));
    }
    let _stopped = source.database().require_no_server().await.map_err(|error| refusal(format!("{error}.")))?;
    upgrade(from).await?;
    upgrade(to).await?;

    // The mark is no part of the copy.
    let earlier_mark = moved_mark::read(source).await?;
    moved_mark::write(source, None).await?;
    let copied = copy_and_compare(source, target).await;
    let mark = if copied.is_ok() { Some(target.location()) } else { earlier_mark };
    moved_mark::write(source, mark.as_deref()).await?;
    let Copied { tables, rows, .. } = copied?;
    if removes_old {
        remove(source).await?;
    }
    Ok(Moved { from: source.location(), tables, rows })
}

async fn copy_and_compare(source: &StateDb, target: &StateDb) -> Result<Copied> {
    let migrations = portable_migrations();
    let is_in_use = users::any(&mut target.acquire().await?).await?;
    if !is_in_use {
        source.copy_to(target, &migrations).await.map_err(|error| cannot_use(target, error))?;
    }
    source.compare_with(target, &migrations).await?.map_err(|table| {
        if is_in_use {
            return refusal(format!(
                "{} has users of its own, so nothing was copied. If they came from an earlier move, `state remove-old` drops the old tables.",
                target.location()
            ));
        }
        refusal(format!(
            "the copy of {table} differs from the original, which is still in place. Stop every server and worker, \
             remove the copy in {}, and try again.",
            target.location()
        ))
    })
}

/// The tables among the user's, when the state is now elsewhere.
pub(super) async fn old_state(databases: &Databases) -> Result<Option<StateDb>> {
    let old = Databases::from(databases.data.database()).state;
    let is_left = databases.state.place() != StatePlace::WithData
        && is_installed(&old).await?
        && !(is_installed(&databases.state).await? && old.is_same_as(&databases.state).await?);
    Ok(is_left.then_some(old))
}

/// Drops the tables that a move left among the user's.
pub async fn remove_old_state(databases: &Databases) -> Result<()> {
    let location = databases.data.database().location();
    let Some(old) = old_state(databases).await? else {
        let hint =
            if databases.state.place() == StatePlace::WithData { " Give the new place with --state." } else { "" };
        return Err(refusal(format!(
            "{location} has no bh_ tables but those in use, so there is nothing to remove.{hint}"
        )));
    };
    let state = &databases.state;
    if !is_installed(state).await? || !users::any(&mut state.acquire().await?).await? {
        return Err(refusal(format!(
            "{} has no users, so the old tables stay. Run `state move` first.",
            state.location()
        )));
    }
    if moved_mark::read(&old).await?.is_none() && users::any(&mut old.acquire().await?).await? {
        return Err(refusal(format!(
            "the bh_ tables in {location} have users and were never moved, so they stay. Run `state move` first."
        )));
    }
    databases.data.require_writable().map_err(|error| refusal(format!("{error}.")))?;
    let _stopped = old.database().require_no_server().await.map_err(|error| refusal(format!("{error}.")))?;
    remove(&old).await
}

/// A script that makes the tables and grants them to the connected role. With `is_upgrade`, it makes only what is missing.
pub async fn state_sql(databases: &Databases, is_upgrade: bool) -> Result<String> {
    let state = &databases.state;
    let migrations = migrations_for(state);
    let unreadable = |error| refusal(format!("{error}."));
    let mut statements = state.database().migration_sql(OWNER, &migrations, is_upgrade).await.map_err(unreadable)?;
    if is_upgrade && statements.is_empty() {
        return Ok("-- Bakehouse's own tables are up to date.\n".into());
    }
    statements.extend(state.grants(&migrations).await.map_err(unreadable)?);
    let heading = format!("-- Bakehouse's own tables, for {}\n", state.location().replace(char::is_control, " "));
    Ok(statements.iter().fold(heading, |script, statement| script + statement + ";\n"))
}
