//! What a database says of its own tables.

use crate::{Connection, Dialect, Error, Result, Schema, SqlRow, mysql, postgres, rights, sqlite};

impl Connection {
    /// Reads the tables and views, leaving out Bakehouse's own.
    pub async fn introspect(&mut self) -> Result<Schema> {
        // Taken first, so that a change during the reading shows as one after it.
        let stamp = self.schema_stamp().await?;
        let mut schema = match self.dialect() {
            Dialect::Sqlite => sqlite::introspect(self).await?,
            Dialect::Postgres => postgres::introspect(self).await?,
            Dialect::MySql => mysql::introspect(self).await?,
        };
        self.read_rights(&mut schema).await?;
        self.read_identities(&mut schema).await?;
        schema.stamp = stamp;
        Ok(schema)
    }

    pub async fn has_table(&mut self, name: &str) -> Result<bool> {
        let schema = self.own_schema.clone();
        let sql = match (self.dialect(), &schema) {
            (Dialect::Sqlite, _) => "SELECT 1 FROM sqlite_schema WHERE name = ?",
            (Dialect::Postgres, None) => "SELECT 1 FROM pg_class WHERE relname = $1 AND pg_table_is_visible(oid)",
            (Dialect::Postgres, Some(_)) => {
                "SELECT 1 FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace WHERE relname = $1 AND nspname = $2"
            }
            (Dialect::MySql, None) => {
                "SELECT 1 FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE() AND TABLE_NAME = ?"
            }
            (Dialect::MySql, Some(_)) => {
                "SELECT 1 FROM information_schema.TABLES WHERE TABLE_NAME = ? AND TABLE_SCHEMA = ?"
            }
        };
        let names = Vec::from_iter([name].into_iter().chain(schema.as_deref()));
        Ok(!self.query(sql, &names).await?.is_empty())
    }

    /// Whether there is any table but our own, or any user in those.
    pub(crate) async fn has_data(&mut self) -> Result<bool> {
        let sql = match self.dialect() {
            Dialect::Sqlite => {
                "SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite!_%' ESCAPE '!'"
            }
            Dialect::Postgres => {
                "SELECT relname::text FROM pg_class WHERE oid >= 16384 AND relkind IN ('r', 'p', 'v', 'm', 'f')"
            }
            Dialect::MySql => "SELECT TABLE_NAME FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE()",
        };
        let is_theirs = |row: &SqlRow| !row.get::<String>(0).is_ok_and(|name| crate::schema::is_ours(&name));
        Ok(self.query(sql, &[]).await?.iter().any(is_theirs)
            || (self.has_table("bh_users").await?
                && !self.query("SELECT 1 FROM bh_users LIMIT 1", &[]).await?.is_empty()))
    }

    /// Text that is different whenever a table, column, index, constraint or right has changed.
    pub async fn schema_stamp(&mut self) -> Result<String> {
        let tables = match self.dialect() {
            Dialect::Sqlite => "SELECT schema_version FROM pragma_schema_version",
            Dialect::Postgres => postgres::SCHEMA_STAMP,
            Dialect::MySql => mysql::SCHEMA_STAMP,
        };
        let sql = format!("SELECT concat_ws(' ', ({tables}), {})", rights::stamp(self.dialect()));
        self.query(&sql, &[]).await?.first().ok_or(Error::NotOneRow(0))?.get(0)
    }
}
