//! Reading and writing the rows of an entity.

mod condition;
mod insert;
mod order;
mod outside;
mod preview;
mod select;
mod totals;
mod write;

use bakehouse_entity::Key;
use sea_query::Expr;

use crate::Result;
use crate::cell::Cell;
use crate::dialect::Codec;
use crate::schema::Table;
pub use outside::OutsideKey;
pub use preview::{PREVIEW_LENGTH, Shortened, can_exceed};
pub use select::{Found, Lookup, Row, Select};
pub use totals::Grouping;

/// A table under the name that it has in one statement.
#[derive(Clone)]
struct Source<'a> {
    table: &'a Table,
    alias: String,
}

impl<'a> Source<'a> {
    fn new(table: &'a Table, alias: impl Into<String>) -> Self {
        Self { table, alias: alias.into() }
    }

    fn name(&self) -> String {
        self.table.entity.name.clone()
    }

    fn column(&self, field: &str) -> Result<(Expr, &'a dyn Codec)> {
        let codec = self.table.codec(field)?;
        Ok((codec.reference(Expr::col((self.alias.clone(), field.to_owned()))), codec))
    }

    fn read(&self, fields: &[String]) -> Result<Vec<Expr>> {
        fields.iter().map(|field| self.column(field).map(|(column, codec)| codec.read(column))).collect()
    }

    /// Takes the key's cells. A table with no key, or a key that holds a NULL, gives none.
    fn take_key(&self, cells: &mut impl Iterator<Item = Cell>) -> Option<Key> {
        let part = |(field, cell): (&String, Cell)| self.table.codec(field).ok()?.key_part(cell);
        let parts: Vec<Option<String>> = self.table.entity.key.iter().zip(cells).map(part).collect();
        parts.into_iter().collect::<Option<Vec<_>>>().filter(|parts| !parts.is_empty()).map(Key::new)
    }
}
