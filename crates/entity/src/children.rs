use serde::{Deserialize, Serialize};

/// The records of another entity that are edited inside a record's form, and sent inside its API body.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Children {
    /// The child table's name, which also names the list in bodies and rules.
    pub entity: String,
    /// The child's fields that refer to the parent. Found from its foreign keys when left empty.
    pub by: Vec<String>,
    /// The child's integer field that keeps the rows' order. Found by its name when not given.
    pub order: Option<String>,
    /// For a join table, its other foreign key. The list is then a multi-select.
    pub link: Option<String>,
    pub label: String,
    /// Whether some of its rules need a field that this user may not read.
    pub asks_server: bool,
}

impl Children {
    /// The rows of a table that refers to this one.
    pub fn new(entity: impl Into<String>) -> Self {
        Self {
            entity: entity.into(),
            by: Vec::new(),
            order: None,
            link: None,
            label: String::new(),
            asks_server: false,
        }
    }

    /// Whether the list itself sets this field of a row, so that the row's form leaves it out.
    pub fn implies(&self, field: &str) -> bool {
        self.by.iter().chain(&self.order).any(|implied| implied == field)
    }
}
