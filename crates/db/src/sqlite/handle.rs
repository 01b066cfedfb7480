//! One open connection. Every call blocks, for as long as its leash allows.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use rusqlite::config::DbConfig;
use rusqlite::fallible_iterator::FallibleIterator;
use rusqlite::types::ValueRef;
use rusqlite::{Batch, Connection, Result, Statement};
use sea_query::{Value, Values};

use super::collation::Placeholders;
use super::{Missing, Place, math};
use crate::SqlRow;
use crate::cell::Cell;

/// A longer statement names many rows, and will not come again.
const MAX_CACHED_BYTES: usize = 16 * 1024;
const STEPS_BETWEEN_LOOKS: i32 = 1000;

/// When SQLite must give up on a call.
#[derive(Default)]
pub(super) struct Leash {
    pub runs_until: Option<Instant>,
    /// For another program's lock. With none it does not wait.
    pub waits_until: Option<Instant>,
    /// Dead once nobody waits for the answer.
    pub wanted: Option<Weak<()>>,
}

impl Leash {
    fn is_abandoned(&self) -> bool {
        self.wanted.as_ref().is_some_and(|wanted| wanted.strong_count() == 0)
    }
}

fn held(leash: &Mutex<Leash>) -> MutexGuard<'_, Leash> {
    leash.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) struct Handle {
    /// Behind a lock only so that it is `Sync`.
    connection: Mutex<Connection>,
    leash: Arc<Mutex<Leash>>,
}

impl Handle {
    pub fn open(place: &Place, lock_wait: Duration) -> Result<Self> {
        let mut connection = Connection::open_with_flags(&place.path, place.flags)?;
        let leash = Arc::new(Mutex::new(Leash { waits_until: Some(Instant::now() + lock_wait), ..Leash::default() }));
        let (running, waiting) = (leash.clone(), leash.clone());
        let must_stop = move || {
            let leash = held(&running);
            leash.is_abandoned() || leash.runs_until.is_some_and(|end| Instant::now() > end)
        };
        let may_wait = move |tries: i32| {
            let leash = held(&waiting);
            let may_wait = !leash.is_abandoned() && leash.waits_until.is_some_and(|end| Instant::now() < end);
            drop(leash);
            if may_wait {
                std::thread::sleep(Duration::from_millis(tries.clamp(1, 20).unsigned_abs().into()));
            }
            may_wait
        };
        connection.progress_handler(STEPS_BETWEEN_LOOKS, Some(must_stop))?;
        connection.busy_handler(Some(may_wait))?;
        // Otherwise a statement is compiled again for each value that is bound, even for its LIMIT.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
        connection.set_prepared_statement_cache_capacity(100);
        math::register(&connection)?;
        let mut handle = Self { connection: Mutex::new(connection), leash };
        handle.script(&place.settings)?;
        Ok(handle)
    }

    fn connection(&mut self) -> &Connection {
        self.connection.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn hold_to(&mut self, leash: Leash) -> &mut Self {
        *held(&self.leash) = leash;
        self
    }

    pub fn is_in_transaction(&mut self) -> bool {
        !self.connection().is_autocommit()
    }

    pub fn is_read_only(&mut self) -> Result<bool> {
        self.connection().is_readonly(rusqlite::MAIN_DB)
    }

    pub fn only_reads(&mut self, sql: &str) -> Result<bool> {
        if sql.len() > MAX_CACHED_BYTES {
            return Ok(false);
        }
        match self.connection().prepare_cached(sql) {
            // `run` may still find a way.
            Err(error) if matches!(Missing::of(&error), Some(Missing::Collation(_))) => Ok(false),
            statement => Ok(statement?.readonly()),
        }
    }

    /// Runs a statement, and hands on its rows until `each` says false. Gives how many rows it changed, and the last id.
    pub fn run(&mut self, sql: &str, values: &Values, mut each: impl FnMut(SqlRow) -> bool) -> Result<(u64, u64)> {
        let connection = self.connection();
        let mut placeholders = Placeholders::new(connection);
        let mut has_rows = false;
        loop {
            let outcome = run_once(connection, sql, values, &placeholders, |row| {
                has_rows = true;
                each(row)
            });
            match outcome {
                Ok(()) => break,
                Err(error) if has_rows => return Err(error),
                Err(error) => placeholders.add_for(error)?,
            }
        }
        Ok((connection.changes(), connection.last_insert_rowid().cast_unsigned()))
    }

    /// One statement that is run often, and has no values.
    pub fn command(&mut self, sql: &str) -> Result<Option<SqlRow>> {
        let mut first = None;
        self.run(sql, &Values(Vec::new()), |row| first.replace(row).is_none())?;
        Ok(first)
    }

    /// Gives how many rows its statements changed.
    pub fn script(&mut self, sql: &str) -> Result<u64> {
        let connection = self.connection();
        let (before, mut statements) = (connection.total_changes(), Batch::new(connection, sql));
        while let Some(mut statement) = statements.next()? {
            let mut rows = statement.raw_query();
            while rows.next()?.is_some() {}
        }
        Ok(connection.total_changes() - before)
    }
}

fn run_once(
    connection: &Connection,
    sql: &str,
    values: &Values,
    placeholders: &Placeholders,
    mut each: impl FnMut(SqlRow) -> bool,
) -> Result<()> {
    let mut statement = connection.prepare_cached(sql)?;
    placeholders.admit(&statement)?;
    values.iter().enumerate().try_for_each(|(index, value)| bind(&mut statement, index + 1, value))?;
    let mut rows = statement.raw_query();
    while let Some(row) = rows.next()? {
        placeholders.require_unused()?;
        let width = row.as_ref().column_count();
        let mut cells = Vec::with_capacity(width);
        for index in 0..width {
            cells.push(cell(row.get_ref(index)?));
        }
        if !each(SqlRow(cells)) {
            break;
        }
    }
    drop(rows);
    if sql.len() > MAX_CACHED_BYTES {
        statement.discard();
    }
    placeholders.require_unused()
}

fn bind(statement: &mut Statement, place: usize, value: &Value) -> Result<()> {
    match value {
        Value::Bool(value) => statement.raw_bind_parameter(place, value),
        Value::BigInt(value) => statement.raw_bind_parameter(place, value),
        Value::Double(value) => statement.raw_bind_parameter(place, value),
        Value::String(value) => statement.raw_bind_parameter(place, value),
        Value::Bytes(value) => statement.raw_bind_parameter(place, value),
        other => Err(rusqlite::Error::ToSqlConversionFailure(format!("{other:?} cannot be bound").into())),
    }
}

fn cell(value: ValueRef) -> Cell {
    match value {
        ValueRef::Null => Cell::Null,
        ValueRef::Integer(number) => Cell::Integer(number),
        ValueRef::Real(number) => Cell::Float(number),
        ValueRef::Blob(bytes) => Cell::Blob(bytes.into()),
        // SQLite stores any bytes as text. Those that are not UTF-8 must not break their table.
        ValueRef::Text(bytes) => {
            Cell::Text(str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes).into(), Into::into))
        }
    }
}
