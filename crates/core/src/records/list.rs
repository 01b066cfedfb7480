use bakehouse_access::Action;
use bakehouse_db::Select;
use bakehouse_entity::{ListQuery, QueryError};

use super::read::names;
use super::{Record, Records, filter};
use crate::Result;

/// One page of a list.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Listing {
    pub records: Vec<Record>,
    /// All matches, unless the query asked for no count.
    pub count: Option<u64>,
    pub has_more: bool,
    /// `None` on the last page, and in an entity with no key.
    pub next_cursor: Option<String>,
}

impl Records<'_> {
    /// # Errors
    /// [`crate::Error::BadRequest`] for a field that is unknown, or unreadable and so the same as unknown.
    pub async fn list(&self, query: &ListQuery) -> Result<Listing> {
        self.require(Action::List)?;
        let entity = self.entity();
        for name in &query.fields {
            filter::field(entity, "fields", name)?;
        }
        for sort in &query.sort {
            filter::field(entity, "sort", &sort.field)?;
        }
        // With no key, every column breaks ties, and a cursor would spell out the hidden ones.
        let has_cursors = !entity.key.is_empty();
        if query.cursor.is_some() && !has_cursors {
            return Err(QueryError::new("cursor", "needs an entity with a key. Use page").into());
        }
        let condition = self.rows(Action::List).and(filter::condition(entity, query)?);
        let limit = query.limit as usize;
        let mut select = Select::new(self.name(), Vec::new(), condition.clone(), limit as u64 + 1);
        select.sort = if query.sort.is_empty() { entity.sort.clone() } else { query.sort.clone() };
        (select.after, select.with_cursor) = (query.cursor.clone(), has_cursors);
        let offset = if query.cursor.is_some() { 0 } else { u64::from(query.page.saturating_sub(1)) * limit as u64 };
        select.offset = offset;
        let mut wanted = if query.fields.is_empty() { names(entity) } else { query.fields.clone() };
        let mut seen = std::collections::HashSet::new();
        wanted.retain(|name| seen.insert(name.clone()));

        let mut connection = self.connection().await?;
        let mut rows = self.fetch(&mut connection, select, &wanted).await?;
        let has_more = rows.len() > limit;
        rows.truncate(limit);
        let shows_the_end = !has_more && query.cursor.is_none() && (offset == 0 || !rows.is_empty());
        let count = match query.count {
            false => None,
            true if shows_the_end => Some(offset + rows.len() as u64),
            true => Some(self.count_where(&mut connection, &condition).await?),
        };
        let next_cursor = rows.last().filter(|_| has_more).and_then(|last| last.cursor.clone());
        Ok(Listing { records: rows.into_iter().map(|row| row.record).collect(), count, has_more, next_cursor })
    }

    /// How many records the actor may list.
    pub async fn count(&self) -> Result<u64> {
        self.require(Action::List)?;
        self.count_where(&mut self.connection().await?, &self.rows(Action::List)).await
    }
}
