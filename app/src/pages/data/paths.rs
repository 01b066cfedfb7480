//! The addresses of an entity's pages.

use bakehouse_entity::{Key, url::encode_segment};

/// The list of its records.
pub fn list(entity: &str) -> String {
    format!("/admin/data/{}", encode_segment(entity))
}

/// The form for a new record.
pub fn create(entity: &str) -> String {
    format!("{}/-/new", list(entity))
}

/// One record's page.
pub fn record(entity: &str, key: &Key) -> String {
    format!("{}/{}", list(entity), key.to_segment())
}

/// One record's form.
pub fn edit(entity: &str, key: &Key) -> String {
    format!("{}/edit", record(entity, key))
}

/// The question before a record is deleted.
pub fn delete(entity: &str, key: &Key) -> String {
    format!("{}/delete", record(entity, key))
}
