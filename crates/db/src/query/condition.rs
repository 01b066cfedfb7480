use bakehouse_entity::Condition;
use sea_query::{Expr, ExprTrait, Query};

use super::Source;
use crate::dialect::{apply, truth};
use crate::{Result, Schema};

impl Source<'_> {
    pub(super) fn condition(&self, schema: &Schema, condition: &Condition) -> Result<Expr> {
        let each =
            |parts: &[Condition]| parts.iter().map(|part| self.condition(schema, part)).collect::<Result<Vec<_>>>();
        Ok(match condition {
            Condition::All(parts) => joined(each(parts)?, ExprTrait::and).unwrap_or(truth(true)),
            Condition::Any(parts) => joined(each(parts)?, ExprTrait::or).unwrap_or(truth(false)),
            Condition::Not(inner) => self.condition(schema, inner)?.not(),
            Condition::Key(key) if key.parts().len() != self.table.entity.key.len() => truth(false),
            Condition::Key(key) => {
                let parts = self.table.entity.key.iter().zip(key.parts());
                let tests = parts
                    .map(|(field, part)| self.column(field).map(|(column, codec)| codec.has_key_part(column, part)));
                joined(tests.collect::<Result<_>>()?, ExprTrait::and).unwrap_or(truth(false))
            }
            Condition::IsNull(field) => self.column(field)?.0.is_null(),
            Condition::Compare { field, comparison, value } => {
                let (column, codec) = self.column(field)?;
                codec.compare(column, *comparison, value)
            }
            Condition::CompareFields { left, comparison, right } => {
                let comparable = |field: &str| self.column(field).map(|(column, codec)| codec.comparable(column));
                apply(comparable(left)?, *comparison, comparable(right)?)
            }
            Condition::Matches { field, position, text } => {
                let (column, codec) = self.column(field)?;
                codec.matches(column, *position, text)
            }
            Condition::RefersTo { relation, condition } => {
                self.joins(schema, &relation.fields, &relation.entity, &relation.references, condition)?
            }
            Condition::ReferredBy { entity, relation, condition } => {
                self.joins(schema, &relation.references, entity, &relation.fields, condition)?
            }
            other => return Err(crate::Error::Other(format!("{other:?} has no SQL"))),
        })
    }

    /// As IN and not EXISTS, so that SQLite starts from the few rows referred to.
    fn joins(
        &self,
        schema: &Schema,
        ours: &[String],
        entity: &str,
        theirs: &[String],
        condition: &Condition,
    ) -> Result<Expr> {
        let target = Source::new(schema.table(entity)?, format!("{}r", self.alias));
        let columns = |source: &Source, fields: &[String]| {
            fields.iter().map(|field| Ok(source.column(field)?.0)).collect::<Result<Vec<Expr>>>()
        };
        let (fields, references) = (columns(self, ours)?, columns(&target, theirs)?);
        // A NULL on either side would make IN unknown.
        let present = |test: Expr, column: &Expr| test.and(column.clone().is_not_null());
        let mut referred = Query::select();
        referred.and_where(references.iter().fold(target.condition(schema, condition)?, present));
        referred.exprs(references).from_as(target.name(), target.alias.clone());
        Ok(fields.iter().fold(Expr::tuple(fields.clone()).in_subquery(referred), present))
    }
}

/// Joins by halves, since SQLite limits the depth of an expression.
pub(super) fn joined(mut parts: Vec<Expr>, join: fn(Expr, Expr) -> Expr) -> Option<Expr> {
    if parts.len() <= 1 {
        return parts.pop();
    }
    let second = parts.split_off(parts.len() / 2);
    Some(Expr::tuple([join(joined(parts, join)?, joined(second, join)?)]))
}
