use std::collections::BTreeSet;

use bakehouse_access::{Effect, Impact, Permission, Permissions, ROOT, Resource};
use bakehouse_entity::words;

use super::{BASE, CHANGES, CONDITION, Changes, EFFECT, Editor, Model, with_changes};
use crate::pages::roles::fields::{changeable_role, heading, role};
use crate::pages::roles::path;
use crate::pages::roles::resources::{Declared, Resources};
use crate::pages::roles::review::Review;
use crate::{Button, Error, Reply, Result, Visit};

const UNREVIEWED: &str =
    "Nothing is saved yet. Read what these changes will do, above the Save button, and save again.";

pub async fn show(visit: Visit) -> Result<Reply> {
    editor(&visit, Changes::new(), None).await
}

pub async fn save(visit: Visit) -> Result<Reply> {
    let actor = visit.actor()?;
    let role = changeable_role(&visit)?;
    let changes = posted_changes(&visit)?;
    let (before, tree) = actor.permissions()?;
    let after = with_changes(before, role.id, &changes);
    let resources = Resources::new(Declared::load(actor)?);
    if Review::of(&Impact { before, after: &after, role: role.id }, &resources).only_warnings().is_unseen(&visit) {
        return editor(&visit, changes, Some(UNREVIEWED.into())).await;
    }
    match actor.change_permissions(role.id, &changes).await {
        Ok(0) => Ok(Reply::redirect(path(role.id, "permissions")).flash("There were no changes to save.")),
        Ok(count) => {
            let count = words::counted(count, "change", "changes");
            let done = format!("Saved {count} to {}'s permissions.", role.name);
            Ok(Reply::redirect(path(role.id, "permissions")).flash(done))
        }
        Err(Error::Invalid { fields, .. }) => {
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
    let attributes: BTreeSet<String> =
        actor.users().await?.into_iter().flat_map(|user| user.attributes.into_keys()).collect();
    let model = Model {
        role: role.id,
        rulebook: rulebook.clone(),
        declared: Declared::load(actor)?,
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
