//! Tables and changes to them, in words that every database shares. It is not a stable interface.

mod alteration;
mod column;
pub(crate) mod ddl;
mod diff;
mod losses;
pub(crate) mod portable;
mod step;

pub use alteration::{Alteration, Report};
pub(crate) use alteration::{Edit, usual_index_name};
pub use column::{Column, ColumnDefault, ColumnType};
pub use step::{ColumnChange, Literal, SeedRow, Step};

use crate::schema::is_ours;
use crate::{Connection, Dialect, Error, Result, mysql, postgres, sqlite};

/// SQL for every database, or for some.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sql {
    pub any: Option<String>,
    pub sqlite: Option<String>,
    pub postgres: Option<String>,
    pub mysql: Option<String>,
}

impl Sql {
    pub(crate) fn only(dialect: Dialect, text: impl Into<String>) -> Self {
        match dialect {
            Dialect::Sqlite => Self { sqlite: Some(text.into()), ..Self::default() },
            Dialect::Postgres => Self { postgres: Some(text.into()), ..Self::default() },
            Dialect::MySql => Self { mysql: Some(text.into()), ..Self::default() },
        }
    }

    pub fn of(&self, dialect: Dialect) -> Option<&str> {
        let own = match dialect {
            Dialect::Sqlite => &self.sqlite,
            Dialect::Postgres => &self.postgres,
            Dialect::MySql => &self.mysql,
        };
        own.as_deref().or(self.any.as_deref())
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Table {
    pub name: String,
    pub columns: Vec<Column>,
    pub primary_key: Vec<String>,
    pub indexes: Vec<Index>,
    pub foreign_keys: Vec<ForeignKey>,
    pub checks: Vec<Check>,
    /// A whole statement that makes the table, in place of the rest, for what that cannot say.
    pub native: Sql,
}

impl Table {
    pub fn column(&self, name: &str) -> Option<&Column> {
        let loosely = || self.columns.iter().find(|column| column.name.eq_ignore_ascii_case(name));
        self.columns.iter().find(|column| column.name == name).or_else(loosely)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Index {
    pub name: Option<String>,
    pub columns: Vec<String>,
    pub unique: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ForeignKey {
    pub name: Option<String>,
    pub columns: Vec<String>,
    pub references: String,
    /// Empty for the primary key.
    pub to: Vec<String>,
    pub on_delete: Reaction,
    pub on_update: Reaction,
}

/// What becomes of a row when the one that it refers to goes or changes its key.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Reaction {
    #[default]
    NoAction,
    Restrict,
    Cascade,
    SetNull,
    SetDefault,
}

impl Reaction {
    pub fn name(self) -> &'static str {
        match self {
            Self::NoAction => "no action",
            Self::Restrict => "restrict",
            Self::Cascade => "cascade",
            Self::SetNull => "set null",
            Self::SetDefault => "set default",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        let all = [Self::NoAction, Self::Restrict, Self::Cascade, Self::SetNull, Self::SetDefault];
        all.into_iter().find(|reaction| reaction.name().eq_ignore_ascii_case(&name.replace('_', " ")))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Check {
    pub name: Option<String>,
    pub sql: Sql,
}

impl Check {
    pub fn mentions(&self, column: &str) -> bool {
        let spellings = [&self.sql.any, &self.sql.sqlite, &self.sql.postgres, &self.sql.mysql].into_iter().flatten();
        spellings.flat_map(|sql| crate::sql_text::tokens(sql)).any(|token| token.names(column))
    }
}

/// What only one database's SQL can say, such as a view or a trigger.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Object {
    /// Such as "view".
    pub kind: String,
    pub name: String,
    /// The table or view that it belongs to.
    pub table: Option<String>,
    pub create: Sql,
    pub drop: Sql,
    /// Whether tables may need it, as they do a type.
    pub precedes_tables: bool,
}

impl Object {
    pub fn title(&self) -> String {
        match self.table.as_ref().filter(|table| **table != self.name) {
            Some(table) => format!("{} {} on {table}", self.kind, self.name),
            None => format!("{} {}", self.kind, self.name),
        }
    }
}

/// All that a database defines, but for Bakehouse's own tables.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Structure {
    pub tables: Vec<Table>,
    /// Each after those that it needs.
    pub objects: Vec<Object>,
    /// What could not be read into the other two.
    pub warnings: Vec<String>,
}

impl Structure {
    pub fn table(&self, name: &str) -> Option<&Table> {
        self.tables.iter().find(|table| table.name == name)
    }

    /// The names of the tables, and of the objects that belong to none of them.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let apart =
            self.objects.iter().filter(|object| object.table.as_ref().is_none_or(|table| *table == object.name));
        self.tables.iter().map(|table| table.name.as_str()).chain(apart.map(|object| object.name.as_str()))
    }

    /// Takes out what has such a name, with all that belongs to it.
    pub fn remove(&mut self, is_unwanted: impl Fn(&str) -> bool) {
        self.tables.retain(|table| !is_unwanted(&table.name));
        self.objects.retain(|object| !is_unwanted(object.table.as_ref().unwrap_or(&object.name)));
    }

    /// Whether what a step would make is here already.
    ///
    /// # Errors
    /// When a table of that name lacks one of its columns.
    pub fn has(&self, step: &Step) -> Result<bool> {
        Ok(match step {
            Step::CreateTable(wanted) => {
                let Some(table) = self.table(&wanted.name) else { return Ok(false) };
                if let Some(column) = wanted.columns.iter().find(|column| table.column(&column.name).is_none()) {
                    return Err(Error::Rejected(format!(
                        "the table \"{}\" exists, but has no column \"{}\"",
                        table.name, column.name
                    )));
                }
                true
            }
            Step::AddForeignKey { table, key } => self
                .table(table)
                .is_some_and(|table| table.foreign_keys.iter().any(|other| other.columns == key.columns)),
            Step::Sql { creates: Some(title), .. } => self.objects.iter().any(|object| object.title() == *title),
            _ => false,
        })
    }
}

impl Connection {
    pub async fn structure(&mut self) -> Result<Structure> {
        let mut structure = self.read_structure(None).await?;
        structure.remove(is_ours);
        Ok(structure)
    }

    pub(crate) async fn table(&mut self, name: &str) -> Result<Option<Table>> {
        Ok(self.read_structure(Some(name)).await?.tables.pop())
    }

    async fn read_structure(&mut self, only: Option<&str>) -> Result<Structure> {
        match self.dialect() {
            Dialect::Sqlite => sqlite::structure(self, only).await,
            Dialect::Postgres => postgres::structure(self, only).await,
            Dialect::MySql => mysql::structure(self, only).await,
        }
    }
}
