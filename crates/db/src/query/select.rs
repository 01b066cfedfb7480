use bakehouse_entity::{Condition, Key, Relation, Sort, Value};
use sea_query::{Asterisk, Expr, ExprTrait, JoinType, LockType, Query, SelectStatement};

use super::Source;
use super::order::Order;
use crate::cell::Cell;
use crate::{Connection, Dialect, Error, Result, Schema, SqlRow};

/// SQLite joins at most 64 tables. Lookups past this find nothing.
const MAX_LOOKUPS: usize = 60;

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
}

/// What a [`Lookup`] found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Found {
    pub key: Key,
    pub values: Vec<Value>,
}

impl Source<'_> {
    fn take_values(&self, fields: &[String], cells: &mut impl Iterator<Item = Cell>) -> Result<Vec<Value>> {
        fields.iter().zip(cells).map(|(field, cell)| Ok(self.table.codec(field)?.decode(cell))).collect()
    }
}

/// A select's statement, and what its rows are read with.
struct Prepared<'a> {
    statement: SelectStatement,
    select: &'a Select,
    source: Source<'a>,
    targets: Vec<Source<'a>>,
}

impl<'a> Prepared<'a> {
    fn new(dialect: Dialect, schema: &'a Schema, select: &'a Select) -> Result<Self> {
        let source = Source::new(schema.table(&select.entity)?, "t");
        let mut statement = Query::select();
        statement.from_as(source.name(), "t").and_where(source.condition(schema, &select.condition)?);
        statement.exprs(source.read(&source.table.entity.key)?).exprs(source.read(&select.fields)?);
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
            statement.exprs(target.read(&target.table.entity.key)?).exprs(target.read(fields)?);
            targets.push(target);
        }
        let order = Order::new(&source, &select.sort);
        order.apply(&mut statement)?;
        // A statement must select something, and a table with no key may have no field to show.
        statement.exprs(if select.cursors_from.is_some() { order.positions()? } else { vec![Expr::cust("1")] });
        if let Some(cursor) = &select.after {
            statement.and_where(order.after(cursor)?);
        }
        statement.limit(select.limit).offset(select.offset);
        if select.lock {
            // MariaDB cannot name the tables to lock.
            statement.lock_with_tables(LockType::Update, (dialect != Dialect::MySql).then_some("t"));
        }
        schema.count_read();
        Ok(Self { statement, select, source, targets })
    }

    fn read(&self, row: SqlRow, has_cursor: bool) -> Result<Row> {
        let (Self { select, source, .. }, cells) = (self, &mut row.0.into_iter());
        let (key, values) = (source.take_key(cells), source.take_values(&select.fields, cells)?);
        let flags = cells.take(select.flags.len()).map(|cell| cell == Cell::Integer(1)).collect();
        let mut lookups = vec![None; select.lookups.len()];
        for ((target, lookup), found) in self.targets.iter().zip(&select.lookups).zip(&mut lookups) {
            let (key, values) = (target.take_key(cells), target.take_values(&lookup.fields, cells)?);
            *found = key.map(|key| Found { key, values });
        }
        let cursor = has_cursor.then(|| Order::new(source, &select.sort).cursor(cells)).flatten();
        Ok(Row { key, values, flags, lookups, cursor })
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
        rows.into_iter().enumerate().map(|(place, row)| prepared.read(row, place >= first)).collect()
    }

    /// The same a row at a time, in bounded memory. An error from `each` ends it, and is the inner result.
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
        self.fetch_each(self.dialect().build(&prepared.statement), take).await?;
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
