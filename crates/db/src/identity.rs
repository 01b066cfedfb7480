//! What a table or a column keeps when it is renamed.

use std::collections::HashMap;

use crate::{Connection, Dialect, Result, Schema};

const POSTGRES: &str = "SELECT c.relname::text, c.oid::text, a.attname::text, a.attnum
    FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
    WHERE c.oid >= 16384 AND c.relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT c.relispartition AND pg_table_is_visible(c.oid)";
const SQLITE: &str = "SELECT name, CAST(rootpage AS TEXT) FROM sqlite_schema WHERE type = 'table' AND rootpage > 0";
const MYSQL: &str = "SELECT TABLE_NAME, CAST(CREATE_TIME AS CHAR) FROM information_schema.TABLES \
    WHERE TABLE_SCHEMA = DATABASE() AND CREATE_TIME IS NOT NULL";

#[derive(Default)]
pub(crate) struct Identity {
    table: String,
    columns: HashMap<String, i64>,
}

impl Schema {
    /// Text that a rename leaves as it is. Other changes may alter it, and on MySQL two tables may share it.
    pub fn table_identity(&self, table: &str) -> Option<&str> {
        self.identities.get(table).map(|identity| identity.table.as_str())
    }

    /// A number that no other column of the table ever has. Only PostgreSQL keeps one.
    pub fn column_identity(&self, table: &str, column: &str) -> Option<i64> {
        self.identities.get(table)?.columns.get(column).copied()
    }
}

impl Connection {
    pub(crate) async fn read_identities(&mut self, schema: &mut Schema) -> Result<()> {
        let sql = match self.dialect() {
            Dialect::Sqlite => SQLITE,
            Dialect::Postgres => POSTGRES,
            Dialect::MySql => MYSQL,
        };
        for row in self.query(sql, &[]).await? {
            let identity = schema.identities.entry(row.get(0)?).or_default();
            identity.table = row.get(1)?;
            identity.columns.extend(row.get(2).ok().zip(row.get(3).ok()));
        }
        Ok(())
    }
}
