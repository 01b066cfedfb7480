//! What cannot be done with a table or a view, for the lack of a function or a collation.
//!
//! SQLite is asked to compile each kind of statement, so whatever it would reach counts: generated columns, checks,
//! indexes, triggers and cascades.

use bakehouse_entity::{Entity, words};

use super::Missing;
use crate::error::Fault;
use crate::sql_text::{quote, tokens};
use crate::{Connection, Error, Result};

const BUILT_IN_COLLATIONS: [&str; 3] = ["binary", "nocase", "rtrim"];
const KEY_COLLATIONS: &str = "SELECT info.coll FROM pragma_index_list(?) AS list \
    JOIN pragma_index_xinfo(list.name) AS info WHERE list.origin = 'pk' AND info.key";

fn is_built_in(collation: &str) -> bool {
    BUILT_IN_COLLATIONS.iter().any(|name| name.eq_ignore_ascii_case(collation))
}

pub(super) struct Limitations {
    /// Quoted.
    table: String,
    may_lack_collations: bool,
    pub notes: Vec<String>,
}

/// What a statement lacks. It is compiled and not run, and any other mistake in it is left for whoever runs it.
async fn lacked_by(connection: &mut Connection, sql: &str) -> Result<Option<Missing>> {
    match connection.script(&format!("EXPLAIN {sql}")).await {
        Ok(_) => Ok(None),
        Err(Fault::Sqlite(error)) => Ok(Missing::of(&error)),
        Err(other) => Err(other.explain(None)),
    }
}

impl Limitations {
    /// Whether any definition names a collation that is not SQLite's own. If none does, no column need be tried.
    pub async fn may_lack_collations(connection: &mut Connection) -> Result<bool> {
        for row in connection.query("SELECT sql FROM sqlite_schema WHERE sql LIKE '%collate%'", &[]).await? {
            let words = tokens(&row.get::<String>(0)?);
            let mut named = words.windows(2).filter(|pair| pair[0].is("collate")).map(|pair| &pair[1]);
            if named.any(|name| !is_built_in(&name.text)) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn new(table: &str, may_lack_collations: bool) -> Self {
        Self { table: quote(table), may_lack_collations, notes: Vec::new() }
    }

    fn qualified(&self, column: &str) -> String {
        format!("{}.{}", self.table, quote(column))
    }

    /// Whether a generated column can be worked out.
    pub async fn can_read(&mut self, connection: &mut Connection, column: &str) -> Result<bool> {
        let column = self.qualified(column);
        let sql = format!("SELECT {column} FROM {}", self.table);
        let Some(missing) = lacked_by(connection, &sql).await? else { return Ok(true) };
        self.notes.push(format!("{column} is left out: it needs {missing}"));
        Ok(false)
    }

    pub async fn can_use_default(&mut self, connection: &mut Connection, column: &str, default: &str) -> Result<bool> {
        let Some(missing) = lacked_by(connection, &format!("SELECT {default}")).await? else { return Ok(true) };
        self.notes.push(format!("{} must be given a value: its default needs {missing}", self.qualified(column)));
        Ok(false)
    }

    /// Fails for a table whose rows are stored in an order that we cannot follow.
    pub async fn check_storage(connection: &mut Connection, table: &str) -> Result<()> {
        for row in connection.query(KEY_COLLATIONS, &[table]).await? {
            let name: String = row.get(0)?;
            if !is_built_in(&name) {
                return Err(Error::Other(format!(
                    "it is WITHOUT ROWID, and its key needs {}",
                    Missing::Collation(name)
                )));
            }
        }
        Ok(())
    }

    /// In a view that names such a collation anywhere, it is true of every column.
    pub async fn lacks_collation(&mut self, connection: &mut Connection, column: &str) -> Result<bool> {
        if !self.may_lack_collations {
            return Ok(false);
        }
        let column = self.qualified(column);
        let sql = format!("SELECT {column} < '' FROM {}", self.table);
        let Some(missing @ Missing::Collation(_)) = lacked_by(connection, &sql).await? else { return Ok(false) };
        self.notes.push(format!("{column} is sorted and matched by its bytes, and not by {missing}"));
        Ok(true)
    }

    /// Fails when no row can be read, as in a view of a column that cannot be worked out.
    pub async fn check_reads(&mut self, connection: &mut Connection, entity: &Entity) -> Result<()> {
        let columns = Vec::from_iter(entity.fields.iter().map(|field| self.qualified(&field.name)));
        match lacked_by(connection, &format!("SELECT {} FROM {}", columns.join(", "), self.table)).await? {
            None => {}
            Some(missing @ Missing::Collation(_)) => {
                self.notes.push(format!("{} cannot be read if its own query compares by {missing}", self.table));
            }
            Some(missing) => return Err(Error::Other(format!("it needs {missing}"))),
        }
        Ok(())
    }

    /// Notes each kind of write that SQLite would refuse, and marks as read-only what no write can reach.
    pub async fn check_writes(&mut self, connection: &mut Connection, entity: &mut Entity) -> Result<()> {
        let table = self.table.clone();
        let writable = entity.fields.iter().filter(|field| !field.read_only);
        let writable = Vec::from_iter(writable.map(|field| field.name.clone()));
        let columns = Vec::from_iter(writable.iter().map(|name| quote(name))).join(", ");
        let nulls = vec!["NULL"; writable.len()].join(", ");

        let for_insert = lacked_by(connection, &format!("INSERT INTO {table} ({columns}) VALUES ({nulls})")).await?;
        if let Some(missing) = &for_insert {
            self.notes.push(format!("No row can be added to {table}: that needs {missing}"));
        }
        // With no condition, SQLite would empty the indexes without looking into them.
        let for_delete = lacked_by(connection, &format!("DELETE FROM {table} WHERE random()")).await?;
        if let Some(missing) = &for_delete {
            self.notes.push(format!("No row can be deleted from {table}: that needs {missing}"));
        }
        let Some(for_update) = lacked_by(connection, &format!("UPDATE {table} SET ({columns}) = ({nulls})")).await?
        else {
            return Ok(());
        };

        let mut fixed = Vec::new();
        let editable = Vec::from_iter(writable.iter().filter(|name| !entity.is_key(name)));
        for &name in &editable {
            if lacked_by(connection, &format!("UPDATE {table} SET {} = NULL", quote(name))).await?.is_some() {
                fixed.push(name.clone());
            }
        }
        if !fixed.is_empty() {
            let names = words::and_list(&Vec::from_iter(fixed.iter().map(|name| quote(name))));
            self.notes.push(format!("In {table}, {names} cannot be changed: that needs {for_update}"));
        }
        if for_insert.is_some() {
            entity.read_only |= for_delete.is_some() && fixed.len() == editable.len();
            for field in &mut entity.fields {
                field.read_only |= fixed.contains(&field.name);
            }
        }
        Ok(())
    }
}
