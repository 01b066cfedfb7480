//! Inserting one row, and learning its key.

use bakehouse_entity::{FieldDefault, Key, Value};
use sea_query::{Expr, InsertStatement, Query};

use super::Source;
use crate::{Connection, Dialect, Error, Result, Schema, sql_text};

/// Moves a sequence past an id that was given by hand, so that the next automatic id is free.
const ADVANCE_SEQUENCE: &str = "SELECT setval(s, $3::bigint) FROM CAST(pg_get_serial_sequence($1, $2) AS regclass) s \
    WHERE CASE WHEN has_sequence_privilege(s, 'UPDATE') AND has_sequence_privilege(s, 'USAGE') \
    THEN $3::bigint > coalesce(pg_sequence_last_value(s), 0) END";

impl Connection {
    /// Inserts a row and gives its key, which is empty in a table with none. Fields that are left out take their defaults.
    pub async fn insert(&mut self, schema: &Schema, entity: &str, values: &[(String, Value)]) -> Result<Key> {
        let source = Source::new(schema.table(entity)?, entity);
        let key = match self.dialect() {
            Dialect::MySql => self.insert_knowing_key(schema, &source, values).await?,
            _ => self.insert_returning_key(schema, &source, values).await?,
        };
        match source.table.entity.key.first() {
            Some(first) => key.ok_or_else(|| Error::NotNull { field: Some(first.clone()) }),
            None => Ok(Key::new(Vec::new())),
        }
    }

    async fn insertion(
        &mut self,
        schema: &Schema,
        source: &Source<'_>,
        values: &[(String, Value)],
    ) -> Result<InsertStatement> {
        let (columns, expressions): (Vec<String>, Vec<Expr>) =
            self.assignments(schema, source, None, values).await?.into_iter().unzip();
        let mut statement = Query::insert();
        if columns.is_empty() {
            statement.or_default_values();
        } else {
            statement.columns(columns).values(expressions).map_err(|error| Error::Other(error.to_string()))?;
        }
        statement.into_table(source.name());
        Ok(statement)
    }

    async fn insert_returning_key(
        &mut self,
        schema: &Schema,
        source: &Source<'_>,
        values: &[(String, Value)],
    ) -> Result<Option<Key>> {
        let (entity, mut statement) = (&source.table.entity, self.insertion(schema, source, values).await?);
        statement.returning(Query::returning().exprs(source.read(&entity.key)?.into_iter().chain([Expr::cust("1")])));
        let is_counter =
            |name: &str| entity.field(name).is_some_and(|field| field.default == Some(FieldDefault::Automatic));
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
        for (name, id) in given {
            // A rollback does not move a sequence back, so a rehearsal moves it only when it must.
            if self.is_rehearsal {
                let highest = self.passed_counter.as_ref().map_or(id, |passed| Ord::max(passed.2, id));
                self.passed_counter = Some((entity.name.clone(), name.clone(), highest));
            } else {
                self.advance_counter(&entity.name, name, id).await?;
            }
        }
        Ok(source.take_key(&mut row.ok_or(Error::NotOneRow(0))?.0.into_iter()))
    }

    async fn advance_counter(&mut self, table: &str, column: &str, id: i64) -> Result<()> {
        self.query(ADVANCE_SEQUENCE, &[&sql_text::quote(table), column, &id.to_string()]).await.map(drop)
    }

    /// With no RETURNING, a key's default is worked out first and written. Only a counter is learnt afterwards.
    async fn insert_knowing_key(
        &mut self,
        schema: &Schema,
        source: &Source<'_>,
        values: &[(String, Value)],
    ) -> Result<Option<Key>> {
        let (entity, mut values) = (&source.table.entity, values.to_vec());
        for field in entity.fields.iter().filter(|field| entity.is_key(&field.name)) {
            let default = match &field.default {
                _ if values.iter().any(|value| value.0 == field.name) => None,
                Some(FieldDefault::Literal(text)) => field.ty.parse(text),
                Some(FieldDefault::Expression(sql)) => {
                    let codec = source.table.codec(&field.name)?;
                    let row = self.fetch_optional(Query::select().expr(codec.read(Expr::cust(sql.clone())))).await?;
                    row.and_then(|row| row.0.into_iter().next()).map(|cell| codec.decode(cell))
                }
                _ => None,
            };
            values.extend(default.map(|default| (field.name.clone(), default)));
        }
        let statement = self.dialect().build(&self.insertion(schema, source, &values).await?);
        let counted = self.execute_counting(Some(source.table), statement).await?.1;
        let part = |name: &String| match values.iter().find(|value| value.0 == *name).and_then(|value| value.1.text()) {
            Some(text) => Some(text.into_owned()),
            None => (counted > 0).then(|| counted.to_string()),
        };
        Ok(entity.key.iter().map(part).collect::<Option<_>>().map(Key::new))
    }
}

/// Lets an insert fill a `GENERATED ALWAYS` identity. The clause goes before the first VALUES that is not in a name.
fn overriding_identity(insert: &str) -> String {
    let is_outside_names = |at: &usize| insert[..*at].matches('"').count().is_multiple_of(2);
    let at = insert.match_indices(" VALUES ").map(|found| found.0).find(is_outside_names).unwrap_or(insert.len());
    format!("{} OVERRIDING SYSTEM VALUE{}", &insert[..at], &insert[at..])
}
