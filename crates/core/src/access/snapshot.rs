use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, PoisonError};

use bakehouse_access::{Action, Effect, Resource, RoleId, RowCondition, Rulebook};
use bakehouse_db::Connection;
use bakehouse_entity::{Entity, Field};

use super::store;
use crate::Result;
use crate::catalog::{Catalog, Described, Reach, narrow_rules, narrowed, usable_filters};

/// Entities and permissions at one moment. A change to either makes a new snapshot.
pub(crate) struct Snapshot {
    pub catalog: Arc<Catalog>,
    pub rulebook: Rulebook,
    pub version: i64,
    views: Mutex<HashMap<RoleId, Arc<RoleView>>>,
}

/// Every entity as one role has it.
pub(crate) struct RoleView {
    pub entities: BTreeMap<String, EntityAccess>,
    /// Whether any of the role's row conditions reads `user.email`.
    pub reads_email: bool,
}

pub(crate) struct EntityAccess {
    pub described: Arc<Described>,
    /// With only what the role may read, so that whatever is built from it cannot leak the rest.
    pub entity: Entity,
    /// The allowed actions, each with its row condition.
    pub grants: BTreeMap<Action, Option<RowCondition>>,
    /// The fields that the role is denied to write.
    pub locked: Vec<String>,
}

impl RoleView {
    /// The entities that the role may view.
    pub fn reach(&self) -> Reach<'_> {
        Reach(
            self.entities
                .values()
                .filter(|access| access.grants.contains_key(&Action::View) && access.described.shown.is_some())
                .map(|access| &access.entity)
                .collect(),
        )
    }
}

impl Snapshot {
    pub async fn load(connection: &mut Connection, catalog: Arc<Catalog>, default: Effect) -> Result<Self> {
        loop {
            let version = store::version(connection).await?;
            let rulebook = store::rulebook(connection, default).await?;
            // Roles and permissions are two queries, and must be of one moment.
            if store::version(connection).await? == version {
                return Ok(Self { catalog, rulebook, version, views: Mutex::default() });
            }
        }
    }

    pub fn view(&self, role: RoleId) -> Arc<RoleView> {
        let mut views = self.views.lock().unwrap_or_else(PoisonError::into_inner);
        views.entry(role).or_insert_with(|| Arc::new(self.resolve_view(role))).clone()
    }

    fn resolve_view(&self, role: RoleId) -> RoleView {
        let resolved =
            self.catalog.entities.iter().map(|(name, described)| (name.clone(), self.resolve_entity(role, described)));
        let mut entities: BTreeMap<String, EntityAccess> = resolved.collect();
        // A relation to what the role cannot view would give away its name.
        let mut viewable: HashMap<String, Vec<String>> = HashMap::new();
        for access in entities
            .values()
            .filter(|access| access.grants.contains_key(&Action::View) && !access.entity.key.is_empty())
        {
            viewable.insert(
                access.entity.name.clone(),
                access.entity.fields.iter().map(|field| field.name.clone()).collect(),
            );
        }
        for access in entities.values_mut() {
            access.entity.relations.retain(|relation| {
                viewable
                    .get(&relation.entity)
                    .is_some_and(|fields| relation.references.iter().all(|field| fields.contains(field)))
            });
        }
        self.narrow_children(&mut entities);
        let reads_email = entities
            .values()
            .flat_map(|access| access.grants.values().flatten())
            .any(|condition| condition.reads_user("email"));
        let mut view = RoleView { entities, reads_email };
        let reach = view.reach();
        let filters: Vec<_> = view.entities.values().map(|access| usable_filters(&access.entity, &reach)).collect();
        view.entities.values_mut().zip(filters).for_each(|(access, filters)| access.entity.filters = filters);
        view
    }

    /// Keeps the lists whose rows the role may list, and then the rules that name only what is left.
    fn narrow_children(&self, entities: &mut BTreeMap<String, EntityAccess>) {
        for name in self.catalog.entities.keys() {
            let Some(mut entity) = entities.get(name).map(|access| access.entity.clone()) else { continue };
            entity.children.retain(|children| {
                let (child, is_granted) = (&entities[&children.entity].entity, |action| {
                    entities[&children.entity].grants.contains_key(&action)
                });
                let has_relations =
                    child.relations.iter().any(|relation| relation.fields == children.by && relation.entity == *name)
                        && children.link.as_ref().is_none_or(|link| child.relation_of(link).is_some());
                is_granted(Action::List) && is_granted(Action::View) && has_relations && !child.key.is_empty()
            });
            for children in &mut entity.children {
                children.order.take_if(|order| entities[&children.entity].entity.field(order).is_none());
            }
            narrow_rules(&mut entity, |list, field| {
                let child = entities.get(list)?;
                child.described.whole.field(field).map(|_| child.entity.field(field).is_some())
            });
            entities.entry(name.clone()).and_modify(|access| access.entity = entity);
        }
    }

    fn resolve_entity(&self, role: RoleId, described: &Arc<Described>) -> EntityAccess {
        let whole = &described.whole;
        // What may be another table or column under a new name is bound by the permissions of both.
        let holds = &self.catalog.holds;
        let former = holds.of_table(&whole.name).filter(|hold| !hold.succession.is_confirmed);
        let tables = Vec::from_iter(former.map(|hold| hold.resource()).chain([Resource::of_entity(whole)]));
        let grant = |&action: &Action| {
            let nodes = Vec::from_iter(tables.iter().map(|table| table.child(action.name())));
            let decisions = Vec::from_iter(nodes.iter().map(|node| self.rulebook.resolve(role, node)));
            let json = match decisions.iter().filter_map(|decision| decision.condition).collect::<Vec<_>>()[..] {
                [] => None,
                [only] => Some(only.to_owned()),
                ref several => Some(format!(r#"{{"and": [{}]}}"#, several.join(", "))),
            };
            // A condition that no longer fits the table matches nothing.
            let condition = json.map(|json| RowCondition::compile(&json, whole).unwrap_or(RowCondition::NEVER));
            decisions.iter().all(|decision| decision.allowed).then_some((action, condition))
        };
        let denied = |action: Action, field: &Field| {
            let former = holds.former_columns(&whole.name, &field.name).filter(|(_, is_confirmed)| !is_confirmed);
            former.map(|(name, _)| name).chain([field.name.as_str()]).any(|name| {
                let mut nodes = tables.iter().map(|table| table.child(action.name()).child(name));
                nodes.any(|node| self.rulebook.own_record(role, &node).is_some_and(|decision| !decision.allowed))
            })
        };
        let mut entity = match &described.shown {
            Some(shown) => narrowed(shown, |field| shown.is_key(&field.name) || !denied(Action::View, field)),
            None => narrowed(whole, |_| false),
        };
        let locked: Vec<String> =
            whole.fields.iter().filter(|field| denied(Action::Edit, field)).map(|field| field.name.clone()).collect();
        let rights = self.catalog.schema.rights(&whole.name);
        for field in &mut entity.fields {
            field.read_only |=
                locked.contains(&field.name) || (rights.may_update && !rights.may_update_column(&field.name));
        }
        entity.read_only |= self.catalog.is_read_only || !(rights.may_insert || rights.may_update || rights.may_delete);
        EntityAccess {
            described: described.clone(),
            entity,
            grants: Action::ALL.iter().filter_map(grant).collect(),
            locked,
        }
    }
}
