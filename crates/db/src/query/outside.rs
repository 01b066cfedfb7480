//! Foreign keys that lead to our tables from ones that we do not show: in another schema, or closed to our role.

use bakehouse_entity::{Condition, OnDelete};
use sea_query::{Asterisk, Expr, ExprTrait, Query};

use super::Source;
use crate::{Connection, Dialect, Error, Result, Schema};

/// A row for each column: the key, its schema and table, whether that is in sight, the column, its target, the rule.
const POSTGRES: &str = "SELECT k.oid::text, n.nspname::text, c.relname::text, pg_table_is_visible(c.oid),
           own.attname::text, target.relname::text, other.attname::text, k.confdeltype::text
    FROM pg_constraint k JOIN pg_class c ON c.oid = k.conrelid JOIN pg_namespace n ON n.oid = c.relnamespace
    JOIN pg_class target ON target.oid = k.confrelid AND pg_table_is_visible(target.oid)
    CROSS JOIN unnest(k.conkey, k.confkey) AS pair (own, other)
    JOIN pg_attribute own ON own.attrelid = k.conrelid AND own.attnum = pair.own
    JOIN pg_attribute other ON other.attrelid = k.confrelid AND other.attnum = pair.other
    WHERE k.contype = 'f' AND k.conparentid = 0 ORDER BY 1";

const MYSQL: &str = "SELECT CONCAT(u.TABLE_SCHEMA, '.', u.TABLE_NAME, '.', u.CONSTRAINT_NAME), u.TABLE_SCHEMA, u.TABLE_NAME, 0,
           u.COLUMN_NAME, u.REFERENCED_TABLE_NAME, u.REFERENCED_COLUMN_NAME, CAST(r.DELETE_RULE AS CHAR)
    FROM information_schema.KEY_COLUMN_USAGE u JOIN information_schema.REFERENTIAL_CONSTRAINTS r
        ON r.CONSTRAINT_SCHEMA = u.CONSTRAINT_SCHEMA AND r.CONSTRAINT_NAME = u.CONSTRAINT_NAME AND r.TABLE_NAME = u.TABLE_NAME
    WHERE u.REFERENCED_TABLE_SCHEMA = DATABASE() AND u.TABLE_SCHEMA <> DATABASE() ORDER BY 1";

/// For the query above, MariaDB opens every table that the user can see. This spares most servers that.
const MARIADB_HAS_ANY: &str = "SELECT 1 FROM information_schema.INNODB_SYS_FOREIGN \
    WHERE SUBSTRING_INDEX(FOR_NAME, '/', 1) <> SUBSTRING_INDEX(REF_NAME, '/', 1) \
    AND (SUBSTRING_INDEX(REF_NAME, '/', 1) = DATABASE() OR LOCATE('@', REF_NAME) > 0) LIMIT 1";

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OutsideKey {
    pub schema: String,
    pub table: String,
    /// The entity that it leads to.
    pub target: String,
    pub on_delete: OnDelete,
    fields: Vec<String>,
    references: Vec<String>,
}

impl Connection {
    pub(crate) async fn outside_keys(&mut self, schema: &Schema) -> Result<Vec<OutsideKey>> {
        let sql = match self.dialect() {
            Dialect::Sqlite => return Ok(Vec::new()),
            Dialect::Postgres => POSTGRES,
            Dialect::MySql if self.query(MARIADB_HAS_ANY, &[]).await.is_ok_and(|any| any.is_empty()) => {
                return Ok(Vec::new());
            }
            Dialect::MySql => MYSQL,
        };
        let mut keys = Vec::new();
        for parts in self.query(sql, &[]).await?.chunk_by(|a, b| a.0[0] == b.0[0]) {
            let first = &parts[0];
            let key = OutsideKey {
                schema: first.get(1)?,
                table: first.get(2)?,
                target: first.get(5)?,
                on_delete: match first.get::<String>(7)?.as_str() {
                    "c" | "CASCADE" => OnDelete::Cascade,
                    "n" | "d" | "SET NULL" => OnDelete::Detach,
                    _ => OnDelete::Block,
                },
                fields: parts.iter().map(|part| part.get(4)).collect::<Result<_>>()?,
                references: parts.iter().map(|part| part.get(6)).collect::<Result<_>>()?,
            };
            let relations = schema.table(&key.table).map_or(&[][..], |table| &table.entity.relations);
            let is_followed = relations.iter().any(|known| known.entity == key.target && known.fields == key.fields);
            if !(first.get(3)? && is_followed) {
                keys.push(key);
            }
        }
        Ok(keys)
    }

    /// How many rows refer by `key` to the target's `rows`. `None` when our role may not look.
    pub(crate) async fn count_outside(
        &mut self,
        schema: &Schema,
        key: &OutsideKey,
        rows: &Condition,
    ) -> Result<Option<u64>> {
        let target = Source::new(schema.table(&key.target)?, "t");
        let mut referred = Query::select();
        referred.columns(key.references.iter().map(|column| ("t", column.clone())));
        referred.from_as(target.name(), "t").and_where(target.condition(schema, rows)?);
        let fields = Expr::tuple(key.fields.iter().map(|column| Expr::col(("outside", column.clone()))));
        let mut count = Query::select();
        count.expr(Expr::col(Asterisk).count()).from_as((key.schema.clone(), key.table.clone()), "outside");
        match self.fetch_optional(count.and_where(fields.in_subquery(referred))).await {
            Err(Error::NotPermitted(_)) => Ok(None),
            row => Ok(Some(row?.ok_or(Error::NotOneRow(0))?.get::<i64>(0)?.unsigned_abs())),
        }
    }
}
