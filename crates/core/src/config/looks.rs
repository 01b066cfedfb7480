//! `[theme]`, `[forms]` and `site.stylesheet`.

use std::collections::BTreeMap;

use bakehouse_entity::{AttributeValue, Attributes, PARTS};
use serde_json::Value as Json;

use crate::toml_reader::{Entry, Section};

/// How pages look and forms behave.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Looks {
    /// Default attributes, by part of the component kit.
    pub theme: BTreeMap<String, Attributes>,
    /// CSS to follow Bakehouse's own.
    pub stylesheet: Option<String>,
    /// Whether a refused submit lists its errors above the form.
    pub error_summary: Option<bool>,
    /// In milliseconds.
    pub error_summary_timeout: Option<usize>,
    pub focus_first_error: Option<bool>,
}

impl Looks {
    pub(super) fn read(&mut self, top: &mut Section) {
        top.section("theme", |theme| {
            let parts = PARTS.into_iter().map(|part| (part.to_owned(), attributes(theme, part)));
            self.theme = parts.filter(|(_, attributes)| !attributes.is_empty()).collect();
        });
        top.section("forms", |forms| {
            self.error_summary = forms.boolean("error_summary");
            self.error_summary_timeout = forms.count("error_summary_timeout");
            self.focus_first_error = forms.boolean("focus_first_error");
        });
    }
}

pub(super) fn attributes(section: &mut Section, key: &str) -> Attributes {
    let mut attributes = Attributes::new();
    for (name, entry) in section.entries(key) {
        if let Some(value) =
            Attributes::check_name(&name).map_or_else(|problem| entry.refuse(problem), |()| value(&entry))
        {
            attributes.set(&name, value);
        }
    }
    attributes
}

fn value(entry: &Entry) -> Option<AttributeValue> {
    match entry.json()? {
        Json::Number(number) => Some(number.to_string().into()),
        other => {
            serde_json::from_value(other).ok().or_else(|| entry.refuse("must be text, a list of texts, true or false"))
        }
    }
}
