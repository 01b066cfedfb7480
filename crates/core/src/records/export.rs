use std::io::Write;

use bakehouse_access::Action;
use bakehouse_db::Select;
use bakehouse_entity::ListQuery;
use bakehouse_sheets::{Format, Writer};
use tokio::sync::Semaphore;

use super::Records;
use crate::{Error, Result};

/// Each holds a connection for as long as it reads.
static TURNS: Semaphore = Semaphore::const_new(3);

impl Records<'_> {
    /// Writes every match of a query, as of one moment and a row at a time. Gives `out` back, with how many there were.
    pub async fn export<W: Write + Send + 'static>(
        &self,
        query: &ListQuery,
        format: Format,
        out: W,
    ) -> Result<(W, u64)> {
        [Action::Export, Action::List, Action::View].into_iter().try_for_each(|action| self.require(action))?;
        let (entity, fields) = (self.entity(), self.wanted(query)?);
        let columns = fields.iter().filter_map(|name| Some((name.clone(), entity.field(name)?.ty.clone()))).collect();
        let rows = self.rows(Action::List).and(self.own_condition(Action::Export)).and(self.matching(query)?);
        let mut select = Select::new(self.name(), fields, rows, u64::MAX);
        select.sort = self.sort(query)?;

        let busy = || Error::Unavailable("Too many exports are under way. Try again in a moment.".into());
        let _turn =
            tokio::time::timeout(std::time::Duration::from_secs(10), TURNS.acquire()).await.map_err(|_| busy())?;
        let (mut writer, mut count) = (Writer::new(format, out, columns)?, 0);
        let each = |row: bakehouse_db::Row| {
            count += 1;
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
