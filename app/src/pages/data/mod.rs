//! The pages of an entity. They render descriptions, so they serve every table alike.

mod create;
mod delete;
mod delete_many;
#[cfg(feature = "ssr")]
pub(super) mod display;
mod edit;
mod edit_many;
#[cfg(feature = "ssr")]
mod editing;
mod export;
mod file;
mod import;
mod list;
#[cfg(feature = "ssr")]
pub mod paths;
mod record;
#[cfg(feature = "ssr")]
mod selected;
mod views;

pub(super) fn add_pages(pages: &mut crate::Pages) {
    pages.add::<list::List>().add::<record::Show>().add::<create::Create>().add::<edit::Edit>().add::<delete::Delete>();
    pages.add::<views::Views>().add::<edit_many::EditMany>().add::<delete_many::DeleteMany>();
    pages.add::<export::Export>().add::<file::File>().add::<file::Replace>();
    import::add_pages(pages);
}

#[cfg(feature = "ssr")]
pub(super) fn records(visit: &crate::Visit) -> crate::Result<crate::Records<'_>> {
    Ok(visit.actor()?.records(&visit.param("entity")?)?.with_references())
}

/// A heading under the entity's list, and under one of its records when given.
#[cfg(feature = "ssr")]
pub(super) fn heading(
    title: impl Into<String>,
    records: &crate::Records,
    record: Option<&crate::Record>,
) -> crate::Heading {
    let (entity, mut heading) = (records.entity(), crate::Heading::new(title));
    if records.may(crate::Action::List) {
        heading = heading.under(&entity.label, paths::list(&entity.name));
    }
    match record.and_then(|record| Some((&record.title, record.key.as_ref()?))) {
        Some((title, key)) => heading.under(title, paths::record(&entity.name, key)),
        None => heading,
    }
}

/// The entity's list, or Home for a role that may not list it.
#[cfg(feature = "ssr")]
fn way_out(records: &crate::Records) -> String {
    if records.may(crate::Action::List) { paths::list(&records.entity().name) } else { "/admin".into() }
}

/// For the question before a delete.
#[cfg(feature = "ssr")]
fn way_back(plan: &bakehouse_core::DeletePlan) -> &'static str {
    if plan.can_be_undone {
        "This can be undone from the history, under “Your changes” in your account menu."
    } else {
        "This cannot be undone."
    }
}
