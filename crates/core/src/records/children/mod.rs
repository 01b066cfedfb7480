//! A record's list of children: reading it, judging its change and storing that. Each row is under its own permissions.

mod body;
mod order;
mod store;

use bakehouse_access::Action;
use bakehouse_db::{DataConnection, Select};
use bakehouse_entity::{Children, Condition, Relation, Sort, Value, words};
use serde_json::Value as Json;

use super::draft::{Draft, Setting, Texts, texts};
use super::read::{Fetched, names};
use super::unique::Claimed;
use super::write::{Checked, require_version};
use super::{Input, Record, Records, RowChange, value_of};
use crate::{Error, Result};

/// The most rows that a list can have and still be changed with its parent.
const MAX_ROWS: usize = 1000;

pub(super) struct ListDraft<'a> {
    parent: Records<'a>,
    records: Records<'a>,
    children: &'a Children,
    relation: &'a Relation,
    /// The rows that the actor can see, in their stored order.
    current: Vec<Fetched>,
    /// The list as it will be.
    rows: Vec<RowDraft>,
    /// Places in `current`.
    removed: Vec<usize>,
    /// Why the input is no list.
    fault: Option<String>,
}

struct RowDraft {
    /// Its place in the input, which names it in errors.
    sent_at: Option<usize>,
    /// Its place in `current`, unless it is new.
    was_at: Option<usize>,
    draft: Draft,
}

impl<'a> Records<'a> {
    /// The records of one of this entity's lists.
    pub fn child(&self, children: &Children) -> Result<Self> {
        Ok(Self { with_references: self.with_references, ..self.other(&children.entity)? })
    }

    /// A record's children in their order, each with its version, or `None` when there are more than `most`.
    pub async fn children(&self, record: &Record, children: &'a Children, most: usize) -> Result<Option<Vec<Record>>> {
        let rows =
            ListDraft::new(*self, children)?.read(&mut self.connection().await?, &record.values, most, false).await?;
        Ok((rows.len() <= most).then(|| rows.into_iter().map(|row| row.record).collect()))
    }
}

impl<'a> ListDraft<'a> {
    fn new(parent: Records<'a>, children: &'a Children) -> Result<Self> {
        let records = parent.child(children)?;
        let relation = records
            .whole()
            .relations
            .iter()
            .find(|relation| relation.entity == parent.name() && relation.fields == children.by);
        let relation = relation
            .ok_or_else(|| Error::Internal(format!("\"{}\" is no child of \"{}\"", children.entity, parent.name())))?;
        Ok(Self {
            parent,
            records,
            children,
            relation,
            current: Vec::new(),
            rows: Vec::new(),
            removed: Vec::new(),
            fault: None,
        })
    }

    /// The list as it is, for a parent with these values. A new parent has none.
    pub async fn load(
        parent: Records<'a>,
        children: &'a Children,
        connection: &mut DataConnection,
        stored: Option<&[(String, Value)]>,
    ) -> Result<Self> {
        let mut list = Self::new(parent, children)?;
        if let Some(stored) = stored {
            list.current = list.read(connection, stored, MAX_ROWS, true).await?;
        }
        list.rows = (0..list.current.len()).map(|at| list.untouched(at)).collect();
        Ok(list)
    }

    /// The foreign key of a row of this parent. There is none while the parent's side of it is NULL.
    fn foreign_key(&self, parent: impl Fn(&str) -> Option<String>) -> Option<Vec<(String, Value)>> {
        let part = |(field, reference): (&String, &String)| {
            Some((field.clone(), self.records.whole().field(field)?.ty.parse(&parent(reference)?)?))
        };
        self.relation.fields.iter().zip(&self.relation.references).map(part).collect()
    }

    fn foreign_key_to(&self, parent: &[(String, Value)]) -> Option<Vec<(String, Value)>> {
        self.foreign_key(|field| value_of(parent, field)?.text().map(Into::into))
    }

    /// Reads one row more than `most`, to tell when there are too many.
    async fn read(
        &self,
        connection: &mut DataConnection,
        parent: &[(String, Value)],
        most: usize,
        lock: bool,
    ) -> Result<Vec<Fetched>> {
        let Some(foreign_key) = self.foreign_key_to(parent) else { return Ok(Vec::new()) };
        let theirs =
            Condition::All(foreign_key.into_iter().map(|(field, value)| Condition::equals(field, value)).collect());
        let mut select =
            Select::new(self.records.name(), Vec::new(), theirs.and(self.records.rows(Action::List)), most as u64 + 1);
        (select.sort, select.lock) = (self.children.order.iter().map(Sort::ascending).collect(), lock);
        self.records.with_versions(self.records.fetch(connection, select, &names(self.records.entity())).await?)
    }

    fn untouched(&self, at: usize) -> RowDraft {
        RowDraft {
            sent_at: None,
            was_at: Some(at),
            draft: Draft { after: texts(&self.current[at].stored), ..Draft::default() },
        }
    }

    pub fn name(&self) -> &str {
        &self.children.entity
    }

    /// What the parent's rules read: an object for each row, or for a multi-select just the chosen keys.
    pub fn as_read(&self) -> Json {
        let read = |RowDraft { draft: Draft { after, .. }, .. }: &RowDraft| match &self.children.link {
            Some(link) => after.get(link).cloned().unwrap_or_default(),
            None => after
                .iter()
                .filter(|(field, _)| self.records.whole().field(field).is_some())
                .map(|(field, text)| (field.clone(), text.clone()))
                .collect(),
        };
        self.rows.iter().map(read).collect()
    }

    pub fn is_changed(&self) -> bool {
        !self.removed.is_empty()
            || self
                .rows
                .iter()
                .any(|row| row.was_at.is_none() || !row.draft.values.is_empty() || !row.draft.errors.is_empty())
    }

    /// Judges what was sent for the list. `parent` is the parent as it will be.
    pub async fn change(
        &mut self,
        connection: &mut DataConnection,
        input: &Input,
        parent: &Texts,
        claimed: &mut Claimed,
        asks_ahead: bool,
    ) -> Result<()> {
        if self.parent.entity().children_named(self.name()).is_none() {
            return Err(Error::Forbidden(format!("Your role may not change \"{}\" here.", self.name())));
        }
        let changes = match self.changes(input) {
            Ok(changes) => changes,
            Err(fault) => {
                self.fault = Some(fault);
                return Ok(());
            }
        };
        self.rows.clear();
        for (sent_at, change) in changes.iter().enumerate() {
            let (was_at, inputs) = match change {
                RowChange::Add(inputs) => (None, &inputs[..]),
                RowChange::Keep { key, inputs, .. } => (self.place_of(key), &inputs[..]),
                RowChange::Remove { key, .. } => (self.place_of(key), &[][..]),
            };
            if was_at.is_some()
                && (self.rows.iter().any(|row| row.was_at == was_at)
                    || self.removed.iter().any(|at| Some(*at) == was_at))
            {
                self.fault = Some("The same row is in the list twice".into());
                continue;
            }
            match (change, was_at) {
                (RowChange::Remove { version, .. }, Some(at)) => {
                    self.authorise(Action::Delete, at, version.as_deref())?;
                    self.removed.push(at);
                }
                (RowChange::Keep { .. }, None) if !inputs.is_empty() => return Err(Error::Stale),
                // Someone else has removed it already.
                (RowChange::Keep { .. } | RowChange::Remove { .. }, None) => {}
                _ => {
                    let draft = self.draft_row(connection, was_at, inputs, parent, claimed, asks_ahead).await?;
                    match (change, was_at) {
                        (RowChange::Keep { version, .. }, Some(at)) if !draft.values.is_empty() => {
                            self.authorise(Action::Edit, at, version.as_deref())?
                        }
                        (_, Some(_)) => {}
                        (_, None) => self.records.require(Action::Create)?,
                    }
                    self.rows.push(RowDraft { sent_at: Some(sent_at), was_at, draft });
                }
            }
        }
        let unnamed = (0..self.current.len())
            .filter(|at| !self.removed.contains(at) && self.rows.iter().all(|row| row.was_at != Some(*at)));
        let unnamed: Vec<RowDraft> = unnamed.map(|at| self.untouched(at)).collect();
        self.rows.extend(unnamed);
        self.assign_order()
    }

    fn place_of(&self, key: &bakehouse_entity::Key) -> Option<usize> {
        self.current.iter().position(|row| row.record.key.as_ref() == Some(key))
    }

    fn authorise(&self, action: Action, at: usize, version: Option<&str>) -> Result<()> {
        let row = &self.current[at];
        self.records.require(action)?;
        if !row.within[usize::from(action == Action::Delete)] {
            let singular = words::in_sentence(&self.records.entity().singular);
            return Err(Error::Forbidden(format!(
                "Your role may not {} the {singular} “{}”.",
                action.name(),
                row.record.title
            )));
        }
        self.records.check_policies(action, &row.stored)?;
        require_version(&row.record, version.as_ref().map(std::slice::from_ref))
    }

    async fn draft_row(
        &self,
        connection: &mut DataConnection,
        was_at: Option<usize>,
        inputs: &[(String, Input)],
        parent: &Texts,
        claimed: &mut Claimed,
        asks_ahead: bool,
    ) -> Result<Draft> {
        let foreign_key = self.foreign_key(|field| parent.get(field)?.as_str().map(Into::into)).unwrap_or_default();
        let setting = Setting {
            before: was_at.map(|at| &self.current[at]),
            validators: &self.parent.access.described.row_validators[self.name()],
            list: Some(self.children),
            around: parent.clone(),
            implied: if was_at.is_none() { texts(&foreign_key) } else { Texts::new() },
        };
        let (to_parent, own): (Vec<_>, Vec<_>) = inputs.iter().partition(|(field, _)| self.children.by.contains(field));
        let mut sent = self.records.read_inputs(own, setting.stored())?;
        for (name, input) in to_parent {
            let this_parent = value_of(&foreign_key, name).unwrap_or(&Value::Null);
            if !self
                .records
                .whole()
                .field(name)
                .is_some_and(|field| input.repeats(field, this_parent) || input.repeats(field, &Value::Null))
            {
                sent.errors
                    .insert(name.clone(), "A row belongs to the record that it is sent with. Leave this out".into());
            }
        }
        let mut draft = self.records.draft(connection, &mut sent, &setting, claimed).await?;
        if asks_ahead {
            self.records.check_unique(connection, &mut draft, &setting).await?;
        }
        Ok(draft)
    }

    /// The name of a row's field in errors. A multi-select has one control, so all of its are the list's.
    fn path(&self, row: &RowDraft, field: &str) -> String {
        match row.sent_at.filter(|_| self.children.link.is_none()) {
            Some(at) if field.is_empty() => format!("{}.{at}", self.name()),
            Some(at) => format!("{}.{at}.{field}", self.name()),
            None => self.name().to_owned(),
        }
    }

    pub fn report(&self, checked: &mut Checked) {
        self.rows.iter().for_each(|row| self.records.report(&row.draft, |field| self.path(row, field), checked));
        checked.errors.extend(self.fault.clone().map(|fault| (self.name().to_owned(), fault)));
    }
}
