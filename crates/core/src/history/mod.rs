//! Who changed what and when. An entry is written in the transaction of its change.
//!
//! It keeps every column, so that a row can be restored whole. What a viewer may not see is left out on reading.

mod administration;
mod read;
mod values;

pub(crate) use administration::{note_rulebook, note_user};
use bakehouse_access::Action;
use bakehouse_db::{Connection, Migration, SqlRow};
use bakehouse_entity::Value;
pub use read::{FieldChange, HistoryEntry, HistoryPage, HistoryQuery};
use sea_query::{ColumnDef, Expr, ExprTrait, Index, Order, Query, Table};

use crate::toml_reader::{Placed, Section};
use crate::{Actor, Office, Result, User};

const TABLE: &str = "bh_history";
/// What an entry's `source` may be, beside "" for an ordinary change.
pub(crate) const IMPORT: &str = "import";
pub(crate) const RESTORE: &str = "restore";
pub(crate) const CASCADE: &str = "cascade";

pub(crate) type Values = Vec<(String, Value)>;

pub(crate) fn migration() -> Migration {
    let required = |name: &'static str| ColumnDef::new(name).not_null().take();
    Migration::new("0009_history")
        .table(
            Table::create()
                .table(TABLE)
                .col(required("id").big_integer().auto_increment().primary_key())
                .col(required("created_at").big_integer())
                .col(ColumnDef::new("user_id").big_integer())
                .col(ColumnDef::new("user_email").text())
                .col(required("entity").string_len(200))
                .col(required("record_key").text())
                // A key may be too long for an index.
                .col(required("record_hash").big_integer())
                .col(required("action").string_len(10))
                .col(required("source").string_len(10))
                .col(ColumnDef::new("cause_id").big_integer())
                .col(required("old_values").text())
                .col(required("new_values").text()),
        )
        .index(Index::create().name("bh_history_by_record").table(TABLE).col("record_hash"))
        .index(Index::create().name("bh_history_by_entity").table(TABLE).col("entity").col("id"))
        .index(Index::create().name("bh_history_by_cause").table(TABLE).col("cause_id").col("id"))
}

/// `[history]`.
#[derive(Clone, Default)]
pub(crate) struct Settings {
    pub keep_days: Option<usize>,
    pub except: Option<Placed<Vec<String>>>,
}

impl Settings {
    pub fn read(history: &mut Section) -> Self {
        let keep_days = history.count("keep_days").and_then(|days| match days {
            0 => history.get("keep_days")?.refuse("must be 1 or more. Leave it out to keep everything"),
            days => Some(days),
        });
        Self { keep_days, except: history.get("except").and_then(|tables| tables.texts()) }
    }

    pub fn is_kept_of(&self, entity: &str) -> bool {
        self.except.as_ref().is_none_or(|tables| tables.value.iter().all(|table| table != entity))
    }
}

/// An entry as it is stored.
#[derive(Clone, Debug)]
pub(crate) struct Stored {
    pub id: i64,
    /// Milliseconds since 1970.
    pub at: i64,
    pub by: Option<String>,
    pub entity: String,
    /// As a path segment. It is empty for a row of a table with no key.
    pub key: String,
    pub action: Action,
    pub source: String,
    /// The delete that took this row along, or that cleared its reference.
    pub cause: Option<i64>,
    /// The whole row as it was, but for the binary values that an edit left alone.
    pub before: Values,
    /// A whole new row, or what an edit changed.
    pub after: Values,
}

fn record_hash(entity: &str, key: &str) -> i64 {
    let hash = blake3::hash(format!("{entity}/{key}").as_bytes());
    i64::from_be_bytes(hash.as_bytes().first_chunk().copied().unwrap_or_default())
}

pub(crate) fn of_record(entity: &str, key: &str) -> Expr {
    Expr::col("record_hash").eq(record_hash(entity, key)).and(Expr::col("record_key").eq(key))
}

impl Stored {
    /// From the whole row before and after.
    pub fn new(
        entity: &str,
        key: String,
        action: Action,
        source: &str,
        before: &[(String, Value)],
        after: &[(String, Value)],
    ) -> Self {
        let after: Values = after.iter().filter(|value| !before.contains(value)).cloned().collect();
        let is_needed = |(name, value): &&(String, Value)| {
            action == Action::Delete || !matches!(value, Value::Binary(_)) || after.iter().any(|new| new.0 == *name)
        };
        let before = before.iter().filter(is_needed).cloned().collect();
        let (entity, source) = (entity.to_owned(), source.to_owned());
        Self { id: 0, at: bakehouse_jobs::now(), by: None, entity, key, action, source, cause: None, before, after }
    }

    /// Gives its id.
    pub async fn insert(&self, transaction: &mut Connection, by: Option<&User>) -> Result<i64> {
        let (columns, values): (Vec<&str>, Vec<Expr>) = [
            ("created_at", self.at.into()),
            ("user_id", by.map(|user| user.id).into()),
            ("user_email", by.map(|user| user.email.clone()).into()),
            ("entity", self.entity.as_str().into()),
            ("record_key", self.key.as_str().into()),
            ("record_hash", record_hash(&self.entity, &self.key).into()),
            ("action", self.action.name().into()),
            ("source", self.source.as_str().into()),
            ("cause_id", self.cause.into()),
            ("old_values", values::write(&self.before).into()),
            ("new_values", values::write(&self.after).into()),
        ]
        .into_iter()
        .unzip();
        Ok(transaction
            .insert_returning_id(Query::insert().into_table(TABLE).columns(columns).values_panic(values))
            .await?)
    }

    pub async fn find(connection: &mut Connection, which: Expr, order: Order, limit: u64) -> Result<Vec<Self>> {
        let columns = [
            "id",
            "created_at",
            "user_email",
            "entity",
            "record_key",
            "action",
            "source",
            "cause_id",
            "old_values",
            "new_values",
        ];
        let select =
            Query::select().columns(columns).from(TABLE).and_where(which).order_by("id", order).limit(limit).take();
        connection.fetch_all(&select).await?.iter().map(Self::read).collect()
    }

    fn read(row: &SqlRow) -> Result<Self> {
        let action: String = row.get(5)?;
        Ok(Self {
            id: row.get(0)?,
            at: row.get(1)?,
            by: row.get(2)?,
            entity: row.get(3)?,
            key: row.get(4)?,
            action: Action::ALL.iter().copied().find(|known| known.name() == action).unwrap_or(Action::Edit),
            source: row.get(6)?,
            cause: row.get(7)?,
            before: values::read(&row.get::<String>(8)?)?,
            after: values::read(&row.get::<String>(9)?)?,
        })
    }

    /// The row as the change left it, or a deleted one as it last was.
    pub fn row(&self) -> Values {
        let kept = self.before.iter().filter(|old| self.after.iter().all(|new| new.0 != old.0));
        kept.chain(&self.after).cloned().collect()
    }
}

impl Actor {
    /// Whether a deleted record of this entity can be restored.
    pub fn keeps_history_of(&self, entity: &str) -> bool {
        self.office().config().history.is_kept_of(entity)
    }
}

impl Office {
    /// Removes what is older than `history.keep_days`, a little at a time, so that other writers get their turns.
    pub(crate) async fn prune_history(&self) -> Result<u64> {
        let Some(days) = self.config().history.keep_days else { return Ok(0) };
        let (before, mut removed) = (bakehouse_jobs::now() - days as i64 * 86_400_000, 0);
        loop {
            let oldest = Query::select().column("id").from(TABLE).order_by("id", Order::Asc).limit(5000).take();
            // MySQL takes a limit only in a subquery of a subquery.
            let oldest = Query::select().column("id").from_subquery(oldest, "oldest").take();
            let is_old = Expr::col("id").in_subquery(oldest).and(Expr::col("created_at").lt(before));
            let mut transaction = self.0.database.begin().await?;
            let count = transaction.execute(Query::delete().from_table(TABLE).and_where(is_old)).await?;
            transaction.commit().await?;
            removed += count;
            if count == 0 {
                return Ok(removed);
            }
        }
    }
}
