//! The form that creates, renames and moves a role.

use bakehouse_access::{ROOT, Role, RoleId, RoleTree};

use super::List;
use crate::kit::form::{Control, Form, FormField};
use crate::{Error, Heading, Page, Result, Visit};

pub fn heading(title: impl Into<String>) -> Heading {
    Heading::new(title).under("Roles", List::ROUTE)
}

/// The role that the address names.
pub fn role(visit: &Visit) -> Result<&Role> {
    visit.actor()?.roles()?.get(visit.id()?).ok_or_else(|| Error::NotFound("There is no such role.".into()))
}

/// The same, when it is one that can be changed.
pub fn changeable_role(visit: &Visit) -> Result<&Role> {
    Some(role(visit)?)
        .filter(|role| role.id != ROOT)
        .ok_or_else(|| Error::Forbidden("Root may do everything. It cannot be changed or deleted.".into()))
}

pub(in crate::pages) fn role_options(outline: Vec<(usize, &Role)>) -> Vec<(String, String)> {
    outline.into_iter().map(|(_, role)| (role.id.to_string(), role.name.clone())).collect()
}

pub fn form(roles: &RoleTree, role: Option<&Role>, parent: RoleId) -> Form {
    let mut parents = roles.outline(ROOT);
    parents.retain(|(_, candidate)| roles.lineage(candidate.id).all(|above| Some(above) != role));
    let parent = FormField::new("parent", "Parent", Control::Select(role_options(parents))).value(parent);
    let fields = vec![
        FormField::new("name", "Name", Control::Text).value(role.map_or("", |role| &role.name)).required(),
        parent.help("Where this role has no permission of its own, it takes its parent's.").required(),
    ];
    match role {
        Some(_) => Form::new("Save", fields).cancel(List::ROUTE).tracking_edits(),
        None => Form::new("Create", fields).cancel(List::ROUTE),
    }
}

pub fn posted_parent(visit: &Visit) -> RoleId {
    visit.posted("parent").parse().unwrap_or_default()
}
