//! Counts and sums, in groups.

use bakehouse_entity::{Comparison, Condition, FieldType, Value};
use sea_query::{Asterisk, Expr, ExprTrait, Func, Order, Query};

use super::Source;
use crate::{Connection, Result, Schema};

#[derive(Clone, Copy, Debug)]
pub enum Grouping<'a> {
    Whole,
    /// By a field's values, the largest groups first, and no more than this many.
    Values(&'a str, u64),
    /// By how many of these rising bounds a field has reached.
    Ranges(&'a str, &'a [Value]),
}

impl Source<'_> {
    /// By halves, since each comparison of a date in SQLite has to parse it.
    fn range_of(&self, field: &str, bounds: &[Value], passed: usize) -> Result<Expr> {
        let (below, [middle, above @ ..]) = bounds.split_at(bounds.len() / 2) else {
            return Ok(Expr::cust(passed.to_string()));
        };
        let (column, codec) = self.column(field)?;
        let low = Expr::case(codec.compare(column, Comparison::Less, middle), self.range_of(field, below, passed)?);
        Ok(low.finally(self.range_of(field, above, passed + below.len() + 1)?).into())
    }
}

impl Connection {
    /// Each group that has rows, with their count or with the sum of `sum`.
    pub async fn totals(
        &mut self,
        schema: &Schema,
        entity: &str,
        condition: &Condition,
        grouping: Grouping<'_>,
        sum: Option<&str>,
    ) -> Result<Vec<(Value, Value)>> {
        let (source, mut statement) = (Source::new(schema.table(entity)?, "t"), Query::select());
        let summed = sum.map(|field| source.column(field)).transpose()?;
        let mut total = match &summed {
            Some((column, _)) => Func::coalesce([column.clone().sum(), Expr::cust("0")]).into(),
            None => Expr::col(Asterisk).count(),
        };
        // SQLite adds decimals as floats.
        if let Some(FieldType::Decimal { scale: Some(scale), .. }) =
            sum.and_then(|sum| source.table.entity.field(sum)).map(|field| &field.ty)
        {
            total = Func::round_with_precision(total, Expr::cust(scale.to_string())).into();
        }
        let mut group_codec = None;
        match grouping {
            Grouping::Whole => statement.expr(Expr::cust("0")),
            Grouping::Ranges(field, bounds) => {
                statement.expr(source.range_of(field, bounds, 0)?).add_group_by([Expr::cust("1")])
            }
            Grouping::Values(field, limit) => {
                let (column, codec) = source.column(field)?;
                group_codec = Some(codec);
                statement
                    .expr(codec.read(codec.sortable(column.clone())))
                    .add_group_by([codec.sortable(column.clone())]);
                // A collation may take "a", "A" and "a " for one value, which a filter on the group would not.
                if source.table.entity.field(field).is_some_and(|field| field.ty.is_text()) {
                    statement.add_group_by([codec.comparable(column)]);
                }
                statement
                    .order_by_expr(total.clone(), Order::Desc)
                    .order_by_expr(Expr::cust("1"), Order::Asc)
                    .limit(limit)
            }
        };
        statement.expr(summed.as_ref().map_or(total.clone(), |(_, codec)| codec.read(total)));
        statement.from_as(source.name(), "t").and_where(source.condition(schema, condition)?);

        schema.count_read();
        let pair = |row: crate::SqlRow| {
            let mut values =
                row.0.into_iter().zip([group_codec, summed.as_ref().map(|summed| summed.1)]).map(|(cell, codec)| {
                    match codec {
                        Some(codec) => codec.decode(cell),
                        None => cell.into_value(),
                    }
                });
            (values.next().unwrap_or_default(), values.next().unwrap_or_default())
        };
        Ok(self.fetch_all(&statement).await?.into_iter().map(pair).collect())
    }

    /// Whether a row with these values would meet a condition. It need not be in the table.
    pub async fn holds(
        &mut self,
        schema: &Schema,
        entity: &str,
        values: &[(String, Value)],
        condition: &Condition,
    ) -> Result<bool> {
        let (source, mut row) = (Source::new(schema.table(entity)?, "t"), Query::select());
        for field in &source.table.entity.fields {
            let value = values.iter().find(|value| value.0 == field.name).map_or(&Value::Null, |value| &value.1);
            row.expr_as(source.table.codec(&field.name)?.as_stored(value), field.name.clone());
        }
        let mut statement = Query::select();
        statement.expr(Expr::cust("1")).from_subquery(row, "t").and_where(source.condition(schema, condition)?);
        Ok(self.fetch_optional(&statement).await?.is_some())
    }
}
