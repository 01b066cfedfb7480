//! The addresses of the history's pages.

use crate::pages::data::paths::list;

pub fn parts(change_set: i64) -> String {
    format!("/admin/change-sets/{change_set}")
}

pub fn undo(change_set: i64) -> String {
    crate::page::undo_path(&change_set.to_string())
}

pub fn undo_part(change_set: i64, entry: i64) -> String {
    format!("{}?part={entry}", undo(change_set))
}

pub fn restore(entry: i64) -> String {
    format!("/admin/activity/{entry}/restore")
}

/// `key` is a path segment.
pub fn timeline(entity: &str, key: &str) -> String {
    format!("{}/{key}/history", list(entity))
}
