//! The choices of a picker, with exact matches first, then those that start with the text.

use std::collections::HashSet;

use bakehouse_db::Select;
use bakehouse_entity::{Condition, Field, FieldType, Sort, TextMatch, words};

use crate::{Choice, Record, Records, Result};

/// Past this many, the user must type more.
const MAX_CHOICES: usize = 500;
const DETAIL_FIELDS: usize = 2;
const DETAIL_LENGTH: usize = 40;
/// A longer text is not divided among the fields of a title.
const MAX_DIVIDED_WORDS: usize = 5;

/// The first choices for some text.
#[doc(hidden)]
pub struct ChoicePage {
    /// Each with a second line, which tells namesakes apart.
    pub choices: Vec<(Choice, String)>,
    pub has_more: bool,
}

impl ChoicePage {
    /// Of a list that is already whole.
    pub(super) fn whole(choices: Vec<Choice>, text: &str) -> Self {
        let mut choices = Vec::from_iter(choices.into_iter().map(|choice| (choice, String::new())));
        choices.sort_by_cached_key(|(choice, _)| rank(choice, text));
        Self { choices, has_more: false }
    }

    pub(in crate::records) fn without_details(self) -> Vec<Choice> {
        self.choices.into_iter().map(|(choice, _)| choice).collect()
    }
}

/// Where choices are read from.
pub(in crate::records) struct ChoiceQuery<'a> {
    pub records: Records<'a>,
    /// The field that holds a choice's value.
    pub value: &'a str,
    /// Whether each record is a choice, with its title. Otherwise each distinct value is.
    pub by_record: bool,
    /// Every choice meets it. It includes the search.
    pub condition: Condition,
    pub sort: Vec<Sort>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    SameTitle,
    SameValue,
    Starts,
    Contains,
}

fn rank(choice: &Choice, text: &str) -> Rank {
    let text = text.trim().to_lowercase();
    let title = choice.title.trim().to_lowercase();
    if text.is_empty() {
        Rank::Contains
    } else if title == text {
        Rank::SameTitle
    } else if choice.value.to_lowercase() == text {
        Rank::SameValue
    } else if title.starts_with(&text) {
        Rank::Starts
    } else {
        Rank::Contains
    }
}

fn matches(field: &str, position: TextMatch, text: &str) -> Condition {
    Condition::Matches { field: field.to_owned(), position, text: text.to_owned() }
}

/// Holds for each title that is the text in any letter case, and for few others.
fn nearly_equals(fields: &[&str], words: &[&str]) -> Condition {
    let Some((field, later_fields)) = fields.split_first() else { return Condition::NEVER };
    let holds = |words: &[&str]| {
        let text = words.join(" ");
        matches(field, TextMatch::Start, &text).and(matches(field, TextMatch::End, &text))
    };
    let mut ways = vec![holds(words), nearly_equals(later_fields, words)];
    if words.len() <= MAX_DIVIDED_WORDS && fields.len() <= 3 {
        ways.extend((1..words.len()).map(|at| holds(&words[..at]).and(nearly_equals(later_fields, &words[at..]))));
    }
    Condition::Any(ways.into_iter().filter(|way| !way.is_never()).collect())
}

impl ChoiceQuery<'_> {
    pub async fn first(&self, text: &str, count: usize) -> Result<ChoicePage> {
        let count = count.clamp(1, MAX_CHOICES);
        let mut choices = self.read(Condition::ALWAYS, count + 1).await?;
        let has_more = choices.len() > count;
        if has_more && !text.trim().is_empty() {
            // The best may be among those that were left out.
            let mut better = Vec::new();
            for condition in self.better_matches(text.trim()) {
                better.extend(self.read(condition, count).await?);
            }
            let mut seen = HashSet::new();
            choices =
                better.into_iter().chain(choices).filter(|(choice, _)| seen.insert(choice.value.clone())).collect();
        }
        choices.sort_by_cached_key(|(choice, _)| rank(choice, text));
        choices.truncate(count);
        Ok(ChoicePage { choices, has_more })
    }

    fn better_matches(&self, text: &str) -> Vec<Condition> {
        let entity = self.records.entity();
        let mut titles =
            if self.by_record { entity.title.iter().map(String::as_str).collect() } else { vec![self.value] };
        titles.retain(|name| entity.field(name).is_some_and(|field| field.ty != FieldType::Binary));
        let words = Vec::from_iter(text.split_whitespace());
        let value = entity.field(self.value).and_then(|field| field.ty.parse(text));
        let same_value = value.map_or(Condition::NEVER, |value| Condition::equals(self.value, value));
        let exact = Condition::Any(vec![nearly_equals(&titles, &words), same_value]);
        let starts = titles.first().map(|field| matches(field, TextMatch::Start, text));
        std::iter::once(exact).chain(starts).collect()
    }

    pub async fn read(&self, within: Condition, limit: usize) -> Result<Vec<(Choice, String)>> {
        let records = self.records.with_references().previewed();
        let condition = self.condition.clone().and(within);
        let mut connection = records.connection().await?;
        if !self.by_record {
            let values =
                connection.distinct(records.schema(), records.name(), self.value, &condition, limit as u64).await;
            let values = values.map_err(|error| records.failed(error))?;
            let texts = values.iter().filter_map(|value| value.text()).filter(|text| !text.trim().is_empty());
            return Ok(texts.map(|text| (Choice::new(&*text, &*text), String::new())).collect());
        }
        let details = self.detail_fields();
        let wanted = Vec::from_iter(details.iter().map(|field| field.name.clone()).chain([self.value.to_owned()]));
        let mut select = Select::new(records.name(), Vec::new(), condition, limit as u64);
        select.sort.clone_from(&self.sort);
        let rows = records.fetch(&mut connection, select, &wanted).await?;
        let choice = |record: &Record| {
            let detail = Vec::from_iter(details.iter().filter_map(|field| self.detail(record, field)));
            Some((Choice::new(record.value(self.value)?.text()?, &record.title), detail.join(" · ")))
        };
        Ok(rows.iter().filter_map(|row| choice(&row.record)).collect())
    }

    /// The first of the list's columns that the title does not show.
    fn detail_fields(&self) -> Vec<&Field> {
        let entity = self.records.entity();
        let columns = entity.list.iter().filter(|name| *name != self.value && !entity.title.contains(name));
        let fields = columns.filter(|name| !entity.is_key(name)).filter_map(|name| entity.field(name));
        let is_readable =
            |field: &&Field| !matches!(field.ty, FieldType::Binary | FieldType::Json | FieldType::Boolean);
        fields.filter(is_readable).take(DETAIL_FIELDS).collect()
    }

    fn detail(&self, record: &Record, field: &Field) -> Option<String> {
        let text = match self.records.entity().relation_of(&field.name) {
            Some(relation) => record.references.get(&relation.name)?.title.clone(),
            None if field.ty.is_number() => format!("{} {}", field.label, record.value(&field.name)?.text()?),
            None => record.value(&field.name)?.text()?.into_owned(),
        };
        Some(words::shortened(&text, DETAIL_LENGTH)).filter(|text| !text.trim().is_empty())
    }
}
