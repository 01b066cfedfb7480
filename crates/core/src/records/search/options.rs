//! The options of a filter's select, multiple or autocomplete.

use std::pin::Pin;

use bakehouse_access::Action;
use bakehouse_entity::{Condition, Field, FieldType, FilterOperator, ListQuery, Options, SearchFilter, Sort};

use super::{ChoicePage, ChoiceQuery, search};
use crate::{Actor, Choice, Error, Records, Result};

const MAX_LISTED: usize = 500;
const MAX_SUGGESTED: usize = 20;

/// Which options are wanted. With nothing set, all of them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Asked {
    /// What has been typed.
    pub search: Option<String>,
    /// One value, whose title is wanted.
    pub value: Option<String>,
    /// The value of the filter that this one depends on.
    pub parent: Option<String>,
}

/// The server's side of an autocomplete. An async closure of the same form is one too.
pub trait Suggest: Send + Sync + 'static {
    fn suggest(&self, actor: Actor, asked: Asked) -> Pin<Box<dyn Future<Output = Result<Vec<Choice>>> + Send>>;
}

impl<F, Answer> Suggest for F
where
    F: Fn(Actor, Asked) -> Answer + Send + Sync + 'static,
    Answer: Future<Output = Result<Vec<Choice>>> + Send + 'static,
{
    fn suggest(&self, actor: Actor, asked: Asked) -> Pin<Box<dyn Future<Output = Result<Vec<Choice>>> + Send>> {
        Box::pin(self(actor, asked))
    }
}

/// Records that supply options.
struct Source<'a> {
    records: Records<'a>,
    value: &'a Field,
    /// Whether each record is an option, with its title. Otherwise each distinct value is.
    by_record: bool,
    query: ListQuery,
}

impl<'a> Records<'a> {
    /// Only those that the actor may list.
    pub async fn options(&self, filter: &str, asked: &Asked) -> Result<Vec<Choice>> {
        let count = if asked.search.is_some() { MAX_SUGGESTED } else { MAX_LISTED };
        Ok(self.first_options(filter, asked, count).await?.without_details())
    }

    #[doc(hidden)]
    pub async fn first_options(&self, filter: &str, asked: &Asked, count: usize) -> Result<ChoicePage> {
        self.require(Action::List)?;
        let filter = self.entity().filters.iter().find(|known| known.name == filter);
        let filter = filter.ok_or_else(|| Error::NotFound("There is no such filter.".into()))?;
        let mut callbacks =
            self.actor.snapshot().catalog.extensions.iter().flat_map(|extension| &extension.suggestions);
        if let Some(callback) = callbacks.find(|callback| callback.0 == self.name() && callback.1 == filter.name) {
            // Its order is its own.
            return Ok(ChoicePage::whole(callback.2.suggest(self.actor.clone(), asked.clone()).await?, ""));
        }
        let field = filter.fields.first().and_then(|path| self.field_at(path)).map(|(_, field)| &field.ty);
        let fixed = match (&filter.options, field) {
            (Options::Fixed(options), _) => options.clone(),
            (Options::OfField, Some(FieldType::Enum { variants })) => {
                variants.iter().map(|variant| (variant.clone(), variant.clone())).collect()
            }
            (Options::OfField, Some(FieldType::Boolean)) => {
                vec![("true".into(), "Yes".into()), ("false".into(), "No".into())]
            }
            _ => return self.stored_options(filter, asked, count).await,
        };
        let sought = asked.search.as_deref().unwrap_or_default().to_lowercase();
        let is_wanted = |(value, title): &(String, String)| {
            asked.value.as_ref().is_none_or(|wanted| wanted == value) && title.to_lowercase().contains(&sought)
        };
        let choices = fixed.into_iter().filter(is_wanted).map(|(value, title)| Choice::new(value, title));
        Ok(ChoicePage::whole(choices.collect(), &sought))
    }

    fn source(&self, filter: &SearchFilter) -> Option<Source<'a>> {
        let (entity, value, by_record, query) = match &filter.options {
            Options::Query { entity, value, query } => {
                (entity.as_str(), value.as_deref(), true, ListQuery::parse(query).ok()?)
            }
            _ => match self
                .field_at(filter.fields.first()?)
                .map(|(entity, field)| (entity, field, entity.relation_of(&field.name)))?
            {
                (_, _, Some(relation)) => {
                    (relation.entity.as_str(), Some(relation.references[0].as_str()), true, ListQuery::default())
                }
                (entity, field, None) => (
                    entity.name.as_str(),
                    Some(field.name.as_str()),
                    entity.key == [field.name.as_str()],
                    ListQuery::default(),
                ),
            },
        };
        let records = self.other(entity).ok()?;
        let value = records.entity().field(value.or(records.entity().key.first().map(String::as_str))?)?;
        Some(Source { records, value, by_record, query })
    }

    /// The field of the source that holds the parent's value: the one of the same name, or a foreign key to its table.
    fn narrowing(&self, filter: &SearchFilter, source: &Records<'a>) -> Option<&'a Field> {
        let parent = self.entity().filters.iter().find(|parent| Some(&parent.name) == filter.depends_on.as_ref())?;
        let (theirs, entity) = (self.source(parent), source.entity());
        let to_theirs = entity.relations.iter().find(|relation| {
            theirs.as_ref().is_some_and(|theirs| theirs.by_record && relation.entity == theirs.records.name())
        });
        entity.field(
            to_theirs.map(|relation| &relation.fields[0]).or(parent
                .fields
                .first()
                .and_then(|path| self.field_at(path))
                .map(|(_, field)| &field.name))?,
        )
    }

    async fn stored_options(&self, filter: &SearchFilter, asked: &Asked, count: usize) -> Result<ChoicePage> {
        let Some(Source { records, value, by_record, query }) = self.source(filter) else {
            return Ok(ChoicePage::whole(Vec::new(), ""));
        };
        let equal = |field: &Field, text: &String| {
            records.compare(field, FilterOperator::Equal, text).unwrap_or(Condition::NEVER)
        };
        let entity = records.entity();
        let tests = [
            Some(records.rows(if asked.value.is_some() { Action::View } else { Action::List })),
            // A query on a field that the actor may not read gives nothing, and does not name it.
            Some(records.matching(&query).unwrap_or(Condition::NEVER)),
            asked.value.as_ref().map(|text| equal(value, text)),
            self.narrowing(filter, &records).zip(asked.parent.as_ref()).map(|(field, text)| equal(field, text)),
            asked.search.as_ref().map(|text| match by_record {
                true => search(entity, text, |field| entity.title.is_empty() || entity.title.contains(&field.name)),
                false => records.compare(value, FilterOperator::Contains, text).unwrap_or(Condition::NEVER),
            }),
        ];
        let condition = Condition::All(tests.into_iter().flatten().collect());
        let own_sort = query.sort.into_iter().filter(|sort| entity.field(&sort.field).is_some());
        let sort = own_sort.chain(entity.title.iter().map(Sort::ascending)).collect();
        let choices = ChoiceQuery { records, value: &value.name, by_record, condition, sort };
        choices.first(asked.search.as_deref().unwrap_or_default(), count).await
    }
}
