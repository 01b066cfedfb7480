//! What the pages for second factors and tokens have in common.

use leptos::html;
use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use crate::client::{dom, security_key};
use crate::kit::{Icon, Look, field_error, notice};

/// Secrets that are shown this once.
#[derive(Serialize, Deserialize)]
pub(crate) struct Secrets {
    pub advice: String,
    pub lines: Vec<String>,
    pub onward: String,
}

pub(super) fn secrets(Secrets { advice, lines, onward }: Secrets) -> AnyView {
    let label = RwSignal::new("Copy");
    let copy = move |_| label.set(if dom::copy("#secrets") { "Copied" } else { "Selected" });
    view! {
        <section {..Look::card("step").spread()}>
            <div class="step-body">{notice(advice)} <pre class="code secrets" id="secrets">{lines.join("\n")}</pre></div>
            <div class="card-foot">
                <a {..Look::primary_button().spread()} href=onward data-native="">"Done"</a>
                <button {..Look::button().hooks("needs-client").spread()} type="button" aria-live="polite" on:click=copy>{label}</button>
            </div>
        </section>
    }
    .into_any()
}

/// A button that asks a security key, and posts its answer as `credential`.
#[derive(Serialize, Deserialize)]
pub(crate) struct KeyPrompt {
    pub options: String,
    pub origin: String,
    pub is_new: bool,
    pub problem: Option<String>,
}

pub(super) fn key_prompt(KeyPrompt { options, origin, is_new, problem }: KeyPrompt) -> AnyView {
    let (problem, answer) = (RwSignal::new(problem), NodeRef::<html::Input>::new());
    let ask = move |_| {
        let (options, origin) = (options.clone(), origin.clone());
        leptos::task::spawn_local(async move {
            match (security_key::ask(&options, is_new, &origin).await, answer.try_get_untracked().flatten()) {
                (Ok(json), Some(input)) => {
                    input.set_value(&json);
                    _ = input.form().map(|form| form.submit());
                }
                (outcome, _) => _ = problem.try_set(outcome.err()),
            }
        });
    };
    let (advice, label) = match is_new {
        true => ("Your browser will ask for a security key, or offer to make a passkey.", "Add this key"),
        false => ("Have your security key or passkey at hand.", "Use a security key"),
    };
    view! {
        <form {..Look::card("step").spread()} method="post" data-native="">
            <div class="step-body">
                <p>{advice} <span class="without-client">" This needs JavaScript."</span></p>
                <input type="hidden" name="credential" node_ref=answer />
                <div aria-live="polite">{move || problem.get().map(|problem| field_error(problem, Default::default()))}</div>
            </div>
            <div class="card-foot">
                <button {..Look::primary_button().hooks("needs-client").spread()} type="button" on:click=ask>{Icon::Key.view()} {label}</button>
            </div>
        </form>
    }
    .into_any()
}

#[cfg(feature = "ssr")]
pub(crate) use server::*;

#[cfg(feature = "ssr")]
mod server {
    use bakehouse_entity::Attributes;

    use super::super::Profile;
    use crate::kit::form::{Control, Form, FormField};
    use crate::{Heading, Page};

    pub fn under_profile(title: &str) -> Heading {
        Heading::new(title).under("Your profile", Profile::ROUTE)
    }

    /// Posted by the browser itself, so that a password manager sees it and nothing warns of unsaved changes.
    pub fn native(submit: &str, fields: impl IntoIterator<Item = FormField>) -> Form {
        Form { is_native: true, ..Form::new(submit, fields.into_iter().collect()) }
    }

    pub fn current_password() -> FormField {
        FormField::new("current_password", "Current password", Control::Password("current-password".into())).required()
    }

    pub fn code_field(help: &str) -> FormField {
        let attributes = Attributes::new().with("autocomplete", "one-time-code").with("autocapitalize", "none");
        FormField::new("code", "Code", Control::Text)
            .attributes(attributes.with("autofocus", true))
            .help(help)
            .required()
    }
}
