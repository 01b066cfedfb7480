//! One row, from its cells to a saved record.

use bakehouse_access::Action;
use bakehouse_entity::{Field, Key};
use bakehouse_sheets::{Cell, Converter, Row};

use super::references::Titles;
use super::{ImportMode, ImportPlan};
use crate::records::{Input, Records};
use crate::unit_of_work::UnitOfWork;
use crate::{Error, FieldErrors, Result};

pub(super) enum Outcome {
    Created,
    Updated,
    Unchanged,
    /// By field, and under "" for the row as a whole.
    Refused(FieldErrors),
    /// Refused only for a reference to its own table, which a later row may satisfy.
    TooEarly(FieldErrors),
}

pub(super) struct Importer<'a> {
    pub records: Records<'a>,
    mode: ImportMode,
    columns: Vec<Option<Filling<'a>>>,
}

struct Filling<'a> {
    field: &'a Field,
    converter: Converter,
    titles: Option<Titles<'a>>,
}

fn of_row(message: String) -> FieldErrors {
    FieldErrors::from([(String::new(), message)])
}

impl<'a> Importer<'a> {
    pub fn new(records: Records<'a>, plan: &ImportPlan) -> Result<Self> {
        let fields = records.mapped_fields(plan)?;
        let converters = records
            .converters(plan)
            .map_err(|asked| Error::invalid(Vec::from_iter(asked.into_iter().map(|one| one.sentence)).join(" ")))?;
        let filling =
            |((field, converter), column): ((Option<&'a Field>, Option<Converter>), &bakehouse_sheets::Column)| {
                // A column of numbers alone holds keys, even where a title is a number.
                Some(Filling {
                    field: field?,
                    converter: converter?,
                    titles: Titles::of(&records, field?).filter(|_| column.has_words()),
                })
            };
        Ok(Self {
            records,
            mode: plan.mode,
            columns: fields.into_iter().zip(converters).zip(&plan.survey.columns).map(filling).collect(),
        })
    }

    /// Each column's value in its plain form, or as it was written when it has none.
    pub fn understood(&self, row: &Row) -> Vec<Option<String>> {
        let text = |(filling, cell): (&Option<Filling>, &Option<Cell>)| {
            let cell = cell.as_ref().filter(|cell| !cell.is_blank())?;
            let plain = filling.as_ref().and_then(|filling| filling.converter.text(cell).ok());
            plain.unwrap_or_else(|| Some(cell.text().into_owned()))
        };
        self.columns.iter().zip(&row.cells).map(text).collect()
    }

    /// With false, the transaction may hold a part of the row or be broken, and must be taken back.
    pub async fn save(&mut self, transaction: &mut UnitOfWork, row: &Row) -> Result<(Outcome, bool)> {
        let texts = match self.texts(transaction, row).await? {
            Ok(texts) => texts,
            Err(errors) => return Ok((self.refusal(errors), true)),
        };
        let errors = match self.store(transaction, texts).await {
            Ok(outcome) => return Ok((outcome, true)),
            Err(Error::Invalid { fields, .. }) if !fields.is_empty() => fields,
            Err(error) if error.status() < 500 => of_row(error.to_string()),
            Err(error) => return Err(error),
        };
        Ok((self.refusal(errors), false))
    }

    fn refusal(&self, errors: FieldErrors) -> Outcome {
        let own = || self.records.whole().relations.iter().filter(|relation| relation.entity == self.records.name());
        let may_pass_later = errors.keys().all(|field| own().any(|relation| relation.fields.contains(field)));
        if may_pass_later { Outcome::TooEarly(errors) } else { Outcome::Refused(errors) }
    }

    async fn texts(
        &mut self,
        transaction: &mut UnitOfWork,
        row: &Row,
    ) -> Result<Result<Vec<(&'a Field, Option<String>)>, FieldErrors>> {
        if let Some(problem) = &row.problem {
            return Ok(Err(of_row(problem.clone())));
        }
        let (mut texts, mut errors) = (Vec::new(), FieldErrors::new());
        for (filling, cell) in self.columns.iter_mut().zip(&row.cells) {
            let (Some(Filling { field, converter, titles }), Some(cell)) = (filling, cell) else { continue };
            let text =
                match titles.as_mut().filter(|_| !cell.text().trim().is_empty() && converter.text(cell) != Ok(None)) {
                    Some(titles) => titles.resolve(transaction, &cell.text()).await?.map(Some),
                    None => converter.text(cell),
                };
            match text {
                Ok(text) => texts.push((*field, text)),
                Err(problem) => _ = errors.insert(field.name.clone(), problem),
            }
        }
        Ok(if errors.is_empty() { Ok(texts) } else { Err(errors) })
    }

    async fn store(&self, transaction: &mut UnitOfWork, texts: Vec<(&Field, Option<String>)>) -> Result<Outcome> {
        let (records, entity) = (&self.records, self.records.entity());
        let part = |name: &String| {
            let (field, text) = texts.iter().find(|(field, _)| field.name == *name)?;
            Some(field.ty.parse(text.as_ref()?)?.text()?.into_owned())
        };
        let key = entity.key.iter().map(part).collect::<Option<Vec<_>>>().map(Key::new);
        let before = match (self.mode, key) {
            (ImportMode::Insert, _) | (ImportMode::Upsert, None) => None,
            (ImportMode::Update, None) => {
                return Err(Error::at(
                    entity.key.first().cloned().unwrap_or_default(),
                    "Enter the key of the record to update",
                ));
            }
            (ImportMode::Upsert, Some(key)) if records.fetch_one(transaction, &key, false).await?.is_none() => None,
            (_, Some(key)) => Some(records.fetch_for(transaction, Action::Edit, &key, true).await?),
        };
        let input = |(field, text): (&Field, Option<String>)| {
            let is_emptied = before.is_some() && field.ty.is_text() && !field.nullable;
            (field.name.clone(), Input::exact(field, text.or_else(|| is_emptied.then(String::new))))
        };
        let inputs = Vec::from_iter(texts.into_iter().map(input));
        Ok(match (records.save_unseen(transaction, before.as_ref(), &inputs).await?.1, before) {
            (_, None) => Outcome::Created,
            (true, Some(_)) => Outcome::Updated,
            (false, Some(_)) => Outcome::Unchanged,
        })
    }
}
