//! Each write touches exactly one row, or fails. Run them in a transaction, so that a failure is rolled back.

use bakehouse_entity::{Condition, Key, Value};
use sea_query::{Expr, ExprTrait, Order, Query, QueryStatementWriter, Values};

use super::Source;
use crate::cell::Cell;
use crate::schema::Table;
use crate::{Connection, Error, Result, Schema};

impl Connection {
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
    pub(super) fn strictly(&self, table: &Table, statement: &impl QueryStatementWriter) -> (String, Values) {
        let (sql, values) = self.dialect().build(statement);
        (if table.resolves_conflicts { sql.replacen(' ', " OR ABORT ", 1) } else { sql }, values)
    }

    pub(super) async fn assignments(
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

fn one_row(count: u64) -> Result<()> {
    if count == 1 { Ok(()) } else { Err(Error::NotOneRow(count)) }
}
