//! What the database lets our role do, by table and by column.

use std::collections::BTreeMap;

use bakehouse_entity::{Entity, words};

use crate::state::qualify::quoted;
use crate::{Connection, Dialect, Error, Result, Schema};

/// Each column of a table on which any right is missing: whether it can be read, inserted and updated, and its table
/// deleted from. A default that takes the next value of a sequence needs a right of its own.
const POSTGRES_COLUMNS: &str = "WITH tables AS (
        SELECT c.oid, c.relname, has_table_privilege(c.oid, 'DELETE') AS may_delete, NOT EXISTS (
            SELECT FROM pg_attrdef d JOIN pg_depend p ON p.classid = 'pg_attrdef'::regclass AND p.objid = d.oid
            JOIN pg_class s ON s.oid = p.refobjid AND p.refclassid = 'pg_class'::regclass
            WHERE d.adrelid = c.oid
              AND CASE WHEN s.relkind = 'S' THEN NOT has_sequence_privilege(s.oid, 'USAGE, UPDATE') END) AS may_count
        FROM pg_class c WHERE c.oid >= 16384 AND c.relkind IN ('r', 'p', 'v', 'm', 'f') AND pg_table_is_visible(c.oid))
    SELECT t.relname::text, a.attname::text, has_column_privilege(t.oid, a.attnum, 'SELECT'),
           may_count AND has_column_privilege(t.oid, a.attnum, 'INSERT'),
           has_column_privilege(t.oid, a.attnum, 'UPDATE'), may_delete
    FROM tables t JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum > 0 AND NOT a.attisdropped
    WHERE NOT (may_delete AND may_count AND has_table_privilege(t.oid, 'SELECT')
               AND has_table_privilege(t.oid, 'INSERT') AND has_table_privilege(t.oid, 'UPDATE'))";

/// The right to delete is not listed by column, and a role's is listed nowhere, so that is tried out.
const MYSQL_COLUMNS: &str = "SELECT TABLE_NAME, COLUMN_NAME, PRIVILEGES LIKE '%select%', PRIVILEGES LIKE '%insert%',
        PRIVILEGES LIKE '%update%', 1
    FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = DATABASE()";

/// Only a right on the whole database covers it.
const NO_SUCH_TABLE: &str = "bh_no_such_table";

const POSTGRES_READ_ONLY: &str = "current_setting('transaction_read_only') = 'on'";
/// A replica counts even for a user who could override it. MySQL says 0 where MariaDB says OFF.
const MYSQL_READ_ONLY: &str =
    "CONCAT(@@global.read_only, @@global.innodb_read_only) NOT IN ('00', 'OFFOFF', 'OFF0', '0OFF')";

/// SQL for text that changes with the rights that a table's own entry in the catalog does not show.
pub(crate) fn stamp(dialect: Dialect) -> String {
    match dialect {
        Dialect::Sqlite => "''".into(),
        Dialect::Postgres => {
            format!("({POSTGRES_READ_ONLY})::text, (SELECT sum(xmin::text::bigint) FROM pg_auth_members)")
        }
        Dialect::MySql => format!(
            "{MYSQL_READ_ONLY},
            (SELECT SUM(CRC32(CONCAT(TABLE_NAME, COLUMN_NAME, PRIVILEGES))) FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = DATABASE()),
            (SELECT COUNT(*) FROM information_schema.TABLE_PRIVILEGES WHERE TABLE_SCHEMA = DATABASE() AND PRIVILEGE_TYPE = 'DELETE'),
            (SELECT COUNT(*) FROM information_schema.SCHEMA_PRIVILEGES WHERE DATABASE() LIKE TABLE_SCHEMA AND PRIVILEGE_TYPE = 'DELETE')"
        ),
    }
}

/// What the database will allow on one table.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rights {
    pub may_insert: bool,
    pub may_update: bool,
    pub may_delete: bool,
    /// Whether every column can be read, and so kept in the history.
    pub sees_all: bool,
    no_insert: Vec<String>,
    no_update: Vec<String>,
}

impl Rights {
    const fn uniform(may_write: bool) -> Self {
        Self {
            may_insert: may_write,
            may_update: may_write,
            may_delete: may_write,
            sees_all: true,
            no_insert: Vec::new(),
            no_update: Vec::new(),
        }
    }

    pub fn may_insert_column(&self, column: &str) -> bool {
        self.may_insert && self.no_insert.iter().all(|name| name != column)
    }

    pub fn may_update_column(&self, column: &str) -> bool {
        self.may_update && self.no_update.iter().all(|name| name != column)
    }

    /// Whether a deleted row could be put back as it was.
    pub fn may_restore(&self) -> bool {
        self.may_insert && self.sees_all && self.no_insert.is_empty()
    }

    fn may_write(&self) -> bool {
        self.may_insert || self.may_update || self.may_delete
    }

    /// What may be done, such as `read and update ("status")`.
    fn in_words(&self, entity: &Entity) -> String {
        let part = |verb: &str, denied: &[String]| {
            let names = entity.fields.iter().map(|field| &field.name).filter(|name| !denied.contains(name));
            if denied.is_empty() { verb.to_owned() } else { format!("{verb} ({})", quoted_list(names)) }
        };
        let mut parts = vec!["read".to_owned()];
        parts.extend(self.may_insert.then(|| part("insert", &self.no_insert)));
        parts.extend(self.may_update.then(|| part("update", &self.no_update)));
        parts.extend(self.may_delete.then(|| "delete".to_owned()));
        words::and_list(&parts)
    }
}

fn quoted_list<'a>(names: impl Iterator<Item = &'a String>) -> String {
    words::and_list(&Vec::from_iter(names.map(|name| format!("\"{name}\""))))
}

struct ColumnRights {
    name: String,
    may_select: bool,
    may_insert: bool,
    may_update: bool,
}

impl Schema {
    pub fn rights(&self, table: &str) -> &Rights {
        static ALL: Rights = Rights::uniform(true);
        static NONE: Rights = Rights::uniform(false);
        if self.is_read_only { &NONE } else { self.rights.get(table).unwrap_or(&ALL) }
    }

    /// Whether the database takes no write at all, as a replica does not.
    pub fn is_read_only(&self) -> bool {
        self.is_read_only
    }

    /// Whether there are tables that the role may write, or no tables at all.
    pub fn takes_writes(&self) -> bool {
        let mut tables = self.entities().filter(|entity| !entity.read_only).peekable();
        !self.is_read_only && (tables.peek().is_none() || tables.any(|entity| self.rights(&entity.name).may_write()))
    }

    /// MySQL shows a user neither the tables that it has no right on, nor their foreign keys.
    pub fn may_have_unseen_tables(&self) -> bool {
        self.may_have_unseen_tables
    }

    /// A sentence for each set of rights that is less than all, with the tables that have it.
    pub fn limited_rights(&self) -> Vec<String> {
        let mut tables: BTreeMap<String, Vec<&String>> = BTreeMap::new();
        for entity in self.entities().filter(|entity| !entity.read_only && !self.is_read_only) {
            if let Some(rights) = self.rights.get(&entity.name) {
                tables.entry(rights.in_words(entity)).or_default().push(&entity.name);
            }
        }
        let sentence = |(rights, names): (String, Vec<&String>)| {
            format!("In {}, the database lets our role only {rights}", quoted_list(names.into_iter()))
        };
        tables.into_iter().map(sentence).collect()
    }

    fn restrict(&mut self, table: &str, columns: &[ColumnRights], may_delete: bool) {
        let Ok(entity) = self.table(table).map(|table| &table.entity) else { return };
        let names = |test: fn(&ColumnRights) -> bool| -> Vec<String> {
            columns.iter().filter(|column| test(column)).map(|column| column.name.clone()).collect()
        };
        let unreadable = names(|column| !column.may_select);
        let no_insert = names(|column| !column.may_insert || !column.may_select);
        let no_update = names(|column| !column.may_update || !column.may_select);
        let lacks_a_value = entity.fields.iter().any(|field| field.needs_value() && no_insert.contains(&field.name));
        let rights = Rights {
            may_insert: no_insert.len() < columns.len() && !lacks_a_value,
            may_update: no_update.len() < columns.len(),
            may_delete,
            sees_all: unreadable.is_empty(),
            no_insert,
            no_update,
        };
        if rights != Rights::uniform(true) {
            self.rights.insert(table.to_owned(), rights);
            self.leave_out_columns(table, &unreadable);
        }
    }
}

impl Connection {
    /// Whether the database, or this connection to it, takes no write at all.
    pub async fn is_read_only(&mut self) -> Result<bool> {
        let test = match self.dialect() {
            Dialect::Sqlite => return self.is_read_only_file(),
            Dialect::Postgres => POSTGRES_READ_ONLY,
            Dialect::MySql => MYSQL_READ_ONLY,
        };
        self.query(&format!("SELECT {test}"), &[]).await?.first().ok_or(Error::NotOneRow(0))?.get(0)
    }

    pub(crate) async fn read_rights(&mut self, schema: &mut Schema) -> Result<()> {
        schema.is_read_only = self.is_read_only().await?;
        let sql = match self.dialect() {
            Dialect::Sqlite => return Ok(()),
            Dialect::Postgres => POSTGRES_COLUMNS,
            Dialect::MySql => MYSQL_COLUMNS,
        };
        let mut tables: BTreeMap<String, (Vec<ColumnRights>, bool)> = BTreeMap::new();
        for row in self.query(sql, &[]).await? {
            let (columns, may_delete) = tables.entry(row.get(0)?).or_default();
            *may_delete = row.get(5)?;
            columns.push(ColumnRights {
                name: row.get(1)?,
                may_select: row.get(2)?,
                may_insert: row.get(3)?,
                may_update: row.get(4)?,
            });
        }
        let is_mysql = self.dialect() == Dialect::MySql;
        schema.may_have_unseen_tables = is_mysql && !self.may_run("SELECT 1 FROM", NO_SUCH_TABLE).await?;
        let must_try = is_mysql && !schema.is_read_only && !self.may_run("DELETE FROM", NO_SUCH_TABLE).await?;
        for (table, (columns, mut may_delete)) in tables {
            if must_try && schema.table(&table).is_ok_and(|table| !table.entity.read_only) {
                may_delete = self.may_run("DELETE FROM", &table).await?;
            }
            schema.restrict(&table, &columns, may_delete);
        }
        Ok(())
    }

    /// Preparing checks the right, and runs nothing.
    async fn may_run(&mut self, verb: &str, table: &str) -> Result<bool> {
        let statement = format!("{verb} {}", quoted(table, Dialect::MySql));
        let hex: String = statement.bytes().map(|byte| format!("{byte:02x}")).collect();
        let trial = format!("SET @bh = _utf8mb4 x'{hex}'; PREPARE bh_trial FROM @bh; DEALLOCATE PREPARE bh_trial");
        match self.execute_script(&trial).await {
            Err(Error::NotPermitted(_)) => Ok(false),
            Err(error @ (Error::Unavailable(_) | Error::TooSlow)) => Err(error),
            _ => Ok(true),
        }
    }
}
