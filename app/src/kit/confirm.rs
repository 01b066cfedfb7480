use leptos::prelude::*;

use serde::{Deserialize, Serialize};

use super::Icon;
use crate::Link;
use crate::kit::Look;

/// The question before a delete, or the like. Agreeing posts to the page's own address.
#[derive(Debug, Serialize, Deserialize)]
pub struct Confirm {
    pub(crate) question: String,
    /// Lists of what else is involved, each with a sentence to lead it.
    pub(crate) lists: Vec<(String, Vec<Link>)>,
    /// The button's label. With none, it cannot be done.
    pub(crate) agree: Option<String>,
    pub(crate) back: String,
    pub(crate) hidden: Vec<(String, String)>,
}

#[cfg(feature = "ssr")]
impl Confirm {
    /// `agree` is the label of the button, and `back` is where cancelling leads.
    pub fn new(question: String, agree: &str, back: impl Into<String>) -> Self {
        Self { question, lists: Vec::new(), agree: Some(agree.to_owned()), back: back.into(), hidden: Vec::new() }
    }

    pub(crate) fn refusal(reason: String, back: impl Into<String>) -> Self {
        Self { agree: None, ..Self::new(reason, "", back) }
    }
}

/// Renders the question, with a button that agrees and a link back.
pub fn confirm(Confirm { question, lists, agree, back, hidden }: Confirm) -> AnyView {
    let item = |Link { label, href, .. }: Link| match href.is_empty() {
        true => view! { <li>{label}</li> }.into_any(),
        false => view! { <li><a href=href>{label}</a></li> }.into_any(),
    };
    let list = move |(lead, items): (String, Vec<Link>)| view! { <p>{lead}</p> <ul>{items.into_iter().map(item).collect_view()}</ul> };
    let leave = if agree.is_some() { "Cancel" } else { "Go back" };
    view! {
        <form {..Look::card("confirm").spread()} method="post">
            {super::form::hidden_inputs(hidden)}
            <div class="confirm-body">
                <span class="confirm-icon">{if agree.is_some() { Icon::Alert } else { Icon::Lock }.view()}</span>
                <div><p class="confirm-question">{question}</p> {lists.into_iter().map(list).collect_view()}</div>
            </div>
            <div class="card-foot">
                {agree.map(|label| view! { <button {..Look::button().also("danger-button", "destructive").spread()} type="submit">{label}</button> })}
                <a {..Look::button().spread()} href=back>{leave}</a>
            </div>
        </form>
    }
    .into_any()
}
