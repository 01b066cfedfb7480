//! A list's named filters. The kind shapes the query, and the parameter is its control in the search form.

use serde::{Deserialize, Serialize};

use crate::{Attributes, Entity, Field, FieldType, ListQuery, words};

/// A named filter of a list, with its control.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SearchFilter {
    /// Its name in the URL and in the form.
    pub name: String,
    /// When empty, it follows the field or the name.
    pub label: String,
    pub kind: FilterKind,
    /// Each is a field, or a path to one in a related table, such as `author.name`.
    pub fields: Vec<String>,
    /// With none, the kind and the field's type decide.
    pub parameter: Option<Parameter>,
    /// For a select, a multiple or an autocomplete.
    pub options: Options,
    /// The filter that must have a value first, and that narrows this one's options.
    pub depends_on: Option<String>,
    pub visible: bool,
    pub attributes: Attributes,
}

/// How a named filter's value becomes a condition.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FilterKind {
    /// Equal to the value, or to any of several.
    Value,
    /// Holds the text, in any letter case.
    Like,
    /// From `name` to `name` + `suffix`, both included and either open.
    Range { suffix: String },
    /// Any or all of several fields hold the text.
    Multiple { all: bool },
    /// A plugin makes the condition.
    Custom,
}

/// A filter's control.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Parameter {
    Input,
    Select,
    Multiple,
    Range,
    Hidden,
    /// Searches on the server. It shows a name and keeps an id.
    Autocomplete,
    Lookup(Lookup),
    /// A kind that a plugin has added.
    Custom(String),
}

/// Like an autocomplete, on any endpoint that gives a JSON list, bare or under `data`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Lookup {
    pub url: String,
    /// `%QUERY` stands for what is typed, and `%PARENT` for the value that it depends on.
    pub query: String,
    pub id_name: String,
    pub value_name: String,
    pub min_length: usize,
    /// In milliseconds.
    pub delay: usize,
}

impl Lookup {
    /// With the usual settings.
    pub fn new(url: impl Into<String>) -> Self {
        Self {
            url: url.into(),
            query: "search=%QUERY".into(),
            id_name: "id".into(),
            value_name: "name".into(),
            min_length: 2,
            delay: 300,
        }
    }

    /// The scheme and host, when the endpoint is on another site.
    pub fn origin(&self) -> Option<&str> {
        let host = self.url.strip_prefix("https://").or(self.url.strip_prefix("http://"))?;
        let length =
            host.find(|letter: char| !letter.is_ascii_alphanumeric() && !"-.:".contains(letter)).unwrap_or(host.len());
        Some(&self.url[..self.url.len() - host.len() + length])
    }
}

/// Where a control's options come from.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Options {
    /// The field's choices, the records that it refers to, or else the values that it holds.
    #[default]
    OfField,
    /// Each value and label.
    Fixed(Vec<(String, String)>),
    /// The records of an entity that match a list's query string. `value` is their field to filter by.
    Query { entity: String, value: Option<String>, query: String },
}

impl SearchFilter {
    /// A filter on the field of the same name.
    pub fn new(name: &str, kind: FilterKind) -> Self {
        let fields = if kind == FilterKind::Custom { Vec::new() } else { vec![name.to_owned()] };
        let (label, options, attributes) = Default::default();
        Self {
            name: name.to_owned(),
            label,
            kind,
            fields,
            parameter: None,
            options,
            depends_on: None,
            visible: true,
            attributes,
        }
    }

    /// From `name` to `name_to`, on the field of that name.
    pub fn range(name: &str) -> Self {
        Self::new(name, FilterKind::Range { suffix: "_to".into() })
    }

    /// In place of the field of its own name.
    #[must_use]
    pub fn on(self, fields: &[&str]) -> Self {
        Self { fields: fields.iter().map(|field| (*field).to_owned()).collect(), ..self }
    }

    /// Chooses its control.
    #[must_use]
    pub fn parameter(self, parameter: Parameter) -> Self {
        Self { parameter: Some(parameter), ..self }
    }

    /// The name of a range's end.
    pub fn end_name(&self) -> Option<String> {
        if let FilterKind::Range { suffix } = &self.kind { Some(format!("{}{suffix}", self.name)) } else { None }
    }

    /// Every URL parameter that it takes.
    pub fn names(&self) -> impl Iterator<Item = String> + use<> {
        std::iter::once(self.name.clone()).chain(self.end_name())
    }

    /// Its label, given the label of its one field.
    pub fn label_or(&self, field: Option<&Field>) -> String {
        let of_field = field.filter(|field| field.name == self.name).map(|field| field.label.clone());
        Some(self.label.clone())
            .filter(|label| !label.is_empty())
            .or(of_field)
            .unwrap_or_else(|| words::label(&self.name))
    }
}

impl Entity {
    /// Adds a filter, in place of any of that name.
    pub fn add_filter(&mut self, filter: SearchFilter) {
        match self.filters.iter_mut().find(|other| other.name == filter.name) {
            Some(other) => *other = filter,
            None => self.filters.push(filter),
        }
    }

    /// Such as one that was guessed.
    pub fn remove_filter(&mut self, name: &str) {
        self.filters.retain(|filter| filter.name != name);
    }

    /// A filter for each column whose type suggests one, and whose name is free.
    pub fn guess_filters(&self) -> Vec<SearchFilter> {
        let guess = |field: &Field| match field.ty {
            _ if self.relation_of(&field.name).is_some() => Some(SearchFilter::new(&field.name, FilterKind::Value)),
            FieldType::Boolean | FieldType::Enum { .. } => Some(SearchFilter::new(&field.name, FilterKind::Value)),
            FieldType::Text { .. } => Some(SearchFilter::new(&field.name, FilterKind::Like)),
            FieldType::Integer { .. } if self.key == [field.name.as_str()] => None,
            FieldType::Date | FieldType::Time | FieldType::DateTime | FieldType::DateTimeZoned => {
                Some(SearchFilter::range(&field.name))
            }
            _ => field.ty.is_number().then(|| SearchFilter::range(&field.name)),
        };
        let is_free = |filter: &SearchFilter| {
            !ListQuery::is_reserved(&filter.name) && filter.end_name().is_none_or(|end| self.field(&end).is_none())
        };
        self.fields.iter().filter_map(guess).filter(is_free).collect()
    }
}

/// How a posted search becomes an address.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SearchFlow {
    /// With one, the form's inputs are named as in `form[title]`.
    pub form_name: Option<String>,
    /// The path to go to, when it is not the list's own.
    pub target: Option<String>,
    /// Left out of the address.
    pub dropped: Vec<String>,
}

impl Default for SearchFlow {
    fn default() -> Self {
        Self { form_name: None, target: None, dropped: vec!["page".into(), "cursor".into()] }
    }
}

impl SearchFlow {
    /// What a parameter is posted as.
    pub fn input_name(&self, parameter: &str) -> String {
        self.form_name.as_ref().map_or_else(|| parameter.to_owned(), |form| format!("{form}[{parameter}]"))
    }

    /// The posted parameters that are neither blank nor dropped.
    pub fn clean(&self, posted: &[(String, String)]) -> Vec<(String, String)> {
        let own = |name: &'_ str| {
            self.form_name
                .as_ref()
                .and_then(|form| name.strip_prefix(form.as_str())?.strip_prefix('[')?.strip_suffix(']'))
                .unwrap_or(name)
                .to_owned()
        };
        let pairs = posted.iter().map(|(name, value)| (own(name), value.clone()));
        pairs.filter(|(name, value)| !value.trim().is_empty() && !self.dropped.contains(name)).collect()
    }

    /// The address for cleaned parameters, on the list at `path` unless there is a target.
    pub fn href(&self, path: &str, pairs: &[(String, String)]) -> String {
        let (path, query) = (
            self.target.as_deref().unwrap_or(path),
            form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish(),
        );
        // What can be read is put in its shortest form. The rest is for the list to explain.
        ListQuery::parse(&query).map_or_else(|_| format!("{path}?{query}"), |query| query.href(path))
    }
}
