//! The tree of resources with the entities behind it, built the same way on the server and in the browser.

use bakehouse_access::{NodeKind, Resource, ResourceNode};
use bakehouse_entity::Entity;
use serde::{Deserialize, Serialize};

use super::permissions::clauses::Clauses;

/// What the tree is built from, which is far smaller than the tree.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Declared {
    entities: Vec<Entity>,
    marked: Vec<(Resource, String)>,
}

pub(super) struct Resources {
    pub tree: ResourceNode,
    entities: Vec<Entity>,
}

#[cfg(feature = "ssr")]
impl Declared {
    pub fn load(actor: &crate::Actor) -> crate::Result<Self> {
        let (_, tree) = actor.permissions()?;
        let bare = |records: &crate::Records| {
            let entity = records.entity().clone();
            let mut bare = Entity::default();
            bare.name = entity.name;
            bare.label = entity.label;
            bare.plugin = entity.plugin;
            bare.read_only = entity.read_only;
            bare.fields = entity.fields;
            bare.key = entity.key;
            bare.relations = entity.relations;
            bare
        };
        let marked = tree.walk().filter(|node| node.kind == NodeKind::Marked);
        Ok(Self {
            entities: actor.entities().iter().map(bare).collect(),
            marked: marked.map(|node| (node.resource.clone(), node.label.clone())).collect(),
        })
    }
}

impl Resources {
    pub fn new(Declared { entities, marked }: Declared) -> Self {
        let mut tree = ResourceNode::site();
        entities.iter().for_each(|entity| tree.add_entity(entity));
        for (resource, label) in &marked {
            if let [_, plugin, group, action] = resource.as_str().split('/').collect::<Vec<_>>()[..] {
                tree.add_marked(plugin, group, action, label);
            }
        }
        Self { tree, entities }
    }

    pub fn entity_at(&self, resource: &Resource) -> Option<&Entity> {
        let NodeKind::Rows(name) = &self.tree.find(resource)?.kind else { return None };
        self.entities.iter().find(|entity| entity.name == *name)
    }

    /// A row condition on a resource in words, or as its JSON when the builder cannot show it.
    pub fn condition_in_words(&self, resource: &Resource, json: &str) -> String {
        let in_words = |entity: &Entity| Some(Clauses::read(json, entity)?.in_words(entity));
        self.entity_at(resource).and_then(in_words).unwrap_or_else(|| json.to_owned())
    }
}
