//! Importing a file: choose it, check how it is read, and run it.

#[cfg(feature = "ssr")]
mod server;
mod start;
mod steps;

pub(super) fn add_pages(pages: &mut crate::Pages) {
    pages.add::<start::Start>().add::<steps::Steps>();
}

#[cfg(feature = "ssr")]
pub(super) fn path(entity: &str) -> String {
    format!("{}/-/import", super::paths::list(entity))
}

#[cfg(feature = "ssr")]
fn heading(records: &crate::Records) -> crate::Heading {
    super::heading(format!("Import {}", bakehouse_entity::words::in_sentence(&records.entity().label)), records, None)
}
