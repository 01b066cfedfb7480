//! A total order, and cursors into it. NULL comes first going up and last going down, on every database.

use bakehouse_entity::Sort;
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use sea_query::{Expr, ExprTrait, NullOrdering, SelectStatement};

use super::Source;
use super::condition::joined;
use crate::cell::Cell;
use crate::dialect::truth;
use crate::{Error, Result};

pub(super) struct Order<'a> {
    source: &'a Source<'a>,
    sorts: Vec<Sort>,
}

impl<'a> Order<'a> {
    /// The asked order, then the whole key, so that ties never lose a row. With no key, every column stands in.
    pub fn new(source: &'a Source<'a>, asked: &[Sort]) -> Self {
        let entity = &source.table.entity;
        let every_column = entity.fields.iter().map(|field| &field.name).filter(|_| entity.key.is_empty());
        // Ties follow the last direction, which lets one index serve the whole order.
        let descending = asked.last().is_some_and(|last| last.descending);
        let ties = entity.key.iter().chain(every_column).map(|field| Sort { field: field.clone(), descending });
        let mut sorts: Vec<Sort> = Vec::new();
        for sort in asked.iter().cloned().chain(ties) {
            if sorts.iter().all(|earlier| earlier.field != sort.field) {
                sorts.push(sort);
            }
        }
        Self { source, sorts }
    }

    pub fn apply(&self, statement: &mut SelectStatement) -> Result<()> {
        for sort in &self.sorts {
            let (column, codec) = self.source.column(&sort.field)?;
            let (order, nulls) = match sort.descending {
                true => (sea_query::Order::Desc, NullOrdering::Last),
                false => (sea_query::Order::Asc, NullOrdering::First),
            };
            // Saying where NULLs go keeps PostgreSQL from using an index, so say it only where there can be any.
            if self.is_nullable(sort) {
                statement.order_by_expr_with_nulls(codec.sortable(column), order, nulls);
            } else {
                statement.order_by_expr(codec.sortable(column), order);
            }
        }
        Ok(())
    }

    pub fn fields(&self) -> Vec<String> {
        self.sorts.iter().map(|sort| sort.field.clone()).collect()
    }

    fn is_nullable(&self, sort: &Sort) -> bool {
        self.source.table.entity.field(&sort.field).is_none_or(|field| field.nullable)
    }

    /// What to select for [`Order::cursor`].
    pub fn positions(&self) -> Result<Vec<Expr>> {
        self.sorts
            .iter()
            .map(|sort| self.source.column(&sort.field).map(|(column, codec)| codec.exact(column)))
            .collect()
    }

    pub fn cursor(&self, cells: impl Iterator<Item = Cell>) -> Option<String> {
        let position: Vec<(&str, bool, Cell)> =
            self.sorts.iter().zip(cells).map(|(sort, cell)| (sort.field.as_str(), sort.descending, cell)).collect();
        serde_json::to_vec(&position).ok().map(|json| URL_SAFE_NO_PAD.encode(json))
    }

    /// The rows that come after `cursor`.
    pub fn after(&self, cursor: &str) -> Result<Expr> {
        let json = URL_SAFE_NO_PAD.decode(cursor).map_err(|_| Error::BadCursor)?;
        let position: Vec<(String, bool, Cell)> = serde_json::from_slice(&json).map_err(|_| Error::BadCursor)?;
        let made_for = position.iter().map(|(field, descending, _)| (field, *descending));
        if !Iterator::eq(made_for, self.sorts.iter().map(|sort| (&sort.field, sort.descending))) {
            return Err(Error::BadCursor);
        }
        if let Some(seek) = self.seek(&position)? {
            return Ok(seek);
        }
        let (mut ties, mut ways): (Vec<Expr>, Vec<Expr>) = Default::default();
        // Bounding the first column as well lets an index skip the rows before.
        let mut start = None;
        for (sort, (_, _, cell)) in self.sorts.iter().zip(position) {
            let (column, codec) = self.source.column(&sort.field)?;
            let column = || codec.sortable(column.clone());
            let value = (cell != Cell::Null).then(|| codec.restore(cell));
            if ties.is_empty() && !(sort.descending && self.is_nullable(sort)) {
                start =
                    value.clone().map(|value| if sort.descending { column().lte(value) } else { column().gte(value) });
            }
            let beyond = match (value.clone(), sort.descending) {
                (None, false) => column().is_not_null(),
                (None, true) => truth(false),
                (Some(value), false) => column().gt(value),
                (Some(value), true) if self.is_nullable(sort) => column().lt(value).or(column().is_null()),
                (Some(value), true) => column().lt(value),
            };
            ways.extend(joined(ties.iter().cloned().chain([beyond]).collect(), ExprTrait::and));
            ties.push(value.map_or_else(|| column().is_null(), |value| column().eq(value)));
        }
        let after = joined(ways, ExprTrait::or).ok_or(Error::BadCursor)?;
        Ok(start.into_iter().fold(after, ExprTrait::and))
    }

    /// One comparison of whole rows, which an index can jump to. It takes one direction, and no NULL to come after.
    fn seek(&self, position: &[(String, bool, Cell)]) -> Result<Option<Expr>> {
        let descending = self.sorts.first().is_some_and(|first| first.descending);
        let (mut columns, mut values) = (Vec::new(), Vec::new());
        for (sort, (_, _, cell)) in self.sorts.iter().zip(position) {
            if sort.descending != descending || *cell == Cell::Null || (descending && self.is_nullable(sort)) {
                return Ok(None);
            }
            let (column, codec) = self.source.column(&sort.field)?;
            columns.push(codec.sortable(column));
            values.push(codec.restore(cell.clone()));
        }
        let (columns, values) = (Expr::tuple(columns), Expr::tuple(values));
        Ok(Some(if descending { columns.lt(values) } else { columns.gt(values) }))
    }
}
