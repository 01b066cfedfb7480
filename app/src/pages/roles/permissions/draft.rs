//! The role's permissions with the unsaved changes laid over them.

use bakehouse_access::{Impact, Permission, Resource, RoleId, RowCondition, Rulebook};
use leptos::prelude::*;

use super::{Changes, Model, with_changes};
use crate::pages::roles::resources::Resources;
use crate::pages::roles::review::Review;

/// What does not change while the page is open.
pub(super) struct Fixed {
    pub saved: Rulebook,
    pub resources: Resources,
    attributes: Vec<String>,
}

#[derive(Clone, Copy)]
pub(super) struct Draft {
    pub role: RoleId,
    pub fixed: StoredValue<Fixed>,
    pub changes: RwSignal<Changes>,
    /// The rulebook as it would be after saving.
    pub rulebook: Memo<Rulebook>,
    /// What saving would open up, or fail to close.
    pub review: Memo<Review>,
    pub is_live: RwSignal<bool>,
}

impl Draft {
    pub fn new(Model { role, rulebook: saved, declared, attributes, changes, .. }: Model) -> Self {
        let fixed = StoredValue::new(Fixed { saved, resources: Resources::new(declared), attributes });
        let changes = RwSignal::new(changes);
        let rulebook = Memo::new(move |_| with_changes(&fixed.read_value().saved, role, &changes.read()));
        let review = Memo::new(move |_| {
            let fixed = fixed.read_value();
            let after = rulebook.read();
            Review::of(&Impact { before: &fixed.saved, after: &after, role }, &fixed.resources).only_warnings()
        });
        let is_live = RwSignal::new(false);
        Effect::new(move || is_live.set(true));
        Self { role, fixed, changes, rulebook, review, is_live }
    }

    /// The role's own record on a resource, unsaved or not.
    pub fn own(self, resource: &Resource) -> Option<Permission> {
        self.rulebook.read().records.get(&self.role)?.get(resource).cloned()
    }

    pub fn saved(self, resource: &Resource) -> Option<Permission> {
        self.fixed.read_value().saved.records.get(&self.role)?.get(resource).cloned()
    }

    pub fn set(self, resource: &Resource, permission: Option<Permission>) {
        let is_as_saved = permission == self.saved(resource);
        self.changes.update(|changes| {
            _ = if is_as_saved { changes.remove(resource) } else { changes.insert(resource.clone(), permission) }
        });
    }

    /// Why the unsaved condition on a resource would be refused.
    pub fn fault(self, resource: &Resource) -> Option<String> {
        let condition = self.changes.read().get(resource)?.clone()?.condition?;
        RowCondition::check(&condition, self.fixed.read_value().resources.entity_at(resource)?)
            .err()
            .map(|error| format!("{error}."))
    }

    /// The attributes that the role's condition on a resource reads, and that no user has yet.
    pub fn unknown_attributes(self, resource: &Resource) -> Vec<String> {
        let fixed = self.fixed.read_value();
        let json = self.own(resource).and_then(|own| own.condition);
        let condition = json.zip(fixed.resources.entity_at(resource));
        let Some(Ok(condition)) = condition.map(|(json, entity)| RowCondition::compile(&json, entity)) else {
            return Vec::new();
        };
        let is_known = |name: &str| ["id", "email"].contains(&name) || fixed.attributes.iter().any(|had| had == name);
        let mut unknown = condition.user_facts();
        unknown.retain(|name| !is_known(name));
        unknown.dedup();
        unknown.into_iter().map(str::to_owned).collect()
    }

    pub fn first_fault(self) -> Option<Resource> {
        untrack(|| self.changes.get().into_keys().find(|resource| self.fault(resource).is_some()))
    }

    /// The names of the roles below for which the changes at or under a resource alter an answer.
    pub fn affected(self, within: &Resource) -> Vec<String> {
        let (fixed, changes, after) = (self.fixed.read_value(), self.changes.read(), self.rulebook.read());
        let changed = changes
            .keys()
            .filter(|resource| resource.is_within(within.as_str()))
            .filter_map(|resource| fixed.resources.tree.find(resource));
        let affected: Vec<RoleId> =
            changed.flat_map(|node| fixed.saved.affected_below(&after, self.role, node)).collect();
        let in_order = after.roles.outline(self.role).into_iter().map(|(_, role)| role);
        in_order.filter(|role| affected.contains(&role.id)).map(|role| role.name.clone()).collect()
    }

    pub fn attributes(self) -> Vec<String> {
        self.fixed.read_value().attributes.clone()
    }

    pub fn saved_json(self) -> String {
        serde_json::to_string(&self.fixed.read_value().saved.records.get(&self.role).cloned().unwrap_or_default())
            .unwrap_or_default()
    }

    /// Empty until the client is live.
    pub fn changes_json(self) -> String {
        if self.is_live.get() {
            serde_json::to_string(&*self.changes.read()).unwrap_or_default()
        } else {
            String::new()
        }
    }
}
