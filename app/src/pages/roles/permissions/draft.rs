//! The role's permissions with the unsaved changes laid over them.

use bakehouse_access::{NodeKind, Permission, Resource, ResourceNode, RoleId, RowCondition, Rulebook};
use bakehouse_entity::Entity;
use leptos::prelude::*;

use super::{Changes, Model};

/// What does not change while the page is open.
pub(super) struct Fixed {
    pub saved: Rulebook,
    pub tree: ResourceNode,
    entities: Vec<Entity>,
    attributes: Vec<String>,
}

#[derive(Clone, Copy)]
pub(super) struct Draft {
    pub role: RoleId,
    pub fixed: StoredValue<Fixed>,
    pub changes: RwSignal<Changes>,
    /// The rulebook as it would be after saving.
    pub rulebook: Memo<Rulebook>,
    pub is_live: RwSignal<bool>,
}

impl Fixed {
    pub fn entity_at(&self, resource: &Resource) -> Option<&Entity> {
        let NodeKind::Rows(name) = &self.tree.find(resource)?.kind else { return None };
        self.entities.iter().find(|entity| entity.name == *name)
    }
}

impl Draft {
    pub fn new(Model { role, rulebook: saved, entities, marked, attributes, changes, .. }: Model) -> Self {
        let mut tree = ResourceNode::site();
        entities.iter().for_each(|entity| tree.add_entity(entity));
        for (resource, label) in &marked {
            if let [_, plugin, group, action] = resource.as_str().split('/').collect::<Vec<_>>()[..] {
                tree.add_marked(plugin, group, action, label);
            }
        }
        let (fixed, changes) = (StoredValue::new(Fixed { saved, tree, entities, attributes }), RwSignal::new(changes));
        let rulebook = Memo::new(move |_| {
            let mut rulebook = fixed.read_value().saved.clone();
            let own = rulebook.records.entry(role).or_default();
            for (resource, permission) in changes.get() {
                match permission {
                    Some(permission) => own.insert(resource, permission),
                    None => own.remove(&resource),
                };
            }
            rulebook
        });
        let is_live = RwSignal::new(false);
        Effect::new(move || is_live.set(true));
        Self { role, fixed, changes, rulebook, is_live }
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
        RowCondition::compile(&condition, self.fixed.read_value().entity_at(resource)?)
            .err()
            .map(|error| format!("{error}."))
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
            .filter_map(|resource| fixed.tree.find(resource));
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
