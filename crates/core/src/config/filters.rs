//! `[entities.….filters]` and `[entities.….search]`.

use bakehouse_entity::{Entity, FilterKind, Lookup, Options, Parameter, SearchFilter, SearchFlow};
use serde_json::Value as Json;

use super::looks;
use crate::toml_reader::{Entry, Section};

#[derive(Clone)]
pub(super) struct SearchSettings {
    keeps_guesses: bool,
    /// By key. `None` removes the filter of that name.
    filters: Vec<(String, Option<SearchFilter>)>,
    flow: Option<SearchFlow>,
}

impl SearchSettings {
    pub fn read(table: &mut Section) -> Self {
        let filter = |(key, entry): (String, Entry)| match entry.is_table() {
            true => entry.section(|table| read_filter(&key, table)).map(|filter| (key, Some(filter))),
            false if entry.json()? == false => Some((key, None)),
            false => entry.refuse("must be a table such as { filter = \"like\" }, or false to remove the filter"),
        };
        Self {
            keeps_guesses: table.boolean("default_filters") != Some(false),
            filters: table.entries("filters").into_iter().filter_map(filter).collect(),
            flow: table.section("search", read_flow),
        }
    }

    pub fn apply(&self, entity: &mut Entity) {
        // A guess gives way to a declared filter that takes its name, and the declared ones lead.
        let (guesses, mut kept) = (entity.guess_filters(), std::mem::take(&mut entity.filters));
        let is_named = |name: String| {
            self.filters.iter().any(|(key, filter)| {
                *key == name || filter.iter().flat_map(SearchFilter::names).any(|taken| taken == name)
            })
        };
        let is_parent = |name: &String| {
            self.filters
                .iter()
                .filter_map(|(_, filter)| filter.as_ref())
                .any(|filter| filter.depends_on.as_ref() == Some(name))
        };
        kept.retain(|filter| !filter.names().any(is_named) && (self.keeps_guesses || !guesses.contains(filter)));
        let (parents, rest): (Vec<_>, Vec<_>) = kept.into_iter().partition(|filter| is_parent(&filter.name));
        entity.filters = parents
            .into_iter()
            .chain(self.filters.iter().filter_map(|(_, filter)| filter.clone()))
            .chain(rest)
            .collect();
        if let Some(flow) = &self.flow {
            entity.search.clone_from(flow);
        }
    }
}

fn read_flow(table: &mut Section) -> SearchFlow {
    let mut flow = SearchFlow::default();
    flow.form_name = table.text("form_name");
    flow.target = table.parsed("target", |path| {
        let is_local = path.starts_with('/')
            && !path.starts_with("//")
            && path.bytes().all(|byte| byte.is_ascii_graphic() && !b"\\?#".contains(&byte));
        if is_local { Ok(path) } else { Err("must be a path on this site, with no query".into()) }
    });
    flow.dropped = table.get("dropped").and_then(|names| names.texts()).map_or(flow.dropped, |names| names.value);
    flow
}

fn read_filter(key: &str, table: &mut Section) -> SearchFilter {
    let suffix = table.text("suffix").unwrap_or_else(|| "_to".into());
    let all = table.parsed("match", |word| {
        if word == "any" || word == "all" { Ok(word == "all") } else { Err("must be \"any\" or \"all\"".into()) }
    });
    let kind = table.parsed("filter", |word| match word.as_str() {
        "value" => Ok(FilterKind::Value),
        "like" => Ok(FilterKind::Like),
        "range" => Ok(FilterKind::Range { suffix }),
        "multiple" => Ok(FilterKind::Multiple { all: all == Some(true) }),
        "custom" => Ok(FilterKind::Custom),
        _ => Err("must be value, like, range, multiple or custom".into()),
    });
    let mut filter = SearchFilter::new(key, kind.unwrap_or(FilterKind::Value));
    let [one, several] = ["field", "fields"].map(|name| table.get(name).and_then(|paths| paths.texts()));
    filter.fields = one.or(several).map_or(filter.fields, |paths| paths.value);
    (filter.name, filter.label) = (table.text("name").unwrap_or(filter.name), table.text("label").unwrap_or_default());
    (filter.depends_on, filter.visible) = (table.text("depends_on"), table.boolean("visible") != Some(false));
    filter.attributes = looks::attributes(table, "attributes");
    filter.options = table.get("options").and_then(|options| read_options(&options)).unwrap_or_default();
    let lookup = read_lookup(table);
    filter.parameter = table.parsed("parameter", |word| match word.as_str() {
        "input" => Ok(Parameter::Input),
        "select" => Ok(Parameter::Select),
        "multiple" => Ok(Parameter::Multiple),
        "range" => Ok(Parameter::Range),
        "hidden" => Ok(Parameter::Hidden),
        "autocomplete" => Ok(Parameter::Autocomplete),
        "lookup" => lookup.clone().map(Parameter::Lookup).ok_or("is a lookup, which needs a `url`".into()),
        _ => Ok(Parameter::Custom(word)),
    });
    filter.parameter = filter.parameter.or(lookup.map(Parameter::Lookup));
    filter
}

fn read_lookup(table: &mut Section) -> Option<Lookup> {
    let url = table.text("url");
    let mut lookup = Lookup::new(url.clone().unwrap_or_default());
    for (key, setting) in
        [("query", &mut lookup.query), ("id_name", &mut lookup.id_name), ("value_name", &mut lookup.value_name)]
    {
        *setting = table.text(key).unwrap_or(setting.clone());
    }
    (lookup.min_length, lookup.delay) =
        (table.count("min_length").unwrap_or(lookup.min_length), table.count("delay").unwrap_or(lookup.delay));
    url.map(|_| lookup)
}

fn read_options(entry: &Entry) -> Option<Options> {
    if entry.is_table() {
        return entry.section(|table| Options::Query {
            entity: table.text("entity").unwrap_or_default(),
            value: table.text("value"),
            query: table.text("query").unwrap_or_default(),
        });
    }
    let text = |value: &Json| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let option = |item: &Entry| match item.json()? {
        Json::Array(pair) if pair.len() == 2 => Some((text(&pair[0]), text(&pair[1]))),
        Json::Array(_) | Json::Object(_) => item.refuse("must list values, or [value, label] pairs"),
        value => Some((text(&value), text(&value))),
    };
    entry.items()?.iter().map(option).collect::<Option<_>>().map(Options::Fixed)
}
