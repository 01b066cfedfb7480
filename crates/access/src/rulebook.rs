use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{NodeKind, ROOT, Resource, ResourceNode, RoleId, RoleTree};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Effect {
    #[default]
    Allow,
    Deny,
}

impl Effect {
    pub fn name(self) -> &'static str {
        match self {
            Self::Allow => "allow",
            Self::Deny => "deny",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        [Self::Allow, Self::Deny].into_iter().find(|effect| effect.name() == name)
    }
}

/// A role's record on one resource. Inherit is the lack of one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Permission {
    pub effect: Effect,
    /// JSON Logic, as text, that limits an Allow to some rows.
    #[serde(default, rename = "where", skip_serializing_if = "Option::is_none")]
    pub condition: Option<String>,
}

impl Permission {
    pub const ALLOW: Self = Self::new(Effect::Allow, None);
    pub const DENY: Self = Self::new(Effect::Deny, None);

    pub const fn new(effect: Effect, condition: Option<String>) -> Self {
        Self { effect, condition }
    }

    pub fn allow_where(condition: impl Into<String>) -> Self {
        Self::new(Effect::Allow, Some(condition.into()))
    }
}

/// One role's own records.
pub type Permissions = BTreeMap<Resource, Permission>;

/// Everything that resolving a permission needs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rulebook {
    pub roles: RoleTree,
    pub records: BTreeMap<RoleId, Permissions>,
    /// The answer where no role has a record.
    pub default: Effect,
}

/// An answer, and where it comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decision<'a> {
    pub allowed: bool,
    pub source: Source<'a>,
    /// The deciding record's row condition.
    pub condition: Option<&'a str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source<'a> {
    Root,
    Record {
        role: RoleId,
        resource: &'a Resource,
    },
    /// No record applies.
    Default,
    /// No record opens this part of `Site/System`, or the role does not exist.
    Closed,
}

impl Decision<'_> {
    fn without_record(allowed: bool, source: Source<'static>) -> Self {
        Self { allowed, source, condition: None }
    }
}

impl Rulebook {
    pub fn new(roles: RoleTree, records: BTreeMap<RoleId, Permissions>, default: Effect) -> Self {
        Self { roles, records, default }
    }

    /// Goes up from `role`. The first role with a record on the resource or above it decides, by its most specific one.
    ///
    /// A field with no record of its own gets the answer of the action above it.
    pub fn resolve(&self, role: RoleId, resource: &Resource) -> Decision<'_> {
        if role == ROOT {
            return Decision::without_record(true, Source::Root);
        }
        if let Some(decision) = resource.is_field().then(|| self.own_record(role, resource)).flatten() {
            return decision;
        }
        let is_system = resource.is_within(Resource::SYSTEM);
        // An Allow on all of Site does not open System.
        let counts = |decision: &Decision| match decision.source {
            Source::Record { resource, .. } => !is_system || !decision.allowed || resource.is_within(Resource::SYSTEM),
            _ => false,
        };
        let recorded = self
            .roles
            .lineage(role)
            .find_map(|role| resource.lineage().filter_map(|path| self.record(role.id, path)).find(counts));
        recorded.unwrap_or_else(|| match is_system || self.roles.get(role).is_none() {
            true => Decision::without_record(false, Source::Closed),
            false => Decision::without_record(self.default == Effect::Allow, Source::Default),
        })
    }

    /// The roles below `role` for which `after` changes an answer at or below `node`.
    pub fn affected_below(&self, after: &Self, role: RoleId, node: &ResourceNode) -> Vec<RoleId> {
        // The fields below only follow their action, so they cannot add a role.
        let nodes = || node.walk().filter(|below| below.kind != NodeKind::Field || node.kind == NodeKind::Field);
        let differs = |role: RoleId, resource: &Resource| {
            let (old, new) = (self.resolve(role, resource), after.resolve(role, resource));
            (old.allowed, old.condition) != (new.allowed, new.condition)
        };
        let below = self.roles.outline(role).into_iter().skip(1).map(|(_, role)| role.id);
        below.filter(|role| nodes().any(|node| differs(*role, &node.resource))).collect()
    }

    /// The nearest role's record on exactly this node. Only such a record counts for a field.
    pub fn own_record(&self, role: RoleId, resource: &Resource) -> Option<Decision<'_>> {
        self.roles.lineage(role).find_map(|role| self.record(role.id, resource.as_str()))
    }

    fn record(&self, role: RoleId, path: &str) -> Option<Decision<'_>> {
        let (resource, permission) = self.records.get(&role).filter(|_| role != ROOT)?.get_key_value(path)?;
        let source = Source::Record { role, resource };
        Some(Decision {
            allowed: permission.effect == Effect::Allow,
            source,
            condition: permission.condition.as_deref(),
        })
    }
}
