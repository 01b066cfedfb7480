//! The table of entries. A large value is kept apart from its entry, and only when it is a part of the change.

use bakehouse_access::Action;
use bakehouse_db::{Connection, Dialect, Migration, SqlRow};
use bakehouse_entity::Value;
use sea_query::{
    ColumnDef, Expr, ExprTrait, ForeignKey, ForeignKeyAction, Func, Index, Order, Query, SelectStatement, Table,
};
use serde::{Deserialize, Serialize};

use super::values::{self, Sizes};
use super::{CASCADE, TABLE, Values};
use crate::records::value_of;
use crate::unit_of_work::PENDING_WRITES;
use crate::{Actor, Error, Result, User};

pub(super) const PARTS: &str = "bh_history_parts";
/// Well under the least that a MySQL server takes in one statement.
const PART_BYTES: usize = 1024 * 1024;
/// Of a larger value that an edit left alone, an entry keeps the start.
const MAX_UNCHANGED_BYTES: usize = 1024;
/// A larger value is kept apart, and read only when it is asked for.
const MAX_INLINE_BYTES: usize = 16 * 1024;
/// Entries that are larger than this are read one at a time.
const MAX_ENTRY_BYTES: i64 = 128 * 1024;

pub(crate) fn parts_migration() -> Migration {
    let required = |name: &'static str| ColumnDef::new(name).not_null().take();
    Migration::new("0013_history_parts").table(
        Table::create()
            .table(PARTS)
            .col(required("entry_id").big_integer())
            .col(required("place").integer())
            .col(required("data").blob())
            .primary_key(Index::create().col("entry_id").col("place"))
            .foreign_key(
                ForeignKey::create().from_col("entry_id").to(TABLE, "id").on_delete(ForeignKeyAction::Cascade),
            ),
    )
}

pub(super) fn record_hash(entity: &str, key: &str) -> i64 {
    let hash = blake3::hash(format!("{entity}/{key}").as_bytes());
    i64::from_be_bytes(hash.as_bytes().first_chunk().copied().unwrap_or_default())
}

pub(crate) fn of_record(entity: &str, key: &str) -> Expr {
    Expr::col("record_hash").eq(record_hash(entity, key)).and(Expr::col("record_key").eq(key))
}

/// The id, for narrowing or ordering the entries of one record.
///
/// With statistics from before a large change, PostgreSQL would go through the primary key for each record.
pub(super) fn id_within_record(state: &Connection) -> Expr {
    if state.dialect() == Dialect::Postgres { Expr::col("id").add(Expr::cust("0")) } else { Expr::col("id") }
}

/// An entry that is ready to be stored.
#[derive(Serialize, Deserialize)]
pub(crate) struct NewEntry {
    /// Milliseconds since 1970.
    pub at: i64,
    by: Option<(i64, String)>,
    entity: String,
    key: String,
    action: Action,
    source: String,
    old_values: String,
    new_values: String,
    /// The large values before and after, in the order of those that were shortened.
    large: Option<String>,
    /// The change set that an earlier transaction began.
    pub set: Option<i64>,
    /// Whether its row was written along with the record of an entry before it.
    pub is_nested: bool,
    /// The entry that it takes back.
    pub undoes: Option<i64>,
    /// For an edit of fields that a handler unlocked, that handler's resource, or "" when it has none.
    pub unlocked_by: Option<String>,
    by_database: Option<String>,
}

/// What one change did to one row.
pub(crate) struct RowChange<'a> {
    pub entity: &'a str,
    /// As a path segment. It is empty for a row of a table with no key.
    pub key: String,
    pub action: Action,
    pub source: &'a str,
    /// The whole row on either side.
    pub before: &'a [(String, Value)],
    pub after: &'a [(String, Value)],
}

impl NewEntry {
    pub fn new(change: RowChange, by: Option<&User>) -> Self {
        let after = Vec::from_iter(change.after.iter().filter(|value| !change.before.contains(value)));
        let is_changed = |name: &str| change.action == Action::Delete || after.iter().any(|new| new.0 == name);
        let is_needed = |(name, value): &&(String, Value)| is_changed(name) || !matches!(value, Value::Binary(_));
        let before = Vec::from_iter(change.before.iter().filter(is_needed));
        let limit = |name: &str| if is_changed(name) { MAX_INLINE_BYTES } else { MAX_UNCHANGED_BYTES };
        let is_large = |(name, value): &(String, Value)| is_changed(name) && values::size(value) > MAX_INLINE_BYTES;
        let has_large = before.iter().chain(&after).any(|value| is_large(value));
        let large = |side: &[&(String, Value)]| values::write_large(side, limit, is_changed);
        Self {
            at: bakehouse_jobs::now(),
            by: by.map(|user| (user.id, user.email.clone())),
            entity: change.entity.to_owned(),
            key: change.key,
            action: change.action,
            source: change.source.to_owned(),
            old_values: values::write(&before, limit),
            new_values: values::write(&after, limit),
            large: has_large.then(|| format!("[{},{}]", large(&before), large(&after))),
            set: None,
            is_nested: false,
            undoes: None,
            unlocked_by: None,
            by_database: None,
        }
    }

    /// Names the fields that an edit changed without writing them, as a trigger does.
    pub fn set_by_database(&mut self, fields: &[String]) {
        // In the form of values, so that a column's rename finds them too.
        let items = Values::from_iter(fields.iter().map(|field| (field.clone(), Value::Null)));
        self.by_database = (!items.is_empty()).then(|| values::write(&Vec::from_iter(&items), |_| 0));
    }

    /// Gives its id. With no `set` it begins one. `write` is the pending write that it is a part of.
    pub async fn insert(self, transaction: &mut Connection, set: Option<i64>, write: Option<i64>) -> Result<i64> {
        let (user_id, user_email) = self.by.unzip();
        let (columns, values): (Vec<&str>, Vec<Expr>) = [
            ("created_at", self.at.into()),
            ("user_id", user_id.into()),
            ("user_email", user_email.into()),
            ("record_hash", record_hash(&self.entity, &self.key).into()),
            ("entity", self.entity.into()),
            ("record_key", self.key.into()),
            ("action", self.action.name().into()),
            ("source", self.source.into()),
            ("cause_id", set.into()),
            ("is_nested", self.is_nested.then_some(true).into()),
            ("undoes_id", self.undoes.into()),
            ("unlocked_by", self.unlocked_by.into()),
            ("by_database", self.by_database.into()),
            ("write_token", write.into()),
            ("old_values", self.old_values.into()),
            ("new_values", self.new_values.into()),
        ]
        .into_iter()
        .unzip();
        let id = transaction
            .insert_returning_id(Query::insert().into_table(TABLE).columns(columns).values_panic(values))
            .await?;
        for (part, place) in self.large.unwrap_or_default().as_bytes().chunks(PART_BYTES).zip(0_i32..) {
            let row = [id.into(), place.into(), part.into()];
            let columns = ["entry_id", "place", "data"];
            transaction.execute(Query::insert().into_table(PARTS).columns(columns).values_panic(row)).await?;
        }
        Ok(id)
    }
}

/// Removes the entries of a pending write that was rolled back.
pub(crate) async fn discard(transaction: &mut Connection, write: i64, first_entry: i64) -> Result<()> {
    let its_own = Expr::col("id").gte(first_entry).and(Expr::col("write_token").eq(write));
    transaction.execute(Query::delete().from_table(TABLE).and_where(its_own)).await?;
    Ok(())
}

/// An entry as it is read.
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
    /// Whether a crash left it unknown if the change was committed.
    pub is_unconfirmed: bool,
    /// The whole row as it was, but for the binary values that an edit left alone.
    pub before: Values,
    /// A whole new row, or what an edit changed.
    pub after: Values,
    /// The sizes of those values of which this has only the start.
    pub shortened_before: Sizes,
    pub shortened_after: Sizes,
    user_id: Option<i64>,
    /// The id of its change set, which is its own when it is the first.
    pub set: i64,
    /// These are as in [`NewEntry`].
    pub is_nested: bool,
    pub undoes: Option<i64>,
    pub unlocked_by: Option<String>,
    pub by_database: Vec<String>,
}

pub(super) fn action_named(name: &str) -> Action {
    Action::ALL.iter().copied().find(|known| known.name() == name).unwrap_or(Action::Edit)
}

/// With `max_bytes`, the values of a larger entry are NULL.
fn select(which: Expr, max_bytes: Option<i64>) -> SelectStatement {
    let mut select = Query::select();
    select.columns(["id", "created_at", "user_email", "entity", "record_key", "action", "source", "is_unconfirmed"]);
    for column in ["old_values", "new_values"] {
        let is_small = |most: i64| Func::cust("octet_length").arg(Expr::col(column)).lte(Expr::cust(most.to_string()));
        select.expr(max_bytes.map_or(Expr::col(column), |most| Expr::case(is_small(most), Expr::col(column)).into()));
    }
    select.columns(["user_id", "cause_id", "is_nested", "undoes_id", "unlocked_by", "by_database"]);
    select.from(TABLE).left_join(PENDING_WRITES, Expr::col("token").equals("write_token")).and_where(which).take()
}

impl Stored {
    /// With only the start of each large value. Entries that are still pending are left out.
    pub async fn find(connection: &mut Connection, which: Expr, order: Order, limit: u64) -> Result<Vec<Self>> {
        let is_resolved = Expr::col("token").is_null().or(Expr::col("is_unconfirmed").eq(true));
        let select = select(which.and(is_resolved), Some(MAX_ENTRY_BYTES)).order_by("id", order).limit(limit).take();
        let mut entries = Vec::new();
        for row in connection.fetch_all(&select).await? {
            let is_read = row.get::<String>(8).is_ok() && row.get::<String>(9).is_ok();
            let entry = if is_read { Some(Self::read(&row)?) } else { Self::by_id(connection, row.get(0)?).await? };
            entries.extend(entry.map(Self::shortened));
        }
        Ok(entries)
    }

    /// Among one record's entries. A pending one may have been committed already, so an undo must reckon with it.
    pub async fn first_even_if_pending(connection: &mut Connection, which: Expr) -> Result<Option<Self>> {
        let select = select(which, None).order_by_expr(id_within_record(connection), Order::Asc).limit(1).take();
        connection.fetch_optional(&select).await?.as_ref().map(Self::read).transpose()
    }

    /// The first entry of a record that follows a pending write, even if that is pending too.
    pub async fn next_after(connection: &mut Connection, record: Expr, entry: i64, write: i64) -> Result<Option<Self>> {
        let is_another = Expr::col("write_token").is_null().or(Expr::col("write_token").ne(write));
        let mut next = Query::select();
        next.expr(Expr::col("id").min()).from(TABLE).and_where(record.and(Expr::col("id").gt(entry)).and(is_another));
        let id = connection.fetch_optional(&next).await?.and_then(|row| row.get::<i64>(0).ok());
        let Some(id) = id else { return Ok(None) };
        let Some(entry) = Self::by_id(connection, id).await? else { return Ok(None) };
        entry.whole(connection).await.map(Some)
    }

    async fn by_id(connection: &mut Connection, id: i64) -> Result<Option<Self>> {
        let row = connection.fetch_optional(&select(Expr::col("id").eq(id), None)).await?;
        row.as_ref().map(Self::read).transpose()
    }

    fn read(row: &SqlRow) -> Result<Self> {
        let id = row.get(0)?;
        let by_database = row.get::<Option<String>>(15)?.as_deref().map(values::read).transpose()?.unwrap_or_default();
        let (before, shortened_before) = values::read(&row.get::<String>(8)?)?;
        let (after, shortened_after) = values::read(&row.get::<String>(9)?)?;
        Ok(Self {
            id,
            at: row.get(1)?,
            by: row.get(2)?,
            entity: row.get(3)?,
            key: row.get(4)?,
            action: action_named(&row.get::<String>(5)?),
            source: row.get(6)?,
            is_unconfirmed: row.get::<Option<bool>>(7)?.unwrap_or(false),
            before,
            after,
            shortened_before,
            shortened_after,
            user_id: row.get(10)?,
            set: row.get::<Option<i64>>(11)?.unwrap_or(id),
            is_nested: row.get::<Option<bool>>(12)?.unwrap_or(false),
            undoes: row.get(13)?,
            unlocked_by: row.get(14)?,
            by_database: by_database.0.into_iter().map(|(field, _)| field).collect(),
        })
    }

    /// An entry from before there were parts holds its large values itself.
    fn shortened(mut self) -> Self {
        values::shorten(&mut self.before, &mut self.shortened_before, MAX_INLINE_BYTES);
        values::shorten(&mut self.after, &mut self.shortened_after, MAX_INLINE_BYTES);
        self
    }

    /// With every value that was kept. What is still shortened is a value that an edit left alone.
    pub async fn whole(self, connection: &mut Connection) -> Result<Self> {
        if self.shortened_before.is_empty() && self.shortened_after.is_empty() {
            return Ok(self);
        }
        let gone = || Error::NotFound("There is no such entry in the history.".into());
        let mut entry = Self::by_id(connection, self.id).await?.ok_or_else(gone)?;
        let mut parts = Query::select();
        parts.column("data").from(PARTS).and_where(Expr::col("entry_id").eq(self.id)).order_by("place", Order::Asc);
        let mut json = Vec::new();
        for row in connection.fetch_all(&parts).await? {
            json.extend(row.get::<Vec<u8>>(0)?);
        }
        if !json.is_empty() {
            let [before, after] = values::read_large(&json)?;
            values::complete(&mut entry.before, &mut entry.shortened_before, before);
            values::complete(&mut entry.after, &mut entry.shortened_after, after);
        }
        Ok(entry)
    }

    /// The row as the change left it, or a deleted one as it last was.
    pub fn row(&self) -> Values {
        let kept = self.before.iter().filter(|old| value_of(&self.after, &old.0).is_none());
        kept.chain(&self.after).cloned().collect()
    }

    pub fn is_by(&self, actor: &Actor) -> bool {
        self.user_id == actor.user().map(|user| user.id)
    }

    pub fn is_cascade(&self) -> bool {
        self.source == CASCADE
    }

    /// Whether its row was written along with another record.
    pub fn is_dependent(&self) -> bool {
        self.is_nested || self.is_cascade()
    }

    pub fn is_shortened(&self, field: &str) -> bool {
        self.shortened_before.contains_key(field) || self.shortened_after.contains_key(field)
    }
}
