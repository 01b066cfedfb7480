use std::io::Write;

use bakehouse_access::Action;
use bakehouse_db::Select;
use bakehouse_entity::{FieldType, ListQuery, Value};
use bakehouse_sheets::{Format, Writer};
use tokio::sync::Semaphore;

use super::Records;
use super::import::{MARK_COLUMN, Mark};
use crate::{Error, Result};

/// Each holds a connection for as long as it reads.
static TURNS: Semaphore = Semaphore::const_new(3);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Plain,
    Editing,
}

impl Records<'_> {
    /// Writes every match of a query, as of one moment and a row at a time. Gives `out` back, with how many there were.
    pub async fn export<W: Write + Send + 'static>(
        &self,
        query: &ListQuery,
        format: Format,
        out: W,
    ) -> Result<(W, u64)> {
        self.write_export(query, format, Purpose::Plain, out).await
    }

    /// Like [`Records::export`], for a file that will be edited and imported again.
    ///
    /// It has the key's columns whatever the query asks for, and a last column from which an import tells the edited
    /// cells from the rest. A view or a table with no key gets neither.
    pub async fn export_editable<W: Write + Send + 'static>(
        &self,
        query: &ListQuery,
        format: Format,
        out: W,
    ) -> Result<(W, u64)> {
        self.write_export(&self.query_with_key(query), format, Purpose::Editing, out).await
    }

    /// The query, with the key's fields first among those that it asks for, unless it has them already.
    #[doc(hidden)]
    pub fn query_with_key(&self, query: &ListQuery) -> ListQuery {
        let mut query = query.clone();
        if !query.fields.is_empty() {
            let missing = Vec::from_iter(self.entity().key.iter().filter(|name| !query.fields.contains(name)).cloned());
            query.fields = [missing, query.fields].concat();
        }
        query
    }

    async fn write_export<W: Write + Send + 'static>(
        &self,
        query: &ListQuery,
        format: Format,
        purpose: Purpose,
        out: W,
    ) -> Result<(W, u64)> {
        [Action::Export, Action::List, Action::View].into_iter().try_for_each(|action| self.require(action))?;
        let entity = self.entity();
        let names = self.wanted(query)?;
        let fields = Vec::from_iter(names.iter().filter_map(|name| entity.field(name)));
        let mut columns = Vec::from_iter(fields.iter().map(|field| (field.name.clone(), field.ty.clone())));
        let is_marked = purpose == Purpose::Editing && !entity.key.is_empty();
        if is_marked {
            columns.push((MARK_COLUMN.into(), FieldType::Text { max_length: None }));
        }
        let rows = self.rows(Action::List).and(self.own_condition(Action::Export)).and(self.matching(query)?);
        let mut select = Select::new(self.name(), names, rows, u64::MAX);
        select.sort = self.sort(query)?;

        let busy = || Error::Unavailable("Too many exports are under way. Try again in a moment.".into());
        let _turn =
            tokio::time::timeout(std::time::Duration::from_secs(10), TURNS.acquire()).await.map_err(|_| busy())?;
        let mut writer = Writer::new(format, out, columns)?;
        if purpose == Purpose::Editing {
            writer.prepare_for_editing(&self.actor.office().config().timezone, is_marked.then_some(fields.len()))?;
        }
        let mut count = 0;
        let each = |mut row: bakehouse_db::Row| {
            count += 1;
            if is_marked {
                let texts = Vec::from_iter(row.values.iter().map(Value::text));
                let mark = Mark::write(&entity.name, fields.iter().copied().zip(texts.iter().map(Option::as_deref)));
                row.values.push(Value::Text(mark));
            }
            writer.row(&row.values)
        };
        // It takes long, so it does not come out of the table's share of the connections.
        self.actor
            .office()
            .0
            .data
            .acquire(None)
            .await?
            .select_each(self.schema(), &select, each)
            .await
            .map_err(|error| self.failed(error))??;
        Ok((crate::blocking(|| writer.finish()).await??, count))
    }
}
