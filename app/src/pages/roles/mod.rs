//! Root's pages for the role tree and its permissions.

mod create;
mod delete;
mod edit;
#[cfg(feature = "ssr")]
mod fields;
mod list;
mod permissions;
mod reset;
mod resources;
mod review;
mod second_factor;

use bakehouse_access::RoleId;
#[cfg(feature = "ssr")]
pub(super) use {fields::role_options, list::List};

pub(super) fn add_pages(pages: &mut crate::Pages) {
    pages.add::<second_factor::SecondFactor>();
    pages.add::<list::List>().add::<create::Create>().add::<edit::Edit>().add::<delete::Delete>();
    pages.add::<permissions::Editor>().add::<reset::Reset>();
}

/// The address of one of a role's pages.
fn path(role: RoleId, page: &str) -> String {
    format!("/admin/roles/{role}/{page}")
}
