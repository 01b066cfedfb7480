use bakehouse_access::Action;
use bakehouse_db::Select;
use bakehouse_entity::{Condition, Key, ListQuery, QueryError, Sort};

use super::read::names;
use super::{Record, Records, search};
use crate::Result;

const COUNTING_TIME: std::time::Duration = std::time::Duration::from_millis(500);

/// One page of a list.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Listing {
    pub records: Vec<Record>,
    /// All matches, unless the query asked for no count, or a hurried list went without.
    pub count: Option<u64>,
    pub has_more: bool,
    /// `None` on the last page, and in an entity with no key.
    pub next_cursor: Option<String>,
}

impl Records<'_> {
    /// # Errors
    /// [`crate::Error::BadRequest`] for a field that is unknown, or unreadable and so the same as unknown.
    pub async fn list(&self, query: &ListQuery) -> Result<Listing> {
        self.list_within(query, Condition::ALWAYS).await
    }

    /// Like [`Records::list`], among only the rows that meet a condition.
    pub async fn list_within(&self, query: &ListQuery, within: Condition) -> Result<Listing> {
        self.require(Action::List)?;
        let (entity, wanted, includes) = (self.entity(), self.wanted(query)?, self.includes(&query.include)?);
        // With no key, every column breaks ties, and a cursor would spell out the hidden ones.
        let has_cursors = !entity.key.is_empty();
        if query.cursor.is_some() && !has_cursors {
            return Err(QueryError::new("cursor", "needs an entity with a key. Use page").into());
        }
        let (condition, limit) = (self.rows(Action::List).and(within).and(self.matching(query)?), query.limit as usize);
        let offset = if query.cursor.is_some() { 0 } else { u64::from(query.page.saturating_sub(1)) * limit as u64 };
        let mut select = Select::new(self.name(), Vec::new(), condition.clone(), limit as u64 + 1);
        select.sort = self.sort(query)?;
        (select.after, select.offset) = (query.cursor.clone(), offset);
        select.cursors_from = has_cursors.then_some(limit.saturating_sub(1));
        let read = distinct(wanted.iter().chain(includes.iter().flat_map(|include| include.ends().0)));

        let mut connection = self.connection().await?;
        let mut rows = self.fetch(&mut connection, select, &read).await?;
        let has_more = rows.len() > limit;
        rows.truncate(limit);
        let shows_the_end = !has_more && query.cursor.is_none() && (offset == 0 || !rows.is_empty());
        let known = shows_the_end.then_some(offset + rows.len() as u64);
        let next_cursor = rows.last().filter(|_| has_more).and_then(|last| last.cursor.clone());
        let mut records: Vec<Record> = rows.into_iter().map(|row| row.record).collect();
        self.include(&mut connection, &mut records, &includes).await?;
        records.iter_mut().for_each(|record| record.values.truncate(wanted.len()));
        // Last, since a count that is given up on takes its connection along.
        let count = match known {
            _ if !query.count => None,
            Some(count) => Some(count),
            None if self.is_hurried => briefly(self.count_where(&mut connection, &condition)).await?,
            None => Some(self.count_where(&mut connection, &condition).await?),
        };
        Ok(Listing { records, count, has_more, next_cursor })
    }

    /// Like [`Records::get`], with the query's `fields` and `include`.
    pub async fn get_with(&self, key: &Key, query: &ListQuery) -> Result<Record> {
        let mut record = self.get(key).await?;
        let (wanted, includes) = (self.wanted(query)?, self.includes(&query.include)?);
        if !includes.is_empty() {
            self.include(&mut self.connection().await?, std::slice::from_mut(&mut record), &includes).await?;
        }
        record.values.retain(|(name, _)| wanted.contains(name));
        Ok(record)
    }

    pub(super) fn sort(&self, query: &ListQuery) -> Result<Vec<Sort>> {
        for sort in &query.sort {
            search::field(self.entity(), "sort", &sort.field)?;
        }
        Ok(if query.sort.is_empty() { &self.entity().sort } else { &query.sort }.clone())
    }

    pub(super) fn wanted(&self, query: &ListQuery) -> Result<Vec<String>> {
        for name in &query.fields {
            search::field(self.entity(), "fields", name)?;
        }
        Ok(if query.fields.is_empty() { names(self.entity()) } else { distinct(query.fields.iter()) })
    }

    /// How many records the actor may list.
    pub async fn count(&self) -> Result<u64> {
        self.require(Action::List)?;
        self.count_where(&mut self.connection().await?, &self.rows(Action::List)).await
    }

    /// The same, unless it would hold up a page.
    pub async fn quick_count(&self) -> Result<Option<u64>> {
        briefly(self.count()).await
    }

    /// Makes lists go without a count that would hold up a page.
    #[must_use]
    pub fn hurried(self) -> Self {
        Self { is_hurried: true, ..self }
    }
}

async fn briefly(count: impl Future<Output = Result<u64>>) -> Result<Option<u64>> {
    tokio::time::timeout(COUNTING_TIME, count).await.ok().transpose()
}

fn distinct<'a>(names: impl Iterator<Item = &'a String>) -> Vec<String> {
    let mut seen = std::collections::HashSet::new();
    names.filter(|name| seen.insert(*name)).cloned().collect()
}
