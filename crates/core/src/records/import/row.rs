//! One row, from its cells to a saved record.

use bakehouse_db::DataConnection;
use bakehouse_sheets::{Cell, Row};

use super::changes::ImportChange;
use super::columns::{Column, Given};
use super::compare::{Difference, Verdict};
use super::examine::{Examined, Step};
use super::fingerprints::Fingerprints;
use super::lookup::Lookup;
use super::staleness::Hold;
use super::{ImportMode, ImportPlan, stamp};
use crate::records::read::Fetched;
use crate::records::{Input, Records};
use crate::unit_of_work::UnitOfWork;
use crate::{Error, FieldErrors, Result};

pub(super) enum Outcome {
    Created,
    Updated,
    Unchanged,
    /// With the reason.
    Held(String),
    /// By field, and under "" for the row as a whole.
    Refused(FieldErrors),
    /// Refused only for a reference to its own table, which a later row may satisfy.
    TooEarly(FieldErrors),
}

/// What came of one row.
pub(super) struct RowResult {
    pub outcome: Outcome,
    pub changes: Vec<ImportChange>,
    pub fingerprint: Option<u32>,
    /// With false, the transaction may hold a part of the row or be broken, and must be taken back.
    pub is_sound: bool,
}

pub(super) struct Importer<'a> {
    pub records: Records<'a>,
    pub plan: &'a ImportPlan,
    pub columns: Vec<Column<'a>>,
    pub lookup: Lookup<'a>,
    pub mark_place: Option<usize>,
    /// Those of `columns` that tell when a record was last changed.
    pub stamp_columns: Vec<usize>,
    /// Whether the file has a column for every field, as an export does.
    pub is_whole_export: bool,
    /// What the preview that the user confirmed had found.
    pub confirmed: Option<&'a Fingerprints>,
    pub is_rehearsal: bool,
    /// Past the rows that a preview tries, it only compares each with its record.
    pub only_compares: bool,
}

impl<'a> Importer<'a> {
    pub fn new(records: Records<'a>, plan: &'a ImportPlan) -> Result<Self> {
        let columns = Column::all(&records, plan)?;
        let lookup = Lookup::new(records, plan)?;
        // A file with nothing else in it is meant to set that column.
        let has_more = columns.len() > lookup.fields.len() + 1;
        let is_stamp = |column: &Column| stamp::tells_age(column.field) && (has_more || column.field.stamp.is_some());
        Ok(Self {
            stamp_columns: (0..columns.len()).filter(|place| is_stamp(&columns[*place])).collect(),
            is_whole_export: records.entity().fields.iter().all(|field| plan.place_of(&field.name).is_some()),
            mark_place: plan.mark_place(),
            confirmed: None,
            is_rehearsal: false,
            only_compares: false,
            records,
            plan,
            columns,
            lookup,
        })
    }

    /// The value at a place in its plain form, or as it was written when it has none.
    pub fn understood(&self, place: usize, cell: &Cell) -> Option<String> {
        match self.columns.iter().find(|column| column.place == place) {
            Some(column) => column.understood(cell),
            None => Some(cell.text().into_owned()).filter(|_| !cell.is_blank()),
        }
    }

    /// Whether the row says nothing of the field at a place, which is not the same as a blank cell.
    pub fn lacks(&self, place: usize, row: &Row) -> bool {
        let column = self.columns.iter().find(|column| column.place == place);
        column.is_some_and(|column| !matches!(column.given(row), Given::Cell(cell) if !matches!(cell, Cell::Fault(_))))
    }

    pub fn refers_to_own_table(&self, field: &str) -> bool {
        let mut own = self.records.whole().relations.iter().filter(|relation| relation.entity == self.records.name());
        own.any(|relation| relation.fields.iter().any(|name| name == field))
    }

    pub async fn save(&mut self, transaction: &mut UnitOfWork, row: &Row) -> Result<RowResult> {
        let result = self.examine_and_store(transaction, row).await;
        result.or_else(|error| self.failure(error))
    }

    /// What saving would do, as far as is known without the rules and the database's constraints.
    pub async fn compare(&mut self, connection: &mut DataConnection, row: &Row) -> Result<RowResult> {
        match self.examine(connection, row).await {
            Ok(examined) => self.result(connection, row, examined).await,
            Err(error) => self.failure(error),
        }
    }

    async fn examine_and_store(&mut self, transaction: &mut UnitOfWork, row: &Row) -> Result<RowResult> {
        let mut examined = self.examine(transaction, row).await?;
        if self.differs_from_preview(row, &examined) {
            examined.hold = Some(Hold::ChangedSincePreview);
        }
        if !self.is_held(row, examined.hold.as_ref()) {
            match &mut examined.step {
                // A later row must not find this record by the key that it is about to get.
                Step::Create { name, inputs } if name.is_empty() && self.plan.mode == ImportMode::Upsert => {
                    let created = self.records.save(transaction, None, inputs).await?;
                    if let Some(record) = created.filter(|_| self.lookup.is_by_key()) {
                        self.lookup.claim_record(&record, row);
                    }
                }
                Step::Create { inputs, .. } => _ = self.records.save_unseen(transaction, None, inputs).await?,
                Step::Update { before, differences } => self.update(transaction, before, differences).await?,
                Step::Refuse(_) => {}
            }
        }
        self.result(transaction, row, examined).await
    }

    fn differs_from_preview(&self, row: &Row, examined: &Examined) -> bool {
        let (Some(confirmed), Some(found)) = (self.confirmed, examined.fingerprint) else { return false };
        let shown = confirmed.of_row(row.number);
        match &examined.step {
            Step::Create { .. } => shown.is_some_and(|shown| shown != found),
            Step::Update { differences, .. } => {
                shown != Some(found) && differences.iter().any(|difference| difference.verdict.is_written())
            }
            Step::Refuse(_) => false,
        }
    }

    pub fn is_held(&self, row: &Row, hold: Option<&Hold>) -> bool {
        let is_overruled = self.plan.overwrites || self.plan.overwritten_rows.contains(&row.number);
        hold.is_some_and(|hold| !(is_overruled && hold.may_be_overruled()))
    }

    /// Writes the edited cells, and corrects `differences` to what was really stored.
    async fn update(
        &self,
        transaction: &mut UnitOfWork,
        before: &Fetched,
        differences: &mut [Difference],
    ) -> Result<()> {
        let mut written = Vec::from_iter(differences.iter_mut().filter(|difference| difference.verdict.is_written()));
        if written.is_empty() {
            return Ok(());
        }
        let field_of = |difference: &Difference| self.columns[difference.column].field;
        let input = |difference: &&mut Difference| {
            let field = field_of(difference);
            (field.name.clone(), Input::exact(field, difference.new.clone()))
        };
        let inputs = Vec::from_iter(written.iter().map(input));
        let (_, is_changed) = self.records.save_unseen(transaction, Some(before), &inputs).await?;
        if !is_changed {
            written.iter_mut().for_each(|difference| difference.verdict = Verdict::Ignored);
        } else if self.is_rehearsal
            && let Some(after) = self.records.fetch_one(transaction, before.key()?, false).await?
        {
            // A hook, a slug or `show_when` may have had its say.
            for difference in written {
                match after.record.value(&field_of(difference).name) {
                    Some(value) if Some(value) == difference.old.as_ref() => difference.verdict = Verdict::Ignored,
                    Some(value) => difference.new = value.text().map(Into::into),
                    None => {}
                }
            }
        }
        Ok(())
    }

    async fn result(&mut self, connection: &mut DataConnection, row: &Row, examined: Examined) -> Result<RowResult> {
        let changes = self.describe(connection, row, &examined).await?;
        let is_held = self.is_held(row, examined.hold.as_ref());
        let outcome = match (examined.step, examined.hold) {
            (Step::Refuse(errors), _) => self.refusal(errors),
            (_, Some(hold)) if is_held => Outcome::Held(hold.reason()),
            (Step::Create { .. }, _) => Outcome::Created,
            (Step::Update { differences, .. }, _) if differences.iter().any(|one| one.verdict.is_written()) => {
                Outcome::Updated
            }
            (Step::Update { .. }, _) => Outcome::Unchanged,
        };
        Ok(RowResult { outcome, changes, fingerprint: examined.fingerprint, is_sound: true })
    }

    /// A failure that is the row's own fault refuses that row. Any other ends the import.
    fn failure(&self, error: Error) -> Result<RowResult> {
        let errors = match error {
            Error::Invalid { fields, .. } if !fields.is_empty() => fields,
            error if error.status() < 500 => FieldErrors::from([(String::new(), error.to_string())]),
            error => return Err(error),
        };
        Ok(RowResult { outcome: self.refusal(errors), changes: Vec::new(), fingerprint: None, is_sound: false })
    }

    fn refusal(&self, errors: FieldErrors) -> Outcome {
        let may_pass_later = errors.keys().all(|field| self.refers_to_own_table(field));
        if may_pass_later { Outcome::TooEarly(errors) } else { Outcome::Refused(errors) }
    }
}
