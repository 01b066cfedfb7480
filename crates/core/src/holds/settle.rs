//! Root's word on a hold, and our own migrations': it was renamed, or it was dropped.

use bakehouse_access::{Action, Resource};
use bakehouse_db::Connection;
use bakehouse_db::structure::Step;
use bakehouse_entity::words;

use super::reconcile::{Announcement, table_resource};
use super::{Hold, SchemaRecord, Succession};
use crate::access::{self, AccessChange};
use crate::plugins::Installed;
use crate::{Actor, Error, Result, history, views};

const SETTLE: &str = "settle what is held";

/// Whether a name is gone, or has been given to something else.
#[derive(Clone, Copy, PartialEq, Eq)]
enum OldName {
    Gone,
    Reused,
}

async fn follow_table(state: &mut Connection, plugin: Option<&str>, [from, to]: [&str; 2], old: OldName) -> Result<()> {
    let [from_resource, to_resource] = [from, to].map(|table| table_resource(plugin, table));
    access::copy_permissions(state, &from_resource, &to_resource).await?;
    if old == OldName::Gone {
        access::remove_permissions(state, &from_resource).await?;
        history::rename_table(state, from, to).await?;
        views::rename_table(state, from, to).await?;
    }
    Ok(())
}

async fn follow_column(
    state: &mut Connection,
    resource: &Resource,
    table: &str,
    [from, to]: [&str; 2],
    old: OldName,
) -> Result<()> {
    for action in [Action::View, Action::Edit].map(|action| resource.child(action.name())) {
        access::copy_permissions(state, &action.child(from), &action.child(to)).await?;
        if old == OldName::Gone {
            access::remove_permissions(state, &action.child(from)).await?;
        }
    }
    if old == OldName::Gone {
        access::rename_in_conditions(state, resource, from, to).await?;
        history::rename_column(state, table, from, to).await?;
        views::rename_column(state, table, from, to).await?;
    }
    Ok(())
}

/// Makes permissions, history and views follow a migration's renames, and tells the next look at the schema of them.
pub(crate) async fn announce_steps(state: &mut Connection, installed: &Installed, steps: &[Step]) -> Result<()> {
    let announcement = |step: &Step| {
        let (table, column, to) = match step {
            Step::RenameTable { table, to } => (table, None, Some(to)),
            Step::RenameColumn { table, column, to } => (table, Some(column), Some(to)),
            Step::DropTable(table) => (table, None, None),
            Step::DropColumn { table, column } => (table, Some(column), None),
            _ => return None,
        };
        Some(Announcement { table: table.clone(), column: column.cloned(), to: to.cloned() })
    };
    let announcements = Vec::from_iter(steps.iter().filter_map(announcement));
    if announcements.is_empty() {
        return Ok(());
    }
    access::lock(state).await?;
    let mut plugin = None;
    for Announcement { table, column, to } in &announcements {
        // After a rename of its table, a step names one that has no owner yet.
        plugin = installed
            .owner(table)
            .or(plugin.filter(|_| announcements.iter().any(|one| one.to.as_ref() == Some(table))));
        match (column, to) {
            (None, Some(to)) => follow_table(state, plugin, [table, to], OldName::Gone).await?,
            (Some(column), Some(to)) => {
                follow_column(state, &table_resource(plugin, table), table, [column, to], OldName::Gone).await?;
            }
            (_, None) => {}
        }
    }
    let mut record = SchemaRecord::load_locked(state).await?;
    record.announcements.extend(announcements);
    record.save(state).await?;
    access::raise_version(state).await
}

fn not_held(name: &str) -> Error {
    Error::NotFound(format!("Nothing is held for \"{name}\". It may have been settled already."))
}

impl Actor {
    /// Finds the hold on `table` or `table.column`. Only Root may.
    pub fn hold(&self, name: &str) -> Result<Hold> {
        self.require_root(SETTLE)?;
        let holds = self.snapshot().catalog.holds.report(self.snapshot());
        holds.into_iter().find(|hold| hold.name() == name).ok_or_else(|| not_held(name))
    }

    /// Confirms that a held table, or `table.column`, has a new name. Permissions, history and saved views follow it.
    pub async fn confirm_rename(&self, name: &str, to: &str) -> Result<()> {
        self.settle_rename(name, to).await.map(drop)
    }

    /// Like [`Actor::confirm_rename`]. Gives false when the old name is in use again, and so keeps its history and views.
    #[doc(hidden)]
    pub async fn settle_rename(&self, name: &str, to: &str) -> Result<bool> {
        let hold = self.hold(name)?;
        let entities = &self.snapshot().catalog.entities;
        let exists = |name: &str| match &hold.column {
            Some(_) => entities.get(&hold.table).is_some_and(|table| table.whole.field(name).is_some()),
            None => entities.contains_key(name),
        };
        let from = hold.column.as_deref().unwrap_or(&hold.table);
        let to = to.strip_prefix(&format!("{}.", hold.table)).filter(|_| hold.column.is_some()).unwrap_or(to);
        if !exists(to) || to == from {
            return Err(Error::NotFound(format!("There is no \"{to}\" that \"{name}\" could have become.")));
        }
        // A slip would open the real successor, and mix two histories.
        if !hold.successors.is_empty() && hold.successors.iter().all(|held| held != to) {
            let held = words::and_list(&Vec::from_iter(hold.successors.iter().map(|held| format!("\"{held}\""))));
            return Err(Error::NotFound(format!(
                "\"{to}\" did not appear in the place of \"{name}\". What is held is {held}."
            )));
        }
        let old = if exists(from) { OldName::Reused } else { OldName::Gone };

        let mut change = AccessChange::begin(self.office(), self.user()).await?;
        let mut record = SchemaRecord::load_locked(&mut change.transaction).await?;
        let succession = record.succession_of(&hold).filter(|succession| !succession.is_confirmed);
        *succession.ok_or_else(|| not_held(name))? =
            Succession { names: vec![to.to_owned()], is_open: false, is_confirmed: true };
        if hold.column.is_some() {
            let own = entities.get(&hold.table).map(|table| Resource::of_entity(&table.whole));
            let resources = Vec::from_iter(record.holds.of_table(&hold.table).map(|table| table.resource()).chain(own));
            for resource in resources {
                follow_column(&mut change.transaction, &resource, &hold.table, [from, to], old).await?;
            }
        } else {
            let plugin = record.holds.tables.iter().find(|table| table.name == from);
            let plugin = plugin.and_then(|table| table.shape.plugin.as_deref());
            follow_table(&mut change.transaction, plugin, [from, to], old).await?;
        }
        record.save(&mut change.transaction).await?;
        history::note_schema(&mut change.transaction, self.user(), name, &format!("renamed to {to}")).await?;
        change.publish().await?;
        Ok(old == OldName::Gone)
    }

    /// Confirms that nothing has taken the place of a held table, or `table.column`. What was held is then as any other.
    pub async fn release_hold(&self, name: &str) -> Result<()> {
        let hold = self.hold(name)?;
        let mut change = AccessChange::begin(self.office(), self.user()).await?;
        let mut record = SchemaRecord::load_locked(&mut change.transaction).await?;
        // With no successor and none to come, the next look at the schema drops it.
        *record.succession_of(&hold).ok_or_else(|| not_held(name))? = Succession::default();
        record.save(&mut change.transaction).await?;
        history::note_schema(&mut change.transaction, self.user(), name, "released").await?;
        change.publish().await
    }
}

impl SchemaRecord {
    fn succession_of(&mut self, hold: &Hold) -> Option<&mut Succession> {
        match &hold.column {
            Some(column) => {
                let mut columns = self.holds.columns.iter_mut();
                Some(&mut columns.find(|own| own.table == hold.table && own.name == *column)?.succession)
            }
            None => Some(&mut self.holds.tables.iter_mut().find(|own| own.name == hold.table)?.succession),
        }
    }
}
