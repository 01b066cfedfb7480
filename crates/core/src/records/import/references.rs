//! A foreign key that is given as its record's title.

use std::collections::HashMap;

use bakehouse_access::Action;
use bakehouse_db::{DataConnection, Select};
use bakehouse_entity::{Condition, Field, TextMatch, Value, words};

use crate::Result;
use crate::records::Records;

const MAX_REMEMBERED: usize = 20_000;
const MAX_CANDIDATES: u64 = 500;

/// The key's text, or why there is none.
type Resolved = Result<String, String>;

pub(super) struct Titles<'a> {
    target: Records<'a>,
    reference: &'a Field,
    /// `None` within the table that is being filled, where the answer changes.
    remembered: Option<HashMap<String, Resolved>>,
    titles_by_key: HashMap<String, Option<String>>,
}

impl<'a> Titles<'a> {
    /// `None` unless the field leads to records that have titles, and that the actor may list.
    pub fn of(records: &Records<'a>, field: &Field) -> Option<Self> {
        let relation = records.entity().relation_of(&field.name)?;
        let target = records
            .other(&relation.entity)
            .ok()
            .filter(|target| target.may(Action::List) && !target.entity().title.is_empty())?;
        let reference = target.entity().field(&relation.references[0])?;
        let remembered = (relation.entity != records.name()).then(HashMap::new);
        Some(Self { target, reference, remembered, titles_by_key: HashMap::new() })
    }

    pub async fn title_of(&mut self, connection: &mut DataConnection, key: &str) -> Result<Option<String>> {
        if let Some(known) = self.titles_by_key.get(key) {
            return Ok(known.clone());
        }
        let Some(value) = self.reference.ty.parse(key) else { return Ok(None) };
        let found = self.find(connection, Condition::equals(&self.reference.name, value)).await?.pop();
        let title = found.map(|(_, title)| words::shortened(&title, 60)).filter(|title| !title.is_empty());
        if self.titles_by_key.len() < MAX_REMEMBERED && key.len() < 500 {
            self.titles_by_key.insert(key.to_owned(), title.clone());
        }
        Ok(title)
    }

    pub async fn resolve(&mut self, connection: &mut DataConnection, text: &str) -> Result<Resolved> {
        if let Some(known) = self.remembered.as_ref().and_then(|remembered| remembered.get(text)) {
            return Ok(known.clone());
        }
        let resolved = self.look_up(connection, text).await?;
        if let Some(remembered) =
            self.remembered.as_mut().filter(|remembered| remembered.len() < MAX_REMEMBERED && text.len() < 500)
        {
            remembered.insert(text.to_owned(), resolved.clone());
        }
        Ok(resolved)
    }

    async fn look_up(&self, connection: &mut DataConnection, text: &str) -> Result<Resolved> {
        let (entity, shown) = (self.target.entity(), words::shortened(text, 60));
        let singular = words::in_sentence(&entity.singular);
        if text.contains('\0') || text.len() > 2000 {
            return Ok(Err(format!("There is no such {singular}")));
        }
        let by_key = match self.reference.ty.parse(text) {
            Some(key) => {
                self.find(connection, Condition::equals(&self.reference.name, key)).await?.pop().map(|found| found.0)
            }
            None => None,
        };
        // Keys that are words, such as country codes, are what such a column usually holds.
        if let Some(key) = by_key.clone().filter(|_| self.reference.ty.is_text()) {
            return Ok(Ok(key));
        }
        let matches = |field: &String, position, text: &str| Condition::Matches {
            field: field.clone(),
            position,
            text: text.to_owned(),
        };
        let mut found = match &entity.title[..] {
            [title] if entity.field(title).is_some_and(|field| field.ty.is_text()) => {
                self.find(connection, Condition::equals(title, Value::Text(text.to_owned()))).await?
            }
            _ => Vec::new(),
        };
        if found.is_empty() {
            let in_any = |word: &str| {
                Condition::Any(entity.title.iter().map(|field| matches(field, TextMatch::Anywhere, word)).collect())
            };
            let likely = match &entity.title[..] {
                [title] => [TextMatch::Start, TextMatch::End].map(|position| matches(title, position, text)).into(),
                _ => text.split_whitespace().take(10).map(in_any).collect(),
            };
            found = self.find(connection, Condition::All(likely)).await?;
            found.retain(|(_, title)| title.to_lowercase() == text.to_lowercase());
        }
        Ok(match (&found[..], by_key) {
            ([], None) => Err(format!("There is no {singular} “{shown}”")),
            ([], Some(key)) => Ok(key),
            ([(key, _)], other) if other.as_ref().is_none_or(|other| other == key) => Ok(key.clone()),
            _ => Err(format!("“{shown}” could be more than one {singular}. Give the column as keys")),
        })
    }

    /// Each match's key and whole title.
    async fn find(&self, connection: &mut DataConnection, condition: Condition) -> Result<Vec<(String, String)>> {
        let fields = [&self.reference.name].into_iter().chain(&self.target.entity().title).cloned().collect();
        let select =
            Select::new(self.target.name(), fields, self.target.rows(Action::List).and(condition), MAX_CANDIDATES);
        let rows = connection.select(self.target.schema(), &select).await.map_err(|error| self.target.failed(error))?;
        let pair = |row: bakehouse_db::Row| {
            let (key, title) = row.values.split_first()?;
            Some((key.text()?.into_owned(), Vec::from_iter(title.iter().filter_map(Value::text)).join(" ")))
        };
        Ok(rows.into_iter().filter_map(pair).collect())
    }
}
