//! The search form: a box for words, and a control for each of an entity's filters.

mod control;
#[cfg(feature = "ssr")]
mod load;

use std::collections::BTreeMap;

use bakehouse_entity::{Attributes, Parameter, SearchFlow};
use leptos::ev;
use leptos::prelude::*;
use serde::{Deserialize, Serialize};
use web_sys::HtmlFormElement;

use super::form::hidden_inputs;
use super::{Icon, Look};
use crate::client::{Navigator, dom};

const FORM_ID: &str = "search";
/// A window narrower than this many pixels is laid out as a phone's.
const NARROW: f64 = 640.0;

/// An entity's search form, with a query's values in it. It posts to the entity's list.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SearchForm {
    /// The list's path.
    pub(crate) path: String,
    /// The list's present address, which tells the server what a post has changed.
    action: String,
    pub(crate) flow: SearchFlow,
    label: String,
    search: String,
    /// The parameters that have no control.
    kept: Vec<(String, String)>,
    pub(crate) controls: Vec<SearchControl>,
    /// By parameter.
    pub(crate) errors: BTreeMap<String, String>,
}

/// One filter's control.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SearchControl {
    /// The filter's name.
    pub name: String,
    /// The `name` for its input.
    pub input_name: String,
    /// The `id` for its input, which its label points to.
    pub id: String,
    pub label: String,
    pub values: Vec<String>,
    /// Each value and label.
    pub options: Vec<(String, String)>,
    /// Whether it waits for the filter that it depends on.
    pub is_disabled: bool,
    parameter: Parameter,
    /// For a range, the name and value of its end.
    pub(crate) end: Option<(String, String)>,
    input_type: String,
    options_url: String,
    depends_on: Option<String>,
    attributes: Attributes,
}

/// A kind of control that a plugin adds, through [`super::Theme::parameter`]. A closure of the same form is one too.
pub trait ParameterKind: Send + Sync + 'static {
    fn control(&self, control: &SearchControl) -> AnyView;
}

impl<F: Fn(&SearchControl) -> AnyView + Send + Sync + 'static> ParameterKind for F {
    fn control(&self, control: &SearchControl) -> AnyView {
        self(control)
    }
}

/// A search form on the page. Take its controls one by one to lay them out by hand.
#[derive(Clone, Copy)]
pub struct Search {
    model: StoredValue<SearchForm>,
    /// Each filter's values, as of the last input.
    values: RwSignal<BTreeMap<String, Vec<String>>>,
    is_live: RwSignal<bool>,
    pub(crate) errors: RwSignal<BTreeMap<String, String>>,
    /// For each combobox whose text stands for no one record, the message.
    mismatches: RwSignal<BTreeMap<String, String>>,
    /// With none, the form is only posted.
    on_change: Option<Callback<SearchEvent>>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum SearchEvent {
    /// The client has come to life, and something may have been typed before.
    Start,
    Input,
    Submit,
}

impl Search {
    /// Call it in a view.
    pub fn new(model: SearchForm) -> Self {
        Self::following(model, None)
    }

    pub(crate) fn following(model: SearchForm, on_change: Option<Callback<SearchEvent>>) -> Self {
        let values = model.controls.iter().map(|control| (control.name.clone(), control.values.clone())).collect();
        let (errors, is_live) = (RwSignal::new(model.errors.clone()), RwSignal::new(false));
        let search = Self {
            values: RwSignal::new(values),
            errors,
            mismatches: RwSignal::default(),
            is_live,
            on_change,
            model: StoredValue::new(model),
        };
        Effect::new(move || {
            is_live.set(true);
            search.changed(SearchEvent::Start);
        });
        search
    }

    fn pairs(self) -> Vec<(String, String)> {
        dom::find_all::<HtmlFormElement>(&format!("#{FORM_ID}"))
            .pop()
            .map(|form| self.model.read_value().flow.clean(&dom::form_pairs(&form)))
            .unwrap_or_default()
    }

    /// Where posting the form now would lead.
    pub(crate) fn href(self) -> String {
        let model = self.model.read_value();
        model.flow.href(&model.path, &self.pairs())
    }

    fn changed(self, event: SearchEvent) {
        let pairs = self.pairs();
        let of = |name: &String| pairs.iter().filter(|pair| pair.0 == *name).map(|pair| pair.1.clone()).collect();
        self.values.update(|values| values.iter_mut().for_each(|(name, values)| *values = of(name)));
        self.on_change.inspect(|on_change| on_change.run(event));
    }

    /// The `<form>`, around controls that are placed by hand.
    pub fn form(self, content: impl IntoView + 'static) -> AnyView {
        let model = self.model.read_value();
        let on_submit = move |event: ev::SubmitEvent| {
            if self.on_change.is_some() {
                event.prevent_default();
                self.changed(SearchEvent::Submit);
            }
        };
        view! {
            <form id=FORM_ID role="search" aria-label=model.label.clone() method="post" action=model.action.clone() on:submit=on_submit on:input=move |_| self.changed(SearchEvent::Input)>
                {hidden_inputs(model.kept.clone())}
                {content}
            </form>
        }
        .into_any()
    }

    /// The box for words.
    pub fn words(self) -> AnyView {
        let model = self.model.read_value();
        let look = Look::search(&model.label).with("maxlength", "500").spread();
        view! { <span class="search">{Icon::Search.view()} <input {..look} type="search" name=model.flow.input_name("search") value=model.search.clone() /></span> }.into_any()
    }

    /// One filter's label, control and message. It is empty for a filter that the user does not have.
    pub fn control(self, name: &str) -> AnyView {
        self.model
            .read_value()
            .controls
            .iter()
            .find(|control| control.name == name)
            .map(|control| control::field(self, control.clone()))
            .into_any()
    }

    /// The whole form, with `beside` after the box for words.
    pub fn whole(self, beside: impl IntoView + 'static) -> AnyView {
        let model = self.model.read_value();
        let is_in_use = |control: &SearchControl| {
            !control.values.is_empty() || control.end.as_ref().is_some_and(|end| !end.1.is_empty())
        };
        let is_open = model.controls.iter().any(is_in_use);
        let details = NodeRef::<leptos::html::Details>::new();
        let folded = use_context::<Navigator>().map(|navigator| navigator.folded_filters);
        // The chips say which filters are in use, so they stay folded on a phone, and where the user has folded them.
        Effect::new(move || {
            let is_narrow =
                window().inner_width().ok().and_then(|width| width.as_f64()).is_some_and(|width| width < NARROW);
            let path = Some(self.model.read_value().path.clone());
            let stays_folded = is_narrow || folded.is_some_and(|folded| *folded.read_value() == path);
            let is_idle = is_open && self.errors.read_untracked().is_empty() && dom::find(".filters :focus").is_none();
            if let Some(details) = details.get().filter(|_| stays_folded && is_idle) {
                _ = details.remove_attribute("open");
            }
        });
        let on_fold = move |_| {
            let is_folding = details.get_untracked().is_some_and(|details| details.has_attribute("open"));
            folded.inspect(|folded| folded.set_value(is_folding.then(|| self.model.read_value().path.clone())));
        };
        let filters = (!model.controls.is_empty()).then(|| {
            view! {
                <details class="filters" open=is_open node_ref=details>
                    <summary {..Look::button().spread()} on:click=on_fold>{Icon::Filter.view()} "Filters"</summary>
                    <div class="filter-grid">{model.controls.iter().map(|control| control::field(self, control.clone())).collect_view()}</div>
                </details>
            }
        });
        let submit = Look::button().hooks(if self.on_change.is_some() { "without-client" } else { "" }).spread();
        self.form(
            view! { <div class="toolbar">{self.words()} <button {..submit}>"Search"</button> {filters} {beside}</div> },
        )
    }
}

/// The whole search form.
pub fn search_form(model: SearchForm) -> AnyView {
    Search::new(model).whole(())
}
