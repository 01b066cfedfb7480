//! Each write touches exactly one row, or fails. Run them in a transaction, so that a failure is rolled back.

use bakehouse_entity::{Condition, FieldDefault, Key, Value};
use sea_query::{Expr, ExprTrait, Order, Query, QueryStatementWriter, Values};

use super::Source;
use crate::cell::Cell;
use crate::schema::Table;
use crate::{Connection, Dialect, Error, Result, Schema, sql_text};

/// Moves a sequence past an id that was given by hand, so that the next automatic id is free.
const ADVANCE_SEQUENCE: &str = "SELECT setval(s, $3::bigint) FROM CAST(pg_get_serial_sequence($1, $2) AS regclass) s \
    WHERE CASE WHEN has_sequence_privilege(s, 'UPDATE') AND has_sequence_privilege(s, 'USAGE') \
    THEN $3::bigint > coalesce(pg_sequence_last_value(s), 0) END";

impl Connection {
    /// Inserts a row and gives its key, which is empty in a table with none. Fields that are left out take their defaults.
    pub async fn insert(&mut self, schema: &Schema, entity: &str, values: &[(String, Value)]) -> Result<Key> {
        let source = Source::new(schema.table(entity)?, entity);
        let assignments = self.assignments(schema, &source, None, values).await?;
        let mut statement = Query::insert();
        let key = source.read(&source.table.entity.key)?;
        statement
            .into_table(source.name())
            .returning(Query::returning().exprs(key.into_iter().chain([Expr::cust("1")])));
        if assignments.is_empty() {
            statement.or_default_values();
        } else {
            let (columns, expressions): (Vec<String>, Vec<Expr>) = assignments.into_iter().unzip();
            statement.columns(columns).values(expressions).map_err(|error| Error::Other(error.to_string()))?;
        }
        let is_counter = |name: &str| {
            source.table.entity.field(name).is_some_and(|field| field.default == Some(FieldDefault::Automatic))
        };
        let given = values.iter().filter(|(name, _)| self.dialect() == Dialect::Postgres && is_counter(name));
        let given = Vec::from_iter(
            given.filter_map(|(name, value)| if let Value::Integer(id) = value { Some((name, *id)) } else { None }),
        );
        let (mut sql, parameters) = self.strictly(source.table, &statement);
        if !given.is_empty() {
            sql = overriding_identity(&sql);
        } else if let Some((table, column, id)) = self.passed_counter.take() {
            self.advance_counter(&table, &column, id).await?;
        }
        let row = self.fetch_on(Some(source.table), (sql, parameters)).await?.pop();
        let key = source.take_key(&mut row.ok_or(Error::NotOneRow(0))?.0.into_iter());

        for (name, id) in given {
            // A rollback does not move a sequence back, so a rehearsal moves it only when it must.
            if self.is_rehearsal {
                let highest = self.passed_counter.as_ref().map_or(id, |passed| Ord::max(passed.2, id));
                self.passed_counter = Some((entity.to_owned(), name.clone(), highest));
            } else {
                self.advance_counter(entity, name, id).await?;
            }
        }
        match source.table.entity.key.first() {
            Some(first) => key.ok_or_else(|| Error::NotNull { field: Some(first.clone()) }),
            None => Ok(Key::new(Vec::new())),
        }
    }

    async fn advance_counter(&mut self, table: &str, column: &str, id: i64) -> Result<()> {
        self.query(ADVANCE_SEQUENCE, &[&sql_text::quote(table), column, &id.to_string()]).await.map(drop)
    }

    /// Writes the given fields, and no others.
    pub async fn update(&mut self, schema: &Schema, entity: &str, key: &Key, values: &[(String, Value)]) -> Result<()> {
        if values.is_empty() {
            return Ok(());
        }
        let source = Source::new(schema.table(entity)?, entity);
        let this_row = source.condition(schema, &Condition::Key(key.clone()))?;
        let assignments = self.assignments(schema, &source, Some(&this_row), values).await?;
        let statement =
            self.strictly(source.table, Query::update().table(source.name()).values(assignments).and_where(this_row));
        one_row(self.execute_on(Some(source.table), statement).await?)
    }

    pub async fn delete(&mut self, schema: &Schema, entity: &str, key: &Key) -> Result<()> {
        let source = Source::new(schema.table(entity)?, entity);
        let this_row = source.condition(schema, &Condition::Key(key.clone()))?;
        one_row(self.execute(Query::delete().from_table(source.name()).and_where(this_row)).await?)
    }

    /// Overrides a table's ON CONFLICT clause. Only where there is one, as the override reaches into triggers too.
    fn strictly(&self, table: &Table, statement: &impl QueryStatementWriter) -> (String, Values) {
        let (sql, values) = self.dialect().build(statement);
        (if table.resolves_conflicts { sql.replacen(' ', " OR ABORT ", 1) } else { sql }, values)
    }

    async fn assignments(
        &mut self,
        schema: &Schema,
        source: &Source<'_>,
        this_row: Option<&Expr>,
        values: &[(String, Value)],
    ) -> Result<Vec<(String, Expr)>> {
        let mut assignments = Vec::new();
        for (field, value) in values {
            let codec = source.table.codec(field)?;
            let mut samples = Vec::new();
            if codec.follows_samples() && !value.is_null() {
                // A foreign key must be spelled as its target is. Otherwise the row's own value leads, then the newest.
                if let Some(relation) = source.table.entity.relation_of(field) {
                    let target = Source::new(schema.table(&relation.entity)?, "t");
                    samples.extend(self.samples(&target, &relation.references[0], None).await?);
                }
                if this_row.is_some() {
                    samples.extend(self.samples(source, field, this_row).await?);
                }
                samples.extend(self.samples(source, field, None).await?);
            }
            assignments.push((field.clone(), codec.write(value, &samples)));
        }
        Ok(assignments)
    }

    async fn samples(&mut self, source: &Source<'_>, field: &str, rows: Option<&Expr>) -> Result<Vec<Cell>> {
        let column = source.column(field)?.0;
        let mut statement = Query::select();
        statement.expr(column.clone()).from_as(source.name(), source.alias.clone()).limit(3);
        statement.and_where(column.ne("")).and_where_option(rows.cloned());
        for part in &source.table.entity.key {
            statement.order_by_expr(source.column(part)?.0, Order::Desc);
        }
        Ok(self.fetch_all(&statement).await?.into_iter().flat_map(|row| row.0).collect())
    }
}

/// Lets an insert fill a `GENERATED ALWAYS` identity. The clause goes before the first VALUES that is not in a name.
fn overriding_identity(insert: &str) -> String {
    let is_outside_names = |at: &usize| insert[..*at].matches('"').count().is_multiple_of(2);
    let at = insert.match_indices(" VALUES ").map(|found| found.0).find(is_outside_names).unwrap_or(insert.len());
    format!("{} OVERRIDING SYSTEM VALUE{}", &insert[..at], &insert[at..])
}

fn one_row(count: u64) -> Result<()> {
    if count == 1 { Ok(()) } else { Err(Error::NotOneRow(count)) }
}
