//! A schema as far as it tells a rename from a new name, with what protects each name.

use std::collections::BTreeMap;
use std::ops::Not;

use bakehouse_db::Schema;
use bakehouse_entity::{Entity, Field};
use serde::{Deserialize, Serialize};

use crate::plugins::Installed;
use crate::{Config, Extension};

pub(crate) type Shapes = BTreeMap<String, TableShape>;

/// What code, the configuration or a telling name puts on a table or a column. Permissions are apart from this.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Protection {
    #[serde(skip_serializing_if = "Not::not")]
    pub is_hidden: bool,
    #[serde(skip_serializing_if = "Not::not")]
    pub is_read_only: bool,
    #[serde(skip_serializing_if = "Not::not")]
    pub has_policy: bool,
}

impl Protection {
    pub fn or(self, other: Self) -> Self {
        Self {
            is_hidden: self.is_hidden || other.is_hidden,
            is_read_only: self.is_read_only || other.is_read_only,
            has_policy: self.has_policy || other.has_policy,
        }
    }

    pub fn covers(self, other: Self) -> bool {
        self.or(other) == self
    }

    pub fn is_none(&self) -> bool {
        *self == Self::default()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct TableShape {
    pub identity: Option<String>,
    pub plugin: Option<String>,
    pub protection: Protection,
    pub columns: Vec<ColumnShape>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ColumnShape {
    pub name: String,
    /// The kind of value, which a rename keeps.
    pub kind: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub identity: Option<i64>,
    #[serde(default, skip_serializing_if = "Protection::is_none")]
    pub protection: Protection,
}

impl TableShape {
    pub fn column(&self, name: &str) -> Option<&ColumnShape> {
        self.columns.iter().find(|column| column.name == name)
    }

    pub fn column_names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| column.name.as_str())
    }

    /// Adds what another description of the same table protects.
    pub fn protect_as(&mut self, other: &Self) {
        self.protection = self.protection.or(other.protection);
        for column in &mut self.columns {
            let theirs = other.column(&column.name).map(|column| column.protection);
            column.protection = column.protection.or(theirs.unwrap_or_default());
        }
    }
}

/// What this program declares, for any name, whether or not the database has it.
pub(crate) struct Declarations<'a> {
    pub config: &'a Config,
    pub extensions: &'a [Extension],
    pub installed: &'a Installed,
}

impl Declarations<'_> {
    pub fn of_table(&self, table: &str) -> Protection {
        let settings = self.config.entity(table);
        let mut plugins = self.extensions.iter().filter(|extension| self.installed.has(&extension.name));
        Protection {
            is_hidden: settings.is_some_and(|settings| settings.hidden),
            is_read_only: settings.is_some_and(|settings| settings.read_only),
            has_policy: plugins.any(|plugin| plugin.policies.iter().any(|(name, _)| name == table)),
        }
    }

    pub fn of_column(&self, table: &str, column: &str, looks_secret: bool) -> Protection {
        let settings = self.config.entity(table);
        Protection {
            is_hidden: settings.and_then(|settings| settings.hides(column)).unwrap_or(looks_secret),
            is_read_only: settings.is_some_and(|settings| settings.locks(column)),
            has_policy: false,
        }
    }
}

pub(crate) fn shapes(schema: &Schema, declarations: &Declarations) -> Shapes {
    let table = |entity: &Entity| {
        let column = |field: &Field| ColumnShape {
            name: field.name.clone(),
            kind: format!("{:?}", field.ty.kind()),
            identity: schema.column_identity(&entity.name, &field.name),
            protection: declarations.of_column(&entity.name, &field.name, field.looks_secret()),
        };
        let shape = TableShape {
            identity: schema.table_identity(&entity.name).map(str::to_owned),
            plugin: declarations.installed.owner(&entity.name).map(str::to_owned),
            protection: declarations.of_table(&entity.name),
            columns: entity.fields.iter().map(column).collect(),
        };
        (entity.name.clone(), shape)
    };
    schema.entities().map(table).collect()
}
