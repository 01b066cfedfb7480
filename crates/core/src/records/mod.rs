//! The record service.

mod batch;
mod children;
mod delete;
mod draft;
mod export;
mod hooks;
mod import;
mod include;
mod input;
mod list;
mod outside;
mod past;
mod preview;
mod read;
mod related;
mod search;
mod store;
mod totals;
mod unique;
mod violations;
mod write;

use std::sync::atomic::Ordering;

use bakehouse_access::Action;
use bakehouse_db::{DataConnection, Rights, Schema};
use bakehouse_entity::{Comparison, Condition, Entity, Field, Value, words};

use crate::access::EntityAccess;
use crate::unit_of_work::UnitOfWork;
use crate::{Actor, Error, Result};
pub use batch::{BatchError, Write};
pub use delete::{DeletePlan, Dependents};
pub(crate) use hooks::{AfterCommit, BeforeSave};
pub use hooks::{Change, Saving};
pub(crate) use import::Fingerprints;
pub use import::{ImportChange, ImportChangeKind, ImportValue};
pub use import::{ImportMode, ImportPlan, ImportProblem, ImportReport, ImportRun};
pub use input::{Input, RowChange};
pub use list::Listing;
pub(crate) use past::RunningUndos;
pub use past::{PassedOver, Restoration, Restored, UndoPlan, UndoReport, UndoRun, UndoStart, UndoTarget};
pub use read::{Record, Reference};
pub use related::{Choice, Related};
pub use search::{Asked, CustomFilter, Suggest};
pub use totals::{Figure, Figures};
pub use write::Checked;

/// The records of one entity, as one actor may see and change them. Every method checks its own permission.
///
/// ```
/// use bakehouse_core::{Actor, Input, Result};
/// use bakehouse_entity::ListQuery;
///
/// async fn publish_drafts(actor: &Actor) -> Result<()> {
///     let posts = actor.records("posts")?;
///     let drafts = posts.list(&ListQuery::parse("filter[status]=draft&limit=100")?).await?;
///     for key in drafts.records.iter().filter_map(|draft| draft.key.as_ref()) {
///         posts.update(key, &[("status".into(), Input::Text("published".into()))], None).await?;
///     }
///     Ok(())
/// }
/// ```
#[derive(Clone, Copy)]
pub struct Records<'a> {
    actor: &'a Actor,
    access: &'a EntityAccess,
    with_references: bool,
    is_hurried: bool,
    /// Of a larger value, lists and the history read only the start.
    max_bytes: Option<u64>,
    unlocked: &'a [&'a str],
    manner: Manner,
    marks: past::Marks<'a>,
}

/// What a write is a part of.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Manner {
    Ordinary,
    Import {
        notifies: bool,
    },
    Restore,
    Undo {
        notifies: bool,
    },
    /// An undo that is tried and then rolled back.
    Rehearsal,
}

impl<'a> Records<'a> {
    pub(crate) fn new(actor: &'a Actor, access: &'a EntityAccess) -> Self {
        Self {
            actor,
            access,
            with_references: false,
            is_hurried: false,
            max_bytes: None,
            unlocked: &[],
            manner: Manner::Ordinary,
            marks: past::Marks::default(),
        }
    }

    pub(crate) fn actor(&self) -> &'a Actor {
        self.actor
    }

    /// The entity with only what the actor may read. Fields that they may not write are read-only in it.
    pub fn entity(&self) -> &'a Entity {
        &self.access.entity
    }

    /// Makes reads also find the title of each record that a foreign key leads to.
    #[must_use]
    pub fn with_references(self) -> Self {
        Self { with_references: true, ..self }
    }

    /// Lets writes set these fields even when they are read-only, for a handler whose own resource permits that.
    ///
    /// The action, its row condition, the rules and the policies still apply.
    #[must_use]
    pub fn unlock(self, fields: &'a [&'a str]) -> Self {
        Self { unlocked: fields, ..self }
    }

    /// Whether the actor may do this to any record at all. All but creating need `view` as well.
    pub fn may(&self, action: Action) -> bool {
        self.require(action).is_ok() && (action == Action::Create || self.is_granted(Action::View))
    }

    /// Refuses an action that the actor may do to no record.
    pub fn require(&self, action: Action) -> Result<()> {
        if !self.is_granted(action)
            || (matches!(action, Action::Edit | Action::Delete) && !self.is_granted(Action::View))
        {
            let label = words::in_sentence(&self.entity().label);
            Err(Error::Forbidden(format!("Your role may not {} {label}.", action.name())))
        } else if let Some(refusal) = self.refusal_by_database(action) {
            Err(refusal)
        } else if action.writes() && self.entity().read_only {
            Err(self.read_only())
        } else {
            Ok(())
        }
    }

    fn read_only(&self) -> Error {
        Error::ReadOnly(format!("\"{}\" is read-only.", self.entity().label))
    }

    /// Why the database would not allow an action that the entity itself does.
    fn refusal_by_database(&self, action: Action) -> Option<Error> {
        let rights = self.rights();
        let is_allowed = match action {
            _ if self.whole().read_only || self.actor.snapshot().catalog.is_read_only => true,
            Action::Create => rights.may_insert,
            Action::Edit => rights.may_update,
            Action::Delete => rights.may_delete,
            Action::Import => rights.may_insert || rights.may_update,
            _ => true,
        };
        (!is_allowed).then(|| {
            let label = words::in_sentence(&self.entity().label);
            let cause =
                if self.schema().is_read_only() { "It is read-only" } else { "Bakehouse's role lacks the right" };
            Error::Forbidden(format!(
                "The database itself does not permit anyone to {} {label} here. {cause}.",
                action.name()
            ))
        })
    }

    fn rights(&self) -> &'a Rights {
        self.schema().rights(self.name())
    }

    /// The fields that a new record's form offers: those in [`Records::entity`] that can be written, and any that the
    /// actor may write but not read and that a record cannot do without.
    pub fn fields_to_create(&self) -> Vec<&'a Field> {
        let fields = self.access.described.shown.iter().flat_map(|shown| &shown.fields);
        let writable = fields.filter(|field| !field.read_only && !self.access.locked.contains(&field.name));
        let writable =
            writable.filter(|field| !self.rights().may_insert || self.rights().may_insert_column(&field.name));
        writable.filter(|field| field.needs_value() || self.entity().field(&field.name).is_some()).collect()
    }

    /// The values that the actor's row conditions demand of a new record.
    pub fn presets(&self) -> Vec<(String, Value)> {
        fn collect(condition: Condition, presets: &mut Vec<(String, Value)>) {
            match condition {
                Condition::All(parts) => parts.into_iter().for_each(|part| collect(part, presets)),
                Condition::Compare { field, comparison: Comparison::Equal, value } => presets.push((field, value)),
                _ => {}
            }
        }
        let mut presets = Vec::new();
        collect(self.created_rows(), &mut presets);
        presets.retain(|(field, _)| self.entity().field(field).is_some());
        presets
    }

    fn is_granted(&self, action: Action) -> bool {
        self.access.grants.contains_key(&action)
    }

    fn own_condition(&self, action: Action) -> Condition {
        let granted = match self.access.grants.get(&action) {
            Some(Some(condition)) => condition.for_user(self.actor.facts()),
            Some(None) => Condition::ALWAYS,
            None => return Condition::NEVER,
        };
        let is_imported = matches!((self.manner, action), (Manner::Import { .. }, Action::Create | Action::Edit));
        let granted = if is_imported { granted.and(self.own_condition(Action::Import)) } else { granted };
        self.access
            .described
            .policies
            .iter()
            .map(|policy| policy.rows(self.actor, action))
            .fold(granted, Condition::and)
    }

    /// The rows open to an action. What cannot be viewed is open to none.
    pub fn rows(&self, action: Action) -> Condition {
        self.own_condition(Action::View).and(self.own_condition(action))
    }

    /// What a new record must meet. A role may create what it cannot view at all, as with a letter box.
    fn created_rows(&self) -> Condition {
        if self.is_granted(Action::View) { self.rows(Action::Create) } else { self.own_condition(Action::Create) }
    }

    fn check_policies(&self, action: Action, record: &[(String, Value)]) -> Result<()> {
        let described = &self.access.described;
        let mut record = std::borrow::Cow::Borrowed(record);
        for (name, former) in described.former_names.iter().filter(|_| !described.policies.is_empty()) {
            if let Some(value) = value_of(&record, name).filter(|_| value_of(&record, former).is_none()).cloned() {
                record.to_mut().push((former.clone(), value));
            }
        }
        self.access
            .described
            .policies
            .iter()
            .try_for_each(|policy| policy.check(self.actor, action, &record))
            .map_err(Error::Forbidden)
    }

    /// Another entity for the same actor, even a hidden one.
    fn other(&self, entity: &str) -> Result<Self> {
        let access = self
            .actor
            .view()
            .entities
            .get(entity)
            .ok_or_else(|| Error::Internal(format!("\"{entity}\" is not in the catalog")))?;
        Ok(Self { manner: self.manner, ..Self::new(self.actor, access) })
    }

    fn name(&self) -> &'a str {
        &self.access.entity.name
    }

    fn whole(&self) -> &'a Entity {
        &self.access.described.whole
    }

    fn schema(&self) -> &'a Schema {
        &self.actor.snapshot().catalog.schema
    }

    pub(crate) async fn connection(&self) -> Result<DataConnection> {
        Ok(self.actor.office().0.data.acquire(Some(self.name())).await?)
    }

    async fn transaction(&self) -> Result<UnitOfWork> {
        UnitOfWork::begin(self.actor.office(), Some(self.name())).await
    }

    /// For one record.
    async fn brief_transaction(&self) -> Result<UnitOfWork> {
        UnitOfWork::begin_brief(self.actor.office(), self.name()).await
    }

    async fn count_where(&self, connection: &mut DataConnection, condition: &Condition) -> Result<u64> {
        connection.count(self.schema(), self.name(), condition).await.map_err(|error| self.failed(error))
    }

    /// Whether a record is within what the actor may view.
    pub(crate) async fn can_view(&self, connection: &mut DataConnection, key: &bakehouse_entity::Key) -> Result<bool> {
        let rows = self.rows(Action::View);
        Ok(rows.is_always() || self.count_where(connection, &Condition::Key(key.clone()).and(rows)).await? > 0)
    }

    fn failed(&self, error: bakehouse_db::Error) -> Error {
        if matches!(error, bakehouse_db::Error::SchemaChanged(_) | bakehouse_db::Error::NotPermitted(_)) {
            self.actor.office().0.schema_is_stale.store(true, Ordering::Relaxed);
        }
        error.into()
    }
}

pub(crate) fn value_of<'a>(record: &'a [(String, Value)], field: &str) -> Option<&'a Value> {
    record.iter().find(|(name, _)| name == field).map(|(_, value)| value)
}
