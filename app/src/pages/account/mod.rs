//! Signing in and out, and the user's own settings.

mod add_factor;
mod choose_password;
mod end_session;
mod forgot;
mod new_token;
pub(super) mod parts;
#[cfg(feature = "ssr")]
mod preferences;
mod profile;
mod remove_factor;
#[cfg(feature = "ssr")]
mod security;
mod setup;
mod sign_in;
mod sign_out;
mod theme;
mod verify;

pub(crate) use {profile::Profile, sign_in::SignIn, sign_out::SignOut, theme::Theme, verify::Verify};

pub(super) fn add_pages(pages: &mut crate::Pages) {
    pages.add::<SignIn>().add::<Verify>().add::<SignOut>().add::<setup::Setup>().add::<Profile>().add::<Theme>();
    pages.add::<forgot::Forgot>().add::<choose_password::ChoosePassword>();
    pages.add::<add_factor::AddFactor>().add::<remove_factor::RemoveFactor>();
    pages.add::<new_token::NewToken>().add::<end_session::EndSession>();
}

/// Where signing in leads.
#[cfg(feature = "ssr")]
fn onward(visit: &crate::Visit) -> String {
    local_path(&visit.queried("next").unwrap_or_default()).to_owned()
}

/// Another step of signing in, which leads to the same place.
#[cfg(feature = "ssr")]
fn with_next(path: &str, visit: &crate::Visit) -> String {
    match onward(visit).as_str() {
        "/admin" => path.to_owned(),
        next => {
            format!("{path}?{}", form_urlencoded::Serializer::new(String::new()).append_pair("next", next).finish())
        }
    }
}

/// `next` when it is one of our own pages, so that a link cannot send a user on to another site.
#[cfg(feature = "ssr")]
fn local_path(next: &str) -> &str {
    let is_ours = next.strip_prefix("/admin").is_some_and(|rest| rest.starts_with(['/', '?']));
    let climbs = next.split(['/', '?']).any(|part| part.to_lowercase().replace("%2e", ".") == "..");
    if is_ours && !climbs && next.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\') {
        next
    } else {
        "/admin"
    }
}

/// Adds a field for choosing a password, with its rule.
#[cfg(feature = "ssr")]
pub(super) fn ask_new_password(form: &mut crate::kit::form::Form, label: &str, is_required: bool) {
    use bakehouse_core::MIN_PASSWORD_LENGTH;
    use bakehouse_rules::Check;

    use crate::kit::form::{Control, FormField};

    let help = format!(
        "At least {MIN_PASSWORD_LENGTH} characters.{}",
        if is_required { "" } else { " Leave it blank to keep the present one." }
    );
    form.add(FormField {
        is_required,
        ..FormField::new("password", label, Control::Password("new-password".into())).help(help)
    });
    form.rules.add("password", Check::min_length(MIN_PASSWORD_LENGTH));
}
