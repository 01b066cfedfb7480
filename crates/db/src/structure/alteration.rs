//! Running steps in one transaction, or only to see what they do.

use std::collections::BTreeMap;

use super::{Index, SeedRow, Step, Table, ddl};
use crate::schema::is_ours;
use crate::sql_text::{quote, statements};
use crate::{Connection, Database, Dialect, Error, Result, mysql, postgres, sqlite};

/// PostgreSQL cuts a longer name in silence.
const MAX_NAME_BYTES: usize = 63;

/// What the steps so far have done.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Report {
    pub sql: Vec<String>,
    /// The data that they destroyed, in words.
    pub losses: Vec<String>,
    /// What was written for another database, and so left out.
    pub skipped: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Real,
    /// On a stand-in that is thrown away.
    Scratch,
    /// Nothing is run.
    Words,
}

/// One transaction that changes the schema, while no other does. Without [`Alteration::commit`] nothing lasts.
pub struct Alteration {
    database: Database,
    mode: Mode,
    /// SQLite: how many rows of each table had a broken foreign key at the start.
    broken: BTreeMap<String, u64>,
    /// MySQL: the real database, and the name of the stand-in to drop through it.
    scratch: Option<(Database, String)>,
    pub report: Report,
}

impl Database {
    pub async fn alter(&self) -> Result<Alteration> {
        let mut alteration = Alteration::new(self.pinned().await?, Mode::Real);
        let mut connection = alteration.database.acquire().await?;
        connection.lock(crate::migration::LEDGER).await?;
        if self.dialect() == Dialect::Sqlite {
            alteration.broken = sqlite::broken_keys(&mut connection).await?;
        }
        Ok(alteration)
    }

    /// An empty database of the same kind, to see what steps would make.
    pub async fn scratch(&self) -> Result<Alteration> {
        let database = match self.dialect() {
            Dialect::Sqlite => Self::sqlite(sqlite::Place::in_memory(), None).await?.pinned().await?,
            Dialect::Postgres => {
                let pinned = self.pinned().await?;
                pinned.acquire().await?.execute_verbatim(postgres::ENTER_SCRATCH).await?;
                pinned
            }
            Dialect::MySql => {
                let name = format!("bh_scratch_{}_{}", std::process::id(), jiff::Timestamp::now().as_nanosecond());
                let mut url = url::Url::parse(&self.url).map_err(|error| Error::Connect(error.to_string()))?;
                url.set_path(&name);
                self.acquire().await?.execute_verbatim(&format!("CREATE DATABASE {name}")).await?;
                let pinned = Self::connect(url.as_str()).await?.pinned().await?;
                return Ok(Alteration {
                    scratch: Some((self.clone(), name)),
                    ..Alteration::new(pinned, Mode::Scratch)
                });
            }
        };
        Ok(Alteration::new(database, Mode::Scratch))
    }

    /// For the SQL that steps would run. It writes nothing here, and takes no lock.
    pub async fn rehearse(&self) -> Result<Alteration> {
        if self.dialect() != Dialect::Sqlite {
            return Ok(Alteration::new(self.clone(), Mode::Words));
        }
        // A rebuild's SQL depends on the steps before it, so they are run on a copy with no rows.
        let copy = self.scratch().await?;
        sqlite::copy_schema(&mut self.acquire().await?, &mut copy.database.acquire().await?).await?;
        Ok(copy)
    }
}

impl Alteration {
    fn new(database: Database, mode: Mode) -> Self {
        Self { database, mode, broken: BTreeMap::new(), scratch: None, report: Report::default() }
    }

    /// The transaction, as a database. Its own transactions are savepoints.
    pub fn database(&self) -> &Database {
        &self.database
    }

    pub async fn apply(&mut self, step: &Step) -> Result<()> {
        let (mut connection, dialect) = (self.database.acquire().await?, self.database.dialect());
        check_step(step, dialect)?;
        if self.mode == Mode::Real {
            self.report.losses.extend(connection.loss(step).await?);
        }
        // On PostgreSQL the real tables are in sight from the scratch schema, and must be left alone.
        if let Some(table) = step.table().filter(|_| self.mode == Mode::Scratch && dialect == Dialect::Postgres)
            && !postgres::is_in_scratch(&mut connection, table).await?
        {
            return Err(Error::Rejected(format!("there is no table \"{table}\"")));
        }
        let foreign = step.particulars().into_iter().filter(|(_, sql)| sql.of(dialect).is_none());
        self.report.skipped.extend(foreign.map(|(what, _)| what));
        let has_rows = self.mode == Mode::Real;
        Edit { connection, dialect, executes: self.mode != Mode::Words, has_rows, sql: &mut self.report.sql }
            .apply(step)
            .await
    }

    /// Goes on as before when the step fails.
    pub async fn apply_or_skip(&mut self, step: &Step) -> Result<()> {
        if !self.database.can_undo_definitions() {
            return self.apply(step).await.or(Ok(()));
        }
        self.database.acquire().await?.execute_script("SAVEPOINT bh_step").await?;
        let end = if self.apply(step).await.is_ok() {
            "RELEASE SAVEPOINT bh_step"
        } else {
            "ROLLBACK TO bh_step; RELEASE SAVEPOINT bh_step"
        };
        self.database.acquire().await?.execute_script(end).await
    }

    pub async fn commit(&self) -> Result<()> {
        let mut connection = self.database.acquire().await?;
        if connection.dialect() == Dialect::Sqlite {
            // Keys that were broken before are not this change's fault, whatever their table is now called.
            let broken = sqlite::broken_keys(&mut connection).await?;
            let is_worse =
                |(table, count): &(&String, &u64)| self.broken.get(*table).is_none_or(|before| before < count);
            if let Some((table, _)) =
                broken.iter().find(is_worse).filter(|_| broken.values().sum::<u64>() > self.broken.values().sum())
            {
                return Err(Error::Rejected(format!("a foreign key of \"{table}\" would lead nowhere")));
            }
        }
        connection.execute_verbatim("COMMIT").await?;
        unlock(&mut connection).await
    }

    /// Ends it at once. Dropping it does the same a moment later.
    pub async fn abandon(self) {
        if let (Mode::Real | Mode::Scratch, Ok(mut connection)) = (self.mode, self.database.acquire().await) {
            _ = connection.execute_verbatim("ROLLBACK").await;
            _ = unlock(&mut connection).await;
        }
        if let Some((real, name)) = self.scratch
            && let Ok(mut connection) = real.acquire().await
        {
            _ = connection.execute_verbatim(&format!("DROP DATABASE {name}")).await;
        }
    }
}

/// MySQL's locks outlast the transaction.
async fn unlock(connection: &mut Connection) -> Result<()> {
    if connection.dialect() == Dialect::MySql { connection.execute_script(mysql::UNLOCK).await } else { Ok(()) }
}

fn check_step(step: &Step, dialect: Dialect) -> Result<()> {
    let (table, columns): (Option<&String>, Vec<&String>) = match step {
        Step::CreateTable(table) => (Some(&table.name), table.columns.iter().map(|column| &column.name).collect()),
        Step::RenameTable { to, .. } => (Some(to), Vec::new()),
        Step::AddColumn { column, .. } => (None, vec![&column.name]),
        Step::RenameColumn { to, .. } => (None, vec![to]),
        _ => (None, Vec::new()),
    };
    let ends_transaction = |(_, words): &(String, Vec<String>)| {
        ["BEGIN", "START", "COMMIT", "END", "ROLLBACK", "ABORT"].contains(&&*words[0]) && !words.contains(&"TO".into())
    };
    let problem = if let Some(ours) =
        table.map(String::as_str).into_iter().chain(step.table()).find(|name| is_ours(name))
    {
        format!("\"{ours}\" starts with bh_, which is kept for Bakehouse's own tables")
    } else if let Some(long) =
        table.into_iter().chain(columns).find(|name| dialect == Dialect::Postgres && name.len() > MAX_NAME_BYTES)
    {
        format!("the name \"{long}\" is longer than PostgreSQL's {MAX_NAME_BYTES} bytes")
    } else if matches!(step, Step::Sql { sql, .. } if statements(sql.of(dialect).unwrap_or_default()).iter().any(ends_transaction) && !(dialect == Dialect::MySql && has_body(sql.of(dialect).unwrap_or_default())))
    {
        "its SQL begins or ends a transaction. Leave that out, since the whole migration is one".into()
    } else {
        return Ok(());
    };
    Err(Error::Rejected(problem))
}

/// One step under way.
pub(crate) struct Edit<'a> {
    pub connection: Connection,
    pub dialect: Dialect,
    /// When it does not, the tables are as they were before the earlier steps.
    pub executes: bool,
    /// Whether these are the real tables.
    pub has_rows: bool,
    sql: &'a mut Vec<String>,
}

impl Edit<'_> {
    pub async fn run(&mut self, sql: String) -> Result<()> {
        if sql.contains('\0') {
            return Err(Error::Rejected("it has a NUL character".into()));
        }
        if self.executes {
            self.connection.execute_verbatim(&sql).await?;
            // The next definition would commit it anyway, even by failing. This way the report says exactly what stays.
            if self.dialect == Dialect::MySql {
                self.connection.execute_verbatim("COMMIT").await?;
            }
        }
        self.sql.push(sql);
        Ok(())
    }

    pub async fn alter(&mut self, table: &str, change: String) -> Result<()> {
        self.run(format!("ALTER TABLE {} {change}", quote(table))).await
    }

    pub async fn table(&mut self, name: &str) -> Result<Table> {
        let table = self.connection.table(name).await?.or_else(|| (!self.executes).then(Table::default));
        table.ok_or_else(|| Error::Rejected(format!("there is no table \"{name}\"")))
    }

    async fn apply(&mut self, step: &Step) -> Result<()> {
        if let Step::AddColumn { table, column } = step
            && self.has_rows
            && !column.null
            && !column.auto
            && column.default.is_none()
            && column.native.of(self.dialect).is_none()
            && self.connection.table(table).await?.is_some()
            && self.connection.count_rows(table, "1 = 1").await? > 0
        {
            return Err(Error::Rejected(format!(
                "\"{table}\" has rows, so the new column \"{}\" needs a default, or null = true",
                column.name
            )));
        }
        match step {
            Step::CreateTable(table) if self.dialect == Dialect::MySql => {
                self.create_table(&mysql::with_short_keys(table)).await
            }
            Step::CreateTable(table) => self.create_table(table).await,
            Step::RenameTable { table, to } => self.alter(table, format!("RENAME TO {}", quote(to))).await,
            Step::RenameColumn { table, column, to } if self.dialect == Dialect::MySql => {
                mysql::rename_column(self, table, column, to).await
            }
            Step::RenameColumn { table, column, to } => {
                self.alter(table, format!("RENAME COLUMN {} TO {}", quote(column), quote(to))).await
            }
            Step::AddIndex { table, index } => self.add_index(table, index).await,
            Step::Insert { table, rows } => self.insert(table, rows).await,
            Step::Delete { table, rows } => {
                self.run(format!("DELETE FROM {} WHERE {}", quote(table), ddl::any_of(self.dialect, table, rows))).await
            }
            Step::Sql { sql, .. } => match sql.of(self.dialect) {
                // It is sent whole, since its later strings are written for the mode that it sets.
                Some(sql) if self.dialect == Dialect::MySql && mysql::sets_mode(sql) => {
                    self.run(sql.trim().trim_end_matches(';').to_owned()).await?;
                    if self.executes {
                        self.connection.execute_script(mysql::RESTORE_ESCAPES).await?;
                    }
                    Ok(())
                }
                Some(sql) if self.dialect == Dialect::MySql && !has_body(sql) => {
                    for (statement, _) in statements(sql) {
                        self.run(statement).await?;
                    }
                    Ok(())
                }
                Some(sql) => self.run(sql.trim().trim_end_matches(';').to_owned()).await,
                None => Ok(()),
            },
            _ => match self.dialect {
                Dialect::Sqlite => sqlite::alter(self, step).await,
                Dialect::Postgres => postgres::alter(self, step).await,
                Dialect::MySql => mysql::alter(self, step).await,
            },
        }
    }

    async fn create_table(&mut self, table: &Table) -> Result<()> {
        let mut keys = table.foreign_keys.clone();
        if self.dialect == Dialect::MySql {
            for key in &mut keys {
                *key = mysql::with_targets(self, key, Some(table)).await?;
            }
        }
        // A key to the table itself may need one of its indexes.
        let is_late = |references: &String| self.dialect != Dialect::Sqlite && *references == table.name;
        let (late, inline): (Vec<_>, Vec<_>) = keys.iter().partition(|key| is_late(&key.references));
        let native = table.native.of(self.dialect);
        self.run(native.map_or_else(|| ddl::create_table(self.dialect, table, &inline), str::to_owned)).await?;
        let made = if native.is_some() { self.table(&table.name).await?.indexes } else { Vec::new() };
        for index in table.indexes.iter().filter(|index| !made.contains(index)) {
            self.add_index(&table.name, index).await?;
        }
        for key in late.into_iter().filter(|_| native.is_none()) {
            self.alter(&table.name, format!("ADD {}", ddl::foreign_key(key))).await?;
        }
        Ok(())
    }

    async fn add_index(&mut self, table: &str, index: &Index) -> Result<()> {
        // SQLite would index a misspelt name as constant text.
        if self.dialect == Dialect::Sqlite {
            let found = self.table(table).await?;
            index.columns.iter().try_for_each(|column| sqlite::require_column(&found, column).map(drop))?;
        }
        let name = match &index.name {
            Some(name) => quote(name),
            None => quote(&self.free_name(table, index).await?),
        };
        let columns = match self.dialect {
            Dialect::MySql => mysql::index_parts(self, table, &index.columns).await?,
            _ => ddl::list(&index.columns),
        };
        match (index.unique, self.dialect) {
            (true, Dialect::Postgres) => self.alter(table, format!("ADD CONSTRAINT {name} UNIQUE ({columns})")).await,
            (unique, _) => {
                self.run(format!(
                    "CREATE {}INDEX {name} ON {} ({columns})",
                    if unique { "UNIQUE " } else { "" },
                    quote(table)
                ))
                .await
            }
        }
    }

    async fn free_name(&mut self, table: &str, index: &Index) -> Result<String> {
        let is_taken = match self.dialect {
            Dialect::MySql => {
                "SELECT 1 FROM information_schema.STATISTICS WHERE TABLE_SCHEMA = DATABASE() AND INDEX_NAME = ?"
            }
            Dialect::Sqlite => "SELECT 1 FROM sqlite_schema WHERE name = ? COLLATE NOCASE",
            Dialect::Postgres => {
                "SELECT 1 FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE relname = $1 AND nspname = current_schema()"
            }
        };
        let (name, mut number) = (usual_index_name(table, index), 1);
        let mut free = name.clone();
        while !self.connection.query(is_taken, &[&free]).await?.is_empty() {
            number += 1;
            free = format!("{name}{number}");
        }
        Ok(free)
    }

    async fn insert(&mut self, table: &str, rows: &[SeedRow]) -> Result<()> {
        let names = |row: &SeedRow| row.iter().map(|(name, _)| name.clone()).collect::<Vec<_>>();
        let overriding = if self.dialect == Dialect::Postgres { " OVERRIDING SYSTEM VALUE" } else { "" };
        for alike in rows.chunk_by(|one, other| names(one) == names(other)) {
            let values = |row: &SeedRow| {
                row.iter().map(|(_, value)| ddl::literal(self.dialect, value)).collect::<Vec<_>>().join(", ")
            };
            let values = alike.iter().map(values).collect::<Vec<_>>().join("),\n  (");
            self.run(format!(
                "INSERT INTO {} ({}){overriding} VALUES\n  ({values})",
                quote(table),
                ddl::list(&names(&alike[0]))
            ))
            .await?;
        }
        let is_given = |column: &String| rows.iter().flatten().any(|(name, _)| name == column);
        if self.dialect == Dialect::Postgres {
            for column in self.table(table).await?.columns.iter().filter(|column| column.auto && is_given(&column.name))
            {
                self.run(postgres::catch_up_counter(table, &column.name)).await?;
            }
        }
        Ok(())
    }
}

/// Whether a script defines something that has statements inside it, and so cannot safely be split.
fn has_body(sql: &str) -> bool {
    crate::sql_text::tokens(sql)
        .iter()
        .any(|token| ["trigger", "procedure", "function", "event"].iter().any(|word| token.is(word)))
}

pub(crate) fn usual_index_name(table: &str, index: &Index) -> String {
    let stem = format!("{table}_{}", index.columns.join("_"));
    format!("{}_{}", &stem[..stem.floor_char_boundary(MAX_NAME_BYTES - 8)], if index.unique { "key" } else { "idx" })
}
