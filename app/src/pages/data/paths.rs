//! The addresses of an entity's pages.

use bakehouse_entity::{Key, url::encode_segment};

pub fn list(entity: &str) -> String {
    format!("/admin/data/{}", encode_segment(entity))
}

pub fn create(entity: &str) -> String {
    format!("{}/-/new", list(entity))
}

pub fn record(entity: &str, key: &Key) -> String {
    format!("{}/{}", list(entity), key.to_segment())
}

pub fn edit(entity: &str, key: &Key) -> String {
    format!("{}/edit", record(entity, key))
}

pub fn delete(entity: &str, key: &Key) -> String {
    format!("{}/delete", record(entity, key))
}
