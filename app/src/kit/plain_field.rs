use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::Look;

/// A labelled control, for the forms that have no rules to run.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct PlainField {
    pub name: String,
    pub label: String,
    pub value: String,
    /// An input's type. With options it is a select.
    pub kind: String,
    pub options: Vec<(String, String)>,
}

#[cfg(feature = "ssr")]
impl PlainField {
    pub fn input(name: &str, label: &str, kind: &str, value: impl Into<String>) -> Self {
        Self { name: name.into(), label: label.into(), value: value.into(), kind: kind.into(), options: Vec::new() }
    }

    pub fn select<T: Into<String>>(
        name: &str,
        label: &str,
        options: impl IntoIterator<Item = (T, T)>,
        value: impl Into<String>,
    ) -> Self {
        let options = options.into_iter().map(|(value, label)| (value.into(), label.into())).collect();
        Self { options, ..Self::input(name, label, "", value) }
    }
}

pub(crate) fn plain_field(PlainField { name, label, value, kind, options }: PlainField) -> AnyView {
    let (id, is_select) = (format!("plain-{name}"), !options.is_empty());
    let option = |(choice, label): (String, String)| view! { <option selected=choice == value value=choice.clone()>{label}</option> };
    let control = match is_select {
        true => view! { <select {..Look::of("select", "").spread()} id=id.clone() name=name>{options.into_iter().map(option).collect_view()}</select> }.into_any(),
        false => view! { <input {..Look::of("input", "").spread()} type=kind id=id.clone() name=name value=value /> }.into_any(),
    };
    view! { <div class="field"><label {..Look::of("label", "label").spread()} for=id>{label}</label> {control}</div> }
        .into_any()
}
