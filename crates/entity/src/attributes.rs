//! HTML attributes that can be laid over one another: a theme's over a component's, and a caller's over both.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The parts of the component kit that take attributes.
pub const PARTS: [&str; 21] = [
    "form",
    "fields",
    "input-container",
    "label",
    "input",
    "textarea",
    "select",
    "checkbox",
    "invalid",
    "help",
    "error",
    "summary",
    "button",
    "primary-button",
    "danger-button",
    "card",
    "table",
    "badge",
    "notice",
    "empty-state",
    "row",
];

/// What a component's working depends on, so nothing may set them.
const OWNED: [&str; 12] = [
    "id",
    "name",
    "type",
    "value",
    "checked",
    "for",
    "href",
    "action",
    "method",
    "role",
    "aria-invalid",
    "aria-describedby",
];

/// By name. A name such as `label:class` reaches an inner part.
///
/// ```
/// use bakehouse_entity::Attributes;
///
/// let theme = Attributes::new().with("class", ["form-control", "mb-2"]).with("data-size", "m").with("spellcheck", "true");
/// let caller = Attributes::new().with("class", "wide").with("data-size", "l").with("spellcheck", false);
/// let merged: Vec<_> = theme.merged(&caller).pairs().collect();
/// assert_eq!(merged, [("class".into(), "form-control mb-2 wide".into()), ("data-size".into(), "l".into())]);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Attributes(BTreeMap<String, AttributeValue>);

/// Text that starts with `!!` replaces what is under it, even a list.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum AttributeValue {
    /// `true` is an attribute with no value, and `false` removes it.
    Flag(bool),
    /// What is laid over it takes its place.
    Text(String),
    /// What is laid over it is added to it.
    List(Vec<String>),
}

impl From<bool> for AttributeValue {
    fn from(flag: bool) -> Self {
        Self::Flag(flag)
    }
}

impl From<&str> for AttributeValue {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for AttributeValue {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl<const N: usize> From<[&str; N]> for AttributeValue {
    fn from(words: [&str; N]) -> Self {
        Self::List(words.map(Into::into).into())
    }
}

impl AttributeValue {
    fn text(&self) -> String {
        match self {
            Self::Flag(_) => String::new(),
            Self::Text(text) => text.clone(),
            Self::List(words) => words.join(" "),
        }
    }

    fn written(&self) -> Option<String> {
        let text = (*self != Self::Flag(false)).then(|| self.text())?;
        Some(text.strip_prefix("!!").map(|rest| rest.trim_start().to_owned()).unwrap_or(text))
    }

    fn replaces(&self) -> bool {
        matches!(self, Self::Flag(_)) || self.text().starts_with("!!")
    }

    /// The result keeps any order to replace, so that it still holds against a layer further down.
    fn under(&self, top: &Self) -> Self {
        match (self, top) {
            _ if top.replaces() => top.clone(),
            (Self::List(_), _) => {
                let mut words: Vec<String> = Vec::new();
                for word in format!("{} {}", self.text(), top.text()).split_whitespace() {
                    if words.iter().all(|earlier| earlier.trim_start_matches("!!") != word) {
                        words.push(word.to_owned());
                    }
                }
                Self::List(words)
            }
            (_, Self::List(_)) if self.replaces() => Self::List(vec![format!("!!{}", top.text())]),
            _ if self.replaces() => Self::Text(format!("!!{}", top.text())),
            _ => top.clone(),
        }
    }
}

impl Attributes {
    /// With none.
    pub fn new() -> Self {
        Self::default()
    }

    /// Like [`Attributes::set`], in a chain.
    #[must_use]
    pub fn with(mut self, name: &str, value: impl Into<AttributeValue>) -> Self {
        self.set(name, value);
        self
    }

    /// Sets one, in place of any of that name.
    pub fn set(&mut self, name: &str, value: impl Into<AttributeValue>) {
        let name = Self::reach(name)
            .map_or_else(|| name.to_lowercase(), |(part, name)| format!("{part}:{}", name.to_lowercase()));
        self.0.insert(name, value.into());
    }

    /// The value as it would be written, unless the attribute is absent.
    pub fn get(&self, name: &str) -> Option<String> {
        self.0.get(name)?.written()
    }

    /// Whether none is set.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// These with `top` laid over them.
    #[must_use]
    pub fn merged(&self, top: &Self) -> Self {
        let mut merged = self.clone();
        merged.0.extend(top.0.iter().map(|(name, value)| {
            (name.clone(), self.0.get(name).map_or_else(|| value.clone(), |own| own.under(value)))
        }));
        merged
    }

    /// Those that are addressed to an inner part, by their plain names.
    #[must_use]
    pub fn of_part(&self, part: &str) -> Self {
        let addressed = self.0.iter().filter_map(|(name, value)| {
            Some((Self::reach(name).filter(|reach| reach.0 == part)?.1.to_owned(), value.clone()))
        });
        Self(addressed.collect())
    }

    /// Each attribute to write, once. One that [`Attributes::check_name`] refuses, or that is for an inner part, is left out.
    pub fn pairs(self) -> impl Iterator<Item = (String, String)> {
        let allowed = self.0.into_iter().filter(|(name, _)| !name.contains(':') && Self::check_name(name).is_ok());
        allowed.filter_map(|(name, value)| Some((name, value.written()?)))
    }

    /// Whether an attribute may be set. The error follows its name.
    pub fn check_name(name: &str) -> Result<(), &'static str> {
        let name = Self::reach(name).map_or(name, |reach| reach.1).to_lowercase();
        if name.contains(':') {
            Err("names no part of the kit before its colon")
        } else if !name.starts_with(|first: char| first.is_ascii_alphabetic())
            || !name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
        {
            Err("is not an attribute's name")
        } else if OWNED.contains(&name.as_str()) {
            Err("is set by the component itself")
        } else if name == "style" || name.starts_with("on") {
            Err("would be refused by the content security policy. Use a class")
        } else {
            Ok(())
        }
    }

    /// The part that a name is addressed to, written `input-container:` or `inputContainer:`, and the rest of it.
    fn reach(name: &str) -> Option<(&'static str, &str)> {
        let (part, rest) = name.split_once(':')?;
        let letters = |name: &str| name.replace('-', "").to_lowercase();
        PARTS.into_iter().find(|known| letters(known) == letters(part)).map(|part| (part, rest))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_layers_merge_override_remove_and_replace() {
        let list = AttributeValue::from;
        for (theme, caller, expected) in [
            (list(["a", "b"]), "b c".into(), Some("own a b c")),
            ("a".into(), "c".into(), Some("own c")),
            (list(["a", "b"]), "!!c".into(), Some("c")),
            (list(["a", "b"]), false.into(), None),
            (list(["!!a", "b"]), "a c".into(), Some("a b c")),
            ("!!a".into(), "c".into(), Some("c")),
            (false.into(), "c".into(), Some("c")),
        ] {
            let [own, theme, caller] =
                [["own"].into(), theme, caller].map(|value| Attributes::new().with("class", value));
            assert_eq!(own.merged(&theme.merged(&caller)).get("class").as_deref(), expected, "{theme:?} {caller:?}");
        }
    }

    #[test]
    fn no_attribute_is_written_twice_or_as_markup() {
        let attributes = Attributes::new()
            .with("title", "a")
            .with("TITLE", "b")
            .with("name", "x")
            .with("a onclick", "x")
            .with("inputContainer:class", "c");
        assert_eq!(attributes.of_part("input-container").get("class").as_deref(), Some("c"));
        assert_eq!(attributes.pairs().collect::<Vec<_>>(), [("title".into(), "b".into())]);
    }
}
