use std::collections::BTreeSet;

use bakehouse_access::{Effect, NodeKind, Permission, Permissions, ROOT, Resource};
use bakehouse_entity::Entity;

use super::{BASE, CHANGES, CONDITION, Changes, EFFECT, Editor, Model};
use crate::pages::roles::fields::{changeable_role, heading, role};
use crate::pages::roles::path;
use crate::{Button, Error, Records, Reply, Result, Visit};

pub async fn show(visit: Visit) -> Result<Reply> {
    editor(&visit, Changes::new(), None).await
}

pub async fn save(visit: Visit) -> Result<Reply> {
    let (role, changes) = (changeable_role(&visit)?, posted_changes(&visit)?);
    match visit.actor()?.set_permissions(role.id, &changes).await {
        Ok(()) => {
            Ok(Reply::redirect(path(role.id, "permissions")).flash(format!("Saved {}'s permissions.", role.name)))
        }
        Err(Error::Invalid { fields, .. }) => {
            let (_, tree) = visit.actor()?.permissions()?;
            let faults: String = fields
                .iter()
                .map(|(resource, fault)| format!(" {}: {fault}", tree.describe(&Resource::at(resource))))
                .collect();
            Ok(editor(&visit, changes, Some(format!("Nothing was saved.{faults}"))).await?.status(422))
        }
        Err(error) => Err(error),
    }
}

/// Only what this admin changed, so that another's save in the meantime is kept.
fn posted_changes(visit: &Visit) -> Result<Changes> {
    let unreadable =
        |error: serde_json::Error| Error::BadRequest(format!("The posted permissions cannot be read: {error}."));
    if !visit.posted(CHANGES).is_empty() {
        return serde_json::from_str(visit.posted(CHANGES)).map_err(unreadable);
    }
    let base: Permissions = if visit.posted(BASE).is_empty() {
        Permissions::new()
    } else {
        serde_json::from_str(visit.posted(BASE)).map_err(unreadable)?
    };
    let conditions: Vec<(&str, &String)> =
        visit.form().iter().filter_map(|(name, json)| Some((name.strip_prefix(CONDITION)?, json))).collect();
    let mut changes = Changes::new();
    for (path, effect) in visit.form().iter().filter_map(|(name, effect)| Some((name.strip_prefix(EFFECT)?, effect))) {
        let condition = conditions
            .iter()
            .find(|(at, _)| *at == path)
            .map(|(_, json)| json.trim().replace("\r\n", "\n"))
            .filter(|json| !json.is_empty());
        let permission = match Effect::named(effect) {
            Some(effect) => Some(Permission::new(effect, condition.filter(|_| effect == Effect::Allow))),
            None if effect == "inherit" => None,
            None => return Err(Error::BadRequest(format!("“{effect}” is not allow, deny or inherit."))),
        };
        if base.get(path) != permission.as_ref() {
            changes.insert(Resource::at(path), permission);
        }
    }
    Ok(changes)
}

async fn editor(visit: &Visit, changes: Changes, problem: Option<String>) -> Result<Reply> {
    let (actor, role) = (visit.actor()?, role(visit)?);
    let (rulebook, tree) = actor.permissions()?;
    let bare = |records: &Records| {
        let (entity, mut bare) = (records.entity().clone(), Entity::default());
        (bare.name, bare.label, bare.plugin, bare.read_only) =
            (entity.name, entity.label, entity.plugin, entity.read_only);
        (bare.fields, bare.key, bare.relations) = (entity.fields, entity.key, entity.relations);
        bare
    };
    let attributes: BTreeSet<String> =
        actor.users().await?.into_iter().flat_map(|user| user.attributes.into_keys()).collect();
    let model = Model {
        role: role.id,
        rulebook: rulebook.clone(),
        entities: actor.entities().iter().map(bare).collect(),
        marked: tree
            .walk()
            .filter(|node| node.kind == NodeKind::Marked)
            .map(|node| (node.resource.clone(), node.label.clone()))
            .collect(),
        attributes: attributes.into_iter().collect(),
        open: visit
            .queried("open")
            .filter(|path| tree.find(&Resource::at(path)).is_some())
            .map(|path| Resource::at(&path)),
        search: visit.queried("search").unwrap_or_default().chars().take(200).collect(),
        changes,
        problem,
    };
    let mut above: Vec<_> = rulebook.roles.lineage(role.id).skip(1).collect();
    above.reverse();
    let heading = above.into_iter().fold(heading(format!("Permissions of {}", role.name)), |heading, above| {
        heading.under(&above.name, path(above.id, "permissions"))
    });
    Reply::show::<Editor>(
        heading.actions((role.id != ROOT).then(|| Button::link("Reset", path(role.id, "reset")).danger())),
        &model,
    )
}
