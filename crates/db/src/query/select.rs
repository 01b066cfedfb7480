use bakehouse_entity::{Condition, Key, Relation, Sort, Value};
use sea_query::{Asterisk, Expr, ExprTrait, JoinType, LockType, Query, SelectStatement};

use super::Source;
use super::order::Order;
use super::preview::{Reading, Shortened};
use crate::cell::Cell;
use crate::{Connection, Dialect, Error, Result, Schema, SqlRow};

/// SQLite joins at most 64 tables. Lookups past this find nothing.
const MAX_LOOKUPS: usize = 60;

/// A name is never shown at more than this length.
const TITLE_BYTES: u64 = 1024;

/// Which rows and fields of an entity to read.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Select {
    pub entity: String,
    pub fields: Vec<String>,
    pub condition: Condition,
    /// The key always follows.
    pub sort: Vec<Sort>,
    pub limit: u64,
    pub offset: u64,
    /// A [`Row::cursor`] from a select with the same sort.
    pub after: Option<String>,
    /// The place of the first row that gets a cursor.
    pub cursors_from: Option<usize>,
    /// Conditions to report on for each row.
    pub flags: Vec<Condition>,
    pub lookups: Vec<Lookup>,
    /// Holds the rows against other writers until the transaction ends.
    pub lock: bool,
    /// Of a value with more bytes than this, only the start is read.
    #[doc(hidden)]
    pub max_bytes: Option<u64>,
    /// The fields, of those above, that are read only to name a row.
    #[doc(hidden)]
    pub titles: Vec<String>,
    /// Whether lookups are only to name their rows.
    #[doc(hidden)]
    pub looks_up_titles: bool,
}

impl Select {
    pub fn new(entity: &str, fields: Vec<String>, condition: Condition, limit: u64) -> Self {
        Self { entity: entity.to_owned(), fields, condition, limit, ..Self::default() }
    }
}

/// Fields of the record that a foreign key leads to, when that record meets `condition`.
#[derive(Clone, Debug)]
pub struct Lookup {
    pub relation: Relation,
    pub fields: Vec<String>,
    pub condition: Condition,
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row {
    pub key: Option<Key>,
    /// In the order of [`Select::fields`].
    pub values: Vec<Value>,
    pub flags: Vec<bool>,
    pub lookups: Vec<Option<Found>>,
    pub cursor: Option<String>,
    #[doc(hidden)]
    pub shortened: Vec<Shortened>,
}

/// What a [`Lookup`] found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Found {
    pub key: Key,
    pub values: Vec<Value>,
}

/// A table, and what is read of it.
struct Part<'a> {
    source: Source<'a>,
    readings: Vec<Reading<'a>>,
}

impl Part<'_> {
    fn exprs(&self, dialect: Dialect) -> Result<Vec<Expr>> {
        let mut exprs = self.source.read(&self.source.table.entity.key)?;
        for reading in &self.readings {
            exprs.extend(reading.exprs(&self.source, dialect)?);
        }
        Ok(exprs)
    }

    fn take(&self, cells: &mut impl Iterator<Item = Cell>) -> Result<Row> {
        let mut row = Row {
            key: self.source.take_key(cells),
            values: Vec::with_capacity(self.readings.len()),
            flags: Vec::new(),
            lookups: Vec::new(),
            cursor: None,
            shortened: Vec::new(),
        };
        for reading in &self.readings {
            let (value, shortened) = reading.take(&self.source, cells)?;
            row.values.push(value);
            row.shortened.extend(shortened);
        }
        Ok(row)
    }
}

/// A select's statement, and what its rows are read with.
struct Prepared<'a> {
    statement: SelectStatement,
    select: &'a Select,
    own: Part<'a>,
    targets: Vec<Part<'a>>,
    /// Whether the statement selects what cursors are made of.
    has_positions: bool,
}

impl<'a> Prepared<'a> {
    fn new(dialect: Dialect, schema: &'a Schema, select: &'a Select) -> Result<Self> {
        let source = Source::new(schema.table(&select.entity)?, "t");
        let mut statement = Query::select();
        statement.from_as(source.name(), "t").and_where(source.condition(schema, &select.condition)?);
        let limit_of = |field: &str| {
            if select.titles.iter().any(|title| title == field) { Some(TITLE_BYTES) } else { select.max_bytes }
        };
        let own = Part { readings: Reading::all(&source, &select.fields, limit_of), source: source.clone() };
        statement.exprs(own.exprs(dialect)?);
        for flag in &select.flags {
            statement.expr(Expr::case(source.condition(schema, flag)?, Expr::cust("1")).finally(Expr::cust("0")));
        }
        let mut targets = Vec::new();
        for (index, Lookup { relation, fields, condition }) in select.lookups.iter().take(MAX_LOOKUPS).enumerate() {
            let target = Source::new(schema.table(&relation.entity)?, format!("l{index}"));
            let mut on = target.condition(schema, condition)?;
            for (field, reference) in relation.fields.iter().zip(&relation.references) {
                on = on.and(target.column(reference)?.0.eq(source.column(field)?.0));
            }
            statement.join_as(JoinType::LeftJoin, target.name(), target.alias.clone(), on);
            let readings = Reading::all(&target, fields, |_| select.looks_up_titles.then_some(TITLE_BYTES));
            let target = Part { source: target, readings };
            statement.exprs(target.exprs(dialect)?);
            targets.push(target);
        }
        let order = Order::new(&source, &select.sort);
        order.apply(&mut statement)?;
        // A position holds its values whole, so large ones are read only for the row that gets a cursor.
        let sorted = order.fields();
        let may_be_large = Reading::all(&source, &sorted, |_| select.max_bytes).iter().any(Reading::has_limit);
        let has_positions = select.cursors_from.is_some() && !may_be_large;
        // A statement must select something, and a table with no key may have no field to show.
        statement.exprs(if has_positions { order.positions()? } else { vec![Expr::cust("1")] });
        if let Some(cursor) = &select.after {
            statement.and_where(order.after(cursor)?);
        }
        statement.limit(select.limit).offset(select.offset);
        // A lock needs the right to update.
        if select.lock && schema.rights(&select.entity).may_update {
            // MariaDB cannot name the tables to lock.
            statement.lock_with_tables(LockType::Update, (dialect != Dialect::MySql).then_some("t"));
        }
        schema.count_read();
        Ok(Self { statement, select, own, targets, has_positions })
    }

    fn read(&self, row: SqlRow, has_cursor: bool) -> Result<Row> {
        let cells = &mut row.0.into_iter();
        let mut row = self.own.take(cells)?;
        row.flags = cells.take(self.select.flags.len()).map(|cell| cell == Cell::Integer(1)).collect();
        row.lookups = vec![None; self.select.lookups.len()];
        for (target, found) in self.targets.iter().zip(&mut row.lookups) {
            let Row { key, values, .. } = target.take(cells)?;
            *found = key.map(|key| Found { key, values });
        }
        if has_cursor && self.has_positions {
            row.cursor = Order::new(&self.own.source, &self.select.sort).cursor(cells);
        }
        Ok(row)
    }
}

impl Connection {
    /// Reads rows, with their flags and lookups, in one query.
    pub async fn select(&mut self, schema: &Schema, select: &Select) -> Result<Vec<Row>> {
        let prepared = Prepared::new(self.dialect(), schema, select)?;
        let rows = self.fetch_all(&prepared.statement).await.map_err(|error| match error {
            Error::Rejected(_) if select.after.is_some() => Error::BadCursor,
            error => error,
        })?;
        let first = select.cursors_from.unwrap_or(usize::MAX);
        let rows = rows.into_iter().enumerate().map(|(place, row)| prepared.read(row, place >= first));
        let mut rows: Vec<Row> = rows.collect::<Result<_>>()?;
        if let Some(row) = rows.get_mut(first).filter(|_| !prepared.has_positions) {
            row.cursor = self.cursor_of(schema, select, row.key.as_ref()).await?;
        }
        Ok(rows)
    }

    /// The cursor that follows one row of a select.
    async fn cursor_of(&mut self, schema: &Schema, select: &Select, key: Option<&Key>) -> Result<Option<String>> {
        let Some(key) = key.cloned() else { return Ok(None) };
        let mut alone = Select::new(&select.entity, Vec::new(), Condition::Key(key), 1);
        alone.sort.clone_from(&select.sort);
        alone.cursors_from = Some(0);
        let prepared = Prepared::new(self.dialect(), schema, &alone)?;
        let found = self.fetch_optional(&prepared.statement).await?;
        Ok(found.map(|found| prepared.read(found, true)).transpose()?.and_then(|found| found.cursor))
    }

    /// The same a row at a time, in bounded memory. An error from `each` ends it, and is the inner result.
    ///
    /// With no limit on its rows, it has none on its time.
    pub async fn select_each<E: Send>(
        &mut self,
        schema: &Schema,
        select: &Select,
        mut each: impl FnMut(Row) -> Result<(), E> + Send,
    ) -> Result<Result<(), E>> {
        let (prepared, mut outcome) = (Prepared::new(self.dialect(), schema, select)?, Ok(Ok(())));
        let take = |row| {
            outcome = prepared.read(row, false).map(&mut each);
            matches!(outcome, Ok(Ok(())))
        };
        self.fetch_each(self.dialect().build(&prepared.statement), select.limit == u64::MAX, take).await?;
        outcome
    }

    /// The different values that a field has among some rows, in order.
    pub async fn distinct(
        &mut self,
        schema: &Schema,
        entity: &str,
        field: &str,
        condition: &Condition,
        limit: u64,
    ) -> Result<Vec<Value>> {
        let source = Source::new(schema.table(entity)?, "t");
        let ((column, codec), mut statement) = (source.column(field)?, Query::select());
        let value = codec.sortable(column.clone());
        statement
            .expr(codec.read(value.clone()))
            .from_as(source.name(), "t")
            .and_where(source.condition(schema, condition)?)
            .and_where(column.is_not_null());
        statement.add_group_by([value.clone()]).order_by_expr(value, sea_query::Order::Asc).limit(limit);
        schema.count_read();
        Ok(self.fetch_all(&statement).await?.into_iter().flat_map(|row| row.0).map(|cell| codec.decode(cell)).collect())
    }

    pub async fn count(&mut self, schema: &Schema, entity: &str, condition: &Condition) -> Result<u64> {
        let source = Source::new(schema.table(entity)?, "t");
        let mut statement = Query::select();
        statement.expr(Expr::col(Asterisk).count()).from_as(source.name(), "t");
        // With no WHERE at all, SQLite counts from the tree's pages.
        if !condition.is_always() {
            statement.and_where(source.condition(schema, condition)?);
        }
        schema.count_read();
        let count: i64 = self.fetch_optional(&statement).await?.ok_or(Error::NotOneRow(0))?.get(0)?;
        Ok(count.unsigned_abs())
    }
}
