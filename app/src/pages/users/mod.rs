//! Root's pages for managing users.

mod create;
mod delete;
mod edit;
#[cfg(feature = "ssr")]
mod fields;
mod invite;
#[cfg(feature = "ssr")]
mod link_status;
mod list;
mod reset_factors;

#[cfg(feature = "ssr")]
pub(super) use {fields::attribute_lines, list::List};

pub(super) fn add_pages(pages: &mut crate::Pages) {
    pages.add::<list::List>().add::<create::Create>().add::<edit::Edit>().add::<delete::Delete>();
    pages.add::<invite::Invite>().add::<invite::MailLink>().add::<reset_factors::ResetFactors>();
}
