//! The `bh_` tables as a whole: making them, moving them, and what a DBA should know of them.

mod moved_mark;
mod transfer;

use bakehouse_db::{Database, Databases, Migrated, Migration, StateDb, StatePlace};
pub use moved_mark::moved_warning;
pub use transfer::{Moved, move_state, remove_old_state, state_sql};

use crate::migrations::LEDGER_TABLES;
use crate::{Config, Error, Result, access, slugs};

pub(crate) const OWNER: &str = "Bakehouse";

const ELSEWHERE: &str = "To leave this database as it is, keep them in a file: add --state sqlite://data/state.db";
const BY_A_DBA: &str = "`bakehouse state sql` prints what a DBA must run to make them and grant the rights";

pub(crate) fn own_migrations() -> Vec<Migration> {
    vec![
        bakehouse_auth::migration(),
        access::migration(),
        slugs::migration(),
        crate::views::migration(),
        crate::migrations::own_tables(),
        bakehouse_jobs::migration(),
        crate::notifications::migration(),
        bakehouse_schedule::migration(),
        crate::history::migration(),
        crate::uploads::migration(),
        bakehouse_auth::access_proof_migration(),
        crate::unit_of_work::migration(),
        crate::history::parts_migration(),
        crate::holds::migration(),
        access::parking_migration(),
        crate::history::change_sets_migration(),
        crate::idempotency::migration(),
    ]
}

/// Without the ledger of the user's migrations, which stays in the database that it describes.
fn portable_migrations() -> Vec<Migration> {
    let is_portable = |table: &str| !LEDGER_TABLES.contains(&table);
    own_migrations().into_iter().map(|migration| migration.only_tables(is_portable)).collect()
}

fn migrations_for(state: &StateDb) -> Vec<Migration> {
    if state.place() == StatePlace::WithData { own_migrations() } else { portable_migrations() }
}

pub(crate) async fn is_installed(state: &StateDb) -> bakehouse_db::Result<bool> {
    state.acquire().await?.has_table("bh_users").await
}

/// Whether the `bh_` tables are among a database's own.
#[doc(hidden)]
pub async fn has_own_tables(database: &Database) -> Result<bool> {
    Ok(is_installed(&Databases::from(database).state).await?)
}

/// Creates or upgrades the `bh_` tables.
pub(crate) async fn upgrade(databases: &Databases) -> Result<Migrated> {
    let state = &databases.state;
    let refused = |error| cannot_use(state, error);
    let is_among_data = state.place() == StatePlace::WithData;
    if databases.data.is_read_only() && is_among_data && !is_installed(state).await.map_err(refused)? {
        return Err(Error::Problems(vec![format!(
            "{} is opened read-only, so Bakehouse's own tables cannot go there. {ELSEWHERE}.",
            state.location()
        )]));
    }
    // The ledger may be there already, from when the state was elsewhere.
    let has_ledger = state.acquire().await.map_err(refused)?.has_table(LEDGER_TABLES[0]).await.map_err(refused)?;
    let is_back = has_ledger && !is_installed(state).await.map_err(refused)?;
    let migrations = if is_back { portable_migrations() } else { migrations_for(state) };
    let ours = state.database().migrate(OWNER, &migrations).await.map_err(refused)?;
    slugs::load_built_in_once(state.database()).await?;
    Ok(ours)
}

/// Refuses tables that we may not read, that are of a newer version, or whose secrets the key does not open.
pub(crate) async fn require_readable(config: &Config, state: &StateDb) -> Result<()> {
    let refused = |error| cannot_use(state, error);
    state.database().require_known(OWNER, &own_migrations()).await.map_err(refused)?;
    let checked = config.state.encryption.check(&mut state.acquire().await.map_err(refused)?).await;
    checked.map(drop).map_err(|error| key_refused(state, error))
}

/// Encrypts what the present key should, and takes the links out of letters that an earlier version kept.
pub(crate) async fn secure(config: &Config, state: &StateDb) -> Result<()> {
    let encryption = &config.state.encryption;
    let refused = |error| key_refused(state, error);
    if !encryption.check(&mut state.acquire().await?).await.map_err(refused)? {
        encryption.apply(state.database()).await.map_err(refused)?;
    }
    crate::notifications::conceal_kept_links(state).await
}

fn key_refused(state: &StateDb, error: bakehouse_auth::Error) -> Error {
    match error {
        bakehouse_auth::Error::Database(error) => cannot_use(state, error),
        error => Error::Problems(vec![format!("{error}.")]),
    }
}

/// Whoever starts the program may see the database's own words.
pub(crate) fn cannot_use(state: &StateDb, error: bakehouse_db::Error) -> Error {
    let bakehouse_db::Error::NotPermitted(cause) = error else { return Error::Problems(vec![format!("{error}.")]) };
    let need = format!(
        "Bakehouse must be able to create and write its own bh_ tables in {} (CREATE, then SELECT, INSERT, UPDATE and DELETE), \
         and the database does not permit this: {cause}.",
        state.location()
    );
    Error::Problems(vec![need, format!("{ELSEWHERE}. Or {BY_A_DBA}.")])
}

/// What should be put right, and what is only good to know.
pub(crate) async fn findings(databases: &Databases) -> Result<(Vec<String>, Vec<String>)> {
    let state = &databases.state;
    let mut warnings = Vec::from_iter(moved_warning(state).await?);
    let mut notes = Vec::new();
    if let Some(cause) = state.missing_right().await? {
        warnings.push(format!(
            "Bakehouse cannot write its own tables in {}, so nobody can sign in: {cause}. {ELSEWHERE}. Or {BY_A_DBA}",
            state.location()
        ));
    }
    let others = state.other_grantees().await?;
    if !others.is_empty() {
        warnings.push(format!(
            "Bakehouse's own tables are open to {}. Whoever may write them can add a Root user, and the history holds \
             hidden columns. Revoke those rights, or move the tables with `bakehouse state move`",
            bakehouse_entity::words::and_list(&others)
        ));
    }
    if let Some(old) = transfer::old_state(databases).await? {
        let advice = match moved_mark::read(&old).await {
            Ok(Some(_)) => "They were moved, and `bakehouse state remove-old` drops them",
            _ => "`bakehouse state move` copies them to an empty place",
        };
        notes.push(format!("{} has bh_ tables too, which are not in use. {advice}", old.location()));
    }
    Ok((warnings, notes))
}
