//! From a row's cells to the texts of its fields.

use bakehouse_db::DataConnection;
use bakehouse_entity::Field;
use bakehouse_sheets::{Cell, Converter, Row};

use super::ImportPlan;
use super::references::Titles;
use crate::records::Records;
use crate::{Error, Result};

/// The last column of a file of refused rows.
pub(super) const REASON_COLUMN: &str = "Why it was refused";
/// In such a file, a cell that the first file did not have. A blank one would clear its field.
pub(super) const NOT_GIVEN: &str = "(not given)";

/// A value's text, which is `None` for a blank cell, or else why the cell cannot be read.
pub(super) type Reading = Result<Option<String>, String>;

/// A column of the file that belongs to a field.
pub(super) struct Column<'a> {
    pub place: usize,
    pub field: &'a Field,
    /// False for one that only finds the record, or tells its age.
    pub is_written: bool,
    converter: Converter,
    titles: Option<Titles<'a>>,
    /// A column of numbers alone holds keys, even where a title is a number.
    holds_titles: bool,
    is_of_refused_rows: bool,
}

pub(super) enum Given<'r> {
    Cell(&'r Cell),
    /// The row says nothing of the field, as a JSON object that lacks the member.
    Nothing,
    /// The row ends before this column.
    CutShort,
}

impl<'a> Column<'a> {
    pub fn all(records: &Records<'a>, plan: &ImportPlan) -> Result<Vec<Self>> {
        records.check_mapping(plan)?;
        let converters = records
            .converters(plan)
            .map_err(|asked| Error::invalid(Vec::from_iter(asked.into_iter().map(|one| one.sentence)).join(" ")))?;
        let is_of_refused_rows = plan.reason_place().is_some();
        let column = |(place, (field, converter)): (usize, (Option<&'a Field>, Option<Converter>))| {
            let field = field?;
            let titles = Titles::of(records, field);
            Some(Self {
                place,
                field,
                is_written: plan.mapping.get(place)?.is_some(),
                converter: converter?.with_leniency(plan.leniency),
                holds_titles: titles.is_some() && plan.survey.columns[place].has_words(),
                titles,
                is_of_refused_rows,
            })
        };
        Ok(records.column_fields(plan).into_iter().zip(converters).enumerate().filter_map(column).collect())
    }

    pub fn given<'r>(&self, row: &'r Row) -> Given<'r> {
        match row.cells.get(self.place) {
            None => Given::CutShort,
            Some(Some(cell)) if !self.is_of_refused_rows || cell.text() != NOT_GIVEN => Given::Cell(cell),
            Some(_) => Given::Nothing,
        }
    }

    pub async fn read(&mut self, connection: &mut DataConnection, cell: &Cell) -> Result<Reading> {
        let converted = self.converter.text(cell);
        let text = cell.text();
        let is_title = self.holds_titles && !text.trim().is_empty() && !matches!(cell, Cell::Fault(_));
        let Some(titles) = self.titles.as_mut().filter(|_| is_title) else { return Ok(converted) };
        Ok(match titles.resolve(connection, &text).await? {
            // "n/a" is no value, unless a record is called that.
            Err(_) if converted == Ok(None) => converted,
            resolved => resolved.map(Some),
        })
    }

    /// The value in its plain form, or as it was written when it has none.
    pub fn understood(&self, cell: &Cell) -> Option<String> {
        match self.converter.text(cell) {
            Ok(text) if text.is_some() || !self.holds_titles || cell.is_blank() => text,
            _ => Some(cell.text().into_owned()),
        }
    }

    /// The option with which this row's cell would be accepted.
    pub fn remedy(&self, row: &Row) -> Option<&'static str> {
        let Given::Cell(cell) = self.given(row) else { return None };
        self.converter.remedy(cell).filter(|_| !self.holds_titles)
    }

    /// The title of the record that a foreign key's value leads to, if the actor may list it.
    pub async fn title_of(&mut self, connection: &mut DataConnection, key: &str) -> Result<Option<String>> {
        match &mut self.titles {
            Some(titles) => titles.title_of(connection, key).await,
            None => Ok(None),
        }
    }
}
