use bakehouse_core::Asked;
use bakehouse_entity::url::encode_segment;
use bakehouse_entity::{Entity, Field, FieldType, FilterKind, ListQuery, Options, Parameter, SearchFilter, words};
use bakehouse_rules::parse;

use super::{SearchControl, SearchForm};
use crate::{Records, Reply, Result, Visit, paths};

fn parameter(filter: &SearchFilter, field: Option<(&Entity, &Field)>) -> Parameter {
    match (&filter.parameter, &filter.kind, field) {
        _ if !filter.visible => Parameter::Hidden,
        (Some(parameter), ..) => parameter.clone(),
        (_, FilterKind::Range { .. }, _) => Parameter::Range,
        _ if filter.options != Options::OfField => Parameter::Select,
        (_, FilterKind::Value, Some((entity, field))) if entity.relation_of(&field.name).is_some() => {
            Parameter::Autocomplete
        }
        (_, FilterKind::Value, Some((_, Field { ty: FieldType::Boolean | FieldType::Enum { .. }, .. }))) => {
            Parameter::Select
        }
        _ => Parameter::Input,
    }
}

impl SearchForm {
    /// The form for an entity's list, holding `query`. A value that cannot be used has its message at its control.
    pub async fn load(records: &Records<'_>, query: &ListQuery) -> Result<Self> {
        let (entity, mut controls) = (records.entity(), Vec::new());
        for (index, filter) in entity.filters.iter().enumerate() {
            let field = filter.fields.first().and_then(|path| records.field_at(path));
            let (parameter, values): (_, Vec<String>) =
                (parameter(filter, field), query.values(&filter.name).map(str::to_owned).collect());
            // A control that holds one value would drop the others at the next search.
            if parameter == Parameter::Hidden
                || (values.len() > 1 && !matches!(parameter, Parameter::Multiple | Parameter::Custom(_)))
            {
                continue;
            }
            let end =
                filter.end_name().map(|name| (name.clone(), query.values(&name).next().unwrap_or_default().to_owned()));
            let is_day = field.is_some_and(|(_, field)| {
                matches!(field.ty, FieldType::Date | FieldType::DateTime | FieldType::DateTimeZoned)
            });
            let fits_a_day = values
                .iter()
                .chain(end.iter().map(|end| &end.1))
                .all(|text| text.is_empty() || parse::date(text).is_some());
            let parent = filter.depends_on.as_ref().map(|parent| query.values(parent).next());
            controls.push(SearchControl {
                name: filter.name.clone(),
                input_name: entity.search.input_name(&filter.name),
                id: format!("filter-{index}"),
                label: filter.label_or(field.map(|(_, field)| field)),
                options: options(records, filter, &parameter, &values, parent).await?,
                is_disabled: parent == Some(None),
                input_type: if is_day && fits_a_day && filter.kind != FilterKind::Like { "date" } else { "text" }
                    .into(),
                options_url: format!(
                    "/api/-/options/{}/{}",
                    encode_segment(&entity.name),
                    encode_segment(&filter.name)
                ),
                depends_on: filter.depends_on.clone(),
                attributes: filter.attributes.clone(),
                parameter,
                values,
                end,
            });
        }
        let shown: Vec<String> = controls.iter().map(|control| control.name.clone()).collect();
        // A filter that came with a value, or whose parent has no control, does not wait for one.
        for control in &mut controls {
            control
                .depends_on
                .take_if(|parent| !shown.contains(parent) || (control.is_disabled && !control.values.is_empty()));
        }
        let has_control = |name: &str| {
            name == "search"
                || controls
                    .iter()
                    .any(|control| control.name == name || control.end.as_ref().is_some_and(|end| end.0 == name))
        };
        let (path, errors) = (paths::list(&entity.name), records.query_errors(query));
        Ok(Self {
            action: query.href(&path),
            flow: entity.search.clone(),
            label: format!("Search {}", words::in_sentence(&entity.label)),
            search: query.search.clone(),
            kept: query.pairs().into_iter().filter(|(name, _)| !has_control(name)).collect(),
            errors: errors
                .into_iter()
                .filter(|error| has_control(&error.parameter))
                .map(|error| (error.parameter, format!("This {}", error.problem)))
                .collect(),
            controls,
            path,
        })
    }

    /// Makes it post to this page, and not to the entity's list. The page answers with [`SearchForm::redirect`].
    #[must_use]
    pub fn here(self, visit: &Visit) -> Self {
        Self {
            action: format!("{}{}", visit.path(), &self.action[self.path.len()..]),
            path: visit.path().to_owned(),
            ..self
        }
    }

    /// Answers a posted search with its clean address. A filter whose parent has changed is left out.
    pub fn redirect(records: &Records<'_>, visit: &Visit) -> Reply {
        let (entity, before) = (records.entity(), ListQuery::parse(visit.query()).unwrap_or_default());
        let mut pairs = entity.search.clean(visit.form());
        for filter in
            entity.filters.iter().filter(|filter| filter.names().any(|name| before.values(&name).next().is_some()))
        {
            let has_changed = |parent: &&String| {
                !before.values(parent).eq(pairs.iter().filter(|pair| pair.0 == **parent).map(|pair| pair.1.as_str()))
            };
            if filter.depends_on.as_ref().filter(has_changed).is_some() {
                pairs.retain(|(name, _)| filter.names().all(|own| own != *name));
            }
        }
        Reply::redirect(entity.search.href(visit.path(), &pairs))
    }
}

/// Every option of a select, or for a combobox just the chosen one. `parent` is the value that it waits for.
async fn options(
    records: &Records<'_>,
    filter: &SearchFilter,
    parameter: &Parameter,
    values: &[String],
    parent: Option<Option<&str>>,
) -> Result<Vec<(String, String)>> {
    let mut asked = Asked::default();
    match parameter {
        Parameter::Select | Parameter::Multiple if parent != Some(None) => {
            asked.parent = parent.flatten().map(str::to_owned)
        }
        Parameter::Custom(_) if filter.options != Options::OfField => {}
        Parameter::Autocomplete | Parameter::Lookup(_) if !values.is_empty() => asked.value = values.first().cloned(),
        _ => return Ok(values.iter().map(|value| (value.clone(), value.clone())).collect()),
    }
    let mut options: Vec<(String, String)> =
        records.options(&filter.name, &asked).await?.into_iter().map(|choice| (choice.value, choice.title)).collect();
    let unlisted: Vec<&String> =
        values.iter().filter(|value| options.iter().all(|option| option.0 != **value)).collect();
    options.extend(unlisted.into_iter().map(|value| (value.clone(), value.clone())));
    Ok(options)
}
