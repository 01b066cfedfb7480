//! The one row that keeps the schema as it was last seen, and the holds.

use bakehouse_db::{Connection, Migration};
use sea_query::{ColumnDef, Expr, ExprTrait, Query, Table};
use serde::{Deserialize, Serialize};

use super::reconcile::{Announcement, Reconciliation};
use super::shape::{Declarations, Shapes};
use super::{Holds, Restrictions};
use crate::views::Rename;
use crate::{Error, Result};

const TABLE: &str = "bh_schema";

pub(crate) fn migration() -> Migration {
    let required = |name: &'static str| ColumnDef::new(name).not_null().take();
    let row = [1.into(), 0.into(), "{}".into()];
    Migration::new("0014_schema")
        .table(
            Table::create()
                .table(TABLE)
                .col(required("id").integer().primary_key())
                .col(required("revision").big_integer())
                .col(required("record").text()),
        )
        .insert(Query::insert().into_table(TABLE).columns(["id", "revision", "record"]).values_panic(row))
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct SchemaRecord {
    #[serde(skip)]
    revision: i64,
    pub(super) shapes: Shapes,
    pub holds: Holds,
    pub(super) announcements: Vec<Announcement>,
    /// What other programs have renamed since the record that this one was reconciled from.
    #[serde(skip)]
    pub renames: Vec<Rename>,
}

impl SchemaRecord {
    /// Read it before the schema. A process that has an older view of that then fails to save over a newer one.
    pub async fn load(state: &mut Connection) -> Result<Self> {
        if !state.has_table(TABLE).await? {
            return Ok(Self::default());
        }
        Self::read(state, false).await
    }

    /// Keeps others from saving until the transaction ends.
    pub(super) async fn load_locked(transaction: &mut Connection) -> Result<Self> {
        Self::read(transaction, true).await
    }

    async fn read(connection: &mut Connection, is_locked: bool) -> Result<Self> {
        let mut select = Query::select();
        select.columns(["revision", "record"]).from(TABLE);
        if is_locked {
            select.lock_exclusive();
        }
        let row = connection.fetch_optional(&select).await?;
        let row = row.ok_or_else(|| Error::Internal(format!("{TABLE} has lost its row")))?;
        let record: Self = serde_json::from_str(&row.get::<String>(1)?)
            .map_err(|error| Error::Internal(format!("{TABLE} cannot be read: {error}")))?;
        Ok(Self { revision: row.get(0)?, ..record })
    }

    /// Gives false, with nothing written, when another process has saved since this was read.
    pub async fn save(&self, transaction: &mut Connection) -> Result<bool> {
        let json = serde_json::to_string(self).map_err(|error| Error::Internal(error.to_string()))?;
        let mut update = Query::update();
        update.table(TABLE).value("record", json).value("revision", self.revision + 1);
        Ok(transaction.execute(update.and_where(Expr::col("revision").eq(self.revision))).await? == 1)
    }

    /// The record for the schema as it is now.
    pub fn reconciled(&self, mut shapes: Shapes, declarations: &Declarations, restrictions: &Restrictions) -> Self {
        let announcements = &self.announcements;
        let reconciliation =
            Reconciliation { before: &self.shapes, after: &shapes, announcements, declarations, restrictions };
        let holds = reconciliation.holds(&self.holds);
        let renames = reconciliation.evident_renames(&holds);
        for (name, shape) in &mut shapes {
            shape.plugin = shape.plugin.take().or_else(|| holds.plugin_of(name).map(str::to_owned));
        }
        // A command that was run without the configuration must not forget what the server's protects.
        if declarations.config.entities.is_empty() {
            for (name, shape) in &mut shapes {
                self.shapes.get(name).into_iter().for_each(|earlier| shape.protect_as(earlier));
            }
        }
        Self { revision: self.revision, shapes, holds, announcements: Vec::new(), renames }
    }
}
