//! What happens around each row's write: its stamps, and the plugins' hooks.

use std::pin::Pin;
use std::sync::Arc;

use bakehouse_access::Action;
use bakehouse_entity::{FieldType, Key, Stamp, Value};

use super::{Manner, Records, value_of};
use crate::live::Event;
use crate::unit_of_work::{Effect, UnitOfWork};
use crate::{Actor, Result};

type Values = Vec<(String, Value)>;
pub(crate) type BeforeSave = Arc<dyn Fn(&Actor, &mut Saving) -> Result<()> + Send + Sync>;
pub(crate) type AfterCommit =
    Arc<dyn Fn(Actor, Change) -> Pin<Box<dyn Future<Output = Result<()>> + Send>> + Send + Sync>;

/// A record that has passed its rules, and is about to be written.
pub struct Saving<'a> {
    stored: Option<&'a [(String, Value)]>,
    values: Values,
}

impl Saving<'_> {
    /// Whether it is being created.
    pub fn is_new(&self) -> bool {
        self.stored.is_none()
    }

    /// What a field will hold. `None` where a new record leaves it to the database.
    pub fn get(&self, field: &str) -> Option<&Value> {
        value_of(&self.values, field).or_else(|| value_of(self.stored?, field))
    }

    /// Whether this save writes the field.
    pub fn is_changed(&self, field: &str) -> bool {
        value_of(&self.values, field).is_some()
    }

    /// Any column can be set, whatever the actor may write.
    pub fn set(&mut self, field: &str, value: Value) {
        self.values.retain(|(name, _)| name != field);
        self.values.push((field.to_owned(), value));
    }
}

/// A write to one record, with every column, whatever the actor may read.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Change {
    /// Create, edit or delete.
    pub action: Action,
    pub key: Key,
    /// Empty for a new record.
    pub before: Values,
    /// Empty for a deleted one.
    pub after: Values,
}

impl Change {
    /// The record as it now is, or as it last was.
    pub(crate) fn values(&self) -> &[(String, Value)] {
        if self.action == Action::Delete { &self.before } else { &self.after }
    }

    /// A field as it now is, or in a deleted record as it last was.
    pub fn value(&self, field: &str) -> Option<&Value> {
        value_of(self.values(), field)
    }

    /// Those that differ from before. In a new record that is all of them.
    pub fn changed_fields(&self) -> impl Iterator<Item = &str> {
        self.after
            .iter()
            .filter(|(name, value)| value_of(&self.before, name) != Some(value))
            .map(|(name, _)| name.as_str())
    }
}

impl Records<'_> {
    /// The values to write, after stamps and hooks.
    pub(super) fn before_save(&self, stored: Option<&[(String, Value)]>, values: &[(String, Value)]) -> Result<Values> {
        let (mut saving, now) = (Saving { stored, values: values.to_vec() }, jiff::Timestamp::now());
        for field in &self.whole().fields {
            let is_due =
                field.stamp == Some(Stamp::Modified) || (field.stamp == Some(Stamp::Created) && stored.is_none());
            let text = || match field.ty {
                FieldType::DateTimeZoned => format!("{now:.3}"),
                _ => format!("{:.3}", self.actor.office().config().timezone.to_datetime(now)),
            };
            if is_due
                && !saving.is_changed(&field.name)
                && self.may_write_column(&field.name, stored.is_some())
                && let Some(value) = field.ty.parse(&text())
            {
                saving.set(&field.name, value);
            }
        }
        self.access.described.before_save.iter().try_for_each(|hook| hook(self.actor, &mut saving))?;
        Ok(saving.values)
    }

    /// Tells the pages that show a record. No fields means that it is not said which changed.
    pub(super) async fn tell_pages(
        &self,
        transaction: &mut UnitOfWork,
        action: Action,
        key: &Key,
        fields: Vec<String>,
    ) -> Result<()> {
        let action = match action {
            Action::Create => "created",
            Action::Delete => "deleted",
            _ => "updated",
        };
        let (entity, by) = (self.name().to_owned(), self.actor.user().map(|user| user.id));
        let event = Event::Record { entity, key: key.parts().into(), action: action.into(), by, fields };
        transaction.add(Effect::Event(event)).await
    }

    /// Nothing that it sets off happens unless the transaction commits.
    pub(super) async fn changed(&self, transaction: &mut UnitOfWork, change: Change) -> Result<()> {
        if self.manner == Manner::Rehearsal {
            return Ok(());
        }
        transaction.note_evidence(self.name(), &change);
        self.note(transaction, &change).await?;
        if !matches!(self.manner, Manner::Import { notifies: false } | Manner::Undo { notifies: false }) {
            let fields = change.changed_fields().filter(|_| change.action == Action::Edit).map(str::to_owned).collect();
            self.tell_pages(transaction, change.action, &change.key, fields).await?;
            self.actor.notify_of_change(transaction, self.name(), &change).await?;
        }
        for hook in &self.access.described.after_commit {
            // The hook runs for an undo too, so what it writes must not be undone as well.
            let actor = self.actor.outside_change_set();
            let (hook, change, name) = (hook.clone(), change.clone(), self.name().to_owned());
            transaction.after_commit(async move {
                if let Err(error) = hook(actor, change).await {
                    tracing::error!("a hook on \"{name}\" failed after its change was committed: {error}");
                }
            });
        }
        Ok(())
    }
}
