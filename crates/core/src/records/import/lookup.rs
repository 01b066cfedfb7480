//! Finding the record that a row is for.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

use bakehouse_access::Action;
use bakehouse_db::{DataConnection, Select};
use bakehouse_entity::{Condition, Field, Key, Value, words};
use bakehouse_sheets::Row;

use super::columns::{Column, Given};
use super::{ImportMode, ImportPlan};
use crate::records::read::Fetched;
use crate::records::{Record, Records};
use crate::{FieldErrors, Result};

pub(super) struct Lookup<'a> {
    records: Records<'a>,
    /// The fields that identify a record.
    pub fields: Vec<&'a Field>,
    /// The first row that each identity was in. By hash, so that a million rows take little memory.
    rows: HashMap<u64, u64>,
    hasher: RandomState,
}

pub(super) enum Found {
    Record(Box<Fetched>),
    /// With the values that were looked for.
    Missing(Vec<Value>),
    /// The row has no value to find a record by.
    Unnamed,
    Refused(FieldErrors),
}

impl<'a> Lookup<'a> {
    pub fn new(records: Records<'a>, plan: &ImportPlan) -> Result<Self> {
        let names = if plan.mode == ImportMode::Insert { &[] } else { records.identity(plan)? };
        let fields = names.iter().filter_map(|name| records.entity().field(name)).collect();
        Ok(Self { records, fields, rows: HashMap::new(), hasher: RandomState::new() })
    }

    pub fn is_by_key(&self) -> bool {
        self.fields.iter().map(|field| &field.name).eq(&self.records.entity().key)
    }

    pub fn includes(&self, field: &Field) -> bool {
        self.fields.iter().any(|own| own.name == field.name)
    }

    /// A problem at the first of the identifying cells.
    pub fn error(&self, message: String) -> FieldErrors {
        FieldErrors::from([(self.fields.first().map(|field| field.name.clone()).unwrap_or_default(), message)])
    }

    pub async fn find(
        &mut self,
        connection: &mut DataConnection,
        columns: &mut [Column<'a>],
        row: &Row,
    ) -> Result<Found> {
        let mut values = Vec::new();
        for field in &self.fields {
            let Some(column) = columns.iter_mut().find(|column| column.field.name == field.name) else { break };
            let Given::Cell(cell) = column.given(row) else { break };
            match column.read(connection, cell).await? {
                Ok(text) => values.extend(text.and_then(|text| field.ty.parse(&text))),
                Err(problem) => return Ok(Found::Refused(FieldErrors::from([(field.name.clone(), problem)]))),
            }
        }
        if values.is_empty() || values.len() < self.fields.len() {
            return Ok(Found::Unnamed);
        }
        let found = match self.key_of(connection, &values).await? {
            Some(key) => self.records.fetch_one(connection, &key, true).await?,
            None => None,
        };
        // The database may take other spellings for the same, such as another letter case.
        let earlier = found.as_ref().and_then(|found| self.claim_record(&found.record, row));
        if let Some(first) = self.claim(values.iter(), row).or(earlier) {
            let shown = words::shortened(&key_from(&values).to_string(), 60);
            return Ok(Found::Refused(
                self.error(format!("“{shown}” is in row {first} too. Keep one of the two rows")),
            ));
        }
        Ok(found.map_or(Found::Missing(values), |found| Found::Record(Box::new(found))))
    }

    async fn key_of(&self, connection: &mut DataConnection, values: &[Value]) -> Result<Option<Key>> {
        if self.is_by_key() {
            return Ok(Some(key_from(values)));
        }
        let records = &self.records;
        let equal = self.fields.iter().zip(values).map(|(field, value)| Condition::equals(&field.name, value.clone()));
        let matching = Condition::All(equal.collect()).and(records.rows(Action::View));
        let select = Select::new(records.name(), records.entity().key.clone(), matching, 1);
        let mut rows = connection.select(records.schema(), &select).await.map_err(|error| records.failed(error))?;
        Ok(rows.pop().and_then(|row| row.key))
    }

    /// Notes that a record is this row's. Gives the number of another row that had it first.
    pub fn claim_record(&mut self, record: &Record, row: &Row) -> Option<u64> {
        let values = Vec::from_iter(self.fields.iter().filter_map(|field| record.value(&field.name)));
        self.claim(values.into_iter(), row)
    }

    fn claim<'v>(&mut self, values: impl Iterator<Item = &'v Value>, row: &Row) -> Option<u64> {
        let hash = self.hasher.hash_one(Vec::from_iter(values.map(Value::text)));
        Some(*self.rows.entry(hash).or_insert(row.number)).filter(|first| *first != row.number)
    }
}

pub(super) fn key_from(values: &[Value]) -> Key {
    Key::new(values.iter().map(|value| value.text().unwrap_or_default().into_owned()).collect())
}
