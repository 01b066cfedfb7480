use bakehouse_entity::{Entity, words};
use serde::{Deserialize, Serialize};

use crate::{Action, Resource};

/// A resource with its label and all that is below it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ResourceNode {
    pub resource: Resource,
    pub label: String,
    pub kind: NodeKind,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub children: Vec<ResourceNode>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum NodeKind {
    /// The site, a plugin or a group.
    Group,
    /// An entity or one of its actions, by the entity's name. Only these take a row condition.
    Rows(String),
    /// A handler that code has marked.
    Marked,
    Field,
}

impl ResourceNode {
    /// The top of the tree, with nothing below it yet.
    pub fn site() -> Self {
        Self::new(Resource::site(), "Everything", NodeKind::Group)
    }

    fn new(resource: Resource, label: &str, kind: NodeKind) -> Self {
        Self { resource, label: label.to_owned(), kind, children: Vec::new() }
    }

    fn ensure(&mut self, name: &str, label: &str, kind: NodeKind) -> &mut Self {
        let resource = self.resource.child(name);
        let index = self.children.iter().position(|child| child.resource == resource).unwrap_or_else(|| {
            self.children.push(Self::new(resource, label, kind));
            self.children.len() - 1
        });
        &mut self.children[index]
    }

    /// Adds an entity, its actions and its fields to the top of the tree.
    ///
    /// A key has no node for reading, since it is the record's address.
    pub fn add_entity(&mut self, entity: &Entity) {
        let plugin = entity.plugin.as_deref().unwrap_or("Data");
        let rows = NodeKind::Rows(entity.name.clone());
        let node = self.ensure(plugin, &words::label(plugin), NodeKind::Group).ensure(
            &entity.name,
            &entity.label,
            rows.clone(),
        );
        // A table with no key still loses rows to a cascade, which needs `delete`.
        let applies = |action: &&Action| {
            !entity.read_only || !action.writes() || (**action == Action::Delete && !entity.relations.is_empty())
        };
        for &action in Action::ALL.iter().filter(applies) {
            let node = node.ensure(action.name(), &words::label(action.name()), rows.clone());
            for field in &entity.fields {
                if action == Action::Edit || (action == Action::View && !entity.is_key(&field.name)) {
                    node.ensure(&field.name, &field.label, NodeKind::Field);
                }
            }
        }
    }

    /// Adds a marked handler to the top of the tree. Gives `None` when its place is taken.
    pub fn add_marked(&mut self, plugin: &str, group: &str, action: &str, label: &str) -> Option<Resource> {
        let group = self.ensure(plugin, &words::label(plugin), NodeKind::Group).ensure(
            group,
            &words::label(group),
            NodeKind::Group,
        );
        let before = group.children.len();
        let resource = group.ensure(action, label, NodeKind::Marked).resource.clone();
        (group.children.len() > before).then_some(resource)
    }

    pub fn find(&self, resource: &Resource) -> Option<&Self> {
        self.trail(resource).pop().filter(|node| node.resource == *resource)
    }

    /// The nodes from this one down towards `resource`.
    pub fn trail(&self, resource: &Resource) -> Vec<&Self> {
        let step = |node: &&'_ Self| node.children.iter().position(|child| resource.is_within(child.resource.as_str()));
        std::iter::successors(Some(self), |node| step(node).map(|index| &node.children[index])).collect()
    }

    /// A resource in words that stand alone: "Invoices", "Invoices › Edit › Total".
    pub fn describe(&self, resource: &Resource) -> String {
        let trail = self.trail(resource);
        if trail.last().is_none_or(|node| node.resource != *resource) {
            return resource.to_string();
        }
        let labels: Vec<&str> = trail.iter().skip((trail.len() - 1).min(2)).map(|node| node.label.as_str()).collect();
        labels.join(" › ")
    }

    /// This node and all below it, parents first.
    pub fn walk(&self) -> impl Iterator<Item = &Self> {
        let mut waiting = vec![self];
        std::iter::from_fn(move || waiting.pop().inspect(|node| waiting.extend(node.children.iter().rev())))
    }
}
