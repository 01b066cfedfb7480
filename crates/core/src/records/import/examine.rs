//! What one row asks for, found without writing anything.

use bakehouse_access::Action;
use bakehouse_db::DataConnection;
use bakehouse_entity::{Field, Value, words};
use bakehouse_sheets::Row;

use super::ImportMode;
use super::columns::Given;
use super::compare::{Comparison, Difference, Verdict};
use super::fingerprints::fingerprint;
use super::lookup::{Found, key_from};
use super::mark::{MARK_COLUMN, Mark, Unreadable};
use super::row::Importer;
use super::staleness::{GivenStamp, Hold, hold_by_history};
use super::stamp::{self, Age};
use crate::records::read::Fetched;
use crate::records::{Input, Record};
use crate::{FieldErrors, Result};

const CUT_SHORT: &str = "The row ends before this column. Give its value, or a separator for each blank one";

pub(super) struct Examined {
    pub step: Step,
    pub hold: Option<Hold>,
    /// `None` where no record was looked for.
    pub fingerprint: Option<u32>,
}

pub(super) enum Step {
    Create {
        /// What it was looked for by. Empty when the database will give it its key.
        name: String,
        inputs: Vec<(String, Input)>,
    },
    Update {
        before: Box<Fetched>,
        differences: Vec<Difference>,
    },
    Refuse(FieldErrors),
}

fn refused(errors: FieldErrors) -> Examined {
    Examined { step: Step::Refuse(errors), hold: None, fingerprint: None }
}

/// A row's cells beside its record.
#[derive(Default)]
struct Compared<'a> {
    differences: Vec<Difference>,
    /// The fields in which the two agree.
    agreed: Vec<&'a str>,
    stamp: Option<GivenStamp<'a>>,
    errors: FieldErrors,
}

impl<'a> Importer<'a> {
    pub async fn examine(&mut self, connection: &mut DataConnection, row: &Row) -> Result<Examined> {
        if let Some(problem) = &row.problem {
            return Ok(refused(FieldErrors::from([(String::new(), problem.clone())])));
        }
        if self.plan.mode == ImportMode::Insert {
            let step = self.creation(connection, row, String::new()).await?;
            return Ok(Examined { step, hold: None, fingerprint: None });
        }
        let Ok(mark) = self.mark(row) else {
            let problem = "This cell was changed. Export again, or clear it to import the row as it stands";
            return Ok(refused(FieldErrors::from([(MARK_COLUMN.into(), problem.into())])));
        };
        match self.lookup.find(connection, &mut self.columns, row).await? {
            Found::Refused(errors) => Ok(refused(errors)),
            Found::Record(before) => self.examine_update(connection, row, before, mark).await,
            Found::Missing(values) => self.examine_missing(connection, row, &values, mark).await,
            Found::Unnamed if self.plan.mode == ImportMode::Upsert => {
                let step = self.creation(connection, row, String::new()).await?;
                Ok(Examined { step, hold: None, fingerprint: None })
            }
            Found::Unnamed => {
                let what = if self.lookup.is_by_key() { "key" } else { "value" };
                Ok(refused(self.lookup.error(format!("Enter the {what} of the record to update"))))
            }
        }
    }

    fn mark(&self, row: &Row) -> Result<Option<Mark>, Unreadable> {
        match self.mark_place.and_then(|place| row.cells.get(place)?.as_ref()).filter(|cell| !cell.is_blank()) {
            Some(cell) if cell.text() != super::columns::NOT_GIVEN => Mark::read(self.records.name(), &cell.text()),
            _ => Ok(None),
        }
    }

    async fn creation(&mut self, connection: &mut DataConnection, row: &Row, name: String) -> Result<Step> {
        let mut inputs = Vec::new();
        let mut errors = FieldErrors::new();
        for column in self.columns.iter_mut().filter(|column| column.is_written) {
            let field = column.field;
            let reading = match column.given(row) {
                Given::Cell(cell) => column.read(connection, cell).await?,
                Given::CutShort => Ok(None),
                Given::Nothing => continue,
            };
            match reading {
                Ok(text) => inputs.push((field.name.clone(), Input::exact(field, text))),
                Err(problem) => _ = errors.insert(field.name.clone(), problem),
            }
        }
        // The row that it refers to may be one of those that are only compared, and so not stored.
        errors.retain(|field, _| !(self.only_compares && self.refers_to_own_table(field)));
        Ok(if errors.is_empty() { Step::Create { name, inputs } } else { Step::Refuse(errors) })
    }

    async fn examine_missing(
        &mut self,
        connection: &mut DataConnection,
        row: &Row,
        values: &[Value],
        mark: Option<Mark>,
    ) -> Result<Examined> {
        let key = key_from(values);
        let name = words::shortened(&key.to_string(), 60);
        let all = |test: fn(&Mark, &Field, Option<&str>) -> bool| {
            let mut parts = self.lookup.fields.iter().zip(key.parts());
            mark.as_ref().is_some_and(|mark| parts.all(|(field, text)| test(mark, field, Some(text))))
        };
        if all(Mark::has) {
            let hold = Some(Hold::Deleted { is_certain: true });
            return Ok(Examined { step: Step::Create { name, inputs: Vec::new() }, hold, fingerprint: None });
        } else if all(Mark::resembles) {
            let problem = format!("“{name}” is not as it was exported. A spreadsheet may have dropped zeros or digits");
            return Ok(refused(self.lookup.error(problem)));
        } else if self.plan.mode == ImportMode::Update {
            let singular = words::in_sentence(&self.records.entity().singular);
            let problem = format!("There is no such {singular}. It may have been deleted.");
            return Ok(refused(FieldErrors::from([(String::new(), problem)])));
        }
        let mut hold = None;
        if self.is_whole_export && mark.is_none() && self.lookup.is_by_key() {
            let entries = self.records.recent_history(connection, &key).await?;
            let was_deleted = entries.first().is_some_and(|entry| entry.action == Action::Delete);
            hold = was_deleted.then_some(Hold::Deleted { is_certain: false });
        }
        let fingerprint = Some(self.fingerprint(None, hold.is_some()));
        Ok(Examined { step: self.creation(connection, row, name).await?, hold, fingerprint })
    }

    async fn examine_update(
        &mut self,
        connection: &mut DataConnection,
        row: &Row,
        before: Box<Fetched>,
        mark: Option<Mark>,
    ) -> Result<Examined> {
        let record = &before.record;
        let is_foreign = mark.as_ref().is_some_and(|mark| !self.records.is_mark_of(mark, record));
        let mark = mark.filter(|_| !is_foreign);
        let Compared { mut differences, agreed, stamp, errors } =
            self.compare_cells(connection, row, record, mark.as_ref()).await?;
        if !errors.is_empty() {
            return Ok(refused(errors));
        }
        let has_writes = |differences: &[Difference]| differences.iter().any(|one| one.verdict.is_written());
        let may_be_stale = match stamp.as_ref().map(|stamp| stamp.age) {
            Some(Age::Older) => true,
            Some(Age::Newer) => false,
            // Only our own stamp is sure to move with each of our edits.
            Some(Age::Same) if stamp.as_ref().is_some_and(|stamp| stamp.field.stamp.is_some()) => false,
            _ => self.is_whole_export,
        };
        let mut hold = match &mark {
            _ if !has_writes(&differences) => None,
            _ if is_foreign => Some(Hold::ForeignMark),
            Some(mark) => self.records.hold_by_mark(mark, record, &agreed),
            None if may_be_stale => {
                let entries = self.records.recent_history(connection, before.key()?).await?;
                hold_by_history(&entries, stamp.as_ref(), &self.columns, &mut differences)
            }
            None => None,
        };
        if !has_writes(&differences) {
            hold = None;
        } else if !record.may_edit {
            // It refuses, and says why.
            self.records.fetch_for(connection, Action::Edit, before.key()?, true).await?;
        }
        let fingerprint = Some(self.fingerprint(Some(record), hold.is_some()));
        Ok(Examined { step: Step::Update { before, differences }, hold, fingerprint })
    }

    async fn compare_cells(
        &mut self,
        connection: &mut DataConnection,
        row: &Row,
        record: &Record,
        mark: Option<&Mark>,
    ) -> Result<Compared<'a>> {
        let comparison =
            Comparison { format: self.plan.survey.format(), takes_suspicious: self.plan.takes_suspicious, mark };
        let mut compared = Compared::default();
        for place in 0..self.columns.len() {
            let field = self.columns[place].field;
            let is_key = self.records.entity().is_key(&field.name);
            let cell = match self.columns[place].given(row) {
                _ if self.lookup.includes(field) => continue,
                Given::Cell(cell) if is_key && cell.is_blank() => continue,
                Given::Cell(cell) => cell,
                Given::Nothing => continue,
                Given::CutShort => {
                    if !compared.errors.values().any(|problem| problem == CUT_SHORT) {
                        compared.errors.insert(field.name.clone(), CUT_SHORT.into());
                    }
                    continue;
                }
            };
            let reading = match self.columns[place].read(connection, cell).await? {
                Ok(None) if field.ty.is_text() && !field.nullable => Ok(Some(String::new())),
                Err(_) if self.only_compares && self.refers_to_own_table(&field.name) => Ok(Some(cell.text().into())),
                reading => reading,
            };
            let stored = record.value(&field.name);
            let is_marked = mark.is_some_and(|mark| mark.covers(field));
            if let (Ok(text), Some(stored), true) = (&reading, stored, self.stamp_columns.contains(&place))
                && (field.stamp.is_some() || !is_marked)
                && let Some(age) = stamp::age(text.as_deref(), stored.text().as_deref())
            {
                if compared.stamp.as_ref().is_none_or(|other| other.age != Age::Older) {
                    compared.stamp = Some(GivenStamp { field, text: text.clone(), age });
                }
                // A stamp never goes back.
                if age != Age::Newer {
                    continue;
                }
            }
            if !self.columns[place].is_written {
                continue;
            }
            // A value that the actor may not read is never compared, or the preview would tell whether a guess was right.
            let verdict = match stored {
                Some(stored) => comparison.verdict(field, cell, &reading, stored),
                None => reading.clone().map(|_| Some(Verdict::Edit)),
            };
            match verdict {
                Err(problem) => _ = compared.errors.insert(field.name.clone(), problem),
                Ok(None) => compared.agreed.push(&field.name),
                Ok(Some(verdict)) if verdict.is_written() && is_key => {
                    compared.errors.insert(field.name.clone(), "A key cannot be changed".into());
                }
                Ok(Some(verdict)) => {
                    let new = reading.unwrap_or_else(|_| Some(cell.text().into()));
                    compared.differences.push(Difference { column: place, old: stored.cloned(), new, verdict });
                }
            }
        }
        Ok(compared)
    }

    fn fingerprint(&self, record: Option<&Record>, is_held: bool) -> u32 {
        // A trigger may move a stamp when another row of the same file is stored.
        let columns = self.columns.iter().enumerate().filter(|(place, _)| !self.stamp_columns.contains(place));
        fingerprint(record, columns.map(|(_, column)| column.field.name.as_str()), is_held)
    }
}
