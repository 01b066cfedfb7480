//! Migrations of Bakehouse's own tables.

mod own_table;
mod run;

pub(crate) use own_table::OwnTable;
pub use run::Migrated;
pub(crate) use run::pending;
use sea_query::{
    ColumnDef, Expr, IndexCreateStatement, InsertStatement, MysqlQueryBuilder, PostgresQueryBuilder, Query,
    SchemaStatementBuilder, SqliteQueryBuilder, Table, TableCreateStatement, TableRef,
};

use crate::Dialect;

pub(crate) const LEDGER: &str = "bh_migrations";
const LEDGER_COLUMNS: [&str; 3] = ["owner", "name", "applied_at"];

/// A named change to Bakehouse's own tables. Once released, it is never edited.
#[derive(Clone, Debug)]
pub struct Migration {
    pub(crate) name: String,
    steps: Vec<Step>,
}

#[derive(Clone, Debug)]
enum Step {
    Table(Box<TableCreateStatement>),
    Column(String, Box<ColumnDef>),
    Index(Box<IndexCreateStatement>),
    Insert(Box<InsertStatement>),
}

impl Migration {
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), steps: Vec::new() }
    }

    #[must_use]
    pub fn table(self, statement: &TableCreateStatement) -> Self {
        self.then(Step::Table(Box::new(statement.clone())))
    }

    #[doc(hidden)]
    #[must_use]
    pub fn column(self, table: &str, column: &ColumnDef) -> Self {
        self.then(Step::Column(table.to_owned(), Box::new(column.clone())))
    }

    #[must_use]
    pub fn index(self, statement: &IndexCreateStatement) -> Self {
        self.then(Step::Index(Box::new(statement.clone())))
    }

    #[must_use]
    pub fn insert(self, statement: &InsertStatement) -> Self {
        self.then(Step::Insert(Box::new(statement.clone())))
    }

    fn then(mut self, step: Step) -> Self {
        self.steps.push(step);
        self
    }

    /// The same, making only the tables that pass a test.
    #[doc(hidden)]
    #[must_use]
    pub fn only_tables(mut self, is_kept: impl Fn(&str) -> bool) -> Self {
        self.steps.retain(|step| !matches!(step, Step::Table(table) if !is_kept(&name_of(table.get_table_name()))));
        self
    }

    pub(crate) fn table_names(&self) -> Vec<String> {
        let name =
            |step: &Step| if let Step::Table(table) = step { Some(name_of(table.get_table_name())) } else { None };
        self.steps.iter().filter_map(name).collect()
    }

    fn definitions(&self, dialect: Dialect) -> Vec<String> {
        let sql = |step: &Step| match step {
            Step::Table(table) => Some(definition(&**table, dialect)),
            Step::Column(table, column) => {
                Some(definition(Table::alter().table(table.clone()).add_column(*column.clone()), dialect))
            }
            // MySQL has no partial indexes, so there it covers every row.
            Step::Index(index) if dialect == Dialect::MySql => {
                definition(&**index, dialect).split(" WHERE ").next().map(str::to_owned)
            }
            Step::Index(index) => Some(definition(&**index, dialect)),
            Step::Insert(_) => None,
        };
        self.steps.iter().filter_map(sql).collect()
    }

    /// Its own rows, and its entry in the ledger.
    fn rows(&self, owner: &str) -> Vec<InsertStatement> {
        let own = |step: &Step| if let Step::Insert(insert) = step { Some(*insert.clone()) } else { None };
        let entry = [owner, &self.name, &jiff::Timestamp::now().to_string()].map(Expr::val);
        let entry = Query::insert().into_table(LEDGER).columns(LEDGER_COLUMNS).values_panic(entry).to_owned();
        self.steps.iter().filter_map(own).chain([entry]).collect()
    }
}

fn name_of(table: Option<&TableRef>) -> String {
    table.map(|table| table.sea_orm_table().to_string()).unwrap_or_default()
}

fn definition(statement: &impl SchemaStatementBuilder, dialect: Dialect) -> String {
    match dialect {
        Dialect::Sqlite => statement.build(SqliteQueryBuilder),
        Dialect::Postgres => statement.build(PostgresQueryBuilder),
        Dialect::MySql => crate::mysql::own_definition(&statement.build(MysqlQueryBuilder)),
    }
}
