use sea_query::{ColumnDef, ColumnType, TableCreateStatement};

use super::{Migration, Step, name_of};

/// One of Bakehouse's own tables, as its migrations leave it.
pub(crate) struct OwnTable {
    pub name: String,
    pub columns: Vec<(String, ColumnType)>,
    pub key: Vec<String>,
    /// Whether its `id` is counted up.
    pub has_counter: bool,
    /// The column that refers to another of its rows.
    pub own_reference: Option<String>,
}

impl OwnTable {
    /// In the order that they are made, so that each comes after those that it refers to.
    pub fn all(migrations: &[Migration]) -> Vec<Self> {
        let mut tables: Vec<Self> = Vec::new();
        for step in migrations.iter().flat_map(|migration| &migration.steps) {
            match step {
                Step::Table(table) => tables.push(Self::of(table)),
                Step::Column(name, column) => {
                    tables.iter_mut().filter(|table| table.name == *name).for_each(|table| table.add(column));
                }
                Step::Index(_) | Step::Insert(_) => {}
            }
        }
        tables
    }

    fn of(statement: &TableCreateStatement) -> Self {
        let name = name_of(statement.get_table_name());
        let keys = statement.get_indexes().iter().filter(|index| index.is_primary_key());
        let references = statement.get_foreign_key_create_stmts().iter().map(|key| key.get_foreign_key());
        let own_reference =
            references.filter(|key| name_of(key.get_ref_table()) == name).find_map(|key| key.get_columns().pop());
        let key = keys.flat_map(|index| index.get_index_spec().get_column_names()).collect();
        let mut table = Self { name, columns: Vec::new(), key, has_counter: false, own_reference };
        statement.get_columns().iter().for_each(|column| table.add(column));
        table
    }

    fn add(&mut self, column: &ColumnDef) {
        self.has_counter |= column.get_column_spec().auto_increment;
        self.key.extend(column.get_column_spec().primary_key.then(|| column.get_column_name()));
        self.columns.push((column.get_column_name(), column.get_column_type().cloned().unwrap_or(ColumnType::Text)));
    }

    pub fn column_names(&self) -> impl Iterator<Item = String> {
        self.columns.iter().map(|(name, _)| name.clone())
    }
}
