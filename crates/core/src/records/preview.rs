//! Lists whose memory does not grow with the size of their values.

use bakehouse_db::{DataConnection, Row, Select};
use bakehouse_entity::{Condition, ListQuery};

use super::{Record, Records};
use crate::Result;

/// More than a page shows of any value.
const PAGE_BYTES: u64 = 2048;
/// What one column of one list may take in memory, before its rows are read one at a time.
const COLUMN_BYTES: u64 = 2 * 1024 * 1024;
/// A policy sees every column. Rows with a larger value are shown to it one at a time.
pub(super) const POLICY_BYTES: u64 = 16 * 1024;

#[doc(hidden)]
impl Record {
    /// The size of a value of which only the start was read.
    pub fn whole_bytes(&self, field: &str) -> Option<u64> {
        self.shortened.iter().find(|shortened| shortened.field == field).map(|shortened| shortened.bytes)
    }

    /// Whether only the start was read of any value, of its own or of a record that is included.
    pub fn is_shortened(&self) -> bool {
        let parents = self.parents.iter().flat_map(|(_, parent)| parent);
        let mut included = parents.chain(self.children.iter().flat_map(|(_, rows)| rows));
        !self.shortened.is_empty() || included.any(Self::is_shortened)
    }
}

#[doc(hidden)]
impl Records<'_> {
    /// Makes lists and the history read only the start of each large value, as pages show it.
    #[must_use]
    pub fn previewed(self) -> Self {
        Self { max_bytes: Some(PAGE_BYTES), ..self }
    }

    /// Makes a list shorten only what would take much memory. [`Records::reread`] gives each such record whole.
    #[must_use]
    pub fn bounded(self, query: &ListQuery) -> Self {
        Self { max_bytes: Some((COLUMN_BYTES / u64::from(query.limit.max(1))).max(PAGE_BYTES)), ..self }
    }

    /// One record of a list as it now is, with every value whole. `None` when it has left the list.
    pub async fn reread(
        &self,
        query: &ListQuery,
        within: Condition,
        record: &Record,
        place: usize,
    ) -> Result<Option<Record>> {
        let mut alone = query.with(|alone| {
            alone.limit = 1;
            alone.count = false;
        });
        let within = match &record.key {
            Some(key) => within.and(Condition::Key(key.clone())),
            None => {
                let before = (query.page - 1).saturating_mul(query.limit);
                alone.page = before.saturating_add(place as u32 + 1);
                within
            }
        };
        Ok(Self { max_bytes: None, ..*self }.list_within(&alone, within).await?.records.pop())
    }
}

impl Records<'_> {
    pub(crate) fn reads_previews(&self) -> bool {
        self.max_bytes.is_some()
    }

    /// The values of a row that has a key, where `select` shortened some of them.
    pub(super) async fn whole_values(
        &self,
        connection: &mut DataConnection,
        select: &Select,
        row: &Row,
    ) -> Result<Option<Vec<bakehouse_entity::Value>>> {
        let Some(key) = row.key.clone().filter(|_| !row.shortened.is_empty()) else { return Ok(None) };
        let alone = Select::new(&select.entity, select.fields.clone(), Condition::Key(key), 1);
        let mut rows = connection.select(self.schema(), &alone).await.map_err(|error| self.failed(error))?;
        Ok(rows.pop().map(|row| row.values))
    }
}
