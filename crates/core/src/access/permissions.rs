use std::collections::BTreeMap;

use bakehouse_access::{Effect, NodeKind, Permission, Resource, ResourceNode, RoleId, RowCondition, Rulebook, Source};
use serde::Serialize;

use super::Snapshot;
use crate::toml_reader::nearest;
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
        self.change_permissions(role, changes).await.map(drop)
    }

    /// Like [`Actor::set_permissions`], and gives how many records it changed.
    #[doc(hidden)]
    pub async fn change_permissions(&self, role: RoleId, changes: &PermissionChanges) -> Result<u64> {
        let mut change = self.change_role(role).await?;
        let mut changed = 0;
        let mut problems = FieldErrors::new();
        for (resource, permission) in changes {
            let stored = change.rulebook.records.get(&role).and_then(|records| records.get(resource));
            changed += u64::from(stored != permission.as_ref());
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
            None => change.publish().await.map(|()| changed),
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
            let hint = likely_resource(tree, resource).map(|likely| format!(" Did you mean \"{likely}\"?"));
            format!("There is no resource \"{resource}\".{}", hint.unwrap_or_default())
        })
    }

    /// Whether a record can stand on a resource. The error is a sentence.
    pub(super) fn check(&self, resource: &Resource, permission: &Permission) -> Result<(), String> {
        match (&permission.condition, permission.effect, &self.declared(resource)?.kind) {
            (None, ..) => Ok(()),
            (_, Effect::Deny, _) => Err("Only an Allow can carry a row condition.".into()),
            (Some(json), _, NodeKind::Rows(entity)) => {
                RowCondition::check(json, &self.catalog.entities[entity].whole).map_err(|error| format!("{error}."))
            }
            _ => Err("A row condition sits on an entity or on one of its actions.".into()),
        }
    }

    /// A note for each stored record that no longer fits the database.
    pub fn stale_permissions(&self) -> impl Iterator<Item = String> {
        self.rulebook.records.iter().flat_map(move |(role, records)| {
            records.iter().filter_map(move |(resource, permission)| {
                // It was right when it was saved, so a name that looks like it is not what was meant.
                let problem = match self.catalog.resources.find(resource) {
                    Some(_) => self.check(resource, permission).err()?,
                    None => "What it names has been renamed or dropped".to_owned(),
                };
                Some(format!(
                    "{}'s permission on {resource} is out of date. {}",
                    self.rulebook.roles.name(*role),
                    problem.trim_end_matches('.')
                ))
            })
        })
    }
}

/// The resource that a misspelt path stands for, corrected one name at a time.
fn likely_resource<'a>(tree: &'a ResourceNode, path: &Resource) -> Option<&'a Resource> {
    fn last_name(node: &ResourceNode) -> &str {
        node.resource.as_str().rsplit('/').next().unwrap_or_default()
    }
    let corrected = path.as_str().split('/').skip(1).try_fold(tree, |node, name| {
        let likely = nearest(name, node.children.iter().map(last_name))?;
        node.children.iter().find(|child| last_name(child) == likely)
    });
    // The start may be left out, or name another plugin.
    let by_ending = || {
        let names: Vec<&str> = path.as_str().split('/').collect();
        let ending = names.get(if names[0] == "Site" { 2 } else { 0 }..).filter(|rest| !rest.is_empty())?.join("/");
        tree.walk().find(|node| node.resource.as_str().ends_with(&format!("/{ending}")))
    };
    let corrected = corrected.filter(|_| nearest(path.lineage().last().unwrap_or_default(), ["Site"]).is_some());
    corrected.or_else(by_ending).map(|node| &node.resource)
}
