//! The form that creates and edits a user.

use std::collections::BTreeMap;

use bakehouse_access::{ROOT, RoleTree};
use bakehouse_core::User;

use super::List;
use crate::kit::form::{Control, Edits, Form, FormField};
use crate::pages::account::ask_new_password;
use crate::pages::roles::role_options;
use crate::{Error, Heading, Page, Result, Visit};

pub fn heading(title: &str) -> Heading {
    Heading::new(title).under("Users", List::ROUTE)
}

pub(in crate::pages) fn attribute_lines(user: &User) -> String {
    user.attributes.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join("\n")
}

pub fn invitation_form(roles: &RoleTree) -> Form {
    let remark = Some("They get a link by mail, and choose their own password.".into());
    Form { remark, submit: "Send invitation".into(), ..form_with(roles, None, false) }
}

pub fn form(roles: &RoleTree, user: Option<&User>) -> Form {
    form_with(roles, user, true)
}

fn form_with(roles: &RoleTree, user: Option<&User>, has_password: bool) -> Form {
    let text = |read: fn(&User) -> String| user.map(read).unwrap_or_default();
    // A new user gets no role until one is chosen, least of all Root.
    let choose = user.is_none().then(|| (String::new(), "Choose…".to_owned()));
    let roles = Control::Select(choose.into_iter().chain(role_options(roles.outline(ROOT))).collect());
    let fields = vec![
        FormField::new("email", "Email", Control::Email("off".into()))
            .value(text(|user| user.email.clone()))
            .required(),
        FormField::new("role", "Role", roles).value(text(|user| user.role.to_string())).required(),
    ];
    let mut form = Form::new(if user.is_some() { "Save" } else { "Create" }, fields).cancel(List::ROUTE);
    if has_password {
        ask_new_password(&mut form, if user.is_some() { "New password" } else { "Password" }, user.is_none());
    }
    let attributes = FormField::new("attributes", "Attributes", Control::Code).value(text(attribute_lines));
    form.add(attributes.help("One on each line, such as employee_id=3. Row conditions compare records with these."));
    if let Some(user) = user {
        let disabled = FormField::new("disabled", "Disabled", Control::Checkbox).value(user.disabled);
        form.add(disabled.help("A disabled user is signed out everywhere and cannot sign in."));
        return form.tracking_edits();
    }
    form
}

pub fn posted_user(visit: &Visit) -> Result<User> {
    let mut user = User::new(visit.posted("email"), visit.posted("role").parse().unwrap_or_default());
    user.disabled = visit.posted("disabled") == "true";
    user.attributes = parse_attributes(visit.posted("attributes"))?;
    Ok(user)
}

/// Gives what writes the edited fields to a user, and leaves the others as they are by then.
pub fn edited_user(edits: &Edits) -> Result<impl FnOnce(&mut User)> {
    let attributes = edits.get("attributes").map(parse_attributes).transpose()?;
    Ok(move |user: &mut User| {
        if let Some(email) = edits.get("email") {
            user.email = email.trim().to_owned();
        }
        if let Some(role) = edits.get("role") {
            user.role = role.parse().unwrap_or_default();
        }
        if let Some(disabled) = edits.get("disabled") {
            user.disabled = disabled == "true";
        }
        if let Some(attributes) = attributes {
            user.attributes = attributes;
        }
    })
}

fn parse_attributes(lines: &str) -> Result<BTreeMap<String, String>> {
    let mut attributes = BTreeMap::new();
    for line in lines.lines().filter(|line| !line.trim().is_empty()) {
        let (name, value) = line
            .split_once('=')
            .ok_or_else(|| Error::at("attributes", format!("Write name=value. The line “{line}” has no =")))?;
        if attributes.insert(name.trim().to_owned(), value.trim().to_owned()).is_some() {
            return Err(Error::at("attributes", format!("“{}” is given twice", name.trim())));
        }
    }
    Ok(attributes)
}
