//! Checking an entity's filters, and keeping those that someone may use.

use bakehouse_entity::{Entity, FilterKind, ListQuery, Options, Parameter, SearchFilter};

use super::{Builder, Reach};

impl Builder<'_> {
    pub(super) fn check_filters<'a>(&mut self, entity: &'a Entity, reach: &Reach<'a>) {
        for (index, filter) in entity.filters.iter().enumerate() {
            let earlier = || entity.filters[..index].iter();
            let is_coded = self
                .extensions
                .iter()
                .flat_map(|extension| &extension.filters)
                .any(|coded| coded.0 == entity.name && coded.1 == filter.name);
            let is_known_kind =
                |kind: &String| self.extensions.iter().any(|extension| extension.parameter_kinds.contains(kind));
            let problem = if let Some(name) = filter.names().find(|name| ListQuery::is_reserved(name)) {
                format!("takes the name \"{name}\", which every list has for its own use")
            } else if let Some(name) =
                filter.names().find(|name| earlier().flat_map(SearchFilter::names).any(|other| other == *name))
            {
                format!("takes the name \"{name}\", which another filter has")
            } else if let Some(path) = filter.fields.iter().find(|path| reach.path(entity, path).is_none()) {
                format!("names \"{path}\", which is no field of this table or a related one")
            } else if filter.kind == FilterKind::Custom && !is_coded {
                "is custom, and no plugin gives its condition".into()
            } else if !matches!(
                (&filter.kind, filter.fields.len()),
                (FilterKind::Custom, _) | (FilterKind::Multiple { .. }, 1..) | (_, 1)
            ) {
                "needs one field, or with filter = \"multiple\" several".into()
            } else if let Some(parent) =
                filter.depends_on.as_ref().filter(|parent| earlier().all(|other| other.name != **parent))
            {
                format!("depends on \"{parent}\", which is no filter before it")
            } else if let Some(Parameter::Custom(kind)) = filter
                .parameter
                .as_ref()
                .filter(|parameter| matches!(parameter, Parameter::Custom(kind) if !is_known_kind(kind)))
            {
                format!(
                    "has the parameter \"{kind}\". Use input, select, multiple, range, hidden, autocomplete, lookup, or a plugin's"
                )
            } else if !has_source(filter, reach) {
                "takes its options from a table, a field or a query that does not exist".into()
            } else {
                continue;
            };
            self.problems.push(format!(
                "{}: the filter \"{}\" of \"{}\" {problem}.",
                self.place(entity),
                filter.name,
                entity.name
            ));
        }
    }
}

fn has_source(filter: &SearchFilter, reach: &Reach) -> bool {
    let Options::Query { entity, value, query } = &filter.options else { return true };
    let has_value =
        |source: &Entity| value.as_ref().map_or(source.key.len() == 1, |value| source.field(value).is_some());
    reach.0.iter().any(|source| source.name == *entity && has_value(source)) && ListQuery::parse(query).is_ok()
}

/// The filters whose fields are all within reach. One on any of several fields keeps those that are.
pub(crate) fn usable_filters<'a>(entity: &'a Entity, reach: &Reach<'a>) -> Vec<SearchFilter> {
    let mut usable: Vec<SearchFilter> = Vec::new();
    for mut filter in entity.filters.iter().cloned() {
        let count = filter.fields.len();
        filter.fields.retain(|path| reach.path(entity, path).is_some());
        if filter.fields.len() == count
            || (filter.kind == FilterKind::Multiple { all: false } && !filter.fields.is_empty())
        {
            filter.depends_on.take_if(|parent| usable.iter().all(|other| other.name != *parent));
            if !has_source(&filter, reach) {
                (filter.options, filter.parameter) = (Options::OfField, Some(Parameter::Input));
            }
            usable.push(filter);
        }
    }
    usable
}
