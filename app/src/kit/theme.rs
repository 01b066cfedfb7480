//! Default attributes for the kit's parts, so that a site can use other classes without forking.

use std::collections::BTreeMap;
use std::sync::Arc;

use bakehouse_entity::{AttributeValue, Attributes};
use leptos::attr::Attribute;
use leptos::attr::any_attribute::{AnyAttribute, IntoAnyAttribute};
use leptos::attr::custom::custom_attribute;
use leptos::prelude::*;
use leptos::tachys::html::class::class;

use super::ParameterKind;

type Compute = Arc<dyn Fn(&mut Attributes) + Send + Sync>;

/// Attributes by part, such as `input` or `button`. They lie over a component's own, and under its caller's.
#[derive(Clone, Default)]
pub struct Theme {
    parts: BTreeMap<String, Attributes>,
    computed: Vec<(String, Compute)>,
    pub(crate) parameters: BTreeMap<String, Arc<dyn ParameterKind>>,
    pub(crate) after_controls: Vec<Arc<dyn ParameterKind>>,
}

impl Theme {
    /// Lays attributes over a part's defaults so far.
    pub fn set(&mut self, part: &str, attributes: &Attributes) -> &mut Self {
        let defaults = self.parts.entry(part.to_owned()).or_default();
        *defaults = defaults.merged(attributes);
        self
    }

    /// Gives `compute` the last word on a part's merged attributes. It can read a control's `name` and `type` there.
    ///
    /// It runs on the server and in the browser, and must give the same on both.
    pub fn compute(&mut self, part: &str, compute: impl Fn(&mut Attributes) + Send + Sync + 'static) -> &mut Self {
        self.computed.push((part.to_owned(), Arc::new(compute)));
        self
    }

    /// Adds a kind of search parameter, for filters to name as their `parameter`.
    pub fn parameter(&mut self, kind: &str, control: impl ParameterKind) -> &mut Self {
        self.parameters.insert(kind.to_owned(), Arc::new(control));
        self
    }

    /// Adds markup after each control of a search form. Give an empty view for those that are to have none.
    pub fn after_control(&mut self, hook: impl ParameterKind) -> &mut Self {
        self.after_controls.push(Arc::new(hook));
        self
    }

    /// The parts that this names and the kit lacks.
    #[cfg(feature = "ssr")]
    pub(crate) fn unknown_parts(&self) -> impl Iterator<Item = &String> {
        self.parts
            .keys()
            .chain(self.computed.iter().map(|computed| &computed.0))
            .filter(|part| !bakehouse_entity::PARTS.contains(&part.as_str()))
    }
}

/// The attributes of one element, on their way through the layers.
pub(crate) struct Look {
    parts: Vec<&'static str>,
    own: Attributes,
    caller: Attributes,
    /// Classes that scripts and tests find it by, which no layer removes.
    hooks: &'static str,
}

impl Look {
    pub fn of(part: &'static str, class: &str) -> Self {
        Self { parts: vec![part], own: Attributes::new().with("class", [class]), caller: Attributes::new(), hooks: "" }
    }

    pub fn card(kind: &'static str) -> Self {
        Self::of("card", "card").hooks(kind)
    }

    pub fn button() -> Self {
        Self::of("button", "button")
    }

    pub fn primary_button() -> Self {
        Self::button().also("primary-button", "primary")
    }

    /// A search box, which has no visible label.
    pub fn search(label: &str) -> Self {
        Self::of("input", "").with("autocomplete", "off").with("placeholder", label).with("aria-label", label)
    }

    /// Adds a narrower part, whose defaults lie over the first's.
    pub fn also(mut self, part: &'static str, class: &str) -> Self {
        self.parts.push(part);
        Self { own: self.own.merged(&Attributes::new().with("class", [class])), ..self }
    }

    pub fn with(self, name: &str, value: impl Into<AttributeValue>) -> Self {
        Self { own: self.own.with(name, value), ..self }
    }

    pub fn given(self, caller: Attributes) -> Self {
        Self { caller, ..self }
    }

    pub fn hooks(self, hooks: &'static str) -> Self {
        Self { hooks, ..self }
    }

    /// The classes, and the other attributes.
    fn resolve(self) -> (String, Vec<AnyAttribute>) {
        let theme = use_context::<Arc<Theme>>().unwrap_or_default();
        let defaults = self
            .parts
            .iter()
            .filter_map(|part| theme.parts.get(*part))
            .fold(Attributes::new(), |all, part| all.merged(part));
        let over = defaults.merged(&self.caller);
        let mut all = if over.is_empty() { self.own } else { self.own.merged(&over) };
        theme
            .computed
            .iter()
            .filter(|(part, _)| self.parts.contains(&part.as_str()))
            .for_each(|(_, compute)| compute(&mut all));
        let classes = format!("{} {}", all.get("class").unwrap_or_default(), self.hooks).trim().to_owned();
        (
            classes,
            all.pairs()
                .filter(|(name, _)| name != "class")
                .map(|(name, value)| custom_attribute(name, value).into_any_attr())
                .collect(),
        )
    }

    pub fn classes(self) -> String {
        self.resolve().0
    }

    /// To spread on an element that sets none of these itself.
    pub fn spread(self) -> impl Attribute {
        let (classes, others) = self.resolve();
        (class((!classes.is_empty()).then_some(classes)), others)
    }

    /// Like [`Look::spread`], with classes that come and go.
    pub fn spread_with(self, more: impl Fn() -> Option<String> + Send + Sync + 'static) -> impl Attribute {
        let (classes, others) = self.resolve();
        let all = move || more().map_or_else(|| classes.clone(), |more| format!("{classes} {more}").trim().to_owned());
        (class(Signal::derive(all)), others)
    }
}

/// A part's attributes with the caller's over them, for markup of your own: `<div {..themed("card", Attributes::new())}>`.
pub fn themed(part: &'static str, caller: Attributes) -> impl Attribute {
    match part {
        "primary-button" => Look::primary_button(),
        "danger-button" => Look::button().also(part, "danger"),
        "button" | "card" | "badge" | "notice" | "label" | "help" | "table" => Look::of(part, part),
        _ => Look::of(part, ""),
    }
    .given(caller)
    .spread()
}
