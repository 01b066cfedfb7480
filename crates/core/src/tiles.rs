//! What the dashboard shows: `[[dashboard]]`, and the plugins' tiles.

use std::collections::BTreeMap;
use std::sync::Arc;

use bakehouse_access::Action;
use bakehouse_entity::{Entity, Field, FieldType, ListQuery, words};

use crate::catalog::Described;
use crate::toml_reader::{Entry, Placed, Section, suggestion};
use crate::{Actor, Config, Extension};

/// A count or a sum of an entity's records, whole or in groups. Each viewer gets it for the records that they may list.
///
/// ```
/// let tile = bakehouse_core::Tile::new("Takings by country", "invoices").sum("total").by("country");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Tile {
    pub(crate) title: String,
    pub(crate) entity: String,
    pub(crate) filter: String,
    pub(crate) sum: Option<String>,
    pub(crate) by: Option<(String, Step)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    Value,
    Day,
    Month,
}

impl Tile {
    /// Counts the records.
    pub fn new(title: &str, entity: &str) -> Self {
        Self { title: title.to_owned(), entity: entity.to_owned(), filter: String::new(), sum: None, by: None }
    }

    /// A list's query string, such as `filter[status]=draft`.
    pub fn filter(self, query: &str) -> Self {
        Self { filter: query.trim_start_matches('?').to_owned(), ..self }
    }

    /// Adds a field up, in place of counting.
    pub fn sum(self, field: &str) -> Self {
        Self { sum: Some(field.to_owned()), ..self }
    }

    /// For each of a field's most common values.
    pub fn by(self, field: &str) -> Self {
        Self { by: Some((field.to_owned(), Step::Value)), ..self }
    }

    /// For each day of a date field.
    pub fn by_day(self, field: &str) -> Self {
        Self { by: Some((field.to_owned(), Step::Day)), ..self }
    }

    /// For each month of a date field.
    pub fn by_month(self, field: &str) -> Self {
        Self { by: Some((field.to_owned(), Step::Month)), ..self }
    }

    /// As the dashboard shows it.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// The table that it reads.
    pub fn entity(&self) -> &str {
        &self.entity
    }

    pub(crate) fn read_all(top: &mut Section) -> Vec<Placed<Self>> {
        let read = |entry: Entry| {
            let tile = entry.section(|table| {
                let (title, entity, filter, sum) =
                    (table.text("title"), table.text("entity"), table.text("filter"), table.text("sum"));
                let ways = [("by", Step::Value), ("by_day", Step::Day), ("by_month", Step::Month)];
                let mut ways =
                    Vec::from_iter(ways.into_iter().filter_map(|(key, step)| Some((table.text(key)?, step))));
                let (title, entity) = title.zip(entity).or_else(|| entry.refuse("needs a `title` and an `entity`"))?;
                if ways.len() > 1 {
                    return entry.refuse("takes only one of `by`, `by_day` and `by_month`");
                }
                Some(Self { sum, by: ways.pop(), ..Self::new(&title, &entity).filter(&filter.unwrap_or_default()) })
            });
            tile.flatten().map(|tile| entry.placed(tile))
        };
        top.get("dashboard").and_then(|tiles| tiles.items()).into_iter().flatten().filter_map(read).collect()
    }

    fn check(&self, entities: &BTreeMap<String, Arc<Described>>) -> Result<(), String> {
        let unknown = || {
            format!(
                "names the unknown table \"{}\".{}",
                self.entity,
                suggestion(&self.entity, entities.keys().map(String::as_str))
            )
        };
        let entity = entities.get(&self.entity).ok_or_else(unknown)?.shown.as_ref();
        // A table that is hidden takes its tiles with it.
        let Some(entity) = entity else { return Ok(()) };
        let field = |name: &str| {
            let hint = suggestion(name, entity.fields.iter().map(|field| field.name.as_str()));
            entity.field(name).ok_or_else(|| format!("names the unknown field \"{name}\".{hint}"))
        };
        let query =
            ListQuery::parse(&self.filter).map_err(|error| format!("has a filter that cannot be read. {error}"))?;
        query
            .filters
            .iter()
            .filter(|filter| !filter.field.contains('.'))
            .try_for_each(|filter| field(&filter.field).map(drop))?;
        if let Some((name, _)) = query
            .named
            .iter()
            .find(|(name, _)| entity.filters.iter().flat_map(|known| known.names()).all(|known| known != *name))
        {
            return Err(format!("has the unknown filter \"{name}\". For a field, write filter[{name}]=…"));
        }
        if let Some(sum) = self.sum.as_deref().map(field).transpose()?.filter(|sum| !sum.ty.is_number()) {
            return Err(format!("sums \"{}\", which is not a number.", sum.name));
        }
        match &self.by {
            Some((name, step)) if *step != Step::Value && !has_date(field(name)?) => {
                Err(format!("goes by \"{name}\", which is not a date."))
            }
            Some((name, _)) => field(name).map(drop),
            None => Ok(()),
        }
    }
}

fn has_date(field: &Field) -> bool {
    matches!(field.ty, FieldType::Date | FieldType::DateTime | FieldType::DateTimeZoned)
}

pub(crate) fn problems(
    config: &Config,
    extensions: &[Extension],
    entities: &BTreeMap<String, Arc<Described>>,
) -> Vec<String> {
    let declared = extensions
        .iter()
        .flat_map(|plugin| plugin.tiles.iter().map(|tile| (format!("The plugin {}", plugin.name), tile)));
    let all = config.tiles.iter().map(|tile| (tile.place.clone(), &tile.value)).chain(declared);
    all.filter_map(|(place, tile)| {
        Some(format!("{place}: the tile \"{}\" {}", tile.title, tile.check(entities).err()?))
    })
    .collect()
}

impl Extension {
    /// Adds a tile to the dashboard, after the configuration's.
    pub fn tile(&mut self, tile: Tile) -> &mut Self {
        self.tiles.push(tile);
        self
    }
}

impl Actor {
    /// The tiles that are set. With none, two are guessed from `largest_first`, the entities in order of size.
    #[doc(hidden)]
    pub fn tiles(&self, largest_first: &[&Entity]) -> Vec<Tile> {
        let declared = self.snapshot().catalog.extensions.iter().flat_map(|plugin| &plugin.tiles);
        let mut tiles =
            Vec::from_iter(self.office().config().tiles.iter().map(|tile| &tile.value).chain(declared).cloned());
        if tiles.is_empty() {
            let over_time = largest_first.iter().find_map(|entity| {
                let is_creation = |field: &&Field| field.name.to_lowercase().starts_with("created");
                let field = entity
                    .fields
                    .iter()
                    .filter(|field| has_date(field))
                    .min_by_key(|field| (!is_creation(field), field.nullable))?;
                Some(Tile::new(&format!("{} by month", entity.label), &entity.name).by_month(&field.name))
            });
            tiles.extend(over_time.into_iter().chain(self.guess_breakdown(largest_first)));
        }
        tiles.retain(|tile| self.records(&tile.entity).is_ok_and(|records| records.may(Action::List)));
        tiles
    }

    /// By an enum, or else by the reference that has the fewest records to lead to.
    fn guess_breakdown(&self, largest_first: &[&Entity]) -> Option<Tile> {
        let smallness = |entity: &Entity, field: &Field| match (&field.ty, entity.relation_of(&field.name)) {
            (FieldType::Enum { .. }, _) => Some(usize::MAX),
            (_, Some(relation)) => {
                largest_first.iter().position(|target| target.name == relation.entity && !target.title.is_empty())
            }
            _ => None,
        };
        largest_first.iter().filter(|entity| !entity.title.is_empty()).chain(largest_first).find_map(|entity| {
            let (_, field) = entity
                .fields
                .iter()
                .filter_map(|field| Some((smallness(entity, field)?, field)))
                .max_by_key(|found| found.0)?;
            Some(
                Tile::new(&format!("{} by {}", entity.label, words::in_sentence(&field.label)), &entity.name)
                    .by(&field.name),
            )
        })
    }
}
