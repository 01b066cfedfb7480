use std::collections::BTreeMap;

use bakehouse_access::{Effect, NodeKind, Permission, Resource, ResourceNode, RoleId, RowCondition, Rulebook, Source};
use serde::Serialize;

use super::Snapshot;
use crate::toml_reader::suggestion;
use crate::{Actor, Error, FieldErrors, Result};

pub(super) const MANAGE: &str = "manage permissions";

/// A role's new record on each resource. `None` is Inherit.
pub type PermissionChanges = BTreeMap<Resource, Option<Permission>>;

/// An answer, and the record that decided it when one did.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Explanation {
    pub allowed: bool,
    pub role: Option<String>,
    pub resource: Option<Resource>,
    #[serde(rename = "where", skip_serializing_if = "Option::is_none")]
    pub condition: Option<String>,
}

impl Actor {
    /// Every role's records, and the tree of resources.
    pub fn permissions(&self) -> Result<(&Rulebook, &ResourceNode)> {
        self.require_root(MANAGE)?;
        Ok((&self.snapshot().rulebook, &self.snapshot().catalog.resources))
    }

    pub fn explain(&self, role: RoleId, resource: &Resource) -> Result<Explanation> {
        let (rulebook, _) = self.permissions()?;
        self.snapshot().declared(resource).map_err(Error::NotFound)?;
        let decision = rulebook.resolve(role, resource);
        let (role, resource) = match decision.source {
            Source::Record { role, resource } => (Some(rulebook.roles.name(role).to_owned()), Some(resource.clone())),
            _ => (None, None),
        };
        Ok(Explanation { allowed: decision.allowed, role, resource, condition: decision.condition.map(str::to_owned) })
    }

    /// Makes all the changes or none. The role's other records stay.
    ///
    /// # Errors
    /// [`Error::Invalid`], by resource, for one that does not exist or a condition that cannot become SQL.
    pub async fn set_permissions(&self, role: RoleId, changes: &PermissionChanges) -> Result<()> {
        let mut change = self.change_role(role).await?;
        let mut problems = FieldErrors::new();
        for (resource, permission) in changes {
            let stored = change.rulebook.records.get(&role).and_then(|records| records.get(resource));
            let checked = match permission {
                Some(permission) => self.snapshot().check(resource, permission),
                // A record that has outlived its resource can still be removed.
                None if stored.is_some() => Ok(()),
                None => self.snapshot().declared(resource).map(drop),
            };
            match checked {
                Ok(()) => change.put_permission(role, resource, permission.as_ref()).await?,
                Err(problem) => drop(problems.insert(resource.to_string(), problem)),
            }
        }
        match problems.values().next() {
            Some(first) => Err(Error::Invalid { detail: first.clone(), fields: problems }),
            None => change.publish().await,
        }
    }

    /// Removes all of a role's records, so that it inherits everything.
    pub async fn reset_permissions(&self, role: RoleId) -> Result<()> {
        let mut change = self.change_role(role).await?;
        for resource in change.rulebook.records.remove(&role).unwrap_or_default().keys() {
            change.put_permission(role, resource, None).await?;
        }
        change.publish().await
    }
}

impl Snapshot {
    fn declared(&self, resource: &Resource) -> Result<&ResourceNode, String> {
        let tree = &self.catalog.resources;
        tree.find(resource).ok_or_else(|| {
            let near = tree.trail(resource).pop().unwrap_or(tree);
            format!(
                "There is no resource \"{resource}\".{}",
                suggestion(resource.as_str(), near.walk().map(|node| node.resource.as_str()))
            )
        })
    }

    /// Whether a record can stand on a resource. The error is a sentence.
    pub(super) fn check(&self, resource: &Resource, permission: &Permission) -> Result<(), String> {
        match (&permission.condition, permission.effect, &self.declared(resource)?.kind) {
            (None, ..) => Ok(()),
            (_, Effect::Deny, _) => Err("Only an Allow can carry a row condition.".into()),
            (Some(json), _, NodeKind::Rows(entity)) => {
                RowCondition::compile(json, &self.catalog.entities[entity].whole)
                    .map(drop)
                    .map_err(|error| format!("{error}."))
            }
            _ => Err("A row condition sits on an entity or on one of its actions.".into()),
        }
    }

    /// A note for each stored record that no longer fits the database.
    pub fn stale_permissions(&self) -> impl Iterator<Item = String> {
        self.rulebook.records.iter().flat_map(move |(role, records)| {
            records.iter().filter_map(move |(resource, permission)| {
                let problem = self.check(resource, permission).err()?;
                Some(format!(
                    "{}'s permission on {resource} is out of date. {}",
                    self.rulebook.roles.name(*role),
                    problem.trim_end_matches('.')
                ))
            })
        })
    }
}
