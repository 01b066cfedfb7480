//! The table of reserved words. Who may change it is for the caller to decide.

use std::collections::BTreeSet;

use bakehouse_db::{Connection, Database, Migration};
use sea_query::{ColumnDef, Expr, ExprTrait, Query, Table};

use super::WordList;
use crate::{Error, Office, Result};

const TABLE: &str = "bh_reserved_slugs";
/// Well under any database's limit on parameters.
const WORDS_A_STATEMENT: usize = 500;

pub(crate) fn migration() -> Migration {
    Migration::new("0003_slugs").table(
        Table::create().table("bh_reserved_slugs").col(ColumnDef::new("slug").string_len(200).not_null().primary_key()),
    )
}

/// The list is not part of the migration, so that it can grow. A mark keeps words that were released from coming back.
pub(crate) async fn load_built_in_once(database: &Database) -> Result<()> {
    let mark = Query::select().column("name").from("bh_versions").and_where(Expr::col("name").eq("slugs")).take();
    if database.acquire().await?.fetch_optional(&mark).await?.is_some() {
        return Ok(());
    }
    let (mut transaction, stored) = begin(database).await?;
    if transaction.fetch_optional(&mark).await?.is_none() {
        write(&mut transaction, &difference(&WordList::built_in()?.words, &stored), &[]).await?;
        transaction
            .execute(
                Query::insert()
                    .into_table("bh_versions")
                    .columns(["name", "version"])
                    .values_panic(["slugs".into(), 1.into()]),
            )
            .await?;
    }
    Ok(transaction.commit().await?)
}

pub(super) async fn contains(connection: &mut Connection, slug: &str) -> Result<bool> {
    Ok(connection
        .fetch_optional(Query::select().column("slug").from(TABLE).and_where(Expr::col("slug").eq(slug)))
        .await?
        .is_some())
}

async fn all(connection: &mut Connection) -> Result<BTreeSet<String>> {
    connection.fetch_all(Query::select().column("slug").from(TABLE)).await?.iter().map(|row| Ok(row.get(0)?)).collect()
}

async fn begin(database: &Database) -> Result<(Connection, BTreeSet<String>)> {
    let mut transaction = database.begin().await?;
    transaction.lock(TABLE).await?;
    let stored = all(&mut transaction).await?;
    Ok((transaction, stored))
}

fn difference(these: &BTreeSet<String>, without: &BTreeSet<String>) -> Vec<String> {
    these.difference(without).cloned().collect()
}

async fn write(transaction: &mut Connection, added: &[String], removed: &[String]) -> Result<()> {
    for words in added.chunks(WORDS_A_STATEMENT) {
        transaction
            .execute(
                Query::insert()
                    .into_table(TABLE)
                    .columns(["slug"])
                    .values_from_panic(words.iter().map(|word| [word.into()])),
            )
            .await?;
    }
    for words in removed.chunks(WORDS_A_STATEMENT) {
        transaction.execute(Query::delete().from_table(TABLE).and_where(Expr::col("slug").is_in(words))).await?;
    }
    Ok(())
}

impl Office {
    /// The reserved words that hold `search`, in order.
    pub async fn reserved_slugs(&self, search: &str) -> Result<Vec<String>> {
        let search = search.trim().to_lowercase();
        Ok(all(&mut self.0.state.acquire().await?).await?.into_iter().filter(|word| word.contains(&search)).collect())
    }

    /// Gives the words that were not reserved before. Records that already have one as their slug keep it.
    pub async fn reserve_slugs(&self, list: &WordList) -> Result<Vec<String>> {
        Ok(self.change_slugs(false, |stored| (difference(&list.words, stored), Vec::new())).await?.0)
    }

    /// Gives the words that had been reserved.
    pub async fn release_slugs(&self, list: &WordList) -> Result<Vec<String>> {
        Ok(self
            .change_slugs(false, |stored| (Vec::new(), stored.intersection(&list.words).cloned().collect()))
            .await?
            .1)
    }

    /// Makes the table hold exactly these words. Gives those added and those removed.
    pub async fn sync_slugs(&self, list: &WordList, dry_run: bool) -> Result<(Vec<String>, Vec<String>)> {
        if list.words.is_empty() {
            return Err(Error::Problems(vec![format!(
                "{} has no words, so this would release every one. Nothing was changed.",
                list.name
            )]));
        }
        self.change_slugs(dry_run, |stored| (difference(&list.words, stored), difference(stored, &list.words))).await
    }

    async fn change_slugs(
        &self,
        dry_run: bool,
        plan: impl FnOnce(&BTreeSet<String>) -> (Vec<String>, Vec<String>),
    ) -> Result<(Vec<String>, Vec<String>)> {
        let (mut transaction, stored) = begin(self.0.state.database()).await?;
        let (added, removed) = plan(&stored);
        if !dry_run {
            write(&mut transaction, &added, &removed).await?;
            transaction.commit().await?;
        }
        Ok((added, removed))
    }
}
