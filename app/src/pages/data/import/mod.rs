//! Importing a file: choose it, check how it is read, and run it.

mod changes;
#[cfg(feature = "ssr")]
mod choices;
#[cfg(feature = "ssr")]
mod outcome;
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

/// A message about a file, without the command's options that it names. The page has a field for each.
#[cfg(feature = "ssr")]
fn without_flags(message: &str) -> String {
    [" (--sheet)", " (--header-row)", " (--encoding)"]
        .iter()
        .fold(message.to_owned(), |text, flag| text.replace(flag, ""))
}
